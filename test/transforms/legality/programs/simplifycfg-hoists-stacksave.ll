; REQUIRES: native
; RUN: tsopt '-passes=simplifycfg<hoist-common-insts>' %s | tslli | tsfilecheck --match-full-lines %s
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: 1
; Prints 1: stacksave may not be hoisted above an alloca, which the stackrestore would then free.
@fmt = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
define void @fill(ptr %p, i8 %v) noinline {
  call void @llvm.memset.p0.i64(ptr %p, i8 %v, i64 64, i1 false)
  ret void
}
define i32 @f(i1 %c, i64 %n, i64 %m) noinline {
  br i1 %c, label %l, label %r
l:
  %a = alloca i8, i64 %n
  %s = call ptr @llvm.stacksave.p0()
  call void @fill(ptr %a, i8 1)
  %t = alloca i8, i64 %m
  call void @fill(ptr %t, i8 2)
  call void @llvm.stackrestore.p0(ptr %s)
  %b = alloca i8, i64 %n
  call void @fill(ptr %b, i8 3)
  %v = load i8, ptr %a
  %z = zext i8 %v to i32
  ret i32 %z
r:
  %s2 = call ptr @llvm.stacksave.p0()
  %u = alloca i8, i64 %m
  call void @fill(ptr %u, i8 4)
  call void @llvm.stackrestore.p0(ptr %s2)
  ret i32 0
}
define i32 @main() {
  %r = call i32 @f(i1 true, i64 64, i64 64)
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %r)
  ret i32 0
}
