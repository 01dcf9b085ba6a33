; RUN: tsllc -O2 -verify-machineinstrs %s -o - | tsfilecheck %s

declare void @work(ptr)
declare void @other(ptr, i64, i64)
declare void @abort() noreturn

; The test goes to the bottom of the loop, so that an iteration takes one branch.
; CHECK-LABEL: rotated:
; CHECK: jmp [[TEST:.LBB[0-9_]+]]
; CHECK: .p2align
; CHECK-NEXT: [[BODY:.LBB[0-9_]+]]:
; CHECK-NOT: jmp
; CHECK: [[TEST]]:
; CHECK-NEXT: testq
; CHECK-NEXT: jne [[BODY]]
define void @rotated(ptr %first) {
entry:
  br label %test
test:
  %node = phi ptr [ %first, %entry ], [ %next, %body ]
  %done = icmp eq ptr %node, null
  br i1 %done, label %exit, label %body
body:
  %next = load volatile ptr, ptr %node
  br label %test
exit:
  ret void
}

; CHECK-LABEL: cold_last:
; CHECK: work
; CHECK: retq
; CHECK: abort
define void @cold_last(ptr %p, i64 %n) {
  call void @work(ptr %p)
  %bad = icmp ugt i64 %n, 9
  br i1 %bad, label %fail, label %go
fail:
  call void @abort()
  unreachable
go:
  ret void
}

; CHECK-LABEL: shared_tail:
; CHECK: other
; CHECK-NOT: other
; CHECK: .size shared_tail
define void @shared_tail(ptr %p, i64 %n) {
  %small = icmp ult i64 %n, 9
  br i1 %small, label %left, label %right
left:
  store volatile i8 1, ptr %p
  call void @other(ptr %p, i64 5, i64 6)
  br label %exit
right:
  store volatile i8 2, ptr %p
  call void @other(ptr %p, i64 5, i64 6)
  br label %exit
exit:
  call void @work(ptr null)
  ret void
}

; A phi's constant is set in front of the branch, not in a block of its own.
; CHECK-LABEL: edge_constant:
; CHECK: movl $7, %eax
; CHECK-NEXT: cmpq
; CHECK-NOT: jmp
; CHECK: .size edge_constant
define i32 @edge_constant(ptr %p, i64 %n) {
entry:
  %small = icmp ult i64 %n, 9
  br i1 %small, label %exit, label %load
load:
  %value = load volatile i32, ptr %p
  br label %exit
exit:
  %result = phi i32 [ 7, %entry ], [ %value, %load ]
  ret i32 %result
}

; Each handler gets its own copy of a computed goto.
; CHECK-LABEL: threaded:
; CHECK-COUNT-2: jmpq *
define void @threaded(ptr %start) {
entry:
  br label %dispatch
dispatch:
  %pc = phi ptr [ %start, %entry ], [ %one, %first ], [ %two, %second ]
  %target = load ptr, ptr %pc
  indirectbr ptr %target, [label %first, label %second, label %exit]
first:
  %one = getelementptr i8, ptr %pc, i64 8
  br label %dispatch
second:
  %two = getelementptr i8, ptr %pc, i64 16
  br label %dispatch
exit:
  ret void
}
@handlers = constant [3 x ptr] [ptr blockaddress(@threaded, %first), ptr blockaddress(@threaded, %second), ptr blockaddress(@threaded, %exit)]
