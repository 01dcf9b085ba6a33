; The module lists each constant once, whichever functions use it.
; REQUIRES: llvm
; RUN: tsllvm-as %s -o %t.bc
; RUN: llvm-bcanalyzer-22 -dump %t.bc | tsfilecheck %s --check-prefix=FILE
; FILE: <CONSTANTS_BLOCK
; FILE: <INTEGER {{.*}}op0=2468/>
; FILE-NOT: op0=2468/>
; FILE-NOT: <CONSTANTS_BLOCK

; RUN: llvm-dis-22 < %t.bc | tsfilecheck %s
; RUN: tsllvm-dis < %t.bc | tsfilecheck %s
; RUN: llvm-extract-22 -S -func=second %t.bc | tsfilecheck %s --check-prefix=ALONE --implicit-check-not=@table
; RUN: tsllvm-extract -S -func=second %t.bc | tsfilecheck %s --check-prefix=ALONE --implicit-check-not=@table
; ALONE: add i64 %x, 1234

@table = internal global [4 x i64] zeroinitializer

; CHECK-LABEL: @first(
; CHECK-NEXT: store i64 1234, ptr getelementptr (i8, ptr @table, i64 8)
; CHECK-NEXT: call void asm sideeffect "nop", ""()
; CHECK-NEXT: ret <2 x i64> <i64 1234, i64 ptrtoint (ptr @table to i64)>
define <2 x i64> @first() {
  store i64 1234, ptr getelementptr (i8, ptr @table, i64 8)
  call void asm sideeffect "nop", ""()
  ret <2 x i64> <i64 1234, i64 ptrtoint (ptr @table to i64)>
}

; CHECK-LABEL: @second(
; CHECK-NEXT: add i64 %x, 1234
; CHECK-NEXT: xor i64 %sum, -81985529216486896
define i64 @second(i64 %x) {
  %sum = add i64 %x, 1234
  %mixed = xor i64 %sum, -81985529216486896
  ret i64 %mixed
}
