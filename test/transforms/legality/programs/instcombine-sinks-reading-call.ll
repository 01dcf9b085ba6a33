; REQUIRES: native
; RUN: tsopt -passes=instcombine %s | tslli | tsfilecheck --match-full-lines %s
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: 1
; Prints 1: a speculatable call that reads memory may not be sunk below a store.
@fmt = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
@g = global i32 1
define i32 @peek() noinline speculatable nounwind willreturn memory(read) {
  %v = load i32, ptr @g
  ret i32 %v
}
define i32 @f(i1 %c) noinline {
  %v = call i32 @peek()
  store i32 2, ptr @g
  br i1 %c, label %yes, label %no
yes:
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %v)
  ret i32 0
no:
  ret i32 1
}
define i32 @main() {
  %r = call i32 @f(i1 true)
  ret i32 %r
}
