; RUN: tsopt -passes=inline -verify-each -S %s | tsfilecheck %s
; RUN: tsopt -passes=inline -inline-threshold=0 -S %s | tsfilecheck %s -check-prefix=TIGHT
; RUN: tsopt -passes=always-inline -S %s | tsfilecheck %s -check-prefix=ALWAYS

declare void @work(i32)
declare void @use(ptr)
declare i32 @setjmp(ptr) returns_twice

define i32 @choose(i1 %slow, i32 %x) {
  br i1 %slow, label %long, label %done
long:
  call void @work(i32 1)
  call void @work(i32 2)
  call void @work(i32 3)
  call void @work(i32 4)
  call void @work(i32 5)
  call void @work(i32 6)
  call void @work(i32 7)
  call void @work(i32 8)
  call void @work(i32 9)
  br label %done
done:
  %result = phi i32 [ 0, %long ], [ %x, %0 ]
  ret i32 %result
}

; The verdict on one constant is not taken for another.
; TIGHT-LABEL: @several_constants(
; TIGHT-NEXT:  call i32 @choose(i1 true, i32 %x)
; TIGHT-NOT:   @choose
; TIGHT:       call i32 @choose(i1 true, i32 %x)
; TIGHT-NOT:   @choose
; TIGHT:       ret void
define void @several_constants(i32 %x) {
  call i32 @choose(i1 true, i32 %x)
  call i32 @choose(i1 false, i32 %x)
  call i32 @choose(i1 true, i32 %x)
  call i32 @choose(i1 false, i32 %x)
  ret void
}

define internal i1 @with_dead_block() {
  ret i1 true
dead:
  unreachable
}

; CHECK-LABEL: @takes_in_dead_block(
; CHECK-NEXT:  ret i1 true
define i1 @takes_in_dead_block() {
  %r = call i1 @with_dead_block()
  ret i1 %r
}

; A constant argument makes the callee cheap, and its dead half is never copied.
; CHECK-LABEL: @constant_argument(
; CHECK-NOT:   @work
; CHECK:       %dear = call i32 @choose(i1 %c, i32 %x)
; CHECK-NEXT:  ret i32 %dear
define i32 @constant_argument(i1 %c, i32 %x) {
  %cheap = call i32 @choose(i1 false, i32 %x)
  %dear = call i32 @choose(i1 %c, i32 %cheap)
  ret i32 %dear
}

; CHECK-NOT: define internal void @only_once
define internal void @only_once() {
  call i32 @choose(i1 true, i32 0)
  call void @work(i32 10)
  ret void
}

; CHECK-LABEL: @last_call(
; CHECK:       call void @work(i32 10)
; TIGHT-LABEL: @last_call(
; TIGHT:       call void @work(i32 10)
define void @last_call() {
  call void @only_once()
  ret void
}

define void @with_frame(ptr byval(i64) align 8 %copy, i32 %n) alwaysinline {
  %fixed = alloca i32
  %varying = alloca i8, i32 %n
  tail call void @use(ptr null)
  call void @use(ptr %copy)
  call void @use(ptr %fixed)
  call void @use(ptr %varying)
  ret void
}

; CHECK-LABEL: @frames(
; CHECK-DAG:   %fixed.i = alloca i32
; CHECK-DAG:   %copy = alloca i64
; CHECK:       loop:
; CHECK:       call void @llvm.memcpy{{.*}} %copy, {{.*}} %p, i64 8
; CHECK:       call void @llvm.lifetime.start.p0(ptr %fixed.i)
; CHECK:       [[STACK:%.*]] = call ptr @llvm.stacksave
; CHECK:       %varying.i = alloca i8, i32 %n
; CHECK-NEXT:  {{^  call}} void @use(ptr null)
; CHECK:       call void @llvm.lifetime.end.p0(ptr %fixed.i)
; CHECK:       call void @llvm.stackrestore.p0(ptr [[STACK]])
; ALWAYS-LABEL: @last_call(
; ALWAYS-NEXT:  call void @only_once()
; ALWAYS-LABEL: @frames(
; ALWAYS-NOT:   @with_frame
; ALWAYS:       br label %loop
define void @frames(ptr %p, i32 %n) {
  br label %loop
loop:
  call void @with_frame(ptr byval(i64) align 8 %p, i32 %n)
  br label %loop
}

define void @restricted(ptr noalias %to, ptr %from) {
  %value = load i32, ptr %from
  store i32 %value, ptr %to
  ret void
}

; CHECK-LABEL: @scopes(
; CHECK:       call void @llvm.experimental.noalias.scope.decl(metadata [[FIRST:![0-9]+]])
; CHECK-NEXT:  load i32, ptr %b, align 4, !noalias [[FIRST]]
; CHECK-NEXT:  store {{.*}} !alias.scope [[FIRST]]
; CHECK-NOT:   [[FIRST]]
; CHECK:       ret void
define void @scopes(ptr %a, ptr %b) {
  call void @restricted(ptr %a, ptr %b)
  call void @restricted(ptr %b, ptr %a)
  ret void
}

define weak void @replaceable() { ret void }
define void @never() noinline { ret void }
define void @wide() "target-features"="+avx2" { ret void }
define void @jumps(ptr %buffer) {
  call i32 @setjmp(ptr %buffer)
  ret void
}
define void @recursive() {
  call void @recursive()
  ret void
}

; CHECK-LABEL: @left_alone(
; CHECK-NEXT:  call void @replaceable()
; CHECK-NEXT:  call void @never()
; CHECK-NEXT:  call void @wide()
; CHECK-NEXT:  call void @jumps(
; CHECK-NEXT:  call void @recursive()
define void @left_alone(ptr %p) {
  call void @replaceable()
  call void @never()
  call void @wide()
  call void @jumps(ptr %p)
  call void @recursive()
  ret void
}

declare i32 @personality(...)
@type = external constant ptr

define void @cleans_up() personality ptr @personality {
  call void @work(i32 1)
  invoke void @work(i32 2) to label %done unwind label %pad
done:
  ret void
pad:
  %exception = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %exception
}

; Calls become invokes, inner pads catch what the outer one does, and a resume joins the outer pad's body.
; CHECK-LABEL: @through_invoke(
; CHECK:       invoke void @work(i32 1)
; CHECK-NEXT:    unwind label %outer
; CHECK:       %exception.i = landingpad
; CHECK-NEXT:    cleanup
; CHECK-NEXT:    catch ptr @type
; CHECK-NEXT:  br label %outer.body
; CHECK:       outer.body:
; CHECK:       phi { ptr, i32 } [ %caught, %outer ], [ %exception.i, %pad.i ]
define i32 @through_invoke() personality ptr @personality {
entry:
  invoke void @cleans_up() to label %done unwind label %outer
done:
  ret i32 0
outer:
  %code = phi i32 [ 7, %entry ]
  %caught = landingpad { ptr, i32 } catch ptr @type
  ret i32 %code
}

define i32 @located(i32 %x) !dbg !3 {
  %sum = add i32 %x, 1, !dbg !5
  #dbg_value(i32 %sum, !7, !DIExpression(), !5)
  ret i32 %sum, !dbg !5
}

; CHECK-LABEL: @debug_info(
; CHECK:       %sum.i = add i32 %y, 1, !dbg [[INLINED:![0-9]+]]
; CHECK-NEXT:  #dbg_value(i32 %sum.i, {{.*}}, [[INLINED]])
; CHECK:       [[INLINED]] = !DILocation(line: 2, scope: {{.*}}, inlinedAt: [[SITE:![0-9]+]])
; CHECK:       [[SITE]] = distinct !DILocation(line: 9,
define i32 @debug_info(i32 %y) !dbg !4 {
  %result = call i32 @located(i32 %y), !dbg !6
  ret i32 %result
}

!llvm.module.flags = !{!0}
!llvm.dbg.cu = !{!1}
!0 = !{i32 2, !"Debug Info Version", i32 3}
!1 = distinct !DICompileUnit(language: DW_LANG_C, file: !2, emissionKind: FullDebug)
!2 = !DIFile(filename: "a.c", directory: "/")
!3 = distinct !DISubprogram(name: "located", file: !2, type: !8, spFlags: DISPFlagDefinition, unit: !1)
!4 = distinct !DISubprogram(name: "debug_info", file: !2, type: !8, spFlags: DISPFlagDefinition, unit: !1)
!5 = !DILocation(line: 2, scope: !3)
!6 = !DILocation(line: 9, scope: !4)
!7 = !DILocalVariable(name: "sum", scope: !3)
!8 = !DISubroutineType(types: !{})
