; RUN: tsllc -O2 -verify-machineinstrs %s -o - | tsfilecheck %s

declare void @work(ptr)

; CHECK-LABEL: red_zone:
; CHECK-NOT: %rsp
; CHECK: -8(%rsp)
; CHECK-NEXT: retq
define void @red_zone(i64 %n) {
  %slot = alloca i64
  store volatile i64 %n, ptr %slot
  ret void
}

; The early return pushes nothing, though the argument is later kept in a saved register.
; CHECK-LABEL: early_return:
; CHECK-NOT: push
; CHECK: testq %rdi, %rdi
; CHECK-NEXT: je [[OUT:.LBB[0-9_]+]]
; CHECK: pushq %rbx
; CHECK: movq %rdi, %rbx
; CHECK: popq %rbx
; CHECK: [[OUT]]:
; CHECK: .cfi_restore %rbx
; CHECK-NEXT: retq
define void @early_return(ptr %p) {
  %none = icmp eq ptr %p, null
  br i1 %none, label %exit, label %go
go:
  call void @work(ptr %p)
  store i8 0, ptr %p
  br label %exit
exit:
  ret void
}

; %a and %b share their bytes; %c overlaps both in time.
; CHECK-LABEL: shared_slots:
; CHECK: subq $2008, %rsp
define void @shared_slots() {
  %a = alloca [1000 x i8]
  %b = alloca [1000 x i8]
  %c = alloca [1000 x i8]
  call void @llvm.lifetime.start.p0(ptr %a)
  call void @llvm.lifetime.start.p0(ptr %c)
  call void @work(ptr %a)
  call void @llvm.lifetime.end.p0(ptr %a)
  call void @llvm.lifetime.start.p0(ptr %b)
  call void @work(ptr %b)
  call void @work(ptr %c)
  call void @llvm.lifetime.end.p0(ptr %b)
  call void @llvm.lifetime.end.p0(ptr %c)
  ret void
}

; CHECK-LABEL: base_pointer:
; CHECK: movq %rsp, %rbp
; CHECK: andq $-64, %rsp
; CHECK-NEXT: movq %rsp, %rbx
; CHECK: (%rbx), %rdi
; CHECK: leaq -16(%rbp), %rsp
define void @base_pointer(i64 %n) {
  %aligned = alloca i8, align 64
  %varying = alloca i8, i64 %n
  call void @work(ptr %aligned)
  call void @work(ptr %varying)
  ret void
}

; CHECK-LABEL: probed:
; CHECK: .cfi_def_cfa %r11
; CHECK: subq $4096, %rsp
; CHECK-NEXT: orq $0, (%rsp)
; CHECK-NEXT: cmpq %r11, %rsp
define void @probed() "probe-stack"="inline-asm" {
  %big = alloca [100000 x i8]
  call void @work(ptr %big)
  ret void
}

; CHECK-LABEL: upper_halves:
; CHECK: %ymm
; CHECK: vzeroupper
; CHECK-NEXT: callq work
; CHECK-NOT: vzeroupper
; CHECK: retq
define void @upper_halves(ptr %p) "target-features"="+avx2" {
  %v = load <8 x i32>, ptr %p
  %twice = mul <8 x i32> %v, %v
  store <8 x i32> %twice, ptr %p
  call void @work(ptr %p)
  ret void
}
