; Apple's way of naming a page in assembly, and the symbols of Mach-O and COFF objects as an archive's index has them.
; REQUIRES: llvm
; RUN: split-file %s %t
; RUN: tsllc -mtriple=arm64-apple-macos13 -filetype=obj %t/pages.ll -o %t/pages.o
; RUN: llvm-objdump-22 -r %t/pages.o | tsfilecheck --check-prefix=PAGES %s
; PAGES: ARM64_RELOC_GOT_LOAD_PAGEOFF12 _far
; PAGES-NEXT: ARM64_RELOC_GOT_LOAD_PAGE21 _far
; PAGES-NEXT: ARM64_RELOC_PAGEOFF12 _near
; PAGES-NEXT: ARM64_RELOC_PAGE21 _near

; RUN: tsllc -mtriple=arm64-apple-macos13 -filetype=obj %t/kinds.ll -o %t/mac.o
; RUN: tsllc -mtriple=x86_64-w64-mingw32 -filetype=obj %t/kinds.ll -o %t/windows.o
; RUN: tsllvm-nm %t/mac.o %t/windows.o | tsfilecheck %s
; CHECK: T _code
; CHECK-NEXT: C _common
; CHECK-NEXT: D _data_with_a_long_name
; CHECK-NEXT: b _local
; CHECK-NEXT: U _outside
; CHECK: T code
; CHECK-NEXT: C common
; CHECK-NEXT: D data_with_a_long_name
; CHECK-NEXT: b local
; CHECK-NEXT: U outside

;--- pages.ll
module asm "adrp x0, _near@PAGE"
module asm "add x0, x0, _near@PAGEOFF"
module asm "adrp x1, _far@GOTPAGE"
module asm "ldr x1, [x1, _far@GOTPAGEOFF]"

;--- kinds.ll
@common = common global i32 0
@data_with_a_long_name = global ptr @outside
@local = internal global i32 0
@outside = external global i32

define void @code() {
  ret void
}
