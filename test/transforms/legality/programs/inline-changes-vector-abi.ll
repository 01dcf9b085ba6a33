; REQUIRES: native, avx2
; RUN: tsopt -passes=inline %s | tslli | tsfilecheck --match-full-lines %s
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: 8
; Prints 8 (needs AVX): @mid passes a 256-bit vector in two xmm registers, and would use one ymm once inlined into an AVX caller.
target triple = "x86_64-unknown-linux-gnu"
@fmt = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
@v = global <8 x i32> <i32 1, i32 2, i32 3, i32 4, i32 5, i32 6, i32 7, i32 8>
define i32 @last(<8 x i32> %x) noinline #0 {
  %e = extractelement <8 x i32> %x, i32 7
  ret i32 %e
}
define i32 @mid() #0 {
  %x = load <8 x i32>, ptr @v
  %r = call i32 @last(<8 x i32> %x)
  ret i32 %r
}
define i32 @main() #1 {
  %r = call i32 @mid()
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %r)
  ret i32 0
}
attributes #0 = { "target-cpu"="x86-64" "target-features"="+sse2" }
attributes #1 = { "target-cpu"="x86-64" "target-features"="+sse2,+avx" }
