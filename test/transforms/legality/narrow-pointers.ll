; With 32-bit pointers, offsets that add up to 2^32 lead back to the start.
; RUN: tsopt -passes=gvn -S %s | tsfilecheck %s
; RUN: tsopt -passes=sroa,instcombine -S %s | tsfilecheck %s
target datalayout = "e-p:32:32"

; CHECK-LABEL: @overwritten(
; CHECK-NOT: ret i32 1
; CHECK-LABEL: @on_the_stack(
; CHECK-NOT: ret i32 1
; CHECK-LABEL: @equal(
; CHECK-NOT: ret i1 false
define i32 @overwritten(ptr %p) {
  store i32 1, ptr %p
  %a = getelementptr i8, ptr %p, i32 2147483647
  %b = getelementptr i8, ptr %a, i32 2147483647
  %c = getelementptr i8, ptr %b, i32 2
  store i32 2, ptr %c
  %v = load i32, ptr %p
  ret i32 %v
}

define i32 @on_the_stack() {
  %p = alloca i32
  store i32 1, ptr %p
  %a = getelementptr i32, ptr %p, i32 250000000
  %b = getelementptr i32, ptr %a, i32 250000000
  %c = getelementptr i32, ptr %b, i32 250000000
  %d = getelementptr i32, ptr %c, i32 250000000
  %e = getelementptr i32, ptr %d, i32 73741824
  store i32 2, ptr %e
  %v = load i32, ptr %p
  ret i32 %v
}

define i1 @equal(ptr %p) {
  %a = getelementptr i8, ptr %p, i32 2147483647
  %b = getelementptr i8, ptr %a, i32 2147483647
  %c = getelementptr i8, ptr %b, i32 2
  %same = icmp eq ptr %c, %p
  ret i1 %same
}
