; RUN: not tslli -trace %s 2>&1 | tsfilecheck %s --match-full-lines --strict-whitespace

;      CHECK:@main()
; CHECK-NEXT:  br label %loop
; CHECK-NEXT:loop:
; CHECK-NEXT:  %a = phi i8 [ -1, %entry ], [ %b, %loop ]  ; -1
; CHECK-NEXT:  %b = phi i8 [ 1, %entry ], [ %a, %loop ]  ; 1
; CHECK-NEXT:  %again = icmp slt i8 %a, %b  ; true
; CHECK-NEXT:  br i1 %again, label %loop, label %done
; CHECK-NEXT:loop:
; CHECK-NEXT:  %a = phi i8 [ -1, %entry ], [ %b, %loop ]  ; 1
; CHECK-NEXT:  %b = phi i8 [ 1, %entry ], [ %a, %loop ]  ; -1
;      CHECK:done:
; CHECK-NEXT:  %pair = call { float, <2 x i1> } @third(float 1.000000e+00, ptr null)
; CHECK-NEXT:  @third(%x = 1, %unused = null)
; CHECK-NEXT:    %y = fdiv float %x, 3.000000e+00  ; 0.33333334
; CHECK-NEXT:    %pair = insertvalue {{.*}}  ; { 0.33333334, <false, true> }
; CHECK-NEXT:    ret { float, <2 x i1> } %pair  ; { 0.33333334, <false, true> }
; CHECK-NEXT:  ; %pair = { 0.33333334, <false, true> }
; CHECK-NEXT:  ret i32 1

define { float, <2 x i1> } @third(float %x, ptr %unused) {
  %y = fdiv float %x, 3.0
  %pair = insertvalue { float, <2 x i1> } { float 0.0, <2 x i1> <i1 false, i1 true> }, float %y, 0
  ret { float, <2 x i1> } %pair
}

define i32 @main() {
entry:
  br label %loop
loop:
  %a = phi i8 [ -1, %entry ], [ %b, %loop ]
  %b = phi i8 [ 1, %entry ], [ %a, %loop ]
  %again = icmp slt i8 %a, %b
  br i1 %again, label %loop, label %done
done:
  %pair = call { float, <2 x i1> } @third(float 1.0, ptr null)
  ret i32 1
}
