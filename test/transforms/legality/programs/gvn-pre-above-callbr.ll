; REQUIRES: native
; RUN: tsopt -passes=gvn %s | tslli | tsfilecheck --match-full-lines %s
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: 5
; Prints 5: the load may not move above the callbr, whose assembly writes it.
@fmt = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
@g = global i32 0
define i32 @f(i1 %c, ptr %p) noinline {
e:
  br i1 %c, label %a, label %b
a:
  callbr void asm sideeffect "movl $$5, ($0)", "r,~{memory}"(ptr %p) to label %m []
b:
  store i32 1, ptr %p
  br label %m
m:
  %v = load i32, ptr %p
  ret i32 %v
}
define i32 @main() {
  %r = call i32 @f(i1 true, ptr @g)
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %r)
  ret i32 0
}
