; Bitcode has no way to make a label the operand of a select or a phi.
; RUN: split-file %s %t && cd %t
; RUN: not tsllvm-as select.ll 2>&1 | tsfilecheck %s
; RUN: not tsopt phi.ll -o phi.bc 2>&1 | tsfilecheck %s
; RUN: test ! -e select.bc -a ! -e phi.bc
; CHECK: error: bitcode cannot hold a label that is used as data, as %end is in @f

;--- select.ll
define void @f(i1 %c) {
  %chosen = select i1 %c, label %end, label %end
  br label %end
end:
  ret void
}

;--- phi.ll
define void @f() {
entry:
  br label %end
end:
  %merged = phi label [ %end, %entry ]
  ret void
}
