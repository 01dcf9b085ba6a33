; RUN: tsopt -passes=mergefunc -validate -S %s | tsfilecheck %s -implicit-check-not=@vanishes -implicit-check-not=@recurses.too

; CHECK: @address = global ptr @compared
@address = global ptr @compared

; CHECK-LABEL: define i32 @kept(
; CHECK-NEXT: mul
define i32 @kept(i32 %x) {
  %y = mul i32 %x, 3
  %z = xor i32 %y, %x
  ret i32 %z
}

define internal i32 @vanishes(i32 %x) {
  %y = mul i32 %x, 3
  %z = xor i32 %y, %x
  ret i32 %z
}

; Its address must differ from that of @kept.
; CHECK-LABEL: define internal i32 @compared(
; CHECK-NEXT: tail call i32 @kept(i32 %x)
define internal i32 @compared(i32 %x) {
  %y = mul i32 %x, 3
  %z = xor i32 %y, %x
  ret i32 %z
}

; CHECK-LABEL: define weak i32 @replaceable(
; CHECK-NEXT: tail call i32 @kept(
define weak i32 @replaceable(i32 %x) {
  %y = mul i32 %x, 3
  %z = xor i32 %y, %x
  ret i32 %z
}

; CHECK-LABEL: define i32 @other.flag(
; CHECK-NEXT: mul nsw
define i32 @other.flag(i32 %x) {
  %y = mul nsw i32 %x, 3
  %z = xor i32 %y, %x
  ret i32 %z
}

; CHECK-LABEL: define i32 @other.constant(
; CHECK-NEXT: mul
define i32 @other.constant(i32 %x) {
  %y = mul i32 %x, 5
  %z = xor i32 %y, %x
  ret i32 %z
}

; CHECK-LABEL: define i32 @other.attribute(
; CHECK-NEXT: mul
define i32 @other.attribute(i32 noundef %x) {
  %y = mul i32 %x, 3
  %z = xor i32 %y, %x
  ret i32 %z
}

; The linker may replace either, so neither can hold the body.
; CHECK-LABEL: define weak_odr i32 @template(
; CHECK-NEXT: call i32 @template.merged(
define weak_odr i32 @template(i32 %x) {
  %y = mul i32 %x, 7
  %z = xor i32 %y, %x
  ret i32 %z
}

define weak_odr i32 @template.too(i32 %x) {
  %y = mul i32 %x, 7
  %z = xor i32 %y, %x
  ret i32 %z
}

; CHECK-LABEL: define i8 @promises(
; CHECK-NEXT: load i8, ptr %p, align 1{{$}}
define i8 @promises(ptr %p) {
  %x = load i8, ptr %p, !range !{i8 0, i8 2}
  %y = add i8 %x, 1
  ret i8 %y
}

define i8 @promises.nothing(ptr %p) {
  %x = load i8, ptr %p
  %y = add i8 %x, 1
  ret i8 %y
}

define internal i32 @recurses(i32 %x) {
  %done = icmp ult i32 %x, 2
  br i1 %done, label %exit, label %again
again:
  %half = lshr i32 %x, 1
  %rest = call i32 @recurses(i32 %half)
  br label %exit
exit:
  %result = phi i32 [ %x, %0 ], [ %rest, %again ]
  ret i32 %result
}

define internal i32 @recurses.too(i32 %x) {
  %done = icmp ult i32 %x, 2
  br i1 %done, label %exit, label %again
again:
  %half = lshr i32 %x, 1
  %rest = call i32 @recurses.too(i32 %half)
  br label %exit
exit:
  %result = phi i32 [ %x, %0 ], [ %rest, %again ]
  ret i32 %result
}

; CHECK-LABEL: define void @calls(
; CHECK-NEXT: @kept(
; CHECK-NEXT: @kept(
; CHECK-NEXT: @replaceable(
; CHECK-NEXT: @recurses(
define void @calls() {
  call i32 @vanishes(i32 1)
  call i32 @compared(i32 1)
  call i32 @replaceable(i32 1)
  call i32 @recurses.too(i32 9)
  ret void
}
