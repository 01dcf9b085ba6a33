; The vectorisers take their costs from the target.
; RUN: tsopt -passes=loop-vectorize -mtriple=aarch64-linux-gnu -S %s | tsfilecheck %s --check-prefix=NEON
; RUN: tsopt -passes=loop-vectorize -mtriple=x86_64-linux-gnu -S %s | tsfilecheck %s --check-prefix=SCALAR
; RUN: tsopt -passes=loop-vectorize -mtriple=riscv64-linux-gnu -S %s | tsfilecheck %s --check-prefix=SCALAR
; SCALAR-NOT: vector.body

; SSE2 cannot shift each byte by its own amount, nor convert 64-bit integers.
; NEON-LABEL: @shifts_bytes(
; NEON: lshr <16 x i8>
define void @shifts_bytes(ptr noalias %values, ptr noalias %amounts) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %p = getelementptr i8, ptr %values, i64 %i
  %q = getelementptr i8, ptr %amounts, i64 %i
  %value = load i8, ptr %p
  %amount = load i8, ptr %q
  %once = lshr i8 %value, %amount
  %twice = shl i8 %once, %amount
  %thrice = ashr i8 %twice, %amount
  store i8 %thrice, ptr %p
  %next = add nuw i64 %i, 1
  %more = icmp ult i64 %next, 1024
  br i1 %more, label %loop, label %done
done:
  ret void
}

; NEON-LABEL: @converts(
; NEON: uitofp <2 x i64>
; NEON-LABEL: @general_registers_only(
; NEON-NOT: vector.body
define void @converts(ptr %values) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %p = getelementptr i64, ptr %values, i64 %i
  %value = load i64, ptr %p
  %real = uitofp i64 %value to double
  store double %real, ptr %p
  %next = add nuw i64 %i, 1
  %more = icmp ult i64 %next, 1024
  br i1 %more, label %loop, label %done
done:
  ret void
}

define void @general_registers_only(ptr %values) "target-features"="-neon,-sse" {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %p = getelementptr i32, ptr %values, i64 %i
  %value = load i32, ptr %p
  %sum = add i32 %value, 1
  store i32 %sum, ptr %p
  %next = add nuw i64 %i, 1
  %more = icmp ult i64 %next, 1024
  br i1 %more, label %loop, label %done
done:
  ret void
}
