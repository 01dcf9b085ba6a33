; Right rewrites, with each kind of choice that the original may make.
; The rewritten module lacks the lines that end in `;-`, and has those that start with `;+`.
; RUN: sed -e '/;-$/d' -e 's/^;+//' %s > %t.ll
; RUN: tsllvm-tv -v %s %t.ll | tsfilecheck %s

@g = global i32 0
@text = private unnamed_addr constant [4 x i8] c"hi\0A\00"
declare void @unknown()
declare void @use(i32)
declare void @keep(ptr)
declare i32 @printf(ptr, ...)
declare i32 @puts(ptr)
declare i32 @pure(i32) memory(none) nounwind willreturn
declare ptr @malloc(i64)
declare void @free(ptr)
declare i64 @strlen(ptr)
declare void @llvm.x86.sse2.lfence()
;+@line = private unnamed_addr constant [3 x i8] c"hi\00"

; CHECK: @uses_nsw: passed on all its 257 well-defined inputs
define i1 @uses_nsw(i8 %x) {
  %y = add nsw i8 %x, 1
  %c = icmp sgt i8 %y, %x
  ret i1 %c ;-
;+  ret i1 true
}

; CHECK: @freeze_chooses: passed
define i32 @freeze_chooses(i32 %x) {
  %f = freeze i32 poison
  %m = mul i32 %f, 7
  %c = icmp eq i32 %m, 12345
  br i1 %c, label %yes, label %no
yes:
  ret i32 %x
no:
  ret i32 0 ;-
;+  ret i32 %x
}

; CHECK: @undef_chooses: passed
define i32 @undef_chooses(i32 %x) {
  %y = or i32 %x, undef
  ret i32 %y ;-
;+  ret i32 -1
}

; CHECK: @uninitialised: passed
define i32 @uninitialised() {
  %slot = alloca i32
  %x = load i32, ptr %slot
  ret i32 %x ;-
;+  ret i32 42
}

; CHECK: @nan_bits: passed
define i32 @nan_bits(float %x) {
  %y = fmul float %x, 1.0
  %bits = bitcast float %y to i32 ;-
;+  %bits = bitcast float %x to i32
  ret i32 %bits
}

; CHECK: @no_signed_zeros: passed
define double @no_signed_zeros(double %x) {
  %y = fadd nsz double %x, 0.0
  ret double %y ;-
;+  ret double %x
}

; CHECK: @reassociation: passed
define float @reassociation(float %a, float %b, float %c) {
  %s = fadd reassoc nsz float %a, %b ;-
  %t = fadd reassoc nsz float %s, %c ;-
;+  %s = fadd reassoc nsz float %b, %c
;+  %t = fadd reassoc nsz float %a, %s
  ret float %t
}

; CHECK: @reciprocal: passed
define double @reciprocal(double %x) {
  %y = fdiv arcp double %x, 3.0 ;-
;+  %y = fmul arcp double %x, 0x3FD5555555555555
  ret double %y
}

; CHECK: @fusion: passed
define double @fusion(double %a, double %b, double %c) {
  %r = call double @llvm.fmuladd.f64(double %a, double %b, double %c) ;-
;+  %r = call double @llvm.fma.f64(double %a, double %b, double %c)
  ret double %r
}

; CHECK: @any_address: passed
define i64 @any_address() {
;+  %other = alloca [100 x i8]
  %slot = alloca i32
  call void @keep(ptr %slot)
  %address = ptrtoint ptr %slot to i64
  ret i64 %address
}

; CHECK: @no_alias: passed
define i32 @no_alias(ptr noalias %p, ptr %q) {
  store i32 1, ptr %p
  store i32 2, ptr %q
  call void @unknown()
  %x = load i32, ptr %p
  ret i32 %x ;-
;+  ret i32 1
}

; CHECK: @not_captured: passed
define i32 @not_captured() {
  %slot = alloca i32
  call void @keep(ptr captures(none) %slot)
  store i32 5, ptr %slot ;-
  call void @unknown()
  %x = load i32, ptr %slot ;-
  ret i32 %x ;-
;+  ret i32 5
}

; CHECK: @pure_calls: passed
define i32 @pure_calls(i32 %x) {
  %unused = call i32 @pure(i32 0) ;-
  %a = call i32 @pure(i32 %x)
  %b = call i32 @pure(i32 %x) ;-
  %s = add i32 %a, %b ;-
;+  %s = shl i32 %a, 1
  ret i32 %s
}

; CHECK: @dereferenceable: passed
define i32 @dereferenceable(ptr align 4 dereferenceable(4) %p) {
;+  %x = load i32, ptr %p
  ret i32 0
}

; CHECK: @must_progress: passed
define void @must_progress(i1 %c) mustprogress {
  br label %loop
loop:
  br i1 %c, label %loop, label %exit ;-
;+  br label %exit
exit:
  ret void
}

; CHECK: @library: passed
define i64 @library() {
  %block = call ptr @malloc(i64 8) ;-
  call void @free(ptr %block) ;-
  call i32 (ptr, ...) @printf(ptr @text) ;-
  %length = call i64 @strlen(ptr @text) ;-
  ret i64 %length ;-
;+  call i32 @puts(ptr @line)
;+  ret i64 3
}

; CHECK: @true_attributes: passed
define i32 @true_attributes(ptr %p) { ;-
;+define i32 @true_attributes(ptr readonly captures(none) %p) nofree norecurse nosync nounwind willreturn memory(argmem: read) {
  %x = load i32, ptr %p
  ret i32 %x
}

; CHECK: @interprocedural: passed
define i32 @interprocedural(i32 %x) {
  %y = call i32 @scale(i32 %x, i32 3) ;-
;+  %y = call fastcc i32 @scale(i32 %x)
  ret i32 %y
}

; CHECK: @scale: passed through its callers
@never_set = internal global i32 2 ;-
define internal i32 @scale(i32 %x, i32 %by) { ;-
  %bias = load i32, ptr @never_set ;-
  %factor = add i32 %by, %bias ;-
  %y = mul i32 %x, %factor ;-
;+define internal fastcc i32 @scale(i32 %x) {
;+  %y = mul i32 %x, 5
  ret i32 %y
}

; Only the rewrite depends on the address, and both of its ways come to the same.
define i32 @ignored_address(ptr noundef %p) { ;-
;+define i32 @ignored_address(ptr noundef captures(none) %p) {
  %address = ptrtoint ptr %p to i64
  %isLow = icmp ult i64 %address, 4096
  ret i32 1 ;-
;+  %one = select i1 %isLow, i32 1, i32 1
;+  ret i32 %one
}

; CHECK: @same: unchanged
define void @same() {
  ret void
}

; CHECK: @always_undefined: skipped: no input is well defined
define void @always_undefined() {
  store i32 0, ptr null ;-
  unreachable
}

; CHECK: @target_intrinsic: skipped: the intrinsic 'llvm.x86.sse2.lfence' is not modelled
define void @target_intrinsic() {
  call void @llvm.x86.sse2.lfence() ;-
  ret void
}

; CHECK: 20 functions tested, 0 failed, 2 skipped, 1 unchanged
