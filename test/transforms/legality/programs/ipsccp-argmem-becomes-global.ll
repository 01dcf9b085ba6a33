; REQUIRES: native
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: 7
; Prints 7: once ipsccp puts @g in place of %p, @set is no longer memory(argmem: write).
@fmt = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
@g = global i32 0
define internal void @set(ptr %p, i32 %v) noinline nounwind willreturn memory(argmem: write) {
  store i32 %v, ptr %p
  ret void
}
define i32 @main() {
  call void @set(ptr @g, i32 7)
  %r = load i32, ptr @g
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %r)
  ret i32 0
}
