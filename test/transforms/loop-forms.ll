; RUN: tsopt -passes=loop-simplify,lcssa -verify-each -S %s | tsfilecheck %s -check-prefix=FORM
; RUN: tsopt -passes=loop-rotate -verify-each -S %s | tsfilecheck %s -check-prefix=ROTATE
; RUN: tsopt -passes=loop-deletion -verify-each -S %s | tsfilecheck %s -check-prefix=DELETE
; RUN: tsopt -passes=simple-loop-unswitch -verify-each -S %s | tsfilecheck %s -check-prefixes=SWITCH,TRIVIAL
; RUN: tsopt -passes='simple-loop-unswitch<nontrivial>' -verify-each -S %s | tsfilecheck %s -check-prefixes=SWITCH,COPY

declare i1 @test()
declare void @once() noduplicate

; FORM-LABEL: @shapeless(
; FORM:       br i1 %c, label %loop.preheader, label %exit
; FORM:       loop.backedge:
; FORM-NEXT:  br label %loop, !llvm.loop
; FORM:       after:
; FORM-NEXT:  %again.lcssa = phi i1 [ %again, %more ]
; FORM:       [ %again.lcssa, %after ]
define i1 @shapeless(i1 %c) {
entry:
  br i1 %c, label %loop, label %exit
loop:
  %again = call i1 @test()
  br i1 %again, label %loop, label %more, !llvm.loop !0
more:
  %done = call i1 @test()
  br i1 %done, label %after, label %loop
after:
  br label %exit
exit:
  %result = phi i1 [ false, %entry ], [ %again, %after ]
  ret i1 %result
}

; ROTATE-LABEL: @counts(
; ROTATE:       [[GUARD:%.*]] = icmp slt i32 0, %n
; ROTATE-NEXT:  br i1 [[GUARD]], label %body.preheader, label %exit
; ROTATE:       %next = add nsw i32
; ROTATE-NEXT:  [[TEST:%.*]] = icmp slt i32 %next, %n
; ROTATE-NEXT:  br i1 [[TEST]], label %body, label %exit
; ROTATE:       phi i32 {{.*}}%next
; DELETE-LABEL: @counts(
; DELETE:       %i = phi
define i32 @counts(ptr %p, i32 %n) {
entry:
  br label %head
head:
  %i = phi i32 [ 0, %entry ], [ %next, %body ]
  %more = icmp slt i32 %i, %n
  br i1 %more, label %body, label %exit
body:
  store i32 %i, ptr %p
  %next = add nsw i32 %i, 1
  br label %head
exit:
  ret i32 %i
}

; ROTATE-LABEL: @unique_header(
; ROTATE-NEXT:  entry:
; ROTATE-NEXT:  br label %head
define void @unique_header() {
entry:
  br label %head
head:
  call void @once()
  %more = call i1 @test()
  br i1 %more, label %body, label %exit
body:
  call i1 @test()
  br label %head
exit:
  ret void
}

; DELETE-LABEL: @idle(
; DELETE-NEXT:  entry:
; DELETE-NEXT:  br label %exit
define void @idle(i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  %more = icmp ne i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; With an odd %n it never ends, and nothing promises progress.
; DELETE-LABEL: @endless(
; DELETE:       %i = phi
define void @endless(i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 2
  %more = icmp ne i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; SWITCH-LABEL: @switches(
; SWITCH-NEXT:  entry:
; SWITCH-NEXT:  br i1 %leave, label %exit,
; TRIVIAL:      br i1 %flag, label %extra, label %latch
; COPY:         [[FROZEN:%.*]] = freeze i1 %flag
; COPY-NEXT:    br i1 [[FROZEN]],
; COPY:         br i1 true, label %extra.us, label %latch.us
; COPY:         br i1 false, label %extra, label %latch
define void @switches(i1 %leave, i1 %flag) {
entry:
  br label %loop
loop:
  br i1 %leave, label %exit, label %body
body:
  call i1 @test()
  br i1 %flag, label %extra, label %latch
extra:
  call i1 @test()
  br label %latch
latch:
  br label %loop
exit:
  ret void
}

; TRIVIAL-LABEL: @effect_first(
; TRIVIAL:       call i1 @test()
; TRIVIAL-NEXT:  br i1 %leave, label %exit, label %loop
define void @effect_first(i1 %leave) {
entry:
  br label %loop
loop:
  call i1 @test()
  br i1 %leave, label %exit, label %loop
exit:
  ret void
}

!0 = distinct !{!0}
