; RUN: tsopt -passes=bdce -validate -S %s | tsfilecheck %s

; CHECK-LABEL: @shifted_out(
; CHECK-NEXT: %high = shl i32 0, 8
; CHECK-NEXT: %sum = add i32 %high, %y
define i8 @shifted_out(i32 %x, i32 %y) {
  %square = mul i32 %x, %x
  %high = shl i32 %square, 8
  %sum = add nsw i32 %high, %y
  %low = trunc i32 %sum to i8
  ret i8 %low
}

; CHECK-LABEL: @round_a_loop(
; CHECK: %wide = zext i8
; CHECK-NOT: and
; CHECK: trunc i32 %next
define i8 @round_a_loop(i8 %x) {
entry:
  %wide = sext i8 %x to i32
  br label %loop
loop:
  %i = phi i8 [ 0, %entry ], [ %j, %loop ]
  %hash = phi i32 [ %wide, %entry ], [ %masked, %loop ]
  %next = mul nuw i32 %hash, 31
  %masked = and i32 %next, 65535
  %j = add i8 %i, 1
  %more = icmp ult i8 %j, 9
  br i1 %more, label %loop, label %exit
exit:
  %low = trunc nuw i32 %masked to i8
  ret i8 %low
}

; The sign, the bits below a sum's, a shift's amount and a call's effect all matter.
; CHECK-LABEL: @left_alone(
; CHECK-NEXT: sext
; CHECK-NEXT: ashr
; CHECK-NEXT: and i32 %x, -2
; CHECK-NEXT: add nsw
; CHECK-NEXT: and i32 %x, 259
; CHECK: call i32 @effect
define i8 @left_alone(i8 %b, i32 %x) {
  %wide = sext i8 %b to i32
  %sign = ashr i32 %wide, 30
  %even = and i32 %x, -2
  %sum = add nsw i32 %even, %sign
  %amount = and i32 %x, 259
  %part = lshr i32 %sum, %amount
  %unused = call i32 @effect()
  %low = trunc i32 %part to i8
  ret i8 %low
}

declare i32 @effect()
