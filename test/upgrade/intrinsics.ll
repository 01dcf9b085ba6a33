; RUN: tsllvm-as < %s | tsllvm-dis | tsfilecheck %s

; CHECK-LABEL: @markers(
; CHECK:      call void @llvm.lifetime.start.p0(ptr %slot)
; CHECK-NEXT: ret void
define void @markers(i8* %other) {
  %slot = alloca i32
  %bytes = bitcast i32* %slot to i8*
  call void @llvm.lifetime.start.p0i8(i64 4, i8* %bytes)
  call void @llvm.lifetime.start.p0i8(i64 4, i8* %other)
  ret void
}

; CHECK-LABEL: @signatures(
; CHECK-NEXT: call void @llvm.memcpy.p0.p0.i32(ptr align 8 %p, ptr align 8 %p, i32 %n, i1 true)
; CHECK-NEXT: %zeros = call i32 @llvm.ctlz.i32(i32 %n, i1 false)
; CHECK-NEXT: %size = call i64 @llvm.objectsize.i64.p0(ptr %p, i1 true, i1 false, i1 false)
; CHECK-NEXT: %v = call <2 x i32> @llvm.masked.load.v2i32.p0(ptr align 16 %p, <2 x i1> %mask, <2 x i32> undef)
; CHECK-NEXT: %sum = call i32 @llvm.vector.reduce.add.v2i32(<2 x i32> %v)
; CHECK-NEXT: call <2 x i32> @llvm.vector.splice.right.v2i32(<2 x i32> %v, <2 x i32> %v, i32 1)
; CHECK-NEXT: %mode = call i32 @llvm.get.rounding()
; CHECK-NEXT: %stack = call ptr @llvm.stacksave.p0()
; CHECK-NEXT: %[[PAIR:.*]] = call { i32, i1 } @llvm.sadd.with.overflow.i32(i32 %n, i32 1)
; CHECK:      %pair = insertvalue %pair
; CHECK-NEXT: call i64 @llvm.aarch64.ldxr.p0(
define void @signatures(i8* %p, i32 %n, <2 x i1> %mask) {
  call void @llvm.memcpy.p0i8.p0i8.i32(i8* %p, i8* %p, i32 %n, i32 8, i1 true)
  %zeros = call i32 @llvm.ctlz.i32(i32 %n)
  %size = call i64 @llvm.objectsize.i64(i8* %p, i1 true)
  %v = call <2 x i32> @llvm.masked.load.v2i32.p0v2i32(ptr %p, i32 16, <2 x i1> %mask, <2 x i32> undef)
  %sum = call i32 @llvm.experimental.vector.reduce.add.v2i32(<2 x i32> %v)
  %spliced = call <2 x i32> @llvm.experimental.vector.splice.v2i32(<2 x i32> %v, <2 x i32> %v, i32 -1)
  %mode = call i32 @llvm.flt.rounds()
  %stack = call i8* @llvm.stacksave()
  %pair = call %pair @llvm.sadd.with.overflow.i32(i32 %n, i32 1)
  call i64 @llvm.aarch64.ldxr.p0i32(ptr elementtype(i32) %p)
  ret void
}

; CHECK-LABEL: @records(
; CHECK-NEXT: #dbg_declare(ptr %p,
; CHECK-NEXT: #dbg_value(i32 1, {{.*}}, !DIExpression(),
; CHECK-NEXT: #dbg_value(ptr %p, {{.*}}, !DIExpression(DW_OP_deref, DW_OP_LLVM_fragment, 0, 8),
; CHECK-NEXT: load i32, ptr %p, align 4, !tbaa ![[TAG:[0-9]+]]
; CHECK-NOT:  @llvm.dbg.
; CHECK-DAG:  !{i32 8, !"PIC Level", i32 2}
; CHECK-DAG:  ![[TAG]] = !{![[INT:[0-9]+]], ![[INT]], i64 0}
define void @records(ptr %p) !dbg !3 {
  call void @llvm.dbg.declare(metadata ptr %p, metadata !4, metadata !DIExpression()), !dbg !5
  call void @llvm.dbg.value(metadata i32 1, i64 0, metadata !4, metadata !DIExpression()), !dbg !5
  call void @llvm.dbg.addr(metadata ptr %p, metadata !4, metadata !DIExpression(DW_OP_LLVM_fragment, 0, 8)), !dbg !5
  load i32, ptr %p, !tbaa !{!"int", !{!"root"}}
  ret void
}

%pair = type { i32, i1 }
declare void @llvm.lifetime.start.p0i8(i64, i8*)
declare void @llvm.memcpy.p0i8.p0i8.i32(i8*, i8*, i32, i32, i1)
declare i32 @llvm.ctlz.i32(i32)
declare i64 @llvm.objectsize.i64(i8*, i1)
declare <2 x i32> @llvm.masked.load.v2i32.p0v2i32(ptr, i32, <2 x i1>, <2 x i32>)
declare i32 @llvm.experimental.vector.reduce.add.v2i32(<2 x i32>)
declare <2 x i32> @llvm.experimental.vector.splice.v2i32(<2 x i32>, <2 x i32>, i32)
declare i32 @llvm.flt.rounds()
declare i8* @llvm.stacksave()
declare %pair @llvm.sadd.with.overflow.i32(i32, i32)
declare i64 @llvm.aarch64.ldxr.p0i32(ptr)
declare void @llvm.dbg.declare(metadata, metadata, metadata)
declare void @llvm.dbg.value(metadata, i64, metadata, metadata)
declare void @llvm.dbg.addr(metadata, metadata, metadata)

!llvm.module.flags = !{!0, !1}
!llvm.dbg.cu = !{!2}
!0 = !{i32 2, !"Debug Info Version", i32 3}
!1 = !{i32 7, !"PIC Level", i32 2}
!2 = distinct !DICompileUnit(language: DW_LANG_C99, file: !DIFile(filename: "a.c", directory: "/"))
!3 = distinct !DISubprogram(name: "records", unit: !2, spFlags: DISPFlagDefinition)
!4 = !DILocalVariable(name: "x", scope: !3)
!5 = !DILocation(line: 1, scope: !3)
