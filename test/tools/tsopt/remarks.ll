; RUN: tsopt -O2 -disable-output -pass-remarks='inline|vectorize' -pass-remarks-missed=. -pass-remarks-output=%t.yaml %s 2>&1 | tsfilecheck %s
; CHECK-DAG: remark: <unknown>:0:0: 'next' inlined into 'calls'
; CHECK-DAG: remark: calls.c:3:7: 'opaque' not inlined into 'calls' because its definition is unavailable
; CHECK-DAG: 'fill' not inlined into 'calls' because it is noinline
; CHECK-DAG: vectorized loop (vectorization width: 4,
; CHECK-DAG: loop not vectorized: {{.*}}call{{.*}} (loop %loop in @calls)
; RUN: tsfilecheck %s -check-prefix=YAML < %t.yaml
; YAML: --- !Missed
; YAML-NEXT: Pass: "inline"
; YAML: DebugLoc: { File: "calls.c", Line: 3, Column: 7 }

; Remarks change nothing, and only the chosen ones are printed.
; RUN: tsopt -O2 -S %s -o %t.plain.ll && tsopt -O2 -S -pass-remarks-missed=inline %s -o %t.ll 2> %t.text && cmp %t.ll %t.plain.ll
; RUN: tsfilecheck %s -check-prefix=ONLY -implicit-check-not=vectorized -implicit-check-not="'next'" < %t.text
; ONLY: not inlined
; RUN: not tsopt -pass-remarks='(' -S %s 2>&1 | tsfilecheck %s -check-prefix=BAD
; BAD: error: cannot choose remarks by '('

; RUN: tsopt -O2 -S -mcpu=x86-64-v3 %s | tsfilecheck %s -check-prefix=WIDE
; WIDE: store <8 x i32>
; RUN: tsopt -O2 -S -vectorize-loops=false -disable-loop-unrolling %s | tsfilecheck %s -check-prefix=SCALAR -implicit-check-not=store
; SCALAR: store i32

target triple = "x86_64-unknown-linux-gnu"

declare void @opaque()

define internal i64 @next(i64 %i) {
  %next = add nuw nsw i64 %i, 1
  ret i64 %next
}

define void @fill(ptr %p, i32 %x, i64 %n) noinline {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %at = getelementptr inbounds i32, ptr %p, i64 %i
  store i32 %x, ptr %at
  %next = add nuw nsw i64 %i, 1
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

define void @calls(ptr %p, i64 %n) !dbg !3 {
entry:
  call void @fill(ptr %p, i32 1, i64 %n), !dbg !5
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  call void @opaque(), !dbg !5
  %next = call i64 @next(i64 %i)
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

!llvm.dbg.cu = !{!0}
!llvm.module.flags = !{!2}
!0 = distinct !DICompileUnit(language: DW_LANG_C, file: !1, emissionKind: LineTablesOnly)
!1 = !DIFile(filename: "calls.c", directory: ".")
!2 = !{i32 2, !"Debug Info Version", i32 3}
!3 = distinct !DISubprogram(name: "calls", file: !1, type: !4, spFlags: DISPFlagDefinition, unit: !0)
!4 = !DISubroutineType(types: !{})
!5 = !DILocation(line: 3, column: 7, scope: !3)
