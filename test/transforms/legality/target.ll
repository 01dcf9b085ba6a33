; What the target and a function's attributes allow.
; RUN: tsopt -passes=inferattrs,instcombine,memcpyopt -S %s | tsfilecheck %s --check-prefixes=CHECK,LINUX
; RUN: tsopt -passes=inferattrs,instcombine,memcpyopt -mtriple=amdgcn-amd-amdhsa -S %s | tsfilecheck %s --check-prefix=GPU
; RUN: tsopt -passes=instcombine -mtriple=s390x-unknown-linux-gnu -S %s | tsfilecheck %s --check-prefix=S390
; RUN: tsopt -passes=instcombine -mtriple=x86_64-pc-windows-msvc -S %s | tsfilecheck %s --check-prefix=WINDOWS
; RUN: tsopt -passes=inline -S %s | tsfilecheck %s --check-prefix=INLINE

@line = private constant [4 x i8] c"hi\0A\00"
@character = private constant [3 x i8] c"%c\00"
declare i32 @printf(ptr, ...)
declare ptr @stpcpy(ptr, ptr)
declare i32 @abs(i32) "no-builtins"

; LINUX-LABEL: @prints(
; LINUX-NEXT: @puts(
; LINUX-NEXT: @putchar(i32 %c)
; GPU-LABEL: @prints(
; GPU-COUNT-2: @printf(
; S390-LABEL: @prints(
; S390: call signext i32 @putchar(i32 signext %c)
; S390: declare signext i32 @putchar(i32 signext)
define void @prints(i32 %c) {
  call i32 (ptr, ...) @printf(ptr @line)
  call i32 (ptr, ...) @printf(ptr @character, i32 signext %c)
  ret void
}

; LINUX-LABEL: @posix_only(
; LINUX-NOT: @stpcpy
; WINDOWS-LABEL: @posix_only(
; WINDOWS-NEXT: @stpcpy(
define ptr @posix_only(ptr %p) {
  %end = call ptr @stpcpy(ptr %p, ptr @line)
  ret ptr %end
}

; CHECK-LABEL: @own_abs(
; CHECK-COUNT-2: @abs(
define void @own_abs() "no-builtins" {
  call i32 @abs(i32 1) nobuiltin "no-builtins"
  call i32 @abs(i32 2) nobuiltin "no-builtins"
  ret void
}

; CHECK-LABEL: @no_memset(
; CHECK-COUNT-2: store i64 0
define void @no_memset(ptr %p) "no-builtin-memset" {
  store i64 0, ptr %p
  %q = getelementptr i8, ptr %p, i64 8
  store i64 0, ptr %q
  ret void
}

; CHECK-LABEL: @denormals_are_zero(
; CHECK-NEXT: fcmp oeq double 4.940660e-324, 0.0
define i1 @denormals_are_zero() "denormal-fp-math"="preserve-sign,preserve-sign" {
  %c = fcmp oeq double 0x0000000000000001, 0.0
  ret i1 %c
}

; CHECK-LABEL: @only_results_are_flushed(
; CHECK-NEXT: ret i1 false
define i1 @only_results_are_flushed() "denormal-fp-math"="preserve-sign,ieee" {
  %c = fcmp oeq double 0x0000000000000001, 0.0
  ret i1 %c
}

; The bound is a normal double, and would be a denormal float.
; CHECK-LABEL: @only_floats_are_flushed(
; CHECK: fcmp olt double
define i1 @only_floats_are_flushed(float %x) "denormal-fp-math-f32"="dynamic,dynamic" {
  %wide = fpext float %x to double
  %c = fcmp olt double %wide, 0x36A0000000000000
  ret i1 %c
}

define i64 @streaming() alwaysinline "aarch64_pstate_sm_enabled" "target-features"="+sve,+sme" {
  %v = call i64 @llvm.vscale.i64()
  ret i64 %v
}
define i64 @either_mode() "aarch64_pstate_sm_compatible" "target-features"="+sve,+sme" {
  ret i64 1
}

; INLINE-LABEL: @not_streaming(
; INLINE-NEXT: call i64 @streaming()
; INLINE-NEXT: add i64 %a, 1
define i64 @not_streaming() "target-features"="+sve,+sme" {
  %a = call i64 @streaming() "aarch64_pstate_sm_enabled"
  %b = call i64 @either_mode() "aarch64_pstate_sm_compatible"
  %r = add i64 %a, %b
  ret i64 %r
}

define double @doubled(double %x) {
  %r = fadd double %x, %x
  ret double %r
}

; INLINE-LABEL: @without_sse(
; INLINE-NEXT: call double @doubled(
define void @without_sse() "target-features"="-sse,-sse2" {
  call double @doubled(double 1.0)
  ret void
}

; INLINE-LABEL: @flushes_floats(
; INLINE-NEXT: call double @doubled(
define void @flushes_floats() "denormal-fp-math-f32"="preserve-sign" {
  call double @doubled(double 1.0)
  ret void
}

; INLINE-LABEL: @with_more_features(
; INLINE-NEXT: ret void
define void @with_more_features() "target-features"="+avx" {
  call double @doubled(double 1.0)
  ret void
}
