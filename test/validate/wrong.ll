; Wrong rewrites of each kind.
; The rewritten module lacks the lines that end in `;-`, and has those that start with `;+`.
; RUN: sed -e '/;-$/d' -e 's/^;+//' %s > %t.ll
; RUN: not tsllvm-tv %s %t.ll 2>&1 | tsfilecheck %s

@g = global i32 0
@text = private unnamed_addr constant [4 x i8] c"hi\0A\00"
declare void @unknown()
declare void @use(i32)
declare void @keep(ptr)
declare void @may_throw() memory(none) willreturn
declare i32 @printf(ptr, ...)
declare i32 @puts(ptr)
declare void @longjmp(ptr, i32) noreturn nounwind

; CHECK: @overflow does not refine its original: its result differs
; CHECK: i8 %x = 127
; CHECK: the original returns false
; CHECK: the rewritten function returns true
define i1 @overflow(i8 %x) {
  %y = add i8 %x, 1
  %c = icmp sgt i8 %y, %x
  ret i1 %c ;-
;+  ret i1 true
}

; CHECK: @added_flag does not refine its original: its result differs
; CHECK: the poison is made here: 'nsw' does not hold
define i64 @added_flag(i64 %x, i64 %y) {
  %z = sub i64 %x, %y ;-
;+  %z = sub nsw i64 %x, %y
  ret i64 %z
}

; CHECK: @bound does not refine its original: its result differs
; CHECK: i32 %x = 123456
define i1 @bound(i32 %x) {
  %c = icmp ult i32 %x, 123456 ;-
;+  %c = icmp ule i32 %x, 123456
  ret i1 %c
}

; CHECK: @select_to_and does not refine its original: its result differs
; CHECK: i1 %b = poison
define i1 @select_to_and(i1 %a, i1 %b) {
  %c = select i1 %a, i1 %b, i1 false ;-
;+  %c = and i1 %a, %b
  ret i1 %c
}

; CHECK: @dropped_freeze does not refine its original: its result differs
define i32 @dropped_freeze(i32 %x) {
  %y = freeze i32 %x
  ret i32 %y ;-
;+  ret i32 %x
}

; CHECK: @doubled_freeze does not refine its original: its result differs
define i32 @doubled_freeze(i32 %x) {
  %a = freeze i32 %x
  %b = freeze i32 %x
  %d = sub i32 %a, %a ;-
;+  %d = sub i32 %a, %b
  ret i32 %d
}

; CHECK: @undef_to_poison does not refine its original: its result differs
define i32 @undef_to_poison() {
  ret i32 undef ;-
;+  ret i32 poison
}

; CHECK: @undef_bits does not refine its original: its result differs
define i32 @undef_bits() {
  %x = and i32 undef, 255
  ret i32 %x ;-
;+  ret i32 undef
}

; CHECK: @signed_zero does not refine its original: its result differs
; CHECK: double %x = -0
define double @signed_zero(double %x) {
  %y = fadd double %x, 0.0
  ret double %y ;-
;+  ret double %x
}

; CHECK: @reassociated does not refine its original: its result differs
define float @reassociated(float %x, float %y) {
  %s = fadd float %x, %y
  %d = fsub nsz float %s, %y
  ret float %d ;-
;+  ret float %x
}

; CHECK: @fast_but_wrong does not refine its original: its result differs
define float @fast_but_wrong(float %x, float %y) {
  %s = fadd fast float %x, %y ;-
;+  %s = fsub fast float %x, %y
  ret float %s
}

; CHECK: @lanes does not refine its original: its result differs
define <4 x i16> @lanes(<4 x i16> %v) {
  %r = shufflevector <4 x i16> %v, <4 x i16> zeroinitializer, <4 x i32> <i32 0, i32 1, i32 2, i32 4> ;-
;+  %r = shufflevector <4 x i16> %v, <4 x i16> poison, <4 x i32> <i32 0, i32 1, i32 2, i32 4>
  ret <4 x i16> %r
}

; CHECK: @hoisted_division does not refine its original: it has undefined behaviour
define i32 @hoisted_division(i32 %x, i1 %c) {
;+  %early = udiv i32 7, %x
  br i1 %c, label %yes, label %no
yes:
  %q = udiv i32 7, %x
  ret i32 %q
no:
  ret i32 0
}

; CHECK: @widened_load does not refine its original: it has undefined behaviour
; CHECK: [out-of-bounds]
define i8 @widened_load(ptr %p) {
;+  %wide = load i16, ptr %p, align 1
  %x = load i8, ptr %p
  ret i8 %x
}

; CHECK: @invented_store does not refine its original: it has undefined behaviour
; CHECK: [constant]
define i32 @invented_store(ptr %p) {
  %x = load i32, ptr %p
;+  store i32 %x, ptr %p
  ret i32 %x
}

; CHECK: @equal_pointers does not refine its original: its result differs
; CHECK: ptr %q = *%p
define i32 @equal_pointers(ptr %p, ptr %q) {
  store i32 1, ptr %p
  store i32 2, ptr %q
  %x = load i32, ptr %p
  ret i32 %x ;-
;+  ret i32 1
}

