; What takes GNU C, or libatomic.
; REQUIRES: llvm, gcc, native
; RUN: tsllc -march=c %s -o %t.c && clang-22 -Werror %t.c -o %t -latomic && %t | tsfilecheck %s
; CHECK: 1 5 0 3

@format = private constant [13 x i8] c"%d %d %d %d\0A\00"
@"wide.counter" = global i128 18446744073709551615, align 16
@placed = global i32 3, section "numbers"
@__start_numbers = external global i32
declare i32 @printf(ptr, ...)

; Far deeper than a stack.
define internal tailcc i1 @even(i32 %n) {
  %done = icmp eq i32 %n, 0
  br i1 %done, label %yes, label %more
more:
  %m = sub i32 %n, 1
  %r = tail call tailcc i1 @odd(i32 %m)
  ret i1 %r
yes:
  ret i1 true
}

define internal tailcc i1 @odd(i32 %n) {
  %m = sub i32 %n, 1
  %r = musttail call tailcc i1 @even(i32 %m)
  ret i1 %r
}

define i32 @main() {
  %even = call tailcc i1 @even(i32 10000000)
  %hidden = call i32 asm "", "=r,0"(i32 5)
  atomicrmw add ptr @"wide.counter", i128 1 seq_cst, align 16
  %sum = load atomic i128, ptr @"wide.counter" acquire, align 16
  %low = trunc i128 %sum to i32
  %first = load i32, ptr @__start_numbers
  call i32 (ptr, ...) @printf(ptr @format, i1 %even, i32 %hidden, i32 %low, i32 %first)
  ret i32 0
}
