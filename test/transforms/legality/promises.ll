; Attributes, metadata and flags that a change makes untrue go, and no change rests on one that it drops.
; RUN: tsopt '-passes=simplifycfg<hoist-common-insts>' -S %s | tsfilecheck %s --check-prefix=CFG
; RUN: tsopt -passes=instcombine -S %s | tsfilecheck %s --check-prefix=COMBINE
; RUN: tsopt -passes=ipsccp -S %s | tsfilecheck %s --check-prefix=SCCP
; RUN: tsopt -passes=memcpyopt -S %s | tsfilecheck %s --check-prefix=COPY
; RUN: tsopt -passes=gvn -S %s | tsfilecheck %s --check-prefix=GVN

@g = global i32 0
declare void @a() memory(read)
declare void @b() memory(read)
declare void @u(i32)
declare void @v(i32)
declare void @update(ptr captures(none)) nounwind willreturn

; The load now runs before a call that need not return.
; CFG-LABEL: @hoisted_past_call(
; CFG-NEXT: load i32, ptr %p, align 4, !range !{{[0-9]+$}}
define void @hoisted_past_call(i1 %c, ptr align 4 dereferenceable(4) %p) {
  br i1 %c, label %l, label %r
l:
  call void @a()
  %x = load i32, ptr %p, !noundef !{}, !range !{i32 0, i32 2}
  call void @u(i32 %x)
  ret void
r:
  call void @b()
  %y = load i32, ptr %p, !noundef !{}, !range !{i32 0, i32 2}
  call void @v(i32 %y)
  ret void
}

; %q is valid only if its load was to run.
; CFG-LABEL: @valid_only_in_arm(
; CFG-NEXT: entry:
; CFG-NEXT: br i1 %c
define i8 @valid_only_in_arm(i1 %c, ptr align 8 dereferenceable(8) %p) {
entry:
  br i1 %c, label %arm, label %join
arm:
  %q = load ptr, ptr %p, !dereferenceable !{i64 1}
  %x = load i8, ptr %q
  br label %join
join:
  %r = phi i8 [ %x, %arm ], [ 0, %entry ]
  ret i8 %r
}

; COMBINE-LABEL: @argument_replaced(
; COMBINE-NEXT: @llvm.fabs.f32(float %x)
define float @argument_replaced(float %x) {
  %n = fneg float %x
  %r = call float @llvm.fabs.f32(float nofpclass(ninf) %n)
  ret float %r
}

; Overflow allows any result, and programs count on the wrapped one.
; COMBINE-LABEL: @broken_flags(
; COMBINE-NEXT: @u(i32 -2147483648)
; COMBINE-NEXT: @u(i32 -1)
; COMBINE-NEXT: @u(i32 3)
; COMBINE-NEXT: @u(i32 0)
define void @broken_flags() {
  %sum = add nsw i32 2147483647, 1
  call void @u(i32 %sum)
  %difference = sub nuw i32 0, 1
  call void @u(i32 %difference)
  %quotient = udiv exact i32 7, 2
  call void @u(i32 %quotient)
  %low = trunc nuw i64 4294967296 to i32
  call void @u(i32 %low)
  ret void
}

; SCCP-LABEL: define internal void @set(
; SCCP-SAME: #[[WRITES:[0-9]+]]
; SCCP: call void @set(ptr @g) #[[WRITES]]
; SCCP: attributes #[[WRITES]] = { memory(write, {{.*}}inaccessiblemem: none
define internal void @set(ptr %p) memory(argmem: write) {
  store i32 1, ptr %p
  ret void
}
define void @sets_global() {
  call void @set(ptr @g) memory(argmem: write)
  ret void
}

; COPY-LABEL: @promised_not_to_read(
; COPY: @update(ptr %temporary)
define void @promised_not_to_read(ptr noalias writable writeonly dereferenceable(32) %p) {
  %temporary = alloca [32 x i8]
  call void @update(ptr %temporary)
  call void @llvm.memcpy.p0.p0.i64(ptr %p, ptr %temporary, i64 32, i1 false)
  ret void
}

; GVN-LABEL: @argument_at_null(
; GVN: store i32 1, ptr %p
define void @argument_at_null(ptr %p) null_pointer_is_valid memory(argmem: write) {
  %isNull = icmp eq ptr %p, null
  br i1 %isNull, label %yes, label %no
yes:
  store i32 1, ptr %p
  br label %no
no:
  ret void
}
