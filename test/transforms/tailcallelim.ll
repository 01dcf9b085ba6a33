; RUN: tsopt -passes=tailcallelim -S %s | tsfilecheck %s

declare void @escape(ptr)
declare void @other(i32)
declare i32 @setjmp(ptr) returns_twice

; CHECK-LABEL: @factorial(
; CHECK: tailrecurse:
; CHECK-NEXT: %n.tr = phi i32 [ %n, %entry ], [ %less, %recurse ]
; CHECK-NEXT: [[TOTAL:%.*]] = phi i32 [ 1, %entry ], [ [[NEXT:%.*]], %recurse ]
; CHECK: [[NEXT]] = mul i32 [[TOTAL]], %n.tr
; CHECK-NEXT: br label %tailrecurse
; CHECK: mul i32 [[TOTAL]], %r
define i32 @factorial(i32 %n) {
entry:
  %done = icmp eq i32 %n, 0
  br i1 %done, label %exit, label %recurse
recurse:
  %less = add i32 %n, -1
  %rest = call i32 @factorial(i32 %less)
  %product = mul nsw i32 %rest, %n
  br label %exit
exit:
  %r = phi i32 [ 1, %entry ], [ %product, %recurse ]
  ret i32 %r
}

; CHECK-LABEL: @sibling(
; CHECK-NEXT: tail call void @other
define void @sibling() {
  call void @other(i32 1)
  ret void
}

; CHECK-LABEL: @frame_in_use(
; CHECK-NOT: tail
; CHECK: call void @frame_in_use()
define void @frame_in_use() {
  %local = alloca i32
  call void @escape(ptr %local)
  call void @frame_in_use()
  ret void
}

; CHECK-LABEL: @returns_twice(
; CHECK-NOT: tail
; CHECK: ret void
define void @returns_twice(ptr %buffer) {
  %r = call i32 @setjmp(ptr %buffer)
  call void @other(i32 %r)
  ret void
}

; CHECK-LABEL: @not_associative(
; CHECK: call i32 @not_associative
define i32 @not_associative(i32 %n) {
  %rest = call i32 @not_associative(i32 %n)
  %r = sub i32 %n, %rest
  ret i32 %r
}
