; Any bytes in a name stay a name, in both syntaxes, within one object and between two.
; RUN: split-file %s %t
; RUN: tsllc %t/library.ll -filetype=obj -o %t/library.o && tsllc %t/library.ll -x86-asm-syntax=intel -o %t/library.s
; RUN: tsllc %t/main.ll -o %t/main.s && gcc %t/main.s %t/library.o -o %t/a && %t/a
; RUN: tsllc %t/main.ll -x86-asm-syntax=intel -o %t/main.s && gcc %t/main.s %t/library.o -o %t/a && %t/a
; RUN: tsllc %t/main.ll -filetype=obj -o %t/main.o && gcc %t/main.o %t/library.s -o %t/a && %t/a
; REQUIRES: gcc, native

;--- library.ll
source_filename = "a\22\0A.byte 1"
$"group\0A\22" = comdat any
@byte = global i32 1
@"a b" = global i32 2, section "odd \22section\22\0A"
@"\FF\C3\A9;#" = linkonce_odr global i32 3, comdat($"group\0A\22")
@"%rax" = global ptr @"line\0A.error"
@"1$" = weak global i32 5

define i32 @"line\0A.error"() {
  %value = load i32, ptr @byte
  ret i32 %value
}

define i32 @si() {
  %function = load ptr, ptr @"%rax"
  %value = call i32 %function()
  ret i32 %value
}

;--- main.ll
@byte = external global i32
@"a b" = external global i32
@"\FF\C3\A9;#" = external global i32
@"1$" = external global i32
@"quote\22\5C" = private global i32 7
@0 = internal global i32 11
declare i32 @"line\0A.error"()
declare i32 @si()

define i32 @main() {
  %a = load i32, ptr @byte
  %b = load i32, ptr @"a b"
  %c = load i32, ptr @"\FF\C3\A9;#"
  %d = load i32, ptr @"1$"
  %e = load i32, ptr @"quote\22\5C"
  %f = load i32, ptr @0
  %g = call i32 @"line\0A.error"()
  %h = call i32 @si()
  %ab = add i32 %a, %b
  %cd = add i32 %c, %d
  %ef = add i32 %e, %f
  %gh = add i32 %g, %h
  %abcd = add i32 %ab, %cd
  %efgh = add i32 %ef, %gh
  %sum = add i32 %abcd, %efgh
  %status = sub i32 %sum, 31
  ret i32 %status
}
