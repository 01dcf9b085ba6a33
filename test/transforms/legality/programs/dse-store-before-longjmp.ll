; REQUIRES: native
; RUN: tsopt -passes=dse %s | tslli | tsfilecheck --match-full-lines %s
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: 7
; Prints 7: a store through a noalias argument is still seen after a call that leaves by longjmp.
@fmt = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
@buf = global [64 x i64] zeroinitializer, align 16
@g = global i32 0
declare i32 @_setjmp(ptr) returns_twice nounwind
declare void @longjmp(ptr, i32) noreturn nounwind
define void @f(ptr noalias %p) noinline {
  store i32 7, ptr %p
  call void @longjmp(ptr @buf, i32 1)
  unreachable
}
define i32 @main() {
  %j = call i32 @_setjmp(ptr @buf) returns_twice
  %first = icmp eq i32 %j, 0
  br i1 %first, label %go, label %done
go:
  call void @f(ptr @g)
  br label %done
done:
  %r = load i32, ptr @g
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %r)
  ret i32 0
}
