; RUN: tsopt -passes=loop-unroll -verify-each -S %s | tsfilecheck %s

declare void @visit(i32)

; CHECK-LABEL: @fully(
; CHECK:       call void @visit(i32 0)
; CHECK-NEXT:  call void @visit(i32 1)
; CHECK-NEXT:  call void @visit(i32 2)
; CHECK-NEXT:  br label %exit
define void @fully() {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  call void @visit(i32 %i)
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, 3
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; CHECK-LABEL: @by_groups(
; CHECK:       unroll.body:
; CHECK-COUNT-4: store i64
; CHECK:       br i1 {{.*}}, label %unroll.middle, label %unroll.body, !llvm.loop
; CHECK:       loop:
; CHECK:       store i64
define void @by_groups(ptr %p, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %slot = getelementptr i64, ptr %p, i64 %i
  store i64 %i, ptr %slot
  %next = add i64 %i, 1
  %more = icmp ne i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; CHECK-LABEL: @forbidden(
; CHECK:       call void @visit(i32 %i)
; CHECK-NOT:   @visit
; CHECK-LABEL: @too_long(
; CHECK:       call void @visit(i32 %i)
; CHECK-NOT:   @visit
define void @forbidden() {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  call void @visit(i32 %i)
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, 3
  br i1 %more, label %loop, label %exit, !llvm.loop !0
exit:
  ret void
}

define void @too_long() {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  call void @visit(i32 %i)
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, 1000
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

!0 = distinct !{!0, !{!"llvm.loop.unroll.disable"}}
