; One step of the Collatz sequence needs no
; division and no branch.
; Choose other targets, and compare.
define i64 @step(i64 %n) {
entry:
  %rest = urem i64 %n, 2
  %is.even = icmp eq i64 %rest, 0
  br i1 %is.even, label %even, label %odd
even:
  %half = udiv i64 %n, 2
  ret i64 %half
odd:
  %triple = mul i64 %n, 3
  %more = add i64 %triple, 1
  ret i64 %more
}

define i32 @main() {
entry:
  br label %loop
loop:
  %n = phi i64 [ 7, %entry ], [ %next, %loop ]
  %next = call i64 @step(i64 %n)
  call i32 (ptr, ...) @printf(ptr @format, i64 %next)
  %is.one = icmp eq i64 %next, 1
  br i1 %is.one, label %done, label %loop
done:
  ret i32 0
}

@format = private constant [6 x i8] c"%lld \00"
declare i32 @printf(ptr, ...)
