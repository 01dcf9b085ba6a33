; What the selector folds.
; RUN: tsllc -verify-machineinstrs %s -o - | tsfilecheck %s

@table = internal global [64 x i32] zeroinitializer
@outside = external global i32
declare i32 @callee(i32)

; CHECK-LABEL: address_mode:
; CHECK: movl 20(%rdi,%rsi,4), %eax
; CHECK-NEXT: retq
define i32 @address_mode(ptr %p, i64 %i) {
  %j = add i64 %i, 3
  %q = getelementptr { i64, [8 x i32] }, ptr %p, i64 0, i32 1, i64 %j
  %v = load i32, ptr %q
  ret i32 %v
}

; CHECK-LABEL: symbols:
; CHECK-DAG: table+8(%rip)
; CHECK-DAG: outside@GOTPCREL(%rip)
define i32 @symbols() {
  %a = load i32, ptr getelementptr (i8, ptr @table, i64 8)
  %b = load i32, ptr @outside
  %c = add i32 %a, %b
  ret i32 %c
}

; CHECK-LABEL: modify_in_place:
; CHECK: orw $5, (%rdi)
; CHECK-NEXT: retq
define void @modify_in_place(ptr %p) {
  %v = load i16, ptr %p
  %w = or i16 %v, 5
  store i16 %w, ptr %p
  ret void
}

; A load does not move past a store.
; CHECK-LABEL: load_stays:
; CHECK: movl (%rdi), [[OLD:%e..]]
; CHECK-NEXT: movl $0, (%rsi)
; CHECK-NOT: (%rdi)
; CHECK: retq
define i32 @load_stays(ptr %p, ptr %q, i32 %x) {
  %v = load i32, ptr %p
  store i32 0, ptr %q
  %w = mul i32 %x, %v
  ret i32 %w
}

; CHECK-LABEL: volatile_stays:
; CHECK: movl (%rdi),
define void @volatile_stays(ptr %p) {
  %v = load volatile i32, ptr %p
  ret void
}

; CHECK-LABEL: three_terms:
; CHECK: leal 7(%rdi,%rsi,8), %eax
define i32 @three_terms(i32 %a, i32 %b) {
  %s = shl i32 %b, 3
  %t = add i32 %a, %s
  %u = add i32 %t, 7
  ret i32 %u
}

; CHECK-LABEL: test_one_byte:
; CHECK: testb $4, 1(%rdi)
; CHECK-NEXT: j{{n?e}}
; CHECK: jmp callee@PLT
define i32 @test_one_byte(ptr %p) {
  %v = load i32, ptr %p
  %m = and i32 %v, 1024
  %c = icmp eq i32 %m, 0
  br i1 %c, label %done, label %call
call:
  %r = tail call i32 @callee(i32 1)
  br label %done
done:
  %result = phi i32 [ 0, %0 ], [ %r, %call ]
  ret i32 %result
}

; CHECK-LABEL: divide_by_constant:
; CHECK-NOT: div{{[lq]}}
; CHECK: imulq
; CHECK: shrq $35,
define i32 @divide_by_constant(i32 %x) {
  %q = udiv i32 %x, 10
  ret i32 %q
}

; CHECK-LABEL: one_division:
; CHECK: idivq
; CHECK-NOT: idivq
; CHECK: retq
define i64 @one_division(i64 %x, i64 %y) {
  %q = sdiv i64 %x, %y
  %r = srem i64 %x, %y
  %s = xor i64 %q, %r
  ret i64 %s
}

; CHECK-LABEL: checked_add:
; CHECK: addl
; CHECK-NEXT: j{{n?o}}
define i32 @checked_add(i32 %x, i32 %y) {
  %pair = call { i32, i1 } @llvm.sadd.with.overflow(i32 %x, i32 %y)
  %overflows = extractvalue { i32, i1 } %pair, 1
  br i1 %overflows, label %trap, label %fine
fine:
  %sum = extractvalue { i32, i1 } %pair, 0
  ret i32 %sum
trap:
  call void @llvm.trap()
  unreachable
}

; CHECK-LABEL: high_product:
; CHECK: mulq
; CHECK-NOT: mulq
; CHECK: retq
define i64 @high_product(i64 %x, i64 %y) {
  %a = zext i64 %x to i128
  %b = zext i64 %y to i128
  %p = mul i128 %a, %b
  %h = lshr i128 %p, 64
  %r = trunc i128 %h to i64
  ret i64 %r
}

