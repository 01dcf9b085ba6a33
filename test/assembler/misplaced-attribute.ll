; RUN: split-file %s %t
; RUN: not tsllvm-as %t/misplaced.ll -o /dev/null 2>&1 | tsfilecheck %s --check-prefix=MISPLACED
; RUN: not tsllvm-as %t/malformed.ll -o /dev/null 2>&1 | tsfilecheck %s --check-prefix=MALFORMED

; MISPLACED: 1:9: error: this attribute does not apply to return values
; MALFORMED: error: expected type

;--- misplaced.ll
declare byref(i8) ptr @f()
;--- malformed.ll
declare void @f() byref(4)
