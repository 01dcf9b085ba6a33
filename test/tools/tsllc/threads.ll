; Output and diagnostics do not depend on the number of threads. The functions are many, so that workers get some.
; RUN: split-file %s %t
; RUN: for n in $(seq 1500); do sed "s/NUMBER/$n/g" %t/part.ll; done | cat %t/start.ll - > %t/all.ll
; RUN: tsllvm-as %t/all.ll -o %t/all.bc
; RUN: tsllc -j1 -filetype=obj %t/all.bc -o %t/1.o && tsllc -j3 -filetype=obj %t/all.bc -o %t/3.o && cmp %t/1.o %t/3.o
; RUN: tsllc -j1 %t/all.bc -o %t/1.s && tsllc -j2 %t/all.bc -o %t/2.s && cmp %t/1.s %t/2.s
; RUN: sed -E 's/"nop # (1[2-5]..)"/"wrong\1"/' %t/all.ll | tsllvm-as -o %t/wrong.bc
; RUN: not tsllc -j3 -filetype=obj %t/wrong.bc -o %t/wrong.o 2>&1 | tsfilecheck %s --implicit-check-not=error
; RUN: not test -e %t/wrong.o
; CHECK: error: unknown or unsupported instruction 'wrong1200'

;--- start.ll
@0 = private constant ptr blockaddress(@target, %there)

define ptr @target() {
  br label %there
there:
  ret ptr @0
}

;--- part.ll
define double @fNUMBER(double %x, i128 %y, ptr %out) {
  call void asm sideeffect "nop # NUMBER", ""()
  store ptr blockaddress(@target, %there), ptr %out
  %quotient = sdiv i128 NUMBER, %y
  %converted = sitofp i128 %quotient to double
  %product = fmul double %x, NUMBER.5
  %sum = fadd double %product, %converted
  ret double %sum
}
