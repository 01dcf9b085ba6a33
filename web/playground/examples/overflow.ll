; nsw promises that the sum does not overflow,
; so the optimiser makes @grows return true.
; Run it with and without passes. Then Check.
define i1 @grows(i32 %x) noinline {
  %next = add nsw i32 %x, 1
  %greater = icmp sgt i32 %next, %x
  ret i1 %greater
}

define i32 @main() {
  %x = load i32, ptr @largest
  %grows = call i1 @grows(i32 %x)
  %text = select i1 %grows, ptr @yes, ptr @no
  call i32 @puts(ptr %text)
  ret i32 0
}

@largest = global i32 2147483647
@yes = private constant [10 x i8] c"x + 1 > x\00"
@no = private constant [10 x i8] c"x + 1 < x\00"
declare i32 @puts(ptr)
