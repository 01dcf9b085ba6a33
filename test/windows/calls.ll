; Details of the convention and of library calls, which a run against clang's code would not show.
; RUN: tsllc -mtriple=x86_64-pc-windows-msvc %s -o - | tsfilecheck %s
; RUN: tsllc -mtriple=x86_64-apple-macos13 %s -o - | tsfilecheck --check-prefix=MACOS %s

; A caller sets only the low byte of a bool.
; CHECK-LABEL: shifted:
; CHECK: movzbl %cl,
define i32 @shifted(i8 zeroext %byte) {
  %wide = zext i8 %byte to i32
  %result = lshr i32 %wide, 1
  ret i32 %result
}

; The copy is the caller's, so the call is no jump.
; CHECK-LABEL: copies:
; CHECK: leaq 32(%rsp), %rcx
; CHECK-NEXT: callq takes
declare void @takes(ptr byval([3 x i64]))
define void @copies(ptr %object) {
  tail call void @takes(ptr byval([3 x i64]) %object)
  ret void
}

; System V's callee does not keep RSI, RDI and XMM6.
; CHECK-LABEL: crosses:
; CHECK: .seh_pushreg %rsi
; CHECK: .seh_savexmm %xmm6
; CHECK: callq other
declare x86_64_sysvcc void @other()
define void @crosses() {
  tail call x86_64_sysvcc void @other()
  ret void
}

; CHECK-LABEL: jumps:
; CHECK-NOT: subq
; CHECK: jmp crosses
define void @jumps() {
  tail call void @crosses()
  ret void
}

; CHECK-LABEL: power:
; CHECK: callq pow
define double @power(double %base, i32 %exponent) {
  %result = call double @llvm.powi.f64.i32(double %base, i32 %exponent)
  ret double %result
}

; MACOS-LABEL: _widen:
; MACOS: %edi
; MACOS-NEXT: callq ___extendhfsf2
define float @widen(half %value) {
  %result = fpext half %value to float
  ret float %result
}
