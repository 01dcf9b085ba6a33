declare void @keep(ptr)
define void @f(ptr %memory, i64 %n) presplitcoroutine {
  %id = call token @llvm.coro.id(i32 0, ptr null, ptr null, ptr null)
;early  call i8 @llvm.coro.suspend(token none, i1 false)
  %frame = call ptr @llvm.coro.begin(token %id, ptr %memory)
  %bytes = alloca i8, i64 %n
  call i8 @llvm.coro.suspend(token none, i1 false)
  call void @keep(ptr %bytes)
  call void @llvm.coro.end(ptr null, i1 false, token none)
  ret void
}
