; RUN: split-file %s %t
; RUN: not tsllc %t/sum.ll -o /dev/null 2>&1 | tsfilecheck %s --check-prefix=SUM
; RUN: not tsllc %t/comdat.ll -o /dev/null 2>&1 | tsfilecheck %s --check-prefix=COMDAT
; RUN: not tsllc %t/twice.ll -filetype=obj -o /dev/null 2>&1 | tsfilecheck %s --check-prefix=TWICE

;--- sum.ll
; SUM: error: unsupported constant in the definition of @sum: no relocation can express this combination of addresses
@a = external global i8
@sum = global i64 add (i64 ptrtoint (ptr @a to i64), i64 ptrtoint (ptr @sum to i64))

;--- comdat.ll
; COMDAT: error: comdat $a is unsupported
$a = comdat largest
@a = global i8 0, comdat

;--- twice.ll
; TWICE: error: symbol 'a' is already defined
module asm "a: ret"
@a = global i8 0
