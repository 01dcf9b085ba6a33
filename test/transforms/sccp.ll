; RUN: tsopt -passes=sccp -S %s | tsfilecheck %s --check-prefixes=CHECK,LOCAL
; RUN: tsopt -passes=ipsccp -S %s | tsfilecheck %s --check-prefixes=CHECK,MODULE

@address = global ptr @address_taken
declare void @use(...)

; CHECK-LABEL: @optimistic(
; CHECK-NOT: never:
; CHECK: ret i32 1
define i32 @optimistic(i1 %again) {
entry:
  br label %head
head:
  %x = phi i32 [ 1, %entry ], [ %y, %latch ]
  %differs = icmp ne i32 %x, 1
  br i1 %differs, label %never, label %latch
never:
  br label %latch
latch:
  %y = phi i32 [ 2, %never ], [ %x, %head ]
  br i1 %again, label %head, label %exit
exit:
  ret i32 %y
}

; CHECK-LABEL: @twice(
; LOCAL: @use(i32 %fixed, i32 %varies)
; MODULE: @use(i32 21, i32 %varies)
define internal i32 @twice(i32 %fixed, i32 %varies) {
  call void (...) @use(i32 %fixed, i32 %varies)
  %r = shl i32 %fixed, 1
  ret i32 %r
}

; CHECK-LABEL: @address_taken(
; CHECK-NEXT: ret i32 %x
define internal i32 @address_taken(i32 %x) {
  ret i32 %x
}

define weak i32 @replaceable() {
  ret i32 3
}

; CHECK-LABEL: @caller(
; LOCAL: @use(i32 %a, i32 %b, i32 %c, i32 %d)
; MODULE-COUNT-2: call i32 @twice
; MODULE: @use(i32 42, i32 42, i32 %c, i32 %d)
define void @caller() {
  %a = call i32 @twice(i32 21, i32 1)
  %b = call i32 @twice(i32 21, i32 2)
  %c = call i32 @address_taken(i32 5)
  %d = call i32 @replaceable()
  call void (...) @use(i32 %a, i32 %b, i32 %c, i32 %d)
  ret void
}
