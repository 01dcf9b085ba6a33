; REQUIRES: native
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: -1794967296
; The product overflows, so any result is allowed. LLVM folds it to the wrapped value, and old C programs rely on that.
@format = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
define internal i32 @area(i32 %side) {
  %product = mul nsw i32 %side, %side
  ret i32 %product
}
define i32 @main() {
  %area = call i32 @area(i32 50000)
  call i32 (ptr, ...) @printf(ptr @format, i32 %area)
  ret i32 0
}
