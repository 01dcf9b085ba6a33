; RUN: tsopt -passes=indvars -verify-each -S %s | tsfilecheck %s
; RUN: tsopt -passes='loop-simplify,print<scalar-evolution>' -disable-output %s 2>&1 | tsfilecheck %s -check-prefix=COUNT

target datalayout = "n8:16:32:64"
declare void @fail()

; COUNT-LABEL: 'widens'
; COUNT:       backedge-taken count is unknown, at most 2147483646
; COUNT:       %i = {0,+,1}<nuw><nsw>
; COUNT:       %slot = {(12 + %p),+,4}
; CHECK-LABEL: @widens(
; CHECK:       %indvars.iv = phi i64
; CHECK-NOT:   sext
; CHECK:       br i1 true, label %latch, label %bad
; CHECK:       icmp slt i64 %indvars.iv.next,
define void @widens(ptr %p, i32 %n) {
entry:
  %any = icmp sgt i32 %n, 0
  br i1 %any, label %loop, label %exit
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %ahead = add nsw i32 %i, 3
  %index = sext i32 %ahead to i64
  %slot = getelementptr i32, ptr %p, i64 %index
  store i32 0, ptr %slot
  %inside = icmp ult i32 %i, %n
  br i1 %inside, label %latch, label %bad
latch:
  %next = add nsw i32 %i, 1
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
bad:
  call void @fail()
  unreachable
exit:
  ret void
}

; With no flags, the guard and the test still show that it does not wrap.
; COUNT-LABEL: 'bounded'
; COUNT:       backedge-taken count is (-1 + {{.*}}%to
; CHECK-LABEL: @bounded(
; CHECK:       %indvars.iv = phi i64
; CHECK-NOT:   zext
; CHECK:       ret void
define void @bounded(ptr %p, i32 %from, i32 %to) {
entry:
  %any = icmp ult i32 %from, %to
  br i1 %any, label %loop, label %exit
loop:
  %i = phi i32 [ %from, %entry ], [ %next, %loop ]
  %index = zext i32 %i to i64
  %slot = getelementptr i8, ptr %p, i64 %index
  store i8 0, ptr %slot
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, %to
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; COUNT-LABEL: 'may_wrap'
; COUNT:       backedge-taken count is unknown
; CHECK-LABEL: @may_wrap(
; CHECK:       %i = phi i32
; CHECK:       %next = add i32 %i, 4
define void @may_wrap(ptr %p, i32 %to) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %index = zext i32 %i to i64
  %slot = getelementptr i8, ptr %p, i64 %index
  store i8 0, ptr %slot
  %next = add i32 %i, 4
  %more = icmp ult i32 %next, %to
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; COUNT-LABEL: 'final_value'
; COUNT:       backedge-taken count is 33,
; CHECK-LABEL: @final_value(
; CHECK:       ret i32 170
define i32 @final_value() {
entry:
  br label %loop
loop:
  %i = phi i32 [ 100, %entry ], [ %next, %loop ]
  %sum = phi i32 [ 0, %entry ], [ %total, %loop ]
  %total = add i32 %sum, 5
  %next = add nsw i32 %i, -3
  %more = icmp sge i32 %next, 0
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %total
}

; The narrow counter feeds only an unused load, which must go with it rather than get a poison address.
; CHECK-LABEL: @unused_load(
; CHECK-NOT:   poison
; CHECK:       ret void
define void @unused_load(ptr %p, ptr %q, i32 %n, i32 %stride) {
entry:
  br label %loop
loop:
  %row = phi i32 [ 0, %entry ], [ %row.next, %loop ]
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %place = add nsw i32 %row, %i
  %offset = sext i32 %place to i64
  %address = getelementptr inbounds i8, ptr %p, i64 %offset
  %unused = load i8, ptr %address
  %wide = sext i32 %i to i64
  %target = getelementptr inbounds i8, ptr %q, i64 %wide
  store i8 0, ptr %target
  %row.next = add nsw i32 %row, %stride
  %next = add nsw i32 %i, 1
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %done
done:
  ret void
}

; With %n zero the result is 5, even if %step is poison.
; CHECK-LABEL: @step_may_be_poison(
; CHECK:       ret i32 %sum
define i32 @step_may_be_poison(i32 %n, i32 %step) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %sum = phi i32 [ 5, %entry ], [ %larger, %loop ]
  %larger = add i32 %sum, %step
  %next = add i32 %i, 1
  %more = icmp ne i32 %i, %n
  br i1 %more, label %loop, label %done
done:
  ret i32 %sum
}
