; Attributes and module flags that harden or instrument code.
; RUN: split-file %s %t
; RUN: tsllc -verify-machineinstrs %t/branches.ll -o - | tsfilecheck %t/branches.ll
; RUN: tsllc -verify-machineinstrs %t/functions.ll -o - | tsfilecheck %t/functions.ll
; RUN: tsllc %t/got.ll -o - | tsfilecheck %t/got.ll
; RUN: tsllc %t/segment.ll -o - | tsfilecheck %t/segment.ll
; RUN: tsllc %t/symbol.ll -o - | tsfilecheck %t/symbol.ll

;--- branches.ll
declare void @g()
declare i32 @setjmp(ptr) returns_twice
declare i32 @personality(...)

; CHECK-LABEL: calls:
; CHECK: endbr64
; CHECK: callq setjmp
; CHECK-NEXT: endbr64
; CHECK: {{^.}}callq *
; CHECK: notrack callq *
; CHECK: notrack jmpq *
define void @calls(ptr %p) {
  call i32 @setjmp(ptr %p)
  call void %p()
  call void %p() nocf_check
  tail call void %p() nocf_check
  ret void
}

; CHECK-LABEL: unmarked:
; CHECK-NOT: endbr64
; CHECK: retq
define void @unmarked() nocf_check {
  ret void
}

; CHECK-LABEL: pad:
; CHECK: retq
; CHECK: .LBB{{.*}}:
; CHECK: endbr64
; CHECK: _Unwind_Resume
define void @pad() personality ptr @personality {
  invoke void @g() to label %done unwind label %cleanup
done:
  ret void
cleanup:
  %exception = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %exception
}

; CHECK-LABEL: computed:
; CHECK: {{^.}}jmpq *
; CHECK: $block0:
; CHECK-NEXT: endbr64
@target = constant ptr blockaddress(@computed, %there)
define i32 @computed(ptr %p) {
  indirectbr ptr %p, [label %there]
there:
  ret i32 1
}

; CHECK-LABEL: table:
; CHECK: notrack jmpq *
; CHECK-NOT: endbr64
define i32 @table(i32 %x) {
  switch i32 %x, label %a [i32 1, label %b  i32 2, label %c  i32 3, label %d  i32 4, label %e]
a:
  ret i32 7
b:
  ret i32 17
c:
  ret i32 2
d:
  ret i32 99
e:
  ret i32 5
}

; CHECK: .section .note.gnu.property,"a",@note
; CHECK: .long 3221225474
; CHECK-NEXT: .long 4
; CHECK-NEXT: .long 3
!llvm.module.flags = !{!0, !1}
!0 = !{i32 8, !"cf-protection-branch", i32 1}
!1 = !{i32 8, !"cf-protection-return", i32 1}

;--- functions.ll
declare void @g()
declare void @eager() nonlazybind
declare void @dies() noreturn

; CHECK-NOT: endbr64
; CHECK-LABEL: binding:
; CHECK: callq g@PLT
; CHECK: callq *eager@GOTPCREL(%rip)
; CHECK: jmpq *eager@GOTPCREL(%rip)
define void @binding() {
  call void @g()
  call void @eager()
  tail call void @eager()
  ret void
}

; CHECK-LABEL: counted:
; CHECK: movq %rsp, %rbp
; CHECK: callq mcount@PLT
define i32 @counted(i32 %x) "instrument-function-entry-inlined"="mcount" "frame-pointer"="all" {
  ret i32 %x
}

; CHECK-LABEL: traced:
; CHECK-NEXT: .cfi_startproc
; CHECK-NEXT: callq __fentry__
define void @traced() "fentry-call"="true" {
  ret void
}

; CHECK: [[SITE:.Lpatch.*]]:
; CHECK-COUNT-2: nop
; CHECK-NEXT: patched:
; CHECK-COUNT-3: nop
; CHECK-NEXT: retq
; CHECK: .section __patchable_function_entries,"aw"
; CHECK: .quad [[SITE]]
define void @patched() "patchable-function-entry"="3" "patchable-function-prefix"="2" {
  ret void
}

