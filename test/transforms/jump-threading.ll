; RUN: tsopt -passes=jump-threading -S %s | tsfilecheck %s

declare void @f()
declare void @g()
declare void @once() noduplicate

; CHECK-LABEL: @tested_twice(
; CHECK: br i1
; CHECK: call void @f()
; CHECK-NOT: br i1
; CHECK: ret i32
define i32 @tested_twice(i32 %x) {
entry:
  %large = icmp sgt i32 %x, 10
  br i1 %large, label %first, label %middle
first:
  call void @f()
  br label %middle
middle:
  %sum = add i32 %x, 3
  %small = icmp slt i32 %x, 11
  br i1 %small, label %second, label %exit
second:
  call void @g()
  br label %exit
exit:
  ret i32 %sum
}

; CHECK-LABEL: @not_copied(
; CHECK: call void @once()
; CHECK-NEXT: br i1 %flag
define void @not_copied(i1 %c) {
entry:
  br i1 %c, label %first, label %middle
first:
  call void @f()
  br label %middle
middle:
  %flag = phi i1 [ true, %first ], [ false, %entry ]
  call void @once()
  br i1 %flag, label %second, label %exit
second:
  call void @g()
  br label %exit
exit:
  ret void
}

; Threading a loop header would give the loop two entries.
; CHECK-LABEL: @loop_header(
; CHECK: %is.first = phi i1 [ true, %entry ], [ false, %latch ]
define void @loop_header(i1 %again) {
entry:
  br label %head
head:
  %is.first = phi i1 [ true, %entry ], [ false, %latch ]
  br i1 %is.first, label %first, label %latch
first:
  call void @f()
  br label %latch
latch:
  br i1 %again, label %head, label %exit
exit:
  ret void
}
