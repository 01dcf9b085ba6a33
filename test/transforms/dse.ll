; RUN: tsopt -passes=dse -S %s | tsfilecheck %s --implicit-check-not=store

declare void @may_throw() memory(none)
declare void @escape(ptr)
declare void @release(ptr allocptr) allockind("free") nounwind

; CHECK-LABEL: @overwritten(
; CHECK: store i32 2
; CHECK: store i64 3
define void @overwritten(ptr %p, ptr %q, i1 %c) {
  %old = load i32, ptr %q
  store i32 %old, ptr %q
  store i32 1, ptr %p
  br i1 %c, label %then, label %else
then:
  store i32 2, ptr %p
  ret void
else:
  store i64 3, ptr %p
  ret void
}

; CHECK-LABEL: @dying(
; CHECK: store i32 1
define void @dying(ptr %heap) {
  %local = alloca i32
  store i32 1, ptr %local
  call void @escape(ptr %local)
  store i32 2, ptr %heap
  call void @release(ptr %heap)
  store i32 3, ptr %local
  call void @may_throw()
  ret void
}

; CHECK-LABEL: @shortened(
; CHECK: [[REST:%.*]] = getelementptr inbounds i8, ptr %p, i64 8
; CHECK-NEXT: @llvm.memset.p0.i64(ptr align 8 [[REST]], i8 0, i64 24,
; CHECK-NEXT: store i64 1
define void @shortened(ptr %p) {
  call void @llvm.memset.p0.i64(ptr align 8 %p, i8 0, i64 32, i1 false)
  store i64 1, ptr %p
  ret void
}

; CHECK-LABEL: @must_stay(
; CHECK-COUNT-7: store
define i32 @must_stay(ptr %p, ptr %q) {
  store i32 1, ptr %p
  call void @may_throw()
  store i32 2, ptr %p
  %v = load i32, ptr %q
  store volatile i32 3, ptr %p
  store i32 4, ptr %p
  store atomic i32 1, ptr %q release, align 4
  store i32 5, ptr %p
  store i16 6, ptr %p
  ret i32 %v
}

; The next iteration writes another element.
; CHECK-LABEL: @loop(
; CHECK-COUNT-2: store
define void @loop(ptr %p, i64 %n) {
entry:
  br label %head
head:
  %i = phi i64 [ 0, %entry ], [ %next, %latch ]
  %element = getelementptr i32, ptr %p, i64 %i
  %done = icmp eq i64 %i, %n
  br i1 %done, label %exit, label %latch
latch:
  store i32 1, ptr %element
  %next = add i64 %i, 1
  br label %head
exit:
  store i32 0, ptr %element
  ret void
}
