; RUN: tsopt -passes=loop-reduce -validate -S %s | tsfilecheck %s

; CHECK-LABEL: @table(
; CHECK: %at.iv = phi ptr {{.*}}[ %p, %entry ]
; CHECK-NOT: mul
; CHECK: store i32 %product.iv, ptr %at.iv
; CHECK: getelementptr i8, ptr %at.iv, i64 4
define void @table(ptr %p, i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %product = mul i32 %i, %n
  %index = sext i32 %i to i64
  %at = getelementptr inbounds i32, ptr %p, i64 %index
  store i32 %product, ptr %at
  %next = add nsw i32 %i, 1
  %more = icmp slt i32 %next, 3
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; A square does not move by a fixed step, and neither does an index that may wrap.
; CHECK-LABEL: @left_alone(
; CHECK: mul i8 %i, %i
; CHECK: getelementptr i16, ptr %p, i64 %index
define void @left_alone(ptr %p, i8 noundef %first, i8 noundef %last) {
entry:
  br label %loop
loop:
  %i = phi i8 [ %first, %entry ], [ %next, %loop ]
  %square = mul i8 %i, %i
  %index = zext i8 %i to i64
  %at = getelementptr i16, ptr %p, i64 %index
  store i8 %square, ptr %at
  %next = add i8 %i, 1
  %more = icmp ne i8 %next, %last
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
