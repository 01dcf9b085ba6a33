; With this flag, the loader may replace any definition that is not dso_local.
; RUN: tsopt -O2 -S %s | tsfilecheck %s
; CHECK-LABEL: @user(
; CHECK-NEXT: %[[HOOK:.*]] = {{.*}}call i32 @hook()
; CHECK-NEXT: load i32, ptr @limit
; CHECK-NOT: @fixed
; CHECK: add i32 %[[HOOK]],
@limit = constant i32 5

define i32 @hook() {
  ret i32 1
}
define dso_local i32 @fixed() {
  ret i32 2
}
define i32 @user() {
  %a = call i32 @hook()
  %b = load i32, ptr @limit
  %c = call i32 @fixed()
  %sum = add i32 %a, %b
  %r = mul i32 %sum, %c
  ret i32 %r
}
!llvm.module.flags = !{!0}
!0 = !{i32 1, !"SemanticInterposition", i32 1}
