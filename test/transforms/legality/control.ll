; Control can leave an instruction by other ways than the edges of the graph.
; RUN: tsopt -passes=dse -S %s | tsfilecheck %s --check-prefix=DSE
; RUN: tsopt -passes=licm -S %s | tsfilecheck %s --check-prefix=LICM
; RUN: tsopt -passes=gvn -S %s | tsfilecheck %s --check-prefix=GVN
; RUN: tsopt -passes=memcpyopt -S %s | tsfilecheck %s --check-prefix=COPY
; RUN: tsopt -passes=inline -S %s | tsfilecheck %s --check-prefix=INLINE

@g = global i32 0
@kept = global ptr null
@buffer = global [32 x i64] zeroinitializer
declare i32 @_setjmp(ptr) returns_twice nounwind
declare void @may_jump() nounwind
declare void @returns() nounwind willreturn
declare void @jumps_unseen() nounwind memory(inaccessiblemem: readwrite)
declare void @fill(ptr captures(none)) nounwind memory(argmem: write)
declare void @use(ptr)
declare void @look(ptr captures(none))
declare i32 @personality(...)

; DSE-LABEL: @overwritten_after_jump(
; DSE-NEXT: store i32 1, ptr %p
; DSE-NEXT: store i32 1, ptr @g
; DSE-NEXT: call void @jumps_unseen()
; DSE-NEXT: store i32 2, ptr @g
; DSE-NEXT: call void @returns()
; DSE-NEXT: store i32 3, ptr %p
define void @overwritten_after_jump(ptr noalias %p) {
  store i32 1, ptr %p
  store i32 1, ptr @g
  call void @jumps_unseen()
  store i32 2, ptr %p
  store i32 2, ptr @g
  call void @returns()
  store i32 3, ptr %p
  ret void
}

; A frame that nothing jumps back into dies with the jump.
; DSE-LABEL: @local_before_jump(
; DSE-NOT: store
; DSE: unreachable
define void @local_before_jump() {
  %x = alloca i32
  call void @look(ptr %x)
  store i32 1, ptr %x
  call void @may_jump()
  unreachable
}

; DSE-LABEL: @before_endless_loop(
; DSE-NEXT: store i32 1, ptr @g
define void @before_endless_loop() {
  store i32 1, ptr @g
  br label %loop
loop:
  br label %loop
}

; LICM-LABEL: @counts_until_jump(
; LICM: loop:
; LICM: store i32 %n, ptr %p
; LICM-NEXT: call void @may_jump()
define void @counts_until_jump(ptr noalias %p) {
  br label %loop
loop:
  %v = load i32, ptr %p
  %n = add i32 %v, 1
  store i32 %n, ptr %p
  call void @may_jump()
  %more = icmp ult i32 %n, 100
  br i1 %more, label %loop, label %done
done:
  ret void
}

; LICM-LABEL: @counts_to_the_end(
; LICM: done:
; LICM-NEXT: store i32 %n, ptr %p
define void @counts_to_the_end(ptr noalias %p) {
  br label %loop
loop:
  %v = load i32, ptr %p
  %n = add i32 %v, 1
  store i32 %n, ptr %p
  call void @returns()
  %more = icmp ult i32 %n, 100
  br i1 %more, label %loop, label %done
done:
  ret void
}

; Waiting for a volatile flag counts as progress, and may take for ever.
; LICM-LABEL: @divides_after_waiting(
; LICM: ready:
; LICM-NEXT: udiv
define void @divides_after_waiting(ptr %flag, i32 %a, i32 %b) mustprogress {
  br label %outer
outer:
  br label %wait
wait:
  %set = load volatile i1, ptr %flag
  br i1 %set, label %ready, label %wait
ready:
  %q = udiv i32 %a, %b
  store volatile i32 %q, ptr @g
  br label %outer
}

; The object escapes on one branch, and a longjmp leads from there to the other.
; GVN-LABEL: @escapes_before_jump(
; GVN: %v = load i32, ptr %x
; GVN-NEXT: ret i32 %v
define i32 @escapes_before_jump() {
  %x = alloca i32
  %again = call i32 @_setjmp(ptr @buffer)
  %first = icmp eq i32 %again, 0
  br i1 %first, label %catch, label %try
catch:
  store i32 1, ptr %x
  %alias = load ptr, ptr @kept
  store i32 2, ptr %alias
  %v = load i32, ptr %x
  ret i32 %v
try:
  store ptr %x, ptr @kept
  call void @may_jump()
  unreachable
}

; The caller runs while a coroutine is suspended, and may write through its own pointer.
; GVN-LABEL: @argument_across_suspension(
; GVN: %v = load i32, ptr %p
define i32 @argument_across_suspension(ptr noalias %p) presplitcoroutine {
  store i32 1, ptr %p
  %s = call i8 @llvm.coro.suspend(token none, i1 false)
  %v = load i32, ptr %p
  ret i32 %v
}

; On the path that returns, the frame may already be destroyed.
; LICM-LABEL: @store_before_suspension(
; LICM: store i32 %n, ptr %x
; LICM-NEXT: @llvm.coro.suspend(
; LICM-NOT: store
; LICM: ret ptr
define ptr @store_before_suspension(ptr %memory) presplitcoroutine {
  %x = alloca i32
  %id = call token @llvm.coro.id(i32 0, ptr null, ptr null, ptr null)
  %h = call ptr @llvm.coro.begin(token %id, ptr %memory)
  call void @look(ptr %x)
  br label %loop
loop:
  %v = load i32, ptr %x
  %n = add i32 %v, 1
  store i32 %n, ptr %x
  %s = call i8 @llvm.coro.suspend(token none, i1 false)
  switch i8 %s, label %end [ i8 0, label %loop
                             i8 1, label %cleanup ]
cleanup:
  call void @look(ptr %x)
  br label %end
end:
  call void @llvm.coro.end(ptr %h, i1 false, token none)
  ret ptr %h
}

; If @fill jumps out half way, the destination must be as it was.
; COPY-LABEL: @slot_seen_after_jump(
; COPY: @fill(ptr %temporary)
define void @slot_seen_after_jump(ptr noalias writable dereferenceable(32) %p) {
  %temporary = alloca [32 x i8]
  call void @fill(ptr %temporary)
  call void @llvm.memcpy.p0.p0.i64(ptr %p, ptr %temporary, i64 32, i1 false)
  ret void
}

; %a is never changed, so it keeps its value over the longjmp.
; COPY-LABEL: @original_read_after_jump(
; COPY: call void @llvm.memcpy
define i8 @original_read_after_jump() {
  %a = alloca [32 x i8]
  %b = alloca [32 x i8]
  store i8 1, ptr %a
  %again = call i32 @_setjmp(ptr @buffer)
  %first = icmp eq i32 %again, 0
  br i1 %first, label %catch, label %try
catch:
  %v = load i8, ptr %a
  ret i8 %v
try:
  call void @llvm.memcpy.p0.p0.i64(ptr %b, ptr %a, i64 32, i1 false)
  call void @look(ptr %b)
  unreachable
}

define internal void @resume(ptr %h) {
  call void @llvm.coro.resume(ptr %h)
  ret void
}

; INLINE-LABEL: @intrinsic_that_throws(
; INLINE-NEXT: invoke void @llvm.coro.resume(ptr %h)
; INLINE-NEXT: unwind label %pad
define i32 @intrinsic_that_throws(ptr %h) personality ptr @personality {
  invoke void @resume(ptr %h) to label %ok unwind label %pad
ok:
  ret i32 0
pad:
  %e = landingpad { ptr, i32 } catch ptr null
  ret i32 1
}

define internal void @at_statepoint() gc "statepoint-example" {
  %t = call token (i64, i32, ptr, i32, i32, ...) @llvm.experimental.gc.statepoint.p0(i64 0, i32 0, ptr elementtype(void ()) @returns, i32 0, i32 0, i32 0, i32 0)
  ret void
}

; INLINE-LABEL: @statepoint_that_throws(
; INLINE-NEXT: invoke token {{.*}} @llvm.experimental.gc.statepoint
; INLINE-NEXT: unwind label %pad
define i32 @statepoint_that_throws() gc "statepoint-example" personality ptr @personality {
  invoke void @at_statepoint() to label %ok unwind label %pad
ok:
  ret i32 0
pad:
  %e = landingpad { ptr, i32 } catch ptr null
  ret i32 1
}
