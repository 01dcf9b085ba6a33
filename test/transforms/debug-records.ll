; A path that no longer passes an assignment must not show the variable's old value.
; RUN: tsopt -passes=simplifycfg -S %s | tsfilecheck %s --check-prefix=CFG
; RUN: tsopt -passes=loop-deletion -S %s | tsfilecheck %s --check-prefix=LOOP
; RUN: tsopt -passes=instcombine -S %s | tsfilecheck %s --check-prefix=COMBINE

; CFG-LABEL: @conditional(
; CFG: #dbg_value(i32 0,
; CFG-NEXT: #dbg_value(i1 poison,
; CFG-NEXT: select
define i32 @conditional(i1 %c) !dbg !3 {
entry:
    #dbg_value(i32 0, !4, !DIExpression(), !5)
  br i1 %c, label %then, label %join
then:
    #dbg_value(i32 1, !4, !DIExpression(), !5)
  br label %join
join:
  %r = phi i32 [ 7, %then ], [ 9, %entry ]
  ret i32 %r
}

; LOOP-LABEL: @idle(
; LOOP: exit:
; LOOP-NEXT: #dbg_value(i1 poison,
define void @idle() !dbg !6 {
entry:
    #dbg_value(i32 0, !7, !DIExpression(), !8)
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add nsw i32 %i, 1
    #dbg_value(i32 %next, !7, !DIExpression(), !8)
  %more = icmp slt i32 %next, 20
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; What takes an instruction's place comes after the same records.
; COMBINE-LABEL: @replaced(
; COMBINE-NEXT: #dbg_value(i32 5,
; COMBINE-NEXT: shl
define i32 @replaced(i32 %x) !dbg !9 {
    #dbg_value(i32 5, !10, !DIExpression(), !11)
  %y = mul i32 %x, 8
  ret i32 %y
}

!llvm.dbg.cu = !{!0}
!llvm.module.flags = !{!2}
!0 = distinct !DICompileUnit(language: DW_LANG_C11, file: !1, emissionKind: FullDebug)
!1 = !DIFile(filename: "a.c", directory: "/")
!2 = !{i32 2, !"Debug Info Version", i32 3}
!3 = distinct !DISubprogram(name: "conditional", unit: !0, spFlags: DISPFlagDefinition)
!4 = !DILocalVariable(name: "v", scope: !3)
!5 = !DILocation(line: 1, scope: !3)
!6 = distinct !DISubprogram(name: "idle", unit: !0, spFlags: DISPFlagDefinition)
!7 = !DILocalVariable(name: "v", scope: !6)
!8 = !DILocation(line: 1, scope: !6)
!9 = distinct !DISubprogram(name: "replaced", unit: !0, spFlags: DISPFlagDefinition)
!10 = !DILocalVariable(name: "v", scope: !9)
!11 = !DILocation(line: 1, scope: !9)
!12 = distinct !{!12, !8}
!13 = distinct !{!13, !8}

; Loop ids that only give source ranges must not keep blocks apart.
; CFG-LABEL: @two_loops(
; CFG-NOT: latch:
; CFG: ret void
define void @two_loops(ptr %p) {
entry:
  br label %outer
outer:
  store volatile i8 0, ptr %p
  %stops = load volatile i1, ptr %p
  br i1 %stops, label %exit, label %inner
inner:
  %more = load volatile i1, ptr %p
  br i1 %more, label %inner, label %latch, !llvm.loop !12
latch:
  br label %outer, !llvm.loop !13
exit:
  ret void
}
