; RUN: tsopt -passes=correlated-propagation -S %s | tsfilecheck %s

declare void @use(...)

; CHECK-LABEL: @ranges(
; CHECK: then:
; CHECK-NEXT: %next = add nuw nsw i32 %x, 1
; CHECK-NEXT: [[QUOTIENT:%.*]] = udiv i32 %x, 3
; CHECK-NEXT: [[WIDE:%.*]] = zext nneg i32 %x to i64
; CHECK-NEXT: %open = icmp ult i32 %x, 50
; CHECK-NEXT: @use(i1 true, i32 %next, i32 [[QUOTIENT]], i64 [[WIDE]], i1 %open)
; CHECK: exit:
; CHECK-NEXT: add i32 %x, 1
define i32 @ranges(i32 %x) {
  %small = icmp ult i32 %x, 100
  br i1 %small, label %then, label %exit
then:
  %known = icmp slt i32 %x, 200
  %next = add i32 %x, 1
  %quotient = sdiv i32 %x, 3
  %wide = sext i32 %x to i64
  %open = icmp ult i32 %x, 50
  call void (...) @use(i1 %known, i32 %next, i32 %quotient, i64 %wide, i1 %open)
  br label %exit
exit:
  %r = add i32 %x, 1
  ret i32 %r
}

; CHECK-LABEL: @orderings(
; CHECK: @use(i1 true, i1 true, i1 %signed, i1 false)
define void @orderings(i64 %i, i64 %n, i64 %length, ptr %p) {
  store i8 0, ptr %p
  %fits = icmp ule i64 %n, %length
  call void @llvm.assume(i1 %fits)
  %more = icmp ult i64 %i, %n
  br i1 %more, label %then, label %exit
then:
  %inside = icmp ult i64 %i, %length
  %next = add i64 %i, 1
  %upto = icmp ule i64 %next, %n
  %signed = icmp slt i64 %i, %length
  %null = icmp eq ptr %p, null
  call void (...) @use(i1 %inside, i1 %upto, i1 %signed, i1 %null)
  br label %exit
exit:
  ret void
}

; CHECK-LABEL: @counter(
; CHECK: switch i32 %i, label %latch [
; CHECK-NEXT: i32 3, label %exit
; CHECK-NEXT: i32 7, label %exit
; CHECK-NEXT: ]
define void @counter() {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  switch i32 %i, label %latch [ i32 -1, label %exit
                                i32 3, label %exit
                                i32 7, label %exit
                                i32 8, label %exit ]
latch:
  %next = add nsw i32 %i, 1
  %more = icmp slt i32 %next, 8
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