; CHECK: @overlapping_copy does not refine its original: it has undefined behaviour
; CHECK: [overlap]
define void @overlapping_copy(ptr %p, ptr %q) {
  call void @llvm.memmove.p0.p0.i64(ptr %p, ptr %q, i64 16, i1 false) ;-
;+  call void @llvm.memcpy.p0.p0.i64(ptr %p, ptr %q, i64 16, i1 false)
  ret void
}

; CHECK: @lost_store does not refine its original: it leaves other values in memory
define void @lost_store(ptr %list) {
  %next = load ptr, ptr %list
  store i32 9, ptr %next ;-
  ret void
}

; CHECK: @lost_global does not refine its original: it leaves other values in memory
; CHECK: of @g
define void @lost_global(i32 %x) {
  store i32 %x, ptr @g ;-
  ret void
}

; CHECK: @volatile does not refine its original: its volatile accesses differ
define void @volatile(ptr %p) {
  %x = load volatile i32, ptr %p ;-
  ret void
}

; CHECK: @argument does not refine its original: a call differs
; CHECK: the original calls @use(1)
; CHECK: the rewritten function calls @use(2)
define void @argument() {
  call void @use(i32 1) ;-
;+  call void @use(i32 2)
  ret void
}

; CHECK: @dropped_call does not refine its original: a call is missing
define void @dropped_call() {
  call void @unknown() ;-
  ret void
}

; CHECK: @store_seen_by_callee does not refine its original: a call differs
define void @store_seen_by_callee() {
  store i32 1, ptr @g ;-
  call void @unknown()
  store i32 2, ptr @g
  ret void
}

; CHECK: @escaped does not refine its original: its result differs
; CHECK: @unknown() writes
define i32 @escaped() {
  %slot = alloca i32
  call void @keep(ptr %slot)
  store i32 5, ptr %slot
  call void @unknown()
  %x = load i32, ptr %slot
  ret i32 %x ;-
;+  ret i32 5
}

; CHECK: @store_before_unwinding does not refine its original: it leaves other values in memory
; CHECK: the original unwinds
define void @store_before_unwinding(ptr %p) {
  store i32 77, ptr %p ;-
  call void @may_throw()
  store i32 2, ptr %p
  ret void
}

; CHECK: @store_before_jump does not refine its original: it leaves other values in memory
; CHECK: the original jumps out
define void @store_before_jump(ptr noalias %p, ptr %buffer) {
  store i32 77, ptr %p ;-
  call void @longjmp(ptr %buffer, i32 1)
  unreachable
}

; CHECK: @division_before_exit does not refine its original: it has undefined behaviour
; CHECK: never returns
define i32 @division_before_exit(i32 %x) {
;+  %early = udiv i32 1, %x
  call void @unknown() nounwind
  %q = udiv i32 1, %x
  ret i32 %q
}

; CHECK: @endless does not refine its original: it ends in another way
; CHECK: the original loops for ever
define void @endless(i1 %c) {
  br label %loop
loop:
  br i1 %c, label %loop, label %exit ;-
;+  br label %exit
exit:
  ret void
}

; CHECK: @output does not refine its original: its output differs
define void @output() {
  call i32 (ptr, ...) @printf(ptr @text) ;-
;+  call i32 @puts(ptr @text)
  ret void
}

; CHECK: @false_memory does not refine its original: it has undefined behaviour
; CHECK: [memory]
define i32 @false_memory() { ;-
;+define i32 @false_memory() memory(argmem: read) {
  %x = load i32, ptr @g
  ret i32 %x
}

; CHECK: @false_nounwind does not refine its original: it has undefined behaviour
; CHECK: [nounwind]
define void @false_nounwind() { ;-
;+define void @false_nounwind() nounwind {
  call void @may_throw()
  ret void
}

; CHECK: @false_readonly does not refine its original: it has undefined behaviour
; CHECK: [readonly]
define void @false_readonly(ptr %p) { ;-
;+define void @false_readonly(ptr readonly %p) {
  call void @keep(ptr %p)
  ret void
}

; CHECK: @false_captures does not refine its original: {{.*}}'captures' does not allow
define void @false_captures(ptr %p) { ;-
;+define void @false_captures(ptr captures(address) %p) {
  call void @keep(ptr %p)
  ret void
}

; CHECK: @false_address does not refine its original: 'captures' leaves out the address of argument 1
define i1 @false_address(ptr %p) { ;-
;+define i1 @false_address(ptr captures(none) %p) {
  %c = icmp eq ptr %p, @g
  ret i1 %c
}

; CHECK: @false_norecurse does not refine its original: 'norecurse' is added
define void @false_norecurse() { ;-
;+define void @false_norecurse() norecurse {
  call void @unknown()
  ret void
}

; CHECK: @local_callee does not refine its original: its result differs
define i32 @local_callee(i32 %x) {
  %y = call i32 @helper(i32 %x)
  ret i32 %y
}

define internal i32 @helper(i32 %x) {
  %y = sdiv i32 %x, 4 ;-
;+  %y = ashr i32 %x, 2
  ret i32 %y
}

; CHECK: 36 functions tested, 36 failed, 1 skipped
