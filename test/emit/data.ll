; Initialisers, as text and as an object, hold the same bytes and the right addresses.
; RUN: tsllc %s -o - | tsfilecheck %s
; RUN: tsllc %s -o %t.s && gcc %t.s -o %t && %t | tsfilecheck %s --check-prefix=OUTPUT
; RUN: tsllc %s -filetype=obj -o %t.o && gcc %t.o -o %t && %t | tsfilecheck %s --check-prefix=OUTPUT
; REQUIRES: gcc, native

; CHECK-LABEL: mixed:
; CHECK-NEXT: .byte -1
; CHECK-NEXT: .zero 3
; CHECK-NEXT: .long 7
; CHECK-NEXT: .quad table+8
; CHECK-NEXT: .short -1
; CHECK-NEXT: .byte 1
; CHECK-NEXT: .zero 5
; CHECK-NEXT: .quad 4609434218613702656 # double 1.5
; CHECK-NEXT: .byte 5
; CHECK-NEXT: .zero 7
; CHECK-NEXT: .size mixed, 40
@mixed = global { i8, i32, ptr, i17, double, <3 x i1> }
  { i8 -1, i32 7, ptr getelementptr (i32, ptr @table, i64 2), i17 -1, double 1.5, <3 x i1> <i1 1, i1 0, i1 1> }

; CHECK: .section .rodata,"a",@progbits
; CHECK-LABEL: table:
@table = constant [3 x i32] [i32 10, i32 20, i32 30]

; CHECK-LABEL: relative:
; CHECK-NEXT: .long table-relative+4
@relative = constant i32 trunc (i64 sub (i64 ptrtoint (ptr getelementptr (i8, ptr @table, i64 4) to i64),
                                         i64 ptrtoint (ptr @relative to i64)) to i32)

; CHECK: .bss
; CHECK-LABEL: zeros:
; CHECK-NEXT: .zero 4000000
@zeros = global { [999999 x i32], i32 } { [999999 x i32] zeroinitializer, i32 undef }

; CHECK-LABEL: wide:
; CHECK-NEXT: .quad 1
; CHECK-NEXT: .quad 2
@wide = global i128 36893488147419103233

; CHECK: .section .rodata.str1.1,"aMS",@progbits,1
; CHECK-NEXT: .Lformat:
; CHECK-NEXT: .asciz "%d %d %d\n"
@format = private unnamed_addr constant [10 x i8] c"%d %d %d\0A\00"

; A zero within a string keeps it out of the mergeable section.
; CHECK: .section .rodata,"a",@progbits
; CHECK-NEXT: .Lsplit:
@split = private unnamed_addr constant [5 x i8] c"a\00bc\00"

; CHECK: .section .data.rel.ro,"aw",@progbits
; CHECK-LABEL: pointer:
@pointer = constant ptr @last

; CHECK: .set last, table+8
@last = alias i32, getelementptr (i32, ptr @table, i64 2)

declare i32 @printf(ptr, ...)

; OUTPUT: 30 20 30
define i32 @main() {
  %inner = load volatile ptr, ptr getelementptr (i8, ptr @mixed, i64 8)
  %first = load i32, ptr %inner
  %distance = load volatile i32, ptr @relative
  %place = getelementptr i8, ptr @relative, i32 %distance
  %second = load i32, ptr %place
  %aliased = load volatile ptr, ptr @pointer
  %third = load i32, ptr %aliased
  call i32 (ptr, ...) @printf(ptr @format, i32 %first, i32 %second, i32 %third)
  ret i32 0
}
