; RUN: tsopt -passes='require<globals-aa>,gvn' -S %s | tsfilecheck %s
target datalayout = "e-i64:64-n8:16:32:64"

declare void @unknown()
declare void @escape(ptr)
declare void @use(...) memory(none) nounwind
declare i32 @reads(ptr) memory(argmem: read) nounwind willreturn
declare noalias ptr @zeroed(i64) allockind("alloc,zeroed")

; CHECK-LABEL: @expressions(
; CHECK-NEXT: %a = add i32 %x, %y
; CHECK-NEXT: @use(i32 %a, i32 %a)
define void @expressions(i32 %x, i32 %y) {
  %a = add nsw i32 %x, %y
  %b = add i32 %y, %x
  call void (...) @use(i32 %a, i32 %b)
  ret void
}

; Equal pointers may belong to different objects, and equal floats may differ in sign.
; CHECK-LABEL: @equalities(
; CHECK: @use(i32 5, i1 false, ptr %p, float %f)
define void @equalities(i32 %x, ptr %p, ptr %q, float %f) {
  %a = icmp eq i32 %x, 4
  %b = icmp eq ptr %p, %q
  %c = fcmp oeq float %f, 0.0
  %ab = and i1 %a, %b
  %all = select i1 %ab, i1 %c, i1 false
  br i1 %all, label %then, label %exit
then:
  %next = add i32 %x, 1
  %differ = icmp ne ptr %p, %q
  call void (...) @use(i32 %next, i1 %differ, ptr %p, float %f)
  br label %exit
exit:
  ret void
}

; CHECK-LABEL: @coercion(
; CHECK-NOT: load
; CHECK: [[HIGH:%.*]] = lshr i64 %x, 32
; CHECK-NOT: load
; CHECK: @use(float {{%.*}}, i16 771, i32 0)
define void @coercion(ptr noalias %p, ptr noalias %q, i64 %x) {
  %fresh = call ptr @zeroed(i64 4)
  store i64 %x, ptr %p
  call void @llvm.memset.p0.i64(ptr %q, i8 3, i64 8, i1 false)
  %p.4 = getelementptr i8, ptr %p, i64 4
  %a = load float, ptr %p.4
  %b = load i16, ptr %q
  %c = load i32, ptr %fresh
  call void (...) @use(float %a, i16 %b, i32 %c)
  ret void
}

; CHECK-LABEL: @by_address(
; CHECK: @use(i32 1, i32 3, i32 %c)
define void @by_address(ptr %p, i64 %i, i64 %j) {
  %local = alloca i32
  store i32 3, ptr %local
  call void @unknown()
  %first = getelementptr inbounds { i32, i32 }, ptr %p, i64 %i, i32 0
  %second = getelementptr inbounds { i32, i32 }, ptr %p, i64 %j, i32 1
  store i32 1, ptr %first
  store i32 2, ptr %second
  %a = load i32, ptr %first
  %b = load i32, ptr %local
  call void @escape(ptr %local)
  %c = load i32, ptr %local
  call void (...) @use(i32 %a, i32 %b, i32 %c)
  ret void
}

@counter = internal global i32 0
@exposed = internal global i32 0
@holder = global ptr @exposed

; CHECK-LABEL: @by_name(
; CHECK: @use(i32 1, i32 %b)
define void @by_name(ptr %p) {
  store i32 1, ptr @counter
  store i32 2, ptr @exposed
  store i32 3, ptr %p
  %a = load i32, ptr @counter
  %b = load i32, ptr @exposed
  call void (...) @use(i32 %a, i32 %b)
  ret void
}

; CHECK-LABEL: @by_metadata(
; CHECK: @use(i32 1, i32 %b)
define void @by_metadata(ptr %p, ptr %q) {
  store i32 1, ptr %p
  store float 2.0, ptr %q, !tbaa !4
  store i32 2, ptr %q, !noalias !8
  %a = load i32, ptr %p, !tbaa !3, !alias.scope !8
  store i8 0, ptr %q, !tbaa !6
  %b = load i32, ptr %p, !tbaa !3
  call void (...) @use(i32 %a, i32 %b)
  ret void
}

; CHECK-LABEL: @partial(
; CHECK: %v.pre = load i32, ptr %q
; CHECK: join:
; CHECK-NOT: load
; CHECK: ret i32
define i32 @partial(i1 %c, ptr %p, ptr %q) {
entry:
  br i1 %c, label %then, label %join
then:
  store i32 1, ptr %p
  br label %join
join:
  %r = phi ptr [ %p, %then ], [ %q, %entry ]
  %v = load i32, ptr %r
  ret i32 %v
}

; CHECK-LABEL: @carried(
; CHECK: %v.pre = load i32
; CHECK: loop:
; CHECK-NEXT: %v = phi i32
; CHECK-NOT: load
; CHECK: ret void
define void @carried(ptr %p, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %from = getelementptr inbounds i32, ptr %p, i64 %i
  %v = load i32, ptr %from
  %twice = shl i32 %v, 1
  %next = add nsw i64 %i, 1
  %to = getelementptr inbounds i32, ptr %p, i64 %next
  store i32 %twice, ptr %to
  %more = icmp slt i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}

; The call may not return, so the load may not be made early.
; CHECK-LABEL: @not_anticipated(
; CHECK-NOT: load
; CHECK: @use()
; CHECK-NEXT: load
define i32 @not_anticipated(i1 %c, ptr %p) {
entry:
  br i1 %c, label %then, label %join
then:
  store i32 1, ptr %p
  br label %join
join:
  call void (...) @use()
  %v = load i32, ptr %p
  ret i32 %v
}

; CHECK-LABEL: @ordered(
; CHECK: @use(i32 %a, i32 %b, i32 %c)
define void @ordered(ptr %p, ptr noalias %flag) {
  store i32 1, ptr %p
  %a = load volatile i32, ptr %p
  %seen = load atomic i32, ptr %flag acquire, align 4
  %b = load i32, ptr %p
  fence seq_cst
  %c = load i32, ptr %p
  call void (...) @use(i32 %a, i32 %b, i32 %c)
  ret void
}

; CHECK-LABEL: @reading_calls(
; CHECK: @use(i32 %a, i32 %a, i32 %c)
define void @reading_calls(ptr noalias %p, ptr %q) {
  %a = call i32 @reads(ptr %p)
  store i32 0, ptr %q
  %b = call i32 @reads(ptr %p)
  store i32 0, ptr %p
  %c = call i32 @reads(ptr %p)
  call void (...) @use(i32 %a, i32 %b, i32 %c)
  ret void
}

!0 = !{!"char", !{!"root"}, i64 0}
!1 = !{!"int", !0, i64 0}
!2 = !{!"float", !0, i64 0}
!3 = !{!1, !1, i64 0}
!4 = !{!2, !2, i64 0}
!6 = !{!0, !0, i64 0}
!7 = distinct !{!7, !9}
!8 = !{!7}
!9 = distinct !{!9}

; A load is searched for only if something before it touches its bytes. These do so in the less plain ways.
; CHECK-LABEL: @first_accesses(
; CHECK: @use(i8 2, i16 257, i32 5)
define void @first_accesses(ptr noalias %wide, ptr noalias %filled, ptr noalias %indexed, i1 %c) {
entry:
  %last = getelementptr i8, ptr %wide, i64 60
  store i64 u0x0200000000000000, ptr %last
  call void @llvm.memset.p0.i64(ptr %filled, i8 1, i64 200, i1 false)
  %before = getelementptr i32, ptr %indexed, i64 -3
  store i32 5, ptr %before
  br i1 %c, label %other, label %join
other:
  br label %join
join:
  %index = phi i64 [ -3, %entry ], [ -3, %other ]
  %top = getelementptr i8, ptr %wide, i64 67
  %a = load i8, ptr %top
  %middle = getelementptr i8, ptr %filled, i64 130
  %b = load i16, ptr %middle
  %element = getelementptr i32, ptr %indexed, i64 %index
  %d = load i32, ptr %element
  call void (...) @use(i8 %a, i16 %b, i32 %d)
  ret void
}

; Nor is it searched for if a call that may write it comes after the last access. These calls do not stand in the way.
; CHECK-LABEL: @calls_between(
; CHECK: last:
; CHECK-NEXT: @use(i32 1, i32 2, i32 %first.fixed)
define void @calls_between(ptr %shared, ptr noalias %own, i1 %c) {
entry:
  store i32 2, ptr %own
  %first.fixed = load i32, ptr @fixed
  call void (...) @use(i32 %first.fixed)
  call void @unknown()
  store i32 1, ptr %shared
  br i1 %c, label %aside, label %last
aside:
  call void @unknown()
  store i32 3, ptr %shared
  ret void
last:
  %a = load i32, ptr %shared
  %b = load i32, ptr %own
  %d = load i32, ptr @fixed
  call void (...) @use(i32 %a, i32 %b, i32 %d)
  ret void
}
@fixed = external constant i32

; CHECK-LABEL: @phi_after_call(
; CHECK: %a = phi i32
; CHECK: call void @unknown()
; CHECK-NEXT: %b = load i32, ptr %either
define void @phi_after_call(ptr %p, ptr %q, i1 %c) {
entry:
  call void @unknown()
  br i1 %c, label %left, label %right
left:
  store i32 1, ptr %p
  br label %join
right:
  store i32 2, ptr %q
  br label %join
join:
  %either = phi ptr [ %p, %left ], [ %q, %right ]
  %a = load i32, ptr %either
  call void @unknown()
  %b = load i32, ptr %either
  call void (...) @use(i32 %a, i32 %b)
  ret void
}

; CHECK-LABEL: @handed_over(
; CHECK: %written = load i32, ptr %slot
; CHECK-NEXT: @use(i32 1, i32 %written)
define void @handed_over() {
  %slot = alloca i32
  store i32 1, ptr %slot
  call void @escape(ptr readonly captures(none) %slot)
  %read = load i32, ptr %slot
  call void @escape(ptr captures(none) %slot)
  %written = load i32, ptr %slot
  call void (...) @use(i32 %read, i32 %written)
  ret void
}

; CHECK-LABEL: @compare_unknown(
; CHECK: @use(i1 true, i1 false, i1 true, i1 true, i1 %open, i1 %sign)
define void @compare_unknown(i8 %byte, i1 %flag, i32 range(i32 0, 4) %small) {
  %wide = zext i8 %byte to i32
  %fits = icmp ult i32 %wide, 256
  %negative = icmp slt i32 %wide, 0
  %at.most = icmp sle i1 %flag, false
  %below = icmp ult i32 %small, 4
  %open = icmp ult i32 %wide, 63
  %sign = icmp slt i8 %byte, 0
  call void (...) @use(i1 %fits, i1 %negative, i1 %at.most, i1 %below, i1 %open, i1 %sign)
  ret void
}

declare ptr @allocate_zeroed(i64) allockind("alloc,zeroed")

; An allocator's result has its contents even without `noalias`.
; CHECK-LABEL: @zeroed_allocation(
; CHECK: ret i32 0
define i32 @zeroed_allocation() {
  %object = call ptr @allocate_zeroed(i64 8)
  %first = load i32, ptr %object
  ret i32 %first
}
