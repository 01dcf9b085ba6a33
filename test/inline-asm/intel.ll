; The dialect and the operand modifiers that rustc uses.
; RUN: tsllc %s -o - | tsfilecheck %s
; RUN: tsllc %s -o %t.s && gcc %t.s -o %t && %t
; RUN: tsllc %s -filetype=obj -o %t.o && gcc %t.o -o %t && %t
; REQUIRES: gcc, native

@table = internal global [2 x i32] [i32 1, i32 40]

define internal i32 @misalignment() naked {
  call void asm sideeffect inteldialect "lea eax, [rsp + 8]\0Aand eax, 15\0Aret", ""()
  unreachable
}

define internal i32 @calls() {
  %result = call i32 asm sideeffect alignstack inteldialect "call ${1:P}", "={ax},s,~{dirflag},~{flags}"(ptr @misalignment)
  ret i32 %result
}

; CHECK-LABEL: main:
; CHECK:      .intel_syntax noprefix
; CHECK-NEXT: mov [[R:[a-z0-9]+]], dword ptr [rip + table + 4]
; CHECK-NEXT: 2: sub [[R]], 8
; CHECK:      .att_syntax
define i32 @main() {
  %zero = call i32 asm inteldialect "mov ${0:k}, dword ptr [rip + ${1:c} + 4]\0A2: sub ${0:k}, $2\0Ajg 2b", "=&r,s,i"(ptr @table, i32 8)
  %offset = call i32 @calls()
  %status = or i32 %zero, %offset
  ret i32 %status
}
