; The loop vectoriser adds several numbers at
; once. How many depends on the target.
define i32 @sum(ptr %data, i64 %n) noinline {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %sum = phi i32 [ 0, %entry ], [ %new, %loop ]
  %at = getelementptr inbounds i32, ptr %data, i64 %i
  %x = load i32, ptr %at
  %new = add i32 %sum, %x
  %next = add nuw nsw i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %done
done:
  ret i32 %new
}

define i32 @main() {
  %sum = call i32 @sum(ptr @primes, i64 6)
  call i32 (ptr, ...) @printf(ptr @format, i32 %sum)
  ret i32 0
}

@primes = global [6 x i32] [i32 2, i32 3, i32 5, i32 7, i32 11, i32 13]
@format = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
