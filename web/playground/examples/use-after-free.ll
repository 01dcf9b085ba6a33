; Run may well print a number, and no error.
; Check finds the fault, and what led to it.
define i32 @peek(ptr %p) {
  %x = load i32, ptr %p
  ret i32 %x
}

define i32 @main() {
  %p = call ptr @malloc(i64 4)
  store i32 42, ptr %p
  call void @free(ptr %p)
  %x = call i32 @peek(ptr %p)
  call i32 (ptr, ...) @printf(ptr @format, i32 %x)
  ret i32 0
}

@format = private constant [4 x i8] c"%d\0A\00"
declare ptr @malloc(i64)
declare void @free(ptr)
declare i32 @printf(ptr, ...)
