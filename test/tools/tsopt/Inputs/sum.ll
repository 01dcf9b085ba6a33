define i32 @sum(i32 %n) {
entry:
  %total = alloca i32
  %unused = add i32 %n, 1
  %unneeded = add i32 %n, 2
  store i32 0, ptr %total
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %old = load i32, ptr %total
  %new = add i32 %old, %i
  store i32 %new, ptr %total
  %next = add i32 %i, 1
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %new
}

define i32 @main() {
  %result = call i32 @sum(i32 5)
  %status = sub i32 %result, 10
  ret i32 %status
}
