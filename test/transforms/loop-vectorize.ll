; RUN: tsopt -passes=loop-vectorize -verify-each -debug-only=loop-vectorize -S %s 2> %t | tsfilecheck %s
; RUN: tsfilecheck %s -check-prefix=WHY < %t

; WHY:         @may_overlap: 2 x 4 lanes, 1 checks
; CHECK-LABEL: @may_overlap(
; CHECK:       icmp ule i64 {{.*}}, 30
; CHECK:       vector.body:
; CHECK:       fmul <4 x float>
; CHECK:       store <4 x float>
; CHECK:       loop:
; CHECK:       fmul float
define void @may_overlap(ptr %to, ptr %from, float %k, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %source = getelementptr float, ptr %from, i64 %i
  %target = getelementptr float, ptr %to, i64 %i
  %value = load float, ptr %source
  %scaled = fmul float %value, %k
  store float %scaled, ptr %target
  %next = add i64 %i, 1
  %more = icmp ne i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; The lanes' sums are not those of the scalar loop, so nsw must go.
; CHECK-LABEL: @conditional_sum(
; CHECK:       add <8 x i32> %vec.phi
; CHECK:       select <8 x i1>
; CHECK:       call i32 @llvm.vector.reduce.add.v8i32
define i32 @conditional_sum(ptr %p, i64 %n) "target-features"="+avx2" {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %latch ]
  %sum = phi i32 [ 7, %entry ], [ %total, %latch ]
  %slot = getelementptr i32, ptr %p, i64 %i
  %value = load i32, ptr %slot
  %wanted = icmp sgt i32 %value, 0
  br i1 %wanted, label %add, label %latch
add:
  %added = add nsw i32 %sum, %value
  br label %latch
latch:
  %total = phi i32 [ %added, %add ], [ %sum, %loop ]
  %next = add i64 %i, 1
  %more = icmp ne i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %total
}

; CHECK-LABEL: @bytes(
; CHECK:       add <16 x i16>
; CHECK:       lshr <16 x i16>
define void @bytes(ptr noalias %a, ptr noalias %b, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %first = getelementptr i8, ptr %a, i64 %i
  %second = getelementptr i8, ptr %b, i64 %i
  %x = load i8, ptr %first
  %y = load i8, ptr %second
  %wide.x = zext i8 %x to i32
  %wide.y = zext i8 %y to i32
  %sum = add nuw nsw i32 %wide.x, %wide.y
  %half = lshr i32 %sum, 1
  %mean = trunc nuw i32 %half to i8
  store i8 %mean, ptr %first
  %next = add i64 %i, 1
  %more = icmp ne i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; WHY: not vectorising {{.*}} @strict_sum: it carries a value that is no induction or reduction
define float @strict_sum(ptr %p, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %sum = phi float [ 0.0, %entry ], [ %total, %loop ]
  %slot = getelementptr float, ptr %p, i64 %i
  %value = load float, ptr %slot
  %total = fadd float %sum, %value
  %next = add i64 %i, 1
  %more = icmp ne i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret float %total
}

; WHY: not vectorising {{.*}} @dependent: its iterations may depend on each other
define void @dependent(ptr %p, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %next = add i64 %i, 1
  %here = getelementptr i32, ptr %p, i64 %i
  %ahead = getelementptr i32, ptr %p, i64 %next
  %value = load i32, ptr %here
  %bigger = add i32 %value, 1
  store i32 %bigger, ptr %ahead
  %more = icmp ne i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; SSE2 has no masked load, and this one may trap where the scalar loop does not run it.
; WHY: not vectorising {{.*}} @conditional_load: it has a conditional load
define void @conditional_load(ptr %p, ptr %q, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %latch ]
  %slot = getelementptr i32, ptr %p, i64 %i
  %value = load i32, ptr %slot
  %negative = icmp slt i32 %value, 0
  br i1 %negative, label %clear, label %latch
clear:
  %other = getelementptr i32, ptr %q, i64 %i
  %spare = load i32, ptr %other
  store i32 %spare, ptr %slot
  br label %latch
latch:
  %next = add i64 %i, 1
  %more = icmp ne i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; A later choice replaces the poison of an earlier condition, so that may not stay behind in a lane.
; CHECK-LABEL: @last_choice_after_poison(
; CHECK:       %[[FROZEN:.*]] = freeze <4 x i1>
; CHECK:       select <4 x i1> %[[FROZEN]]
define i32 @last_choice_after_poison(ptr %values, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %found = phi i32 [ 3, %entry ], [ %choice, %loop ]
  %p = getelementptr inbounds i32, ptr %values, i64 %i
  %value = load i32, ptr %p
  %matches = icmp eq i32 %value, 3
  %choice = select i1 %matches, i32 7, i32 %found
  %next = add nuw nsw i64 %i, 1
  %isDone = icmp eq i64 %next, %n
  br i1 %isDone, label %done, label %loop
done:
  ret i32 %choice
}

; The first element is %start, even if the step is poison.
; CHECK-LABEL: @step_may_be_poison(
; CHECK:       [[STEP:%.*]] = freeze i32 %step
; CHECK:       insertelement <4 x i32> poison, i32 [[STEP]]
; CHECK:       vector.body:
define void @step_may_be_poison(ptr %to, i32 %start, i32 %step) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %value = phi i32 [ %start, %entry ], [ %stepped, %loop ]
  %target = getelementptr i32, ptr %to, i64 %i
  store i32 %value, ptr %target
  %stepped = add i32 %value, %step
  %next = add i64 %i, 1
  %more = icmp ne i64 %next, 1024
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
