; REQUIRES: native
; RUN: tsopt -passes=memcpyopt %s | tslli | tsfilecheck --match-full-lines %s
; RUN: tsopt -O2 %s | tslli | tsfilecheck --match-full-lines %s
; CHECK: 21
; Prints 21: on the path with no copy, %a and %b hold different things, so they may not be merged.
@fmt = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
define void @fill(ptr captures(none) %p, i32 %v) noinline {
  store i32 %v, ptr %p
  ret void
}
define i32 @get(ptr readonly captures(none) %p) noinline {
  %v = load i32, ptr %p
  ret i32 %v
}
define i32 @f(i1 %c) noinline {
  %a = alloca [8 x i32]
  %b = alloca [8 x i32]
  call void @fill(ptr %a, i32 1)
  br i1 %c, label %copy, label %other
other:
  call void @fill(ptr %b, i32 2)
  %x = call i32 @get(ptr %a)
  br label %end
copy:
  call void @llvm.memcpy.p0.p0.i64(ptr %b, ptr %a, i64 32, i1 false)
  br label %end
end:
  %r = phi i32 [ %x, %other ], [ 0, %copy ]
  %y = call i32 @get(ptr %b)
  %t = mul i32 %y, 10
  %s = add i32 %r, %t
  ret i32 %s
}
define i32 @main() {
  %r = call i32 @f(i1 false)
  call i32 (ptr, ...) @printf(ptr @fmt, i32 %r)
  ret i32 0
}
