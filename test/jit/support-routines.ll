; Routines that only the static libgcc has.
; REQUIRES: native
; RUN: tslli %s | tsfilecheck %s

@format = private constant [16 x i8] c"%x %x %x %x %x\0A\00"
declare i32 @printf(ptr, ...)
declare bfloat @__truncsfbf2(float)
declare bfloat @__truncdfbf2(double)

define i32 @from_float(float %x) {
  %short = call bfloat @__truncsfbf2(float %x)
  %bits = bitcast bfloat %short to i16
  %wide = zext i16 %bits to i32
  ret i32 %wide
}

define i32 @from_double(double %x) {
  %short = call bfloat @__truncdfbf2(double %x)
  %bits = bitcast bfloat %short to i16
  %wide = zext i16 %bits to i32
  ret i32 %wide
}

; A tie goes to even. A double just beside a tie must not be rounded to it first.
; CHECK: 3f80 3f81 bf81 7f80 7fc0
define void @main() {
  %tie = call i32 @from_float(float 0x3FF0100000000000)
  %above = call i32 @from_double(double 0x3FF0100000000001)
  %below = call i32 @from_double(double 0xBFF02FFFFFFFFFFF)
  %huge = call i32 @from_double(double 1.0e300)
  %nan = call i32 @from_double(double 0x7FF8000000000000)
  call i32 (ptr, ...) @printf(ptr @format, i32 %tie, i32 %above, i32 %below, i32 %huge, i32 %nan)
  ret void
}
