; LLVM's reader finds the same records in each format's section, and in LLVM's own.
; REQUIRES: llvm
; RUN: llc-22 -mtriple=x86_64-linux-gnu -filetype=obj %s -o - | llvm-readobj-22 --stackmap - | tsfilecheck %s
; RUN: tsllc -mtriple=x86_64-linux-gnu -j2 -filetype=obj %s -o - | llvm-readobj-22 --stackmap - | tsfilecheck %s
; RUN: tsllc -mtriple=x86_64-pc-windows-msvc -filetype=obj %s -o - | llvm-readobj-22 --stackmap - | tsfilecheck %s
; RUN: tsllc -mtriple=x86_64-apple-macos13 -filetype=obj %s -o - | llvm-readobj-22 --stackmap - | tsfilecheck %s
; RUN: tsllc -mtriple=arm64-apple-macos13 -filetype=obj %s -o - | llvm-readobj-22 --stackmap - | tsfilecheck %s
; RUN: tsllc -mtriple=aarch64-linux-gnu %s -o - | llvm-mc-22 -triple=aarch64-linux-gnu -filetype=obj | llvm-readobj-22 --stackmap - | tsfilecheck %s
; CHECK: Version: 3
; CHECK-NEXT: Num Functions: 2
; CHECK-NEXT: callsite record count: 1
; CHECK-NEXT: stack size: 18446744073709551615, callsite record count: 1
; CHECK-NEXT: Num Constants: 1
; CHECK-NEXT: #1: 5000000000
; CHECK-NEXT: Num Records: 2
; CHECK-NEXT: Record ID: 11,
; CHECK-NEXT: 4 locations:
; CHECK-NEXT: #1: Constant 4294967293, size: 8
; CHECK-NEXT: #2: ConstantIndex #0 (5000000000), size: 8
; CHECK-NEXT: #3: Direct R#
; CHECK-NEXT: #4: {{Register|Indirect}} {{.*}}, size: 4
; CHECK-NEXT: 0 live-outs
; CHECK-NEXT: Record ID: 22,
; CHECK-NEXT: 5 locations:
; CHECK-NEXT: #1: Constant 8,
; CHECK-NEXT: #2: Constant 0,
; CHECK-NEXT: #3: Constant 0,
; CHECK-NEXT: #4: Indirect [[SLOT:.*]], size: 8
; CHECK-NEXT: #5: Indirect [[SLOT]], size: 8
define void @mapped(i32 %x) {
  %local = alloca i64
  call void (i64, i32, ...) @llvm.experimental.stackmap(i64 11, i32 8, i64 -3, i64 5000000000, ptr %local, i32 %x)
  ret void
}

define ptr addrspace(1) @patched(ptr addrspace(1) %p, i64 %n) gc "statepoint-example" {
  %bytes = alloca i8, i64 %n
  %token = call fastcc token (i64, i32, ptr, i32, i32, ...) @llvm.experimental.gc.statepoint.p0(i64 22, i32 16, ptr elementtype(void (ptr)) null, i32 1, i32 0, ptr %bytes, i32 0, i32 0) [ "gc-live"(ptr addrspace(1) %p) ]
  %moved = call ptr addrspace(1) @llvm.experimental.gc.relocate.p1(token %token, i32 0, i32 0)
  ret ptr addrspace(1) %moved
}
