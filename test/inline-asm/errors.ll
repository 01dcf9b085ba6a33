; RUN: split-file %s %t
; RUN: not tsllc %t/instruction.ll -filetype=obj -o /dev/null 2>&1 | tsfilecheck %s --check-prefix=INSTRUCTION
; RUN: not tsllc %t/range.ll -o /dev/null 2>&1 | tsfilecheck %s --check-prefix=RANGE
; RUN: not tsllc %t/operand.ll -o /dev/null 2>&1 | tsfilecheck %s --check-prefix=OPERAND
; RUN: not tsllc %t/frame.ll -o /dev/null 2>&1 | tsfilecheck %s --check-prefix=FRAME

;--- instruction.ll
; INSTRUCTION: <inline asm>:2:1: error: unknown or unsupported instruction 'frobnicate'
; INSTRUCTION: in inline assembly of function @f
define void @f() {
  call void asm sideeffect "nop\0Afrobnicate", ""()
  ret void
}

;--- range.ll
; RANGE: in function @f: the inline assembly constraint 'I' with this operand of type i32 is not supported
define void @f() {
  call void asm sideeffect "shl $0, %eax", "I"(i32 32)
  ret void
}

;--- operand.ll
; OPERAND: in function @f: the operand '$1' in inline assembly is not supported
define void @f() {
  call void asm sideeffect "push $1", "r"(i64 0)
  ret void
}

;--- frame.ll
; FRAME: in function @f: inline assembly that takes rbp, the frame pointer, is not supported
define void @f() "frame-pointer"="all" {
  call void asm sideeffect "xor %ebp, %ebp", "~{rbp}"()
  ret void
}
