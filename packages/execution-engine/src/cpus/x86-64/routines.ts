// These keep to what System V's and Windows' conventions have in common.

import { COMPILE_SYMBOL, RESOLVER_SYMBOL } from '../../session/lazy-symbols.ts';
import { ProbeWord } from './features.ts';

export const X86_PROBE = `
    pushq %rbx
    movq %rcx, %r8
    movl $1, (%r8)
    movl $0x80000001, %eax
    cpuid
    movl %ecx, ${4 * ProbeWord.Extended1Ecx}(%r8)
    xorl %eax, %eax
    cpuid
    cmpl $7, %eax
    jb 1f
    movl $7, %eax
    xorl %ecx, %ecx
    cpuid
    movl %ebx, ${4 * ProbeWord.Leaf7Ebx}(%r8)
1:  movl $1, %eax
    cpuid
    movl %ecx, ${4 * ProbeWord.Leaf1Ecx}(%r8)
    btl $27, %ecx
    jnc 2f
    xorl %ecx, %ecx
    xgetbv
    movl %eax, ${4 * ProbeWord.SavedState}(%r8)
2:  popq %rbx
    retq
`;

/** The function's number is on the stack, where its address then takes the place of a return address. */
export function x86Resolver(hasXsave: boolean): string {
  const saved = ['rax', 'rcx', 'rdx', 'rsi', 'rdi', 'r8', 'r9', 'r10', 'r11', 'rbx', 'r12'];
  // The state of x87, SSE, AVX and AVX-512 takes 2688 bytes. The header, from byte 512, must start out zero.
  const select = 'movl $0xe7, %eax\n xorl %edx, %edx';
  const clearHeader = Array.from({ length: 8 }, (_, word) => `movq %rdx, ${512 + word * 8}(%rsp)`).join('\n');
  return `
    .globl ${RESOLVER_SYMBOL}
${RESOLVER_SYMBOL}:
    pushq %rbp
    movq %rsp, %rbp
    ${saved.map((name) => `pushq %${name}`).join('\n')}
    subq $2688, %rsp
    andq $-64, %rsp
    ${hasXsave ? `${select}\n${clearHeader}\n xsave (%rsp)` : 'fxsave (%rsp)'}
    subq $32, %rsp
    callq __errno_location@PLT
    movq %rax, %rbx
    movl (%rax), %r12d
    movq 8(%rbp), %rdi
    movq %rdi, %rcx
    callq ${COMPILE_SYMBOL}@PLT
    movq %rax, 8(%rbp)
    movl %r12d, (%rbx)
    addq $32, %rsp
    ${hasXsave ? `${select}\n xrstor (%rsp)` : 'fxrstor (%rsp)'}
    leaq ${-8 * saved.length}(%rbp), %rsp
    ${saved
      .toReversed()
      .map((name) => `popq %${name}`)
      .join('\n')}
    popq %rbp
    retq
`;
}