; CHECK-LABEL: cleared:
; CHECK: imull
; CHECK-NOT: xorl %eax
; CHECK: xorl %esi, %esi
; CHECK-NEXT: xorl %edi, %edi
; CHECK-NEXT: jmp __x86_return_thunk
define i32 @cleared(i32 %x, i32 %y) "zero-call-used-regs"="used-gpr" fn_ret_thunk_extern {
  %z = mul i32 %x, %y
  ret i32 %z
}

; CHECK-LABEL: all_cleared:
; CHECK: xorl %eax, %eax
; CHECK: xorl %r11d, %r11d
; CHECK-NEXT: xorps %xmm1, %xmm1
; CHECK: xorps %xmm15, %xmm15
; CHECK-COUNT-8: fldz
define double @all_cleared(double %x) "zero-call-used-regs"="all" {
  ret double %x
}

; CHECK-LABEL: straight:
; CHECK-DAG: jmpq *%r11{{[[:space:]]+}}int3
; CHECK-DAG: retq{{[[:space:]]+}}int3
define void @straight(ptr %p, i1 %c) "target-features"="+harden-sls-ijmp,+harden-sls-ret" {
  br i1 %c, label %jump, label %done
jump:
  tail call void %p()
  ret void
done:
  ret void
}

; CHECK-LABEL: named_trap:
; CHECK: callq stop
define void @named_trap() {
  call void @llvm.trap() "trap-func-name"="stop"
  unreachable
}

; CHECK-LABEL: no_vectors:
; CHECK-NOT: xmm
; CHECK: retq
define void @no_vectors(ptr %to, ptr %from) noimplicitfloat {
  call void @llvm.memcpy(ptr %to, ptr %from, i64 32, i1 false)
  ret void
}

; CHECK-LABEL: small_buffer:
; CHECK: %fs:40
define void @small_buffer(ptr %use) ssp "stack-protector-buffer-size"="4" {
  %buffer = alloca [4 x i8]
  call void %use(ptr %buffer)
  ret void
}

; CHECK-LABEL: empty:
; CHECK-NEXT: .cfi_startproc
; CHECK-NEXT: ud2
define void @empty() {
  unreachable
}

; CHECK-LABEL: ends:
; CHECK: callq dies
; CHECK-NEXT: ud2
define void @ends() {
  call void @dies()
  unreachable
}

; CHECK-LABEL: traps_once:
; CHECK: ud2
; CHECK-NOT: ud2
; CHECK-NOT: .note.gnu.property
define void @traps_once() {
  call void @llvm.trap()
  unreachable
}

;--- got.ll
@local = thread_local global i32 0

; CHECK: movq __stack_chk_guard@GOTPCREL(%rip)
; CHECK: callq *memcpy@GOTPCREL(%rip)
; CHECK: callq *fmod@GOTPCREL(%rip)
; CHECK: call *__tls_get_addr@GOTPCREL(%rip)
; CHECK: callq *__stack_chk_fail@GOTPCREL(%rip)
define void @f(ptr %p, i64 %n, double %x) sspreq {
  call void @llvm.memcpy(ptr %p, ptr null, i64 %n, i1 false)
  %y = frem double %x, 3.0
  store double %y, ptr @local
  ret void
}
!llvm.module.flags = !{!0, !1}
!0 = !{i32 7, !"RtLibUseGOT", i32 1}
!1 = !{i32 1, !"stack-protector-guard", !"global"}

;--- segment.ll
; CHECK: andq $-64, %rsp
; CHECK-COUNT-2: movq %gs:8,
define void @f() sspreq {
  ret void
}
!llvm.module.flags = !{!0, !1, !2}
!0 = !{i32 1, !"stack-protector-guard-reg", !"gs"}
!1 = !{i32 1, !"stack-protector-guard-offset", i32 8}
!2 = !{i32 1, !"override-stack-alignment", i32 64}

;--- symbol.ll
; CHECK-COUNT-2: movq %fs:canary(%rip),
define void @f() sspreq {
  ret void
}
!llvm.module.flags = !{!0}
!0 = !{i32 1, !"stack-protector-guard-symbol", !"canary"}
