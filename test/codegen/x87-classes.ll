; An x87 value whose integer bit is wrongly clear is a NaN: to generated code, to the interpreter and to the folder.
; REQUIRES: native
; RUN: tslli %s | tsfilecheck %s
; RUN: tslli -force-interpreter %s | tsfilecheck %s
; RUN: tsopt -O2 %s | tslli | tsfilecheck %s

@format = private constant [30 x i8] c"nan %d infinite %d finite %d\0A\00"
declare i32 @printf(ptr, ...)

define internal void @show(x86_fp80 %x) alwaysinline {
  %isNaN = call i1 @llvm.is.fpclass(x86_fp80 %x, i32 3)
  %isInfinite = call i1 @llvm.is.fpclass(x86_fp80 %x, i32 516)
  %isFinite = call i1 @llvm.is.fpclass(x86_fp80 %x, i32 504)
  %a = zext i1 %isNaN to i32
  %b = zext i1 %isInfinite to i32
  %c = zext i1 %isFinite to i32
  call i32 (ptr, ...) @printf(ptr @format, i32 %a, i32 %b, i32 %c)
  ret void
}

define i32 @main() {
; CHECK-COUNT-4: nan 1 infinite 0 finite 0
  call void @show(x86_fp80 0xK3FFF4000000000000000)
  call void @show(x86_fp80 0xK80010000000000000000)
  call void @show(x86_fp80 0xK7FFF0000000000000000)
  call void @show(x86_fp80 0xK7FFF4000000000000000)
; CHECK-NEXT: nan 0 infinite 1 finite 0
  call void @show(x86_fp80 0xKFFFF8000000000000000)
; CHECK-COUNT-3: nan 0 infinite 0 finite 1
  call void @show(x86_fp80 0xK00000000000000000001)
  call void @show(x86_fp80 0xK00008000000000000001)
  call void @show(x86_fp80 0xK3FFF8000000000000000)
  ret i32 0
}
