; RUN: tsopt -passes=memcpyopt -S %s | tsfilecheck %s
target datalayout = "e-i64:64-n8:16:32:64"

declare void @build(ptr captures(none)) memory(argmem: write)
declare void @change(ptr captures(none))
declare void @by_value(ptr byval([32 x i8]))

; CHECK-LABEL: @chain(
; CHECK: @llvm.memcpy.p0.p0.i64(ptr align 1 %to, ptr align 1 %from, i64 32
; CHECK-NEXT: @by_value(ptr byval([32 x i8]) %from)
define void @chain(ptr noalias %to, ptr %from) {
  %middle = alloca [32 x i8]
  call void @llvm.memcpy.p0.p0.i64(ptr %middle, ptr %from, i64 32, i1 false)
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %middle, i64 32, i1 false)
  call void @by_value(ptr byval([32 x i8]) %middle)
  ret void
}

; CHECK-LABEL: @source_changes(
; CHECK: @llvm.memcpy.p0.p0.i64(ptr %to, ptr %middle
; CHECK-NEXT: @llvm.memmove
define void @source_changes(ptr %to, ptr %from) {
  %middle = alloca [32 x i8]
  call void @llvm.memcpy.p0.p0.i64(ptr %middle, ptr %from, i64 32, i1 false)
  store i8 0, ptr %from
  call void @llvm.memcpy.p0.p0.i64(ptr %to, ptr %middle, i64 32, i1 false)
  call void @llvm.memmove.p0.p0.i64(ptr %to, ptr %from, i64 32, i1 false)
  ret void
}

; The caller could see a half-built %visible if @build throws.
; CHECK-LABEL: @call_slot(
; CHECK: @build(ptr %result)
; CHECK-NEXT: @build(ptr %second)
; CHECK-NEXT: @llvm.memcpy
define void @call_slot(ptr noalias writable dead_on_unwind dereferenceable(32) %result, ptr noalias writable dereferenceable(32) %visible) {
  %first = alloca [32 x i8]
  %second = alloca [32 x i8]
  call void @build(ptr %first)
  call void @llvm.memcpy.p0.p0.i64(ptr %result, ptr %first, i64 32, i1 false)
  call void @build(ptr %second)
  call void @llvm.memcpy.p0.p0.i64(ptr %visible, ptr %second, i64 32, i1 false)
  ret void
}

; CHECK-LABEL: @moved(
; CHECK-NEXT: %old = alloca
; CHECK-COUNT-3: call void @change(ptr %old)
define void @moved() {
  %old = alloca [32 x i8]
  %new = alloca [32 x i8]
  call void @change(ptr %old)
  call void @change(ptr %old)
  call void @llvm.memcpy.p0.p0.i64(ptr %new, ptr %old, i64 32, i1 false)
  call void @change(ptr %new)
  ret void
}

; CHECK-LABEL: @both_live(
; CHECK: @llvm.memcpy
define void @both_live() {
  %old = alloca [32 x i8]
  %new = alloca [32 x i8]
  call void @change(ptr %old)
  call void @llvm.memcpy.p0.p0.i64(ptr %new, ptr %old, i64 32, i1 false)
  call void @change(ptr %new)
  call void @change(ptr %old)
  ret void
}

; CHECK-LABEL: @fills(
; CHECK-NOT: store
; CHECK: @llvm.memset.p0.i64(ptr align 8 %p, i8 0, i64 16
; CHECK-NEXT: @llvm.memset.p0.i64(ptr align 1 %q, i8 0, i64 16
define void @fills(ptr %p, ptr %q) {
  %p.8 = getelementptr i8, ptr %p, i64 8
  store ptr null, ptr %p.8
  store i64 0, ptr %p
  call void @llvm.memcpy.p0.p0.i64(ptr %q, ptr %p, i64 16, i1 false)
  ret void
}
