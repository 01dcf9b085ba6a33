; Selection uses the machine.
; RUN: tsllc %s -verify-machineinstrs -o - | tsfilecheck %s
target triple = "aarch64-unknown-linux-gnu"

; CHECK-LABEL: operands:
; CHECK: add {{x.*}}, lsl #3
; CHECK: add {{x.*}}, w2, sxtw
; CHECK: and {{x.*}}, #0xff00ff00ff00ff00
; CHECK: madd
define i64 @operands(i64 %a, i64 %b, i32 %c) {
  %shifted = shl i64 %b, 3
  %first = add i64 %a, %shifted
  %wide = sext i32 %c to i64
  %second = add i64 %first, %wide
  %masked = and i64 %second, u0xff00ff00ff00ff00
  %product = mul i64 %masked, %b
  %sum = add i64 %product, %a
  ret i64 %sum
}

; CHECK-LABEL: indexed:
; CHECK: ldr x0, [x0, w1, sxtw #3]
define i64 @indexed(ptr %p, i32 %i) {
  %wide = sext i32 %i to i64
  %at = getelementptr i64, ptr %p, i64 %wide
  %x = load i64, ptr %at
  ret i64 %x
}

; CHECK-LABEL: paired:
; CHECK: ldp
; CHECK: stp
define void @paired(ptr %p, ptr %q) {
  %p1 = getelementptr i64, ptr %p, i64 1
  %q1 = getelementptr i64, ptr %q, i64 1
  %a = load i64, ptr %p
  %b = load i64, ptr %p1
  %sum = add i64 %a, %b
  store i64 %sum, ptr %q
  store i64 %a, ptr %q1
  ret void
}

; CHECK-LABEL: choose:
; CHECK: cmp
; CHECK-NEXT: ccmp
; CHECK-NEXT: csel
define i32 @choose(i32 %a, i32 %b, i32 %c) {
  %large = icmp sgt i32 %a, 3
  %less = icmp slt i32 %b, %c
  %both = and i1 %large, %less
  %x = select i1 %both, i32 %a, i32 %b
  ret i32 %x
}

; CHECK-LABEL: branches:
; CHECK: {{cbn?z}} x0,
; CHECK: {{tbn?z}} w1, #4,
; CHECK: b branches
define void @branches(i64 %a, i64 %b) {
  %isZero = icmp eq i64 %a, 0
  br i1 %isZero, label %done, label %more
more:
  %bit = and i64 %b, 16
  %isClear = icmp eq i64 %bit, 0
  br i1 %isClear, label %done, label %again
again:
  tail call void @branches(i64 %b, i64 %b)
  ret void
done:
  ret void
}

; CHECK-LABEL: fields:
; CHECK: ubfx {{.*}}, #3, #5
define i32 @fields(i32 %a) {
  %shifted = lshr i32 %a, 3
  %field = and i32 %shifted, 31
  ret i32 %field
}

; CHECK-LABEL: exclusive:
; CHECK: ldaxr
; CHECK: stlxr
define i32 @exclusive(ptr %p) {
  %old = atomicrmw add ptr %p, i32 1 seq_cst
  ret i32 %old
}

; CHECK-LABEL: lse:
; CHECK: ldaddal
define i32 @lse(ptr %p) "target-features"="+lse" {
  %old = atomicrmw add ptr %p, i32 1 seq_cst
  ret i32 %old
}

; CHECK-LABEL: protected:
; CHECK: {{bti c|hint #34}}
; CHECK: {{paciasp|hint #25}}
; CHECK: {{autiasp|hint #29}}
define void @protected(ptr %f) "branch-target-enforcement" "sign-return-address"="non-leaf" {
  call void %f()
  ret void
}

; CHECK-LABEL: counted:
; CHECK: {{(mov|ldr)}} x0,
; CHECK: bl _mcount
define i32 @counted() "instrument-function-entry-inlined"="\01_mcount" {
  ret i32 0
}

; CHECK-LABEL: control:
; CHECK: cls {{x[0-9]+}}, x0
; CHECK: msr fpcr,
define i32 @control(i64 %x) {
  %count = call i32 @llvm.aarch64.cls64(i64 %x)
  call void @llvm.write_register.i64(metadata !{!"fpcr"}, i64 %x)
  ret i32 %count
}
declare i32 @llvm.aarch64.cls64(i64)

; This target's libgcc has no __extendhfsf2.
; CHECK-LABEL: half_to_quad:
; CHECK-NOT: __extendhf
; CHECK: fcvt s0, h0
; CHECK: __extendsftf2
define fp128 @half_to_quad(half %x) {
  %y = fpext half %x to fp128
  ret fp128 %y
}
