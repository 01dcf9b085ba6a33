; RUN: tsllc -O2 -verify-machineinstrs %s -o - | tsfilecheck %s

; CHECK-LABEL: three_address:
; CHECK: leaq (%rdi,%rsi), %rax
; CHECK-NEXT: retq
define i64 @three_address(i64 %a, i64 %b) {
  %sum = add i64 %a, %b
  ret i64 %sum
}

; CHECK-LABEL: condition_value:
; CHECK: xorl %eax, %eax
; CHECK-NEXT: cmpq %rsi, %rdi
; CHECK-NEXT: setl %al
; CHECK-NEXT: retq
define i32 @condition_value(i64 %a, i64 %b) {
  %less = icmp slt i64 %a, %b
  %wide = zext i1 %less to i32
  ret i32 %wide
}

; CHECK-LABEL: count_down:
; CHECK: decq
; CHECK-NEXT: jne
define void @count_down(ptr %p, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ %n, %entry ], [ %next, %loop ]
  store volatile i64 %i, ptr %p
  %next = add i64 %i, -1
  %more = icmp ne i64 %next, 0
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; A subtraction may set the overflow flag, which a signed comparison with zero would read.
; CHECK-LABEL: keeps_test:
; CHECK: subq
; CHECK: testq
; CHECK: setg
define i1 @keeps_test(i64 %a, i64 %b, ptr %p) {
  %difference = sub i64 %a, %b
  store i64 %difference, ptr %p
  %positive = icmp sgt i64 %difference, 0
  ret i1 %positive
}

; An increment would leave the carry flag as it was.
; CHECK-LABEL: keeps_carry:
; CHECK: addq
; CHECK: adcq
define i128 @keeps_carry(i128 %a) {
  %sum = add i128 %a, 1
  ret i128 %sum
}

; CHECK-LABEL: false_dependency:
; CHECK: xorps %xmm0, %xmm0
; CHECK-NEXT: cvtsi2sd
define double @false_dependency(i64 %n) {
  %real = sitofp i64 %n to double
  ret double %real
}

; CHECK-LABEL: three_way:
; CHECK: cmpq %rsi, %rdi
; CHECK-NOT: cmpq
; CHECK: .size three_way
define void @three_way(i64 %a, i64 %b, ptr %p) {
  %less = icmp slt i64 %a, %b
  br i1 %less, label %exit, label %rest
rest:
  %equal = icmp eq i64 %a, %b
  br i1 %equal, label %exit, label %greater
greater:
  store volatile i8 1, ptr %p
  br label %exit
exit:
  ret void
}

; CHECK-LABEL: compares_again_after_store:
; CHECK: cmpq %rdx, (%rdi)
; CHECK: cmpq %rdx, (%rdi)
define void @compares_again_after_store(ptr %p, ptr %q, i64 %n) {
  %first = load i64, ptr %p
  %less = icmp slt i64 %first, %n
  br i1 %less, label %exit, label %rest
rest:
  store i64 %n, ptr %q
  %second = load i64, ptr %p
  %equal = icmp eq i64 %second, %n
  br i1 %equal, label %exit, label %greater
greater:
  store volatile i8 1, ptr %p
  br label %exit
exit:
  ret void
}
