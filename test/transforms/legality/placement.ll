; What may not move, be merged or be copied at all.
; RUN: tsopt '-passes=simplifycfg<hoist-common-insts;sink-common-insts>' -S %s | tsfilecheck %s --check-prefix=CFG
; RUN: tsopt -passes=licm -S %s | tsfilecheck %s --check-prefix=LICM
; RUN: tsopt -passes=early-cse,gvn -S %s | tsfilecheck %s --check-prefix=CSE
; RUN: tsopt -passes=inline -S %s | tsfilecheck %s --check-prefix=INLINE
; RUN: tsopt -passes=tailcallelim -S %s | tsfilecheck %s --check-prefix=TAIL

@local = thread_local global i32 0
declare void @use(ptr)
declare ptr @thread_id() nounwind willreturn memory(none)
declare double @rounded(double) nounwind willreturn speculatable memory(none)
declare i32 @first_field(ptr byval(i32)) nounwind willreturn memory(none)
declare i32 @ballot(i1) convergent nounwind willreturn speculatable memory(none)

; CFG-LABEL: @deoptimizes(
; CFG-COUNT-2: call void (...) @llvm.experimental.deoptimize
define void @deoptimizes(i1 %c) {
  br i1 %c, label %l, label %r
l:
  call void (...) @llvm.experimental.deoptimize.isVoid() [ "deopt"() ]
  ret void
r:
  call void (...) @llvm.experimental.deoptimize.isVoid() [ "deopt"() ]
  ret void
}

; A coroutine may resume in another thread.
; LICM-LABEL: @thread_across_suspension(
; LICM: loop:
; LICM-NEXT: @llvm.threadlocal.address
; LICM: @thread_id()
define void @thread_across_suspension() presplitcoroutine {
  br label %loop
loop:
  %a = call ptr @llvm.threadlocal.address.p0(ptr @local)
  call void @use(ptr %a)
  %id = call ptr @thread_id()
  call void @use(ptr %id)
  %s = call i8 @llvm.coro.suspend(token none, i1 false)
  switch i8 %s, label %end [ i8 0, label %loop ]
end:
  ret void
}

; LICM-LABEL: @rounding_mode_changes(
; LICM: loop:
; LICM-NEXT: @rounded(
define void @rounding_mode_changes(double %x, ptr %out) strictfp {
  br label %loop
loop:
  %r = call double @rounded(double %x) strictfp
  store volatile double %r, ptr %out
  call void @llvm.set.rounding(i32 2) strictfp
  br label %loop
}

; The call reads what it copies, whatever the callee does.
; CSE-LABEL: @copies_argument(
; CSE-COUNT-2: @first_field(
define i32 @copies_argument(ptr %p) {
  %a = call i32 @first_field(ptr byval(i32) %p)
  store i32 1, ptr %p
  %b = call i32 @first_field(ptr byval(i32) %p)
  %r = sub i32 %a, %b
  ret i32 %r
}

; CSE-LABEL: @assembly_with_effects(
; CSE-COUNT-2: asm sideeffect
define i32 @assembly_with_effects() {
  %a = call i32 asm sideeffect "rdtsc", "={ax},~{dx}"() memory(none)
  %b = call i32 asm sideeffect "rdtsc", "={ax},~{dx}"() memory(none)
  %r = sub i32 %b, %a
  ret i32 %r
}

define internal i32 @with_token(i1 %x) convergent {
  %t = call token @llvm.experimental.convergence.entry()
  %r = call i32 @ballot(i1 %x) [ "convergencectrl"(token %t) ]
  ret i32 %r
}

; INLINE-LABEL: @call_without_token(
; INLINE: call i32 @with_token(
define i32 @call_without_token(i1 %x, i1 %y) convergent {
  br i1 %y, label %a, label %b
a:
  %r = call i32 @with_token(i1 %x)
  ret i32 %r
b:
  ret i32 0
}

; Each call makes a new coroutine, and a root belongs to the entry block.
; TAIL-LABEL: @starts_another(
; TAIL-NEXT: call void @starts_another()
define void @starts_another() presplitcoroutine {
  call void @starts_another()
  ret void
}
; TAIL-LABEL: @has_root(
; TAIL-NOT: tailrecurse
; TAIL: call void @has_root()
define void @has_root() gc "shadow-stack" {
  %root = alloca ptr
  call void @llvm.gcroot(ptr %root, ptr null)
  tail call void @has_root()
  ret void
}
