; Invalid debug info is stripped with a warning. Each sed line plants one fault.
; RUN: tsllvm-as %s -o - 2>&1 > %t.bc | count 0
; RUN: tsllvm-dis %t.bc -o - | tsfilecheck %s -check-prefix=KEPT
; RUN: sed 's/line: 2, scope: !4/line: 2, scope: !9/' %s | tsllvm-as - -o %t.bc 2>&1 | tsfilecheck %s -check-prefix=SCOPE
; RUN: tsllvm-dis %t.bc -o - | tsfilecheck %s -check-prefix=STRIPPED -implicit-check-not='!DI' -implicit-check-not='dbg'
; RUN: sed 's/fragment, 0, 8/fragment, 30, 8/' %s | tsllvm-as - -o %t.bc 2>&1 | tsfilecheck %s -check-prefix=FRAGMENT
; RUN: sed 's/scope: !3, file/scope: !4, file/' %s | tsllvm-as - -o %t.bc 2>&1 | tsfilecheck %s -check-prefix=CYCLE
; RUN: sed 's/Version", i32 3/Version", i32 1/' %s | tsllvm-as - -o %t.bc 2>&1 | tsfilecheck %s -check-prefix=VERSION

; KEPT: #dbg_value
; SCOPE: warning: ignoring invalid debug info: this !dbg location is not within the subprogram of '@f'
; FRAGMENT: warning: ignoring invalid debug info: this fragment is larger than its variable, or lies outside it
; CYCLE: warning: ignoring invalid debug info: this !dbg location is not within
; VERSION: warning: ignoring debug info with an invalid version (1)
; STRIPPED: br label %loop, !llvm.loop [[LOOP:![0-9]+]]
; STRIPPED: [[LOOP]] = distinct !{[[LOOP]], !{{[0-9]+}}}

define void @f(i8 %x) !dbg !3 {
entry:
  br label %loop, !dbg !7
loop:
    #dbg_value(i8 %x, !5, !DIExpression(DW_OP_LLVM_fragment, 0, 8), !7)
  br label %loop, !llvm.loop !8
}

!llvm.dbg.cu = !{!1}
!llvm.module.flags = !{!0}
!0 = !{i32 2, !"Debug Info Version", i32 3}
!1 = distinct !DICompileUnit(language: DW_LANG_C11, file: !2, emissionKind: FullDebug)
!2 = !DIFile(filename: "f.c", directory: "/")
!3 = distinct !DISubprogram(name: "f", file: !2, spFlags: DISPFlagDefinition, unit: !1)
!4 = distinct !DILexicalBlock(scope: !3, file: !2, line: 1)
!5 = !DILocalVariable(name: "x", scope: !4, type: !6)
!6 = !DIBasicType(name: "int", size: 32, encoding: DW_ATE_signed)
!7 = !DILocation(line: 2, scope: !4)
!8 = distinct !{!8, !7, !{!"llvm.loop.mustprogress"}}
!9 = distinct !DISubprogram(name: "g", file: !2, spFlags: DISPFlagDefinition, unit: !1)
