; `tail call fastcc` does not grow the stack at any level, even with arguments on the stack or a result in memory.
; REQUIRES: native
; RUN: tslli -O0 %s | tsfilecheck %s
; RUN: tslli -O2 %s | tsfilecheck %s
; CHECK: 15000000 11
; CHECK-NEXT: 2 1

@format = private constant [9 x i8] c"%ld %ld\0A\00"
declare i32 @printf(ptr, ...)

define fastcc { i64, i64 } @tick(i64 %n, i64 %a) {
  %stop = icmp eq i64 %n, 0
  br i1 %stop, label %done, label %go
done:
  %pair = insertvalue { i64, i64 } { i64 0, i64 11 }, i64 %a, 0
  ret { i64, i64 } %pair
go:
  %m = sub i64 %n, 1
  %result = tail call fastcc { i64, i64 } @tock(i64 %a, i64 3, i64 %m)
  ret { i64, i64 } %result
}

define fastcc { i64, i64 } @tock(i64 %a, i64 %by, i64 %n) {
  %b = add i64 %a, %by
  %result = tail call fastcc { i64, i64 } @tick(i64 %n, i64 %b)
  ret { i64, i64 } %result
}

define fastcc [5 x i64] @swap(i64 %n, [6 x i64] %filler, i64 %a, i64 %b) {
  %stop = icmp eq i64 %n, 0
  br i1 %stop, label %done, label %go
done:
  %first = insertvalue [5 x i64] zeroinitializer, i64 %a, 0
  %both = insertvalue [5 x i64] %first, i64 %b, 4
  ret [5 x i64] %both
go:
  %m = sub i64 %n, 1
  %result = tail call fastcc [5 x i64] @swap(i64 %m, [6 x i64] %filler, i64 %b, i64 %a)
  ret [5 x i64] %result
}

define i32 @main() {
  %pair = call fastcc { i64, i64 } @tick(i64 5000000, i64 0)
  %a = extractvalue { i64, i64 } %pair, 0
  %b = extractvalue { i64, i64 } %pair, 1
  call i32 (ptr, ...) @printf(ptr @format, i64 %a, i64 %b)
  %five = call fastcc [5 x i64] @swap(i64 5000001, [6 x i64] zeroinitializer, i64 1, i64 2)
  %c = extractvalue [5 x i64] %five, 0
  %d = extractvalue [5 x i64] %five, 4
  call i32 (ptr, ...) @printf(ptr @format, i64 %c, i64 %d)
  ret i32 0
}
