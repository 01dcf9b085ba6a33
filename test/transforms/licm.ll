; RUN: tsopt -passes=licm -verify-each -S %s | tsfilecheck %s

declare i1 @test() nounwind willreturn memory(none)
declare i1 @may_exit() memory(inaccessiblemem: readwrite)
declare i1 @sticky() nounwind willreturn memory(inaccessiblemem: readwrite)
declare i1 @anything()

; CHECK-LABEL: @hoists(
; CHECK:       %loaded = load i32, ptr %in
; CHECK-NEXT:  %quotient = sdiv i32 %loaded, %d
; CHECK-NEXT:  %product = mul i32 %d, %d
; CHECK:       loop:
; CHECK:       %guarded = udiv i32 7, %d
; CHECK:       exit:
; CHECK-NEXT:  %late = add i32 %i, 9
define i32 @hoists(ptr noalias %in, ptr %out, i32 %d) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %body ]
  %loaded = load i32, ptr %in
  %quotient = sdiv i32 %loaded, %d
  %late = add i32 %i, 9
  %stop = call i1 @may_exit()
  br i1 %stop, label %exit, label %body
body:
  %guarded = udiv i32 7, %d
  %product = mul i32 %d, %d
  %sum = add i32 %guarded, %product
  %slot = getelementptr i32, ptr %out, i32 %i
  store i32 %sum, ptr %slot
  %next = xor i32 %i, %quotient
  br label %loop
exit:
  ret i32 %late
}

; CHECK-LABEL: @stays(
; CHECK:       loop:
; CHECK-NEXT:  %watched = load volatile
; CHECK-NEXT:  %changed = load
define void @stays(ptr noalias %p, ptr %q) {
entry:
  br label %loop
loop:
  %watched = load volatile i32, ptr %p
  %changed = load i1, ptr %q
  call i1 @anything()
  br i1 %changed, label %loop, label %exit
exit:
  ret void
}

; CHECK-LABEL: @promotes(
; CHECK:       [[FIRST:%.*]] = load i32, ptr %p
; CHECK:       loop:
; CHECK-NEXT:  [[OLD:%.*]] = phi i32 {{.*}}[[FIRST]]
; CHECK-NEXT:  %new = add i32 [[OLD]], 1
; CHECK-NOT:   store
; CHECK:       exit:
; CHECK-NEXT:  store i32 %new, ptr %p
define void @promotes(ptr %p) {
entry:
  br label %loop
loop:
  %old = load i32, ptr %p
  %new = add i32 %old, 1
  store i32 %new, ptr %p
  %more = call i1 @sticky()
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; A store that may never run must not be invented: another thread may own the memory.
; CHECK-LABEL: @conditional_store(
; CHECK:       load i32, ptr %p
; CHECK:       loop:
; CHECK-NOT:   load
; CHECK:       store i32 %new, ptr %p
; CHECK:       exit:
; CHECK-NEXT:  ret void
define void @conditional_store(ptr %p) {
entry:
  br label %loop
loop:
  %old = load i32, ptr %p
  %wanted = call i1 @sticky()
  br i1 %wanted, label %update, label %latch
update:
  %new = add i32 %old, 1
  store i32 %new, ptr %p
  br label %latch
latch:
  %more = call i1 @sticky()
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; Whoever catches the exception must see the store.
; CHECK-LABEL: @may_throw(
; CHECK:       loop:
; CHECK-NEXT:  store i32 1, ptr %p
define void @may_throw(ptr %p) {
entry:
  br label %loop
loop:
  store i32 1, ptr %p
  %more = call i1 @may_exit()
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
