; A block dominates another if every path to
; the other goes through it. Passes that are
; named print<...> show an analysis.
define i32 @pairs(i32 %n) {
entry:
  br label %outer
outer:
  %i = phi i32 [ 1, %entry ], [ %i2, %latch ]
  %c = phi i32 [ 0, %entry ], [ %d2, %latch ]
  %go = icmp slt i32 %i, %n
  br i1 %go, label %inner, label %done
inner:
  %j = phi i32 [ 0, %outer ], [ %j2, %inner ]
  %d = phi i32 [ %c, %outer ], [ %d2, %inner ]
  %d2 = add i32 %d, 1
  %j2 = add i32 %j, 1
  %on = icmp slt i32 %j2, %i
  br i1 %on, label %inner, label %latch
latch:
  %i2 = add i32 %i, 1
  br label %outer
done:
  ret i32 %c
}

define i32 @main() {
  %count = call i32 @pairs(i32 5)
  call i32 (ptr, ...) @printf(ptr @format, i32 %count)
  ret i32 0
}

@format = private constant [10 x i8] c"%d pairs\0A\00"
declare i32 @printf(ptr, ...)
