declare i32 @offset()

define i32 @triple(i32 %value) {
  %product = mul i32 %value, 3
  %offset = call i32 @offset()
  %sum = add i32 %product, %offset
  ret i32 %sum
}
