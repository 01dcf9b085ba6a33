; RUN: tsopt -passes=sink -validate -S %s | tsfilecheck %s

; CHECK-LABEL: @sinks(
; CHECK-NEXT: br i1
; CHECK: rare:
; CHECK-NEXT: load
; CHECK-NEXT: sdiv
define i32 @sinks(ptr %p, i32 %x, i1 %c) {
  %a = load i32, ptr %p
  %b = sdiv i32 %a, %x
  br i1 %c, label %rare, label %usual
rare:
  ret i32 %b
usual:
  ret i32 0
}

; CHECK-LABEL: @left_alone(
; CHECK-NEXT: %before.store = load
; CHECK-NEXT: store
; CHECK-NEXT: %volatile = load
; CHECK-NEXT: %convergent = call
; CHECK-NEXT: %into.loop = mul
; CHECK-NEXT: br i1
; CHECK: %past.store = load
; CHECK-NEXT: @use(i32 %before.store
define void @left_alone(ptr %p, i32 %x, i1 %c) {
  %before.store = load i32, ptr %p
  store i32 1, ptr %p
  %volatile = load volatile i32, ptr %p
  %convergent = call i32 @lane()
  %past.store = load i32, ptr %p
  %into.loop = mul i32 %x, %x
  br i1 %c, label %next, label %loop
next:
  call void (...) @use(i32 %before.store, i32 %volatile, i32 %convergent)
  br i1 %c, label %later, label %later
later:
  call void (...) @use(i32 %past.store)
  ret void
loop:
  %i = phi i8 [ 0, %0 ], [ %j, %loop ]
  call void (...) @use(i32 %into.loop)
  %j = add i8 %i, 64
  %done = icmp eq i8 %j, 0
  br i1 %done, label %exit, label %loop
exit:
  ret void
}

declare i32 @lane() convergent nounwind willreturn memory(none)
declare void @use(...)
