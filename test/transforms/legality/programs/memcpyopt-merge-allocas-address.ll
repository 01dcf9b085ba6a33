; REQUIRES: native
; RUN: tsopt -passes=memcpyopt %s | tslli | tsfilecheck --match-full-lines %s
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: 0
; Prints 0: both addresses are observed while both objects live, so they must differ.
@fmt = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
define i64 @where(ptr readonly captures(address) %p) noinline {
  %a = ptrtoaddr ptr %p to i64
  ret i64 %a
}
define i32 @main() {
  %a = alloca [8 x i32]
  %b = alloca [8 x i32]
  store i32 1, ptr %a
  %x = call i64 @where(ptr %a)
  call void @llvm.memcpy.p0.p0.i64(ptr %b, ptr %a, i64 32, i1 false)
  %y = call i64 @where(ptr %b)
  %e = icmp eq i64 %x, %y
  %r = zext i1 %e to i32
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %r)
  ret i32 0
}
