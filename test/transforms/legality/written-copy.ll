; A function may be marked memory(read) and yet write to its byval copy: LLVM's tailcallelim makes such functions.
; RUN: tsopt -passes=inline,sroa,instcombine -S %s | tsfilecheck %s
@g = global i32 1

define internal i32 @writes(ptr byval(i32) align 4 %copy) memory(read) {
  store i32 2, ptr %copy
  %value = load i32, ptr %copy
  ret i32 %value
}

; CHECK-LABEL: @keeps_original(
; CHECK-NEXT:  ret i32 2
define i32 @keeps_original() {
  %value = call i32 @writes(ptr byval(i32) align 4 @g)
  ret i32 %value
}

declare i32 @peek(ptr readonly captures(none)) memory(read)

define internal i32 @reads(ptr readonly byval(i32) align 4 %copy) memory(read) {
  %value = call i32 @peek(ptr %copy)
  ret i32 %value
}

; CHECK-LABEL: @needs_no_copy(
; CHECK-NEXT:  call i32 @peek(ptr {{.*}}@g)
define i32 @needs_no_copy() {
  %value = call i32 @reads(ptr byval(i32) align 4 @g)
  ret i32 %value
}
