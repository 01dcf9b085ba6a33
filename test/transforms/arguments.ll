; RUN: tsopt -passes=deadargelim -verify-each -S %s | tsfilecheck %s -check-prefix=DEAD
; RUN: tsopt -passes=argpromotion -verify-each -S %s | tsfilecheck %s -check-prefix=PROMOTE

declare void @effect(i32)
@taken = global ptr @address_taken

; DEAD-LABEL: define void @exported(i32 %unused)
define void @exported(i32 %unused) {
  ret void
}

; DEAD-LABEL: define internal void @address_taken(i32 %unused)
define internal void @address_taken(i32 %unused) {
  ret void
}

; A write might change what is loaded; a load that may not run might trap.
; PROMOTE-LABEL: define internal i32 @after_write(ptr %p)
define internal i32 @after_write(ptr %p) {
  call void @effect(i32 0)
  %value = load i32, ptr %p
  ret i32 %value
}

; PROMOTE-LABEL: define internal i32 @maybe(ptr %p, i1 %c)
define internal i32 @maybe(ptr %p, i1 %c) memory(read) {
  br i1 %c, label %read, label %skip
read:
  %value = load i32, ptr %p
  ret i32 %value
skip:
  ret i32 0
}

; DEAD-LABEL:    @caller(
; DEAD-NEXT:     call void @recursive(i32 1)
; PROMOTE-LABEL: @caller(
; PROMOTE:       [[X:%.*]] = load i32, ptr %p
; PROMOTE:       [[AT:%.*]] = getelementptr i8, ptr %p, i64 4
; PROMOTE:       [[Y:%.*]] = load i32, ptr [[AT]]
; PROMOTE:       call i32 @sum(i32 [[X]], i32 [[Y]])
define i32 @caller(ptr %p, i1 %c) {
  call i32 @recursive(i32 1, i32 2)
  %a = call i32 @sum(ptr %p)
  %b = call i32 @after_write(ptr %p)
  %d = call i32 @maybe(ptr %p, i1 %c)
  %e = add i32 %a, %b
  %f = add i32 %e, %d
  ret i32 %f
}

; DEAD-LABEL: define internal void @recursive(i32 %used)
; DEAD:       call void @recursive(i32 %used)
; DEAD-NEXT:  ret void
define internal i32 @recursive(i32 %used, i32 %passed) {
  call void @effect(i32 %used)
  %result = call i32 @recursive(i32 %used, i32 %passed)
  ret i32 %result
}

; PROMOTE-LABEL: define internal i32 @sum(i32 %pair.0.val, i32 %pair.4.val)
define internal i32 @sum(ptr %pair) {
  %x = load i32, ptr %pair
  %second = getelementptr i32, ptr %pair, i64 1
  %y = load i32, ptr %second
  %sum = add i32 %x, %y
  ret i32 %sum
}
