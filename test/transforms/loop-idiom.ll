; RUN: tsopt -passes=loop-idiom -verify-each -S %s | tsfilecheck %s

; CHECK-LABEL: @replaced(
; CHECK:       call void @llvm.memset{{.*}} %pairs, i8 -1, i64 800,
; CHECK:       call void @llvm.memcpy{{.*}} %to, {{.*}} %from, i64 400,
; CHECK:       call void @llvm.memmove{{.*}} %shifted, {{.*}}, i64 400,
; CHECK-NOT:   store
; CHECK:       ret void
define void @replaced(ptr noalias %pairs, ptr noalias %to, ptr noalias %from, ptr noalias %shifted) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %next = add i64 %i, 1
  %first = getelementptr [2 x i32], ptr %pairs, i64 %i, i64 0
  %second = getelementptr [2 x i32], ptr %pairs, i64 %i, i64 1
  store i32 -1, ptr %first
  store i32 -1, ptr %second
  %source = getelementptr i32, ptr %from, i64 %i
  %target = getelementptr i32, ptr %to, i64 %i
  %value = load i32, ptr %source
  store i32 %value, ptr %target
  %here = getelementptr i32, ptr %shifted, i64 %i
  %ahead = getelementptr i32, ptr %shifted, i64 %next
  %moved = load i32, ptr %ahead
  store i32 %moved, ptr %here
  %more = icmp ne i64 %next, 100
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; A pattern of unequal bytes, a gap, and a copy that spreads one element.
; CHECK-LABEL: @left_alone(
; CHECK-NOT:   call
; CHECK:       ret void
define void @left_alone(ptr noalias %a, ptr noalias %b, ptr noalias %c) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %next = add i64 %i, 1
  %whole = getelementptr i32, ptr %a, i64 %i
  store i32 1, ptr %whole
  %half = getelementptr i64, ptr %b, i64 %i
  store i32 0, ptr %half
  %here = getelementptr i32, ptr %c, i64 %i
  %ahead = getelementptr i32, ptr %c, i64 %next
  %value = load i32, ptr %here
  store i32 %value, ptr %ahead
  %more = icmp ne i64 %next, 100
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; CHECK-LABEL: @memset(
; CHECK-NOT:   call
; CHECK:       ret void
define void @memset(ptr %p, i8 %byte, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %slot = getelementptr i8, ptr %p, i64 %i
  store i8 %byte, ptr %slot
  %next = add i64 %i, 1
  %more = icmp ne i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
