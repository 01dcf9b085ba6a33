; What goes into a frame, and when.
; RUN: tsopt -passes='coro-early,cgscc(coro-split),coro-cleanup' -S %s | tsfilecheck %s
; RUN: tsopt -O2 -S %s | tsfilecheck --check-prefix=O2 %s
target datalayout = "e-m:e-i64:64-n8:16:32:64-S128"
declare ptr @malloc(i64)
declare void @free(ptr)
declare i64 @get()
declare void @put(i64) nounwind
declare void @keep(ptr)

; %a and %b share a slot, %n is stored once, and the address in %n's object is computed again.
; CHECK-LABEL: define ptr @values(
; CHECK: @malloc(i64 40)
define ptr @values(ptr %n) presplitcoroutine {
  %id = call token @llvm.coro.id(i32 0, ptr null, ptr null, ptr null)
  %size = call i64 @llvm.coro.size.i64()
  %memory = call ptr @malloc(i64 %size)
  %frame = call ptr @llvm.coro.begin(token %id, ptr %memory)
  %field = getelementptr i8, ptr %n, i64 8
  %a = call i64 @get()
  %s0 = call i8 @llvm.coro.suspend(token none, i1 false)
  switch i8 %s0, label %leave [ i8 0, label %one ]
one:
  call void @put(i64 %a)
  %b = call i64 @get()
  %s1 = call i8 @llvm.coro.suspend(token none, i1 false)
  switch i8 %s1, label %leave [ i8 0, label %two ]
two:
  call void @put(i64 %b)
  call void @keep(ptr %n)
  call void @keep(ptr %field)
  br label %leave
leave:
  call void @llvm.coro.end(ptr null, i1 false, token none)
  ret ptr %frame
}

; The two arrays share their place. The scratch one stays on the stack, and what only the ramp returns is not kept.
; CHECK-LABEL: define i64 @locals(
; CHECK: %scratch = alloca
; CHECK: @malloc(i64 120)
; CHECK: ret i64 %result
define i64 @locals() presplitcoroutine {
  %first = alloca [100 x i8]
  %second = alloca [90 x i8]
  %scratch = alloca [500 x i8]
  %id = call token @llvm.coro.id(i32 0, ptr null, ptr null, ptr null)
  %size = call i64 @llvm.coro.size.i64()
  %memory = call ptr @malloc(i64 %size)
  %frame = call ptr @llvm.coro.begin(token %id, ptr %memory)
  %result = call i64 @get()
  call void @keep(ptr captures(none) %scratch)
  call void @llvm.lifetime.start.p0(ptr %first)
  call void @keep(ptr %first)
  %s0 = call i8 @llvm.coro.suspend(token none, i1 false)
  switch i8 %s0, label %leave [ i8 0, label %one ]
one:
  call void @llvm.lifetime.end.p0(ptr %first)
  call void @llvm.lifetime.start.p0(ptr %second)
  call void @keep(ptr %second)
  %s1 = call i8 @llvm.coro.suspend(token none, i1 false)
  br label %leave
leave:
  call void @llvm.coro.end(ptr null, i1 false, token none)
  ret i64 %result
}

define internal ptr @counter() presplitcoroutine {
entry:
  %id = call token @llvm.coro.id(i32 0, ptr null, ptr null, ptr null)
  %needs = call i1 @llvm.coro.alloc(token %id)
  br i1 %needs, label %allocate, label %begin
allocate:
  %size = call i64 @llvm.coro.size.i64()
  %heap = call ptr @malloc(i64 %size)
  br label %begin
begin:
  %memory = phi ptr [ null, %entry ], [ %heap, %allocate ]
  %frame = call ptr @llvm.coro.begin(token %id, ptr %memory)
  br label %loop
loop:
  %n = phi i64 [ 1, %begin ], [ %next, %loop ]
  %next = add i64 %n, 1
  call void @put(i64 %n)
  %how = call i8 @llvm.coro.suspend(token none, i1 false)
  switch i8 %how, label %leave [ i8 0, label %loop
                                 i8 1, label %destroy ]
destroy:
  %owned = call ptr @llvm.coro.free(token %id, ptr %frame)
  call void @free(ptr %owned)
  br label %leave
leave:
  call void @llvm.coro.end(ptr null, i1 false, token none)
  ret ptr %frame
}

; O2-LABEL: define void @elided(
; O2-NOT: {{alloca|malloc}}
; O2: @put(i64 1)
; O2-NEXT: @put(i64 2)
; O2-NEXT: ret void
define void @elided() {
  %h = call ptr @counter()
  call void @llvm.coro.resume(ptr %h)
  call void @llvm.coro.destroy(ptr %h)
  ret void
}

; O2-LABEL: define ptr @sometimesReturned(
; O2: @malloc(
define ptr @sometimesReturned(i1 %c) {
  %h = call ptr @counter()
  br i1 %c, label %destroy, label %end
destroy:
  call void @llvm.coro.destroy(ptr %h)
  ret ptr null
end:
  ret ptr %h
}

; @keep may hold on to it, and throw.
; O2-LABEL: define void @sharedBeforeAnException(
; O2: @malloc(
define void @sharedBeforeAnException() {
  %h = call ptr @counter()
  call void @keep(ptr %h)
  call void @llvm.coro.destroy(ptr %h)
  ret void
}

; O2-LABEL: define void @severalAtOnce(
; O2: @malloc(
define void @severalAtOnce(ptr %more) {
entry:
  br label %loop
loop:
  %h = call ptr @counter()
  call void @keep(ptr %h) nounwind
  %again = load volatile i1, ptr %more
  br i1 %again, label %loop, label %end
end:
  call void @llvm.coro.destroy(ptr %h)
  ret void
}

; CHECK-LABEL: define internal fastcc void @values.resume(ptr {{.*}} dereferenceable(40) %frame)
; CHECK-NOT: store ptr %n
; CHECK: store i64 %b
; CHECK-NOT: store ptr %n
; CHECK-LABEL: define internal fastcc void @values.destroy(
; CHECK-NOT: call {{.*}} @llvm.coro
