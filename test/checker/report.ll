; What the command prints, and how it ends.
; RUN: not tslli -check %s > %t.out 2> %t.err && tsfilecheck %s < %t.err && grep -x before %t.out
; CHECK: tslli: {{.*}}report.ll:[[#@LINE+28]]:3: error: undefined behaviour: a read of 4 bytes in a heap object that has been freed [use-after-free]
; CHECK-NEXT: %x = load i32, ptr %p, !dbg
; CHECK-NEXT: ^
; CHECK-NEXT: note: in @peek
; CHECK-NEXT: note: in 'peek' at list.c:7:10
; CHECK-NEXT: report.ll:[[#@LINE+29]]:3: note: a heap object, of 4 bytes, is allocated here
; CHECK: report.ll:[[#@LINE+29]]:3: note: it was freed here
; CHECK: report.ll:[[#@LINE+29]]:3: note: called from @main

; Bitcode has no lines, so the instructions are shown.
; RUN: tsllvm-as %s -o %t.bc && not tslli -check %t.bc 2>&1 | tsfilecheck %s -check-prefix=BITCODE
; BITCODE: [use-after-free]
; BITCODE: note: it was freed here
; BITCODE-NEXT: call void @free(ptr %p) ; in @main

; RUN: not tslli -check -entry-function=opens %s 2>&1 | tsfilecheck %s -check-prefix=REFUSED
; REFUSED: report.ll:{{[0-9]+}}:3: error: the checker does not model a call of 'fopen'
; RUN: not --crash tslli -check -entry-function=asserts %s 2>&1 | tsfilecheck %s -check-prefix=ASSERTS
; ASSERTS: error: the assertion 'before' at before:3 fails
; RUN: not tslli -check -remote %s 2>&1 | tsfilecheck %s -check-prefix=FLAG
; FLAG: error: '-check' runs no native code and prints no trace, so it cannot take '-remote'
; RUN: echo 'define i32 @outside() { %x = udiv i32 1, 0 ret i32 %x }' > %t.extra.ll
; RUN: not tslli -check -entry-function=links -extra-module=%t.extra.ll %s 2>&1 | tsfilecheck %s -check-prefix=LINKS
; LINKS: extra.ll:1:25: error: undefined behaviour: 'udiv' divides by zero

@text = constant [7 x i8] c"before\00"

define i32 @peek(ptr %p) !dbg !3 {
  %x = load i32, ptr %p, !dbg !DILocation(line: 7, column: 10, scope: !3)
  ret i32 %x
}

define i32 @main() {
  call i32 @puts(ptr @text)
  %p = call ptr @malloc(i64 4)
  call void @free(ptr %p)
  %x = call i32 @peek(ptr %p)
  ret i32 %x
}

define void @opens() {
  call ptr @fopen(ptr @text, ptr @text)
  ret void
}

define void @asserts() {
  call void @__assert_fail(ptr @text, ptr @text, i32 3, ptr null)
  unreachable
}

define i32 @links() {
  %x = call i32 @outside()
  ret i32 %x
}

declare i32 @outside()
declare i32 @puts(ptr)
declare ptr @malloc(i64)
declare void @free(ptr)
declare ptr @fopen(ptr, ptr)
declare void @__assert_fail(ptr, ptr, i32, ptr)

!llvm.dbg.cu = !{!1}
!llvm.module.flags = !{!0}
!0 = !{i32 2, !"Debug Info Version", i32 3}
!1 = distinct !DICompileUnit(language: DW_LANG_C99, file: !2, emissionKind: FullDebug)
!2 = !DIFile(filename: "list.c", directory: "/")
!3 = distinct !DISubprogram(name: "peek", file: !2, line: 6, type: !DISubroutineType(types: !{}), unit: !1, spFlags: DISPFlagDefinition)
