; RUN: tsopt -passes=early-cse -S %s | tsfilecheck %s

declare void @unknown()
declare void @use(...) memory(none) nounwind
declare i32 @reads(ptr) memory(read) nounwind willreturn

; CHECK-LABEL: @repeats(
; CHECK-NEXT: store i32 2, ptr %p
; CHECK-NEXT: %less = icmp slt
; CHECK-NEXT: %c = call
; CHECK-NEXT: @use(i32 2, i1 %less, i1 %less, i32 %c, i32 %c)
define void @repeats(ptr %p, i32 %x, i32 %y) {
  store i32 1, ptr %p
  store i32 2, ptr %p
  %a = load i32, ptr %p
  store i32 %a, ptr %p
  %less = icmp slt i32 %x, %y
  %greater = icmp sgt i32 %y, %x
  %c = call i32 @reads(ptr %p)
  %d = call i32 @reads(ptr %p)
  call void (...) @use(i32 %a, i1 %less, i1 %greater, i32 %c, i32 %d)
  ret void
}

; CHECK-LABEL: @must_stay(
; CHECK-COUNT-2: store i32
; CHECK: @use(i32 %a, i32 %b, i32 %c)
define void @must_stay(ptr %p, ptr %q, i1 %flag) {
entry:
  store i32 1, ptr %p
  %a = load i32, ptr %q
  store i32 2, ptr %p
  br i1 %flag, label %then, label %join
then:
  call void @unknown()
  br label %join
join:
  %b = load i32, ptr %p
  %c = load volatile i32, ptr %p
  call void (...) @use(i32 %a, i32 %b, i32 %c)
  ret void
}
