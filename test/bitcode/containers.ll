; The wrapper header, and the blocks that only a linker needs, are passed over.
; REQUIRES: llvm
; RUN: opt-22 -module-summary -module-hash %s -o %t.bc
; RUN: llvm-bcanalyzer-22 -dump %t.bc | tsfilecheck %s --check-prefix=FILE
; RUN: tsllvm-dis < %t.bc | tsfilecheck %s
; FILE: BITCODE_WRAPPER_HEADER
; FILE: GLOBALVAL_SUMMARY_BLOCK
; FILE: SYMTAB_BLOCK
; CHECK: define i32 @f()

; RUN: llvm-cat-22 -o %t.two.bc %t.bc %t.bc
; RUN: not tsllvm-dis < %t.two.bc 2>&1 | tsfilecheck %s --check-prefix=TWO
; TWO: error: the file holds several modules

; RUN: llvm-as-22 < %s | head -c 400 | not tsllvm-dis 2>&1 | tsfilecheck %s --check-prefix=CUT
; CUT: error: malformed bitcode

target datalayout = "e-m:o-p270:32:32-p271:32:32-p272:64:64-i64:64-i128:128-f80:128-n8:16:32:64-S128"
target triple = "x86_64-apple-macosx14.0.0"

define i32 @f() {
  ret i32 1
}
