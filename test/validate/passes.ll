; -validate leaves the output as it is, and names the first pass that is wrong.
; RUN: tsopt -O2 -S %s -o %t.plain
; RUN: tsopt -O2 -validate -S %s -o %t.validated 2>&1 | tsfilecheck %s --check-prefix=RIGHT
; RUN: diff %t.plain %t.validated
; RIGHT: {{[1-9][0-9]*}} functions tested, 0 failed

; RUN: rm -f %t.wrong
; RUN: not tsopt -load %S/Inputs/halve.mjs -passes=sroa,inline,halve,dce -validate %s -o %t.wrong 2>&1 | tsfilecheck %s
; RUN: not test -e %t.wrong
; CHECK: error: after the pass 'halve', @sum_of_halves does not refine its original: its result differs
; CHECK: ptr %values = *
; CHECK: before the pass:
; CHECK: sdiv
; CHECK: after it:
; CHECK: ashr

; RUN: not tsllvm-tv %s 2>&1 | tsfilecheck %s --check-prefix=ONE
; ONE: error: expected two modules
; RUN: not tsllvm-tv -func=absent %s %s 2>&1 | tsfilecheck %s --check-prefix=ABSENT
; ABSENT: error: no function 'absent' is defined

@calls = internal global i32 0

define internal i32 @half(ptr %p, i32 %unused) {
  %x = load i32, ptr %p
  %y = sdiv i32 %x, 2
  store i32 1, ptr @calls
  ret i32 %y
}

define i32 @sum_of_halves(ptr %values, i32 %count) {
entry:
  %sum = alloca i32
  store i32 0, ptr %sum
  br label %test
test:
  %i = phi i32 [ 0, %entry ], [ %next, %body ]
  %more = icmp slt i32 %i, %count
  %total = load i32, ptr %sum
  br i1 %more, label %body, label %exit
body:
  %p = getelementptr inbounds i32, ptr %values, i32 %i
  %half = call i32 @half(ptr %p, i32 %i)
  %new = add i32 %total, %half
  store i32 %new, ptr %sum
  %next = add nsw i32 %i, 1
  br label %test
exit:
  ret i32 %total
}