; CHECK-LABEL: big_endian:
; CHECK: movzwl (%rdi),
; CHECK-NEXT: rolw $8,
; CHECK: movw %{{..}}, (%rsi)
; CHECK: movl $196609, 4(%rsi)
define i32 @big_endian(ptr %p, ptr %q, i16 %x) {
  %p1 = getelementptr i8, ptr %p, i64 1
  %a = load i8, ptr %p
  %b = load i8, ptr %p1
  %wa = zext i8 %a to i32
  %wb = zext i8 %b to i32
  %high = shl i32 %wa, 8
  %v = or i32 %high, %wb
  %q1 = getelementptr i8, ptr %q, i64 1
  %top = lshr i16 %x, 8
  %x0 = trunc i16 %top to i8
  %x1 = trunc i16 %x to i8
  store i8 %x0, ptr %q
  store i8 %x1, ptr %q1
  %q4 = getelementptr i8, ptr %q, i64 4
  %q6 = getelementptr i8, ptr %q, i64 6
  store i16 1, ptr %q4
  store i16 3, ptr %q6
  ret i32 %v
}

; CHECK-LABEL: dense_switch:
; CHECK: cmpl $3,
; CHECK: jmpq *
define i32 @dense_switch(i32 %x) {
  switch i32 %x, label %other [ i32 10, label %a  i32 11, label %b  i32 12, label %c  i32 13, label %d ]
a: ret i32 5
b: ret i32 1
c: ret i32 9
d: ret i32 2
other: ret i32 0
}

; CHECK-LABEL: is_space:
; CHECK: movabsq $4294977024,
; CHECK: btq
define i1 @is_space(i8 %c) {
  switch i8 %c, label %no [ i8 9, label %yes  i8 10, label %yes  i8 13, label %yes  i8 32, label %yes ]
yes: ret i1 true
no: ret i1 false
}

; CHECK-LABEL: minimum:
; CHECK: minsd %xmm1, %xmm0
define double @minimum(double %a, double %b) {
  %c = fcmp olt double %a, %b
  %m = select i1 %c, double %a, double %b
  ret double %m
}

; CHECK-LABEL: split_vector:
; CHECK-COUNT-2: paddd
define <8 x i32> @split_vector(<8 x i32> %a, <8 x i32> %b) {
  %c = add <8 x i32> %a, %b
  ret <8 x i32> %c
}

; CHECK-LABEL: with_features:
; CHECK: vfmadd231ps %ymm
; CHECK: popcntl
define i32 @with_features(<8 x float> %a, ptr %p, i32 %x) "target-cpu"="x86-64-v3" {
  %c = call <8 x float> @llvm.fmuladd(<8 x float> %a, <8 x float> %a, <8 x float> %a)
  store <8 x float> %c, ptr %p
  %n = call i32 @llvm.ctpop(i32 %x)
  ret i32 %n
}

; CHECK-LABEL: huge_value:
; CHECK-COUNT-2: memcpy
; CHECK-NOT: mov{{[lu]}}
; CHECK: retq
define void @huge_value(ptr %p, ptr %q) {
  %v = load [100000 x i32], ptr %p
  store [100000 x i32] %v, ptr %q
  ret void
}

; CHECK-LABEL: repeat_lane:
; CHECK: pshufd $170, %xmm0, %xmm0
; CHECK-NEXT: retq
define <4 x i32> @repeat_lane(<4 x float> %v) {
  %lane = extractelement <4 x float> %v, i32 2
  %bits = bitcast float %lane to i32
  %one = insertelement <4 x i32> poison, i32 %bits, i32 0
  %all = shufflevector <4 x i32> %one, <4 x i32> poison, <4 x i32> zeroinitializer
  ret <4 x i32> %all
}

; The assembly could not be compiled, but is never reached.
; CHECK-LABEL: guarded:
; CHECK-NOT: int
; CHECK: retq
define void @guarded(i32 %x) {
  %known = call i1 @llvm.is.constant(i32 %x)
  br i1 %known, label %special, label %done
special:
  call void asm sideeffect "int $0", "i"(i32 %x)
  br label %done
done:
  ret void
}
