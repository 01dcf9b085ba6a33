; Symbols and sections are the same whether we write the object or GNU as does.
; RUN: tsllc %s -filetype=obj -o %t.o && objdump -t %t.o | sed 's/^[0-9a-f]*//' | tsfilecheck %s
; RUN: gcc %t.o -o %t && %t | tsfilecheck %s --check-prefix=OUTPUT
; RUN: tsllc %s -o %t.s && gcc -c %t.s -o %t.o && objdump -t %t.o | sed 's/^[0-9a-f]*//' | tsfilecheck %s
; RUN: gcc %t.o -o %t && %t | tsfilecheck %s --check-prefix=OUTPUT
; RUN: gcc -shared %t.o -o %t.so
; RUN: tsllc %s -function-sections -data-sections -o - | tsfilecheck %s --check-prefix=SPLIT
; REQUIRES: gcc, native

module asm ".globl answer; .set answer, 42"
; CHECK-DAG: g *ABS* {{0+}} answer

$pair = comdat any

; CHECK-DAG: w O .data.pair {{0+}}4 pair
@pair = linkonce_odr global i32 1, comdat
; CHECK-DAG: O *COM* {{0+}}8 tentative
@tentative = common global i64 0
; CHECK-DAG: g O .data {{0+}}1 .hidden unseen
; SPLIT-DAG: .section .data.unseen,"aw",@progbits
@unseen = hidden global i8 1
; CHECK-DAG: g O .bss {{0+}}2 .protected guarded
@guarded = protected global i16 0
; CHECK-DAG: g .tdata {{0+}}4 own
@own = thread_local global i32 3
; CHECK-DAG: l .tbss {{0+}}4 fresh
@fresh = internal thread_local global i32 0
; One member that is written makes the whole section writable.
; CHECK-DAG: O custom {{0+}}4 fixed
; SPLIT-DAG: .section custom,"aw",@progbits
@fixed = constant i32 1, section "custom"
@changing = global i32 2, section "custom"
; SPLIT-DAG: .section .bss.kept,"awR",@nobits
@kept = internal global i32 0
@llvm.used = appending global [1 x ptr] [ptr @kept], section "llvm.metadata"
; CHECK-DAG: w *UND* {{0+}} absent
declare extern_weak void @absent()
; CHECK-DAG: g i .text {{[0-9a-f]+}} chosen
@chosen = ifunc i32 (), ptr @resolver

@llvm.global_ctors = appending global [2 x { i32, ptr, ptr }]
  [{ i32, ptr, ptr } { i32 65535, ptr @late, ptr @pair }, { i32, ptr, ptr } { i32 101, ptr @early, ptr null }]
@llvm.global_dtors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 200, ptr @early, ptr null }]
@format = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)

; Code reaches this directly, even in a shared library.
; SPLIT-DAG: .section .text.show,"ax",@progbits
define dso_local void @show(i32 %value) {
  call i32 (ptr, ...) @printf(ptr @format, i32 %value)
  ret void
}

define internal void @early() {
  call void @show(i32 1)
  ret void
}

define internal void @late() {
  call void @show(i32 2)
  ret void
}

define internal i32 @prefixed() prefix i32 4 prologue [2 x i8] c"\90\90" {
  ret i32 3
}

define internal ptr @resolver() {
  ret ptr @prefixed
}

; OUTPUT:      1
; OUTPUT-NEXT: 2
; OUTPUT-NEXT: 3
; OUTPUT-NEXT: 4
; OUTPUT-NEXT: 0
; OUTPUT-NEXT: 1
define i32 @main() {
  store i32 5, ptr @changing
  %result = call i32 @chosen()
  call void @show(i32 %result)
  %prefix = load i32, ptr getelementptr (i32, ptr @prefixed, i64 -1)
  call void @show(i32 %prefix)
  call void @show(i32 ptrtoint (ptr @absent to i32))
  ret i32 0
}
