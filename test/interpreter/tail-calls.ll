; The calls that compiled code makes as jumps do not grow the interpreter's stack, which holds 2^20 frames.
; RUN: tslli -force-interpreter %s | tsfilecheck %s
; CHECK: 1800000 11 42

@format = private constant [12 x i8] c"%ld %ld %d\0A\00"
@count = global i32 1200000
@step = global ptr @count_down
declare i32 @printf(ptr, ...)

define fastcc { i64, i64 } @tick(i64 %n, i64 %sum) {
  %stop = icmp eq i64 %n, 0
  br i1 %stop, label %done, label %go
done:
  %pair = insertvalue { i64, i64 } { i64 0, i64 11 }, i64 %sum, 0
  ret { i64, i64 } %pair
go:
  %m = sub i64 %n, 1
  %result = tail call fastcc { i64, i64 } @tock(i64 %sum, i64 3, i64 %m)
  ret { i64, i64 } %result
}

define fastcc { i64, i64 } @tock(i64 %sum, i64 %by, i64 %n) {
  %more = add i64 %sum, %by
  %result = tail call fastcc { i64, i64 } @tick(i64 %n, i64 %more)
  ret { i64, i64 } %result
}

; Indirect, with the C convention, a stack object, and a return in a shared block.
define i32 @count_down() {
entry:
  %slot = alloca [64 x i8]
  %n = load i32, ptr @count
  %m = sub i32 %n, 1
  store i32 %m, ptr @count
  %stop = icmp eq i32 %m, 0
  br i1 %stop, label %exit, label %go
go:
  %next = load ptr, ptr @step
  %inner = tail call i32 %next()
  br label %exit
exit:
  %result = phi i32 [ 42, %entry ], [ %inner, %go ]
  ret i32 %result
}

define i32 @main() {
  %pair = call fastcc { i64, i64 } @tick(i64 600000, i64 0)
  %a = extractvalue { i64, i64 } %pair, 0
  %b = extractvalue { i64, i64 } %pair, 1
  %c = call i32 @count_down()
  call i32 (ptr, ...) @printf(ptr @format, i64 %a, i64 %b, i32 %c)
  ret i32 0
}
