; RUN: tsopt -passes=mem2reg -S %s | tsfilecheck %s
; RUN: tsopt -passes=mem2reg,reg2mem -S %s | tsfilecheck %s --check-prefix=DEMOTED --implicit-check-not=phi

declare void @escape(ptr)
declare i32 @may_throw()
declare i32 @personality(...)

; CHECK-LABEL: @sum(
; CHECK-NOT: alloca
; CHECK: head:
; CHECK-DAG: %i.0 = phi i32 [ 0, %entry ], [ %next, %body ]
; CHECK-DAG: %total.0 = phi i32 [ 0, %entry ], [ %added, %body ]
; CHECK-NOT: phi
; CHECK: ret i32 %total.0
; DEMOTED-LABEL: @sum(
; DEMOTED: %total.0.reg2mem = alloca i32
define i32 @sum(i32 %n) {
entry:
  %i = alloca i32
  %total = alloca i32
  %scratch = alloca i32
  store i32 0, ptr %i
  store i32 0, ptr %total
  br label %head
head:
  %now = load i32, ptr %i
  %more = icmp slt i32 %now, %n
  br i1 %more, label %body, label %exit
body:
  store i32 %now, ptr %scratch
  %term = load i32, ptr %scratch
  %old = load i32, ptr %total
  %added = add i32 %old, %term
  store i32 %added, ptr %total
  %next = add i32 %now, 1
  store i32 %next, ptr %i
  br label %head
exit:
  %result = load i32, ptr %total
  ret i32 %result
}

; CHECK-LABEL: @address_in_slot(
; CHECK-NEXT: ret i32 7
define i32 @address_in_slot() {
  %x = alloca i32
  %p = alloca ptr
  store ptr %x, ptr %p
  %q = load ptr, ptr %p
  store i32 7, ptr %q
  %v = load i32, ptr %x
  ret i32 %v
}

; CHECK-LABEL: @must_stay(
; CHECK-COUNT-3: alloca
define i16 @must_stay() {
  %escapes = alloca i32
  %volatile = alloca i32
  %punned = alloca i32
  call void @escape(ptr %escapes)
  store volatile i32 1, ptr %volatile
  store i32 1, ptr %punned
  %v = load i16, ptr %punned
  ret i16 %v
}

; CHECK-LABEL: @invoke_result(
; DEMOTED-LABEL: @invoke_result(
; DEMOTED: store i32 %v, ptr %v.reg2mem
define i32 @invoke_result() personality ptr @personality {
entry:
  %v = invoke i32 @may_throw() to label %join unwind label %pad
pad:
  %e = landingpad { ptr, i32 } cleanup
  br label %join
join:
  %r = phi i32 [ %v, %entry ], [ -1, %pad ]
  ret i32 %r
}
