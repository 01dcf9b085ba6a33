; RUN: tsopt -passes=lint -disable-output %s 2>&1 | tsfilecheck %s -implicit-check-not=@sound
; RUN: not tsopt -passes='lint<abort-on-error>' -disable-output %s

@constant = constant i32 1
declare fastcc void @fast(ptr)

define ptr @faulty(i32 %x) {
  %slot = alloca [2 x i32], align 4
; CHECK: Null pointer dereference, in @faulty
; CHECK-NEXT: load i32, ptr null
  %a = load i32, ptr null
; CHECK-NEXT: Write to read-only memory
  store i32 2, ptr @constant
; CHECK: Buffer overflow
; CHECK: misaligned
  %past = getelementptr i8, ptr %slot, i64 5
  store i32 0, ptr %past
; CHECK: overlap
  call void @llvm.memcpy(ptr %slot, ptr %past, i64 6, i1 false)
; CHECK: Division by zero
  %b = udiv i32 %x, 0
; CHECK: Shift count out of range
  %c = shl i32 %x, 32
; CHECK: calling convention differ
; CHECK: does not match the callee's type
; CHECK: references alloca
  tail call i32 @fast(ptr %slot)
; CHECK: Returning alloca value
  ret ptr %past
}

define i32 @sound(i32 %x) null_pointer_is_valid {
  %slot = alloca [2 x i32], align 4
  %a = load i32, ptr null
  %b = load i32, ptr @constant
  %second = getelementptr i8, ptr %slot, i64 4
  store i32 %b, ptr %second
  call void @llvm.memcpy(ptr %slot, ptr %second, i64 4, i1 false)
  call fastcc void @fast(ptr %slot)
  %c = shl i32 %x, 31
  ret i32 %c
}
