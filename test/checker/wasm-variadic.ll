; On WebAssembly a variable argument that is byval arrives as its address.
; RUN: tslli -check %s
target datalayout = "e-m:e-p:32:32-i64:64-n32:64-S128"
target triple = "wasm32-unknown-wasi"

define i32 @second(i32 %count, ...) {
  %list = alloca ptr
  call void @llvm.va_start(ptr %list)
  %pair = va_arg ptr %list, ptr
  %last = va_arg ptr %list, i32
  %field = getelementptr i32, ptr %pair, i32 1
  %value = load i32, ptr %field
  %difference = sub i32 %value, %last
  ret i32 %difference
}

define i32 @main() {
  %pair = alloca [2 x i32]
  store [2 x i32] [i32 1, i32 7], ptr %pair
  %status = call i32 (i32, ...) @second(i32 2, ptr byval([2 x i32]) %pair, i32 7)
  ret i32 %status
}
