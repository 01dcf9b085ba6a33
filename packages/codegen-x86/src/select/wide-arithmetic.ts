// The instructions that work on a pair of registers, or carry from one to the next.

import type { DivisionResults } from '@tsllvm/codegen';
import { form } from '../mc/forms.ts';
import { Register } from '../mc/registers.ts';
import type { X86Selector } from './selector.ts';

export function multiplyWide(
  selector: X86Selector,
  left: number,
  right: number,
  isSigned: boolean,
): [low: number, high: number] {
  const [low, high] = [selector.temporary(), selector.temporary()];
  selector.builder
    .emit(form(isSigned ? 'imul' : 'mul', 'r', 64))
    .use(right)
    .fixedUse(left, Register.Rax);
  selector.builder.fixedDef(low, Register.Rax).fixedDef(high, Register.Rdx);
  return [low, high];
}

export function divide(
  selector: X86Selector,
  size: number,
  isSigned: boolean,
  dividend: number,
  divisor: number,
  { quotient, remainder }: DivisionResults,
): void {
  const { builder } = selector;
  const upper = isSigned ? selector.temporary(size) : selector.integer(0);
  if (isSigned)
    builder
      .emit(form(size === 64 ? 'cqo' : 'cdq'))
      .fixedUse(dividend, Register.Rax)
      .fixedDef(upper, Register.Rdx);
  builder
    .emit(form(isSigned ? 'idiv' : 'div', 'r', size))
    .use(divisor)
    .fixedUse(dividend, Register.Rax)
    .fixedUse(upper, Register.Rdx);
  builder.fixedDef(quotient, Register.Rax).fixedDef(remainder, Register.Rdx);
}

export function carryChain(
  selector: X86Selector,
  operation: 'add' | 'sub' | 'cmp',
  left: readonly number[],
  right: readonly number[],
): number[] {
  return left.map((limb, index) => {
    const result = selector.temporary();
    const mnemonic = index === 0 ? operation : operation === 'add' ? 'adc' : 'sbb';
    const immediate = selector.immediates.get(right[index]);
    const builder = selector.builder.emit(form(mnemonic, immediate === undefined ? 'rr' : 'ri', 64));
    if (mnemonic === 'cmp') builder.use(limb);
    else builder.tied(result, limb);
    if (immediate === undefined) builder.use(right[index]);
    else builder.immediate(immediate);
    return result;
  });
}

/** `count` is an immediate if the shape ends in `i`, else a register. */
export function doubleShift(
  selector: X86Selector,
  isLeft: boolean,
  shape: 'rri' | 'rrc',
  limb: number,
  neighbour: number,
  count: number,
): number {
  const result = selector.temporary();
  const builder = selector
    .pure(form(isLeft ? 'shld' : 'shrd', shape, 64))
    .tied(result, limb)
    .use(neighbour);
  if (shape === 'rri') builder.immediate(count);
  else builder.fixedUse(count, Register.Rcx);
  return result;
}
