; RUN: tsopt -passes=dce -S %s | tsfilecheck %s --check-prefixes=CHECK,CYCLE,SAME
; RUN: tsopt -passes=adce -S %s | tsfilecheck %s --check-prefixes=CHECK,SAME --implicit-check-not=phi
; RUN: tsopt -passes=instsimplify -S %s | tsfilecheck %s --check-prefixes=CHECK,CYCLE,SIMPLER

declare i32 @pure() memory(none) nounwind willreturn
declare i32 @may_loop() memory(none) nounwind

; CHECK-LABEL: @effects(
; CHECK-NEXT: call i32 @may_loop()
; CHECK-NEXT: load volatile
; CHECK-NEXT: load atomic
; CHECK-NEXT: ret void
define void @effects(ptr %p) {
  %a = call i32 @pure()
  %b = load i32, ptr %p
  %c = sdiv i32 %a, %b
  %d = call i32 @may_loop()
  %e = load volatile i32, ptr %p
  %f = load atomic i32, ptr %p acquire, align 4
  ret void
}

; CHECK-LABEL: @cycle(
; CYCLE: %i = phi
define void @cycle(i1 %again) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  br i1 %again, label %loop, label %exit
exit:
  ret void
}

; Simplification makes no instruction, so the multiplication stays one.
; CHECK-LABEL: @identities(
; SAME: mul i32 %back, 2
; SIMPLER-NEXT: mul i32 %x, 2
define i32 @identities(i32 %x, i32 %y) {
  %sum = add i32 %x, %y
  %back = sub i32 %sum, %y
  %r = mul i32 %back, 2
  ret i32 %r
}
