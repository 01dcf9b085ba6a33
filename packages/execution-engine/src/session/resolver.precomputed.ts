import type { ObjectFile } from '@tsllvm/object';
import { hostTarget } from '../host-target.ts';
import { COMPILE_SYMBOL, RESOLVER_SYMBOL } from './lazy-stubs.ts';

/** The resolver keeps `errno` and every register, as the function that it stands in for may use any convention. */
function resolverAssembly(hasXsave: boolean): string {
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
    callq __errno_location@PLT
    movq %rax, %rbx
    movl (%rax), %r12d
    movq 8(%rbp), %rdi
    callq ${COMPILE_SYMBOL}@PLT
    movq %rax, 8(%rbp)
    movl %r12d, (%rbx)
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

export function xsaveResolver(): ObjectFile {
  return hostTarget().assemble(resolverAssembly(true));
}

export function fxsaveResolver(): ObjectFile {
  return hostTarget().assemble(resolverAssembly(false));
}
