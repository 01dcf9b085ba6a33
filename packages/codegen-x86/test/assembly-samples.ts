// Assembly source for the tests of the assembler, and for its fuzzer.

export const SPELLINGS = `
  mov %eax, %ebx; movq $-1, %rax; movq $0x100000000, %rax; mov $0xffffffff, %eax; movb %ah, (%rbx); movd %rax, %xmm1
  movzx %al, %ecx; movzbl (%rax), %ecx; movsbq %cl, %rdx; movslq %eax, %rax; movsbl %bh, %eax; movsw; cltq; cqto
  sal $3, %eax; shl %rax; shrb $1, (%rdi); shld %eax, %ebx; imul $10, %ecx; addl $0xffffffff, %eax; andw $0xfff0, %cx
  jz 1f; jnae 1f; setnz %al; setcb (%rax); cmovz %eax, %ebx; cmovll %eax, %ebx; cmovnbq (%rax), %rbx
1: lock; incl (%rax); lock cmpxchgw %cx, (%rdx); rep movsb; rep; nop; repne scasb; rep stosq %rax, %es:(%rdi)
  xchg (%rax), %ecx; xchgq %rbx, %rbx; test (%rax), %cl; int $3; int $0x80; pushf; popf; push $1000; pop (%rax)
  call *%rax; jmp *8(%rax,%rcx,8); jmp *table(,%rax,8); call outside; jmp outside; callq *outside@GOTPCREL(%rip)
  lea (1+2)*4(%rax), %rcx; lea 0x80000000(%rax), %ecx; lea (%eax,%ecx), %edx; mov %fs:0x28, %rax; mov 16, %eax
  mov %fs:variable@tpoff, %eax; mov variable@gottpoff(%rip), %rax; movabs $outside+8, %rax; inb $0x60, %al
  cmpltps %xmm1, %xmm2; vcmpngt_uqsd (%rax), %xmm2, %xmm3; pclmulhqlqdq %xmm1, %xmm2; blendvps %xmm1, %xmm2
  cvtsi2sd %rax, %xmm0; cvttsd2siq %xmm0, %rax; crc32b %al, %ecx; crc32 %rax, %rcx; tzcnt %eax, %eax
  fxch; faddp; fsubp; fsubrp %st, %st(2); fdiv %st, %st(3); fmul %st(2); fucomip; fcom; fstsw %ax; fstcw (%rax); fildq (%rax)
  nopw 0(%rax,%rax,1); 3: loop 3b; jrcxz 2f; mov $'a', %al; mov $(2f - 1b) / 2, %eax
2: retq
  .intel_syntax noprefix
  mov eax, dword ptr [rdi + 4*rsi - 8]; mov [rsi*2 + rax], cl; lea rax, [rip + outside + 4]; mov rax, fs:[0]
  mov rax, qword ptr fs:0x28; mov eax, 8[rbp]; lea rax, outside[rip]; add byte ptr [rax + rsp], 1 shl 3; mov eax, (1 + 2) and 2
  movzx eax, word ptr [rcx]; movsxd rax, ecx; rep movsd; stosd; jmp qword ptr [rax]; call rax; jne 2b; jmp short 2b
  mov eax, offset outside; fld tbyte ptr [rax]; fsubp st(1), st; fdiv st(2), st; vpgatherdd ymm0, [rax + ymm1*4], ymm2
  .att_syntax
`;

export const DIRECTIVES = String.raw`
  .macro pair first, second=7, rest:vararg
    .byte \first, \second
    .ifnb \rest
      .short \rest
    .endif
    .if \first > 2
      .exitm
    .elseif \first == 2
      .byte 22
    .else
      .byte 11
    .endif
    label\@\()x: .long label\@\()x - start
  .endm
  .data
start: pair 1; pair 2 3; pair second=4, first=3 /* a; comment */ ; pair 1, 2, 3, 4 # another
  .set count, 0
  .rept 3; .byte count * 2 + 1 << 2; .set count, count + 1; .endr
  .irp value, 5, -6; .quad \value; .endr
  .irpc digit, 789; .byte \digit; .endr
  .ascii "a;#\"\n\101\x41", "b"; .asciz "c"; .balign 8, 0xee; .skip 3, 9; .fill 2, 2, 0x1234; .zero 100
  .uleb128 300, end - start; .sleb128 -300; .long end - start, (end - start) >> 1, later, ~0b101, 017
  .float 1.5; .double -2e10; .octa 0x0102030405060708090a0b0c0d0e0f10; .p2align 4,,3
  .pushsection .table, "aw", @progbits; .quad start + 1, outside; .long outside - .; .popsection
  .section .other, "a"; .byte 1; .previous
end: later = 42
  .local buffer; .comm buffer, 24, 8; .comm shared, 16, 16; .weak maybe; .quad maybe; .globl start, end; .hidden end
  .type start, @object; .size start, end - start; .globl alias; .set alias, start + 2
`;

export const FRAMES = `
f: .cfi_startproc; .cfi_personality 0x9b, routine; .cfi_lsda 0x1b, table
  push %rbp; .cfi_adjust_cfa_offset 8; .cfi_rel_offset %rbp, 0; .skip 300, 0x90; .cfi_def_cfa_register rbp
  .cfi_remember_state; .skip 70000, 0x90; .cfi_def_cfa 7, 8; .cfi_restore %rbp; ret; .cfi_restore_state
  .cfi_register %rbx, %rax; .cfi_offset %xmm6, 16; .cfi_undefined rip; .cfi_escape 0x2e, 8; nop; .cfi_endproc
g: .cfi_startproc; .cfi_signal_frame; ret; .cfi_same_value %r12; nop; .cfi_endproc
`;
