; A module with no data layout is read with that of the other, as when `opt` has supplied one for the triple.
; RUN: sed -e '/;-$/d' -e 's/^;+//' %s > %t.ll
; RUN: tsllvm-tv %s %t.ll | tsfilecheck %s
; CHECK: 1 function tested, 0 failed
; RUN: sed 's/e-i64/E-i64/' %t.ll > %t.big.ll
; RUN: not tsllvm-tv %t.ll %t.big.ll 2>&1 | tsfilecheck %s --check-prefix=ORDER
; ORDER: error: the two modules differ in their byte order

;+target datalayout = "e-i64:64"

define i64 @second(ptr %p) {
  %field = getelementptr { i32, i64 }, ptr %p, i32 0, i32 1 ;-
;+  %field = getelementptr i8, ptr %p, i64 8
  %x = load i64, ptr %field
  ret i64 %x
}
