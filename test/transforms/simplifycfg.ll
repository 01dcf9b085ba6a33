; RUN: tsopt -passes=simplifycfg -S %s | tsfilecheck %s --check-prefixes=CHECK,EARLY
; RUN: tsopt -passes='simplifycfg<late>' -S %s | tsfilecheck %s --check-prefixes=CHECK,LATE
target datalayout = "e-i64:64-n8:16:32:64"

declare void @f(i32)
declare void @g()
declare void @stop() noreturn
declare void @quiet() nounwind
declare i32 @personality(...)

; LATE: @switch.table.table = private unnamed_addr constant [4 x i32] [i32 7, i32 19, i32 -1, i32 400]

; CHECK-LABEL: @diamond(
; CHECK-NOT: br
; CHECK: %r = select i1 %c, i32 %a, i32 %b
define i32 @diamond(i1 %c, i32 %x) {
entry:
  br i1 %c, label %then, label %else
then:
  %a = add nsw i32 %x, 1
  br label %join
else:
  %b = shl i32 %x, 1
  br label %join
join:
  %r = phi i32 [ %a, %then ], [ %b, %else ]
  ret i32 %r
}

; A division or load may trap, and a predictable branch is cheaper than a select.
; CHECK-LABEL: @not_speculated(
; CHECK-NOT: select
; CHECK: ret i32
define i32 @not_speculated(i1 %a, i1 %b, i1 %c, i32 %x, ptr %p) {
entry:
  br i1 %a, label %divide, label %second
divide:
  %quotient = udiv i32 1, %x
  br label %second
second:
  %r = phi i32 [ %quotient, %divide ], [ 0, %entry ]
  br i1 %b, label %read, label %third
read:
  %loaded = load i32, ptr %p
  br label %third
third:
  %s = phi i32 [ %loaded, %read ], [ %r, %second ]
  br i1 %c, label %rare, label %exit, !prof !{!"branch_weights", i32 1, i32 2000}
rare:
  br label %exit
exit:
  %t = phi i32 [ 1, %rare ], [ %s, %third ]
  ret i32 %t
}

; CHECK-LABEL: @short_circuit(
; CHECK: [[BOTH:%.*]] = select i1 %a, i1 %b, i1 false
; CHECK-NEXT: br i1 [[BOTH]], label %then, label %exit
define void @short_circuit(i1 %a, i32 %x) {
entry:
  br i1 %a, label %second, label %exit
second:
  %b = icmp sgt i32 %x, 0
  br i1 %b, label %then, label %exit
then:
  call void @g()
  br label %exit
exit:
  ret void
}

; CHECK-LABEL: @chain(
; EARLY: switch i32 %x, label %exit [
; EARLY-NEXT: i32 1, label %one
; EARLY-NEXT: i32 5, label %five
; EARLY-COUNT-2: call void @f
; LATE: [[ARGUMENT:%.*]] = phi i32
; LATE-NEXT: call void @f(i32 [[ARGUMENT]])
define void @chain(i32 %x) {
entry:
  %is.one = icmp eq i32 %x, 1
  br i1 %is.one, label %one, label %next
next:
  %is.five = icmp eq i32 %x, 5
  br i1 %is.five, label %five, label %exit
one:
  call void @f(i32 10)
  br label %exit
five:
  call void @f(i32 50)
  br label %exit
exit:
  ret void
}

; CHECK-LABEL: @table(
; EARLY: switch
; LATE: icmp ult i32 %x, 4
; LATE: getelementptr inbounds nuw i32, ptr @switch.table.table
define i32 @table(i32 %x) {
entry:
  switch i32 %x, label %exit [ i32 0, label %a
                               i32 1, label %b
                               i32 3, label %c ]
a:
  br label %exit
b:
  br label %exit
c:
  br label %exit
exit:
  %r = phi i32 [ 7, %a ], [ 19, %b ], [ 400, %c ], [ -1, %entry ]
  ret i32 %r
}

; CHECK-LABEL: @hoisted(
; LATE-NEXT: entry:
; LATE-NEXT: load i32, ptr %p
; CHECK: br i1 %c
; CHECK: store
; CHECK-NEXT: load i32, ptr %q
define void @hoisted(i1 %c, ptr %p, ptr %q) {
entry:
  br i1 %c, label %then, label %else
then:
  %a = load i32, ptr %p
  store i32 %a, ptr %q
  %b = load i32, ptr %q
  call void @f(i32 %b)
  call void @g()
  ret void
else:
  %d = load i32, ptr %q
  %e = load i32, ptr %p
  call void @f(i32 %d)
  call void @f(i32 %e)
  ret void
}

; CHECK-LABEL: @dead_ends(
; CHECK-NEXT: entry:
; CHECK-NEXT: call void @quiet()
; CHECK-NEXT: call void @g()
; CHECK-NEXT: call void @stop()
; CHECK-NEXT: unreachable
; CHECK-NEXT: }
define void @dead_ends(i1 %c) personality ptr @personality {
entry:
  invoke void @quiet() to label %second unwind label %pad
second:
  invoke void @g() to label %third unwind label %pad
third:
  br i1 %c, label %invalid, label %last
invalid:
  store i32 0, ptr null
  ret void
last:
  call void @stop()
  ret void
pad:
  %e = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %e
}

; CHECK-LABEL: @real_cleanup(
; CHECK: invoke void @g()
; CHECK: store volatile i32 0, ptr null
define void @real_cleanup() personality ptr @personality {
  invoke void @g() to label %exit unwind label %pad
exit:
  store volatile i32 0, ptr null
  ret void
pad:
  %e = landingpad { ptr, i32 } cleanup
  call void @quiet()
  resume { ptr, i32 } %e
}
