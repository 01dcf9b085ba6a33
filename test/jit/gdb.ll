; Under gdb, JIT code has names and lines.
; REQUIRES: native, gdb
; RUN: gdb -nx -batch -iex 'set auto-load off' -iex 'set debuginfod enabled off' -ex 'handle SIG62 nostop noprint' -ex run -ex 'bt 2' \
; RUN:   --args node %{root}/dist/bin/tslli.cjs -jit-kind=orc-lazy %s 2>&1 | tsfilecheck %s

; CHECK: SIGSEGV
; CHECK: #0 {{.*}}peek () at a.c:4
; CHECK: #1 {{.*}}main () at a.c:8
define internal i32 @peek(ptr %p) noinline !dbg !3 {
  %value = load volatile i32, ptr %p, !dbg !5
  ret i32 %value, !dbg !5
}

define i32 @main() !dbg !4 {
  %value = call i32 @peek(ptr null), !dbg !6
  %more = add i32 %value, 1, !dbg !6
  ret i32 %more, !dbg !6
}

!llvm.dbg.cu = !{!0}
!llvm.module.flags = !{!2}
!0 = distinct !DICompileUnit(language: DW_LANG_C, file: !1, emissionKind: FullDebug)
!1 = !DIFile(filename: "a.c", directory: "/")
!2 = !{i32 2, !"Debug Info Version", i32 3}
!3 = distinct !DISubprogram(name: "peek", file: !1, line: 3, type: !7, spFlags: DISPFlagDefinition, unit: !0)
!4 = distinct !DISubprogram(name: "main", file: !1, line: 7, type: !7, spFlags: DISPFlagDefinition, unit: !0)
!5 = !DILocation(line: 4, column: 9, scope: !3)
!6 = !DILocation(line: 8, column: 3, scope: !4)
!7 = !DISubroutineType(types: !{null})
