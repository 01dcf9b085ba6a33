; REQUIRES: native
; RUN: tsopt '-passes=inferattrs,function(early-cse)' %s | tslli | tsfilecheck --match-full-lines %s
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: 1
; Prints 1: strictfp calls of rint depend on the rounding mode, and may not be merged across fesetround.
@fmt = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
declare double @rint(double)
declare i32 @fesetround(i32)
@x = global double 2.5
define i32 @main() strictfp {
  %x = load volatile double, ptr @x
  %a = call double @rint(double %x) strictfp
  call i32 @fesetround(i32 2048) strictfp
  %b = call double @rint(double %x) strictfp
  %ai = bitcast double %a to i64
  %bi = bitcast double %b to i64
  %e = icmp ne i64 %ai, %bi
  %r = zext i1 %e to i32
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %r) strictfp
  ret i32 0
}
