; A front end keeps each variable in memory.
; Step through the passes to see them become
; SSA values, joined by phi instructions.
define i32 @squares(i32 %n) {
entry:
  %sum = alloca i32
  %i = alloca i32
  store i32 0, ptr %sum
  store i32 1, ptr %i
  br label %test
test:
  %k = load i32, ptr %i
  %more = icmp sle i32 %k, %n
  br i1 %more, label %body, label %done
body:
  %square = mul i32 %k, %k
  %old = load i32, ptr %sum
  %new = add i32 %old, %square
  store i32 %new, ptr %sum
  %next = add nsw i32 %k, 1
  store i32 %next, ptr %i
  br label %test
done:
  %result = load i32, ptr %sum
  ret i32 %result
}

define i32 @main() {
  %sum = call i32 @squares(i32 10)
  call i32 (ptr, ...) @printf(ptr @format, i32 %sum)
  ret i32 0
}

@format = private constant [26 x i8] c"1 + 4 + ... + 100 is %d.\0A\00"
declare i32 @printf(ptr, ...)
