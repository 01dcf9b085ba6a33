import { COMPILE_SYMBOL, RESOLVER_SYMBOL } from '../../session/lazy-symbols.ts';

export const AARCH64_PROBE = `
    mov w1, #1
    str w1, [x0]
    ret
`;

const VECTORS = 192;
const FRAME_SIZE = VECTORS + 32 * 16;

function moveRegisters(operation: 'stp' | 'ldp'): string {
  const pairs = (bank: string, count: number, size: number, start: number): string[] =>
    Array.from({ length: count / 2 }, (_, pair) => 2 * pair).map(
      (first) => `${operation} ${bank}${first}, ${bank}${first + 1}, [sp, #${start + first * size}]`,
    );
  return [...pairs('x', 16, 8, 0), `${operation} x19, x20, [sp, #128]`, ...pairs('q', 32, 16, VECTORS)].join('\n');
}

/** The function's number is in x17. Another thread may have written its code, so `isb` comes before the jump. */
export function aarch64ResolverSource(): string {
  return `
    .globl ${RESOLVER_SYMBOL}
${RESOLVER_SYMBOL}:
    stp x29, x30, [sp, #-16]!
    mov x29, sp
    sub sp, sp, #${FRAME_SIZE}
    ${moveRegisters('stp')}
    mrs x0, fpsr
    mrs x1, fpcr
    stp x0, x1, [sp, #144]
    mov x20, x17
    bl __errno_location
    mov x19, x0
    mov x0, x20
    ldr w20, [x19]
    bl ${COMPILE_SYMBOL}
    mov x16, x0
    str w20, [x19]
    ldp x0, x1, [sp, #144]
    msr fpsr, x0
    msr fpcr, x1
    ${moveRegisters('ldp')}
    mov sp, x29
    ldp x29, x30, [sp], #16
    isb
    br x16
`;
}
