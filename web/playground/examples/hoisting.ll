; gvn finds that %again is %area, licm moves
; it out of the loop, and instcombine makes
; a shift. Try them in another order.
define i32 @total(i32 %w, i32 %h, i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %sum = phi i32 [ 0, %entry ], [ %new, %loop ]
  %area = mul i32 %w, %h
  %again = mul i32 %h, %w
  %both = add i32 %area, %again
  %part = xor i32 %both, %i
  %new = add i32 %sum, %part
  %next = add i32 %i, 1
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %done
done:
  ret i32 %new
}

define i32 @main() {
  %sum = call i32 @total(i32 3, i32 4, i32 8)
  call i32 (ptr, ...) @printf(ptr @format, i32 %sum)
  ret i32 0
}

@format = private constant [4 x i8] c"%d\0A\00"
declare i32 @printf(ptr, ...)
