; RUN: tsopt -passes=lower-atomic -validate -S %s | tsfilecheck %s -implicit-check-not='{{atomicrmw|cmpxchg|fence|seq_cst}}'

; CHECK-LABEL: @updates(
; CHECK-NEXT: %a = load i8, ptr %p
; CHECK-NEXT: add i8 %a, %x
; CHECK-NEXT: store i8
; CHECK: @llvm.umax.i8
define i8 @updates(ptr %p, i8 noundef %x, i8 noundef %first) {
  %a = atomicrmw add ptr %p, i8 %x seq_cst
  store atomic i8 %first, ptr %p syncscope("singlethread") seq_cst, align 1
  fence seq_cst
  %b = atomicrmw nand ptr %p, i8 %x seq_cst
  %c = atomicrmw umax ptr %p, i8 %first seq_cst
  %d = atomicrmw uinc_wrap ptr %p, i8 %x seq_cst
  %e = atomicrmw udec_wrap ptr %p, i8 %x seq_cst
  %f = atomicrmw usub_cond ptr %p, i8 %first seq_cst
  ret i8 %f
}

; CHECK-LABEL: @exchange(
; CHECK: icmp eq
; CHECK: load volatile i8
define { i8, i1 } @exchange(ptr %p, i8 noundef %old, i8 noundef %expected, i8 %new) {
  store i8 %old, ptr %p
  %result = cmpxchg ptr %p, i8 %expected, i8 %new seq_cst seq_cst
  %plain = load volatile i8, ptr %p
  ret { i8, i1 } %result
}

; CHECK-LABEL: @left_alone(
; CHECK-NEXT: atomicrmw volatile add ptr %p, i8 1 seq_cst
define void @left_alone(ptr %p) {
  atomicrmw volatile add ptr %p, i8 1 seq_cst
  ret void
}
