; RUN: tsopt -passes=reassociate -S %s | tsfilecheck %s

declare void @use(...)

; CHECK-LABEL: @terms(
; CHECK-NEXT: [[TWICE:%.*]] = mul i32 %x, 2
; CHECK-NEXT: [[SUM:%.*]] = add i32 [[TWICE]], 8
; CHECK-NEXT: ret i32 [[SUM]]
define i32 @terms(i32 %x, i32 %y) {
  %a = add nsw i32 %x, 3
  %b = add nsw i32 %a, %y
  %c = add nsw i32 %b, %x
  %d = sub nsw i32 %c, %y
  %e = add nsw i32 %d, 5
  ret i32 %e
}

; CHECK-LABEL: @invariants(
; CHECK: [[FIXED:%.*]] = mul i32 %x, %y
; CHECK-NEXT: mul i32 [[FIXED]], %i
define void @invariants(i32 %x, i32 %y) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 1, %entry ], [ %b, %loop ]
  %a = mul i32 %i, %x
  %b = mul i32 %a, %y
  br label %loop
}

; CHECK-LABEL: @must_stay(
; CHECK-COUNT-2: add nsw i32
; CHECK-COUNT-3: fadd float
define void @must_stay(i32 %x, i32 %y, i32 %z, float %f) {
  %a = add nsw i32 %x, %y
  %b = add nsw i32 %a, %z
  %c = fadd float %f, 1.0
  %d = fadd float %c, %f
  %e = fadd float %d, 2.0
  call void (...) @use(i32 %b, float %e)
  ret void
}
