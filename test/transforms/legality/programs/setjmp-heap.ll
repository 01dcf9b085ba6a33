; REQUIRES: native
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: balance 380
; try/catch by setjmp and longjmp. The try body writes to a malloc'd record whose address never escapes and then
; throws; the handler must see the write, since heap memory keeps its value over a longjmp.
@handler = internal global [32 x i64] zeroinitializer, align 16
@fmt = private constant [12 x i8] c"balance %d\0A\00"
declare noalias ptr @malloc(i64)
declare i32 @_setjmp(ptr) returns_twice
declare void @longjmp(ptr, i32) noreturn
declare i32 @printf(ptr, ...)

define internal void @throw() noinline {
  call void @longjmp(ptr @handler, i32 1)
  unreachable
}

define i32 @main() {
  %account = call ptr @malloc(i64 4)
  store i32 500, ptr %account
  %again = call i32 @_setjmp(ptr @handler) returns_twice
  %first = icmp eq i32 %again, 0
  br i1 %first, label %try, label %catch
try:
  %old = load i32, ptr %account
  %new = sub i32 %old, 120
  store i32 %new, ptr %account
  call void @throw()
  unreachable
catch:
  %v = load i32, ptr %account
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %v)
  ret i32 0
}
