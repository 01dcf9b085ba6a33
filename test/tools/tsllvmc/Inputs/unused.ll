; As a member of an archive, it must stay out: it has another 'main'.
define i32 @main() {
  ret i32 1
}
