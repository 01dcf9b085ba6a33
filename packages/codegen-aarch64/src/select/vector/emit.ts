// Shorthands for NEON instructions. An arrangement is spelt as in the table's templates: `v.4s`.

import { lanesOf } from '@tsllvm/codegen';
import type { Value } from '@tsllvm/ir-core';
import { form } from '../../mc/forms.ts';
import type { AArch64Selector } from '../selector.ts';

/** By the width of a lane. */
export const LANE_LETTERS: Readonly<Record<number, string>> = { 8: 'b', 16: 'h', 32: 's', 64: 'd' };

/** Half a register, if `totalBits` fit in one. */
export function arrangement(laneBits: number, totalBits = 128): string {
  return `v.${(totalBits <= 64 && laneBits < 64 ? 64 : 128) / laneBits}${LANE_LETTERS[laneBits]}`;
}

export function totalBitsOf(vector: Value): number {
  return lanesOf(vector) * vector.type.elementCount;
}

export function arrangementOf(vector: Value): string {
  return arrangement(lanesOf(vector), totalBitsOf(vector));
}

/** The operand that names one lane. */
export function laneShape(bits: number): string {
  return `v.${LANE_LETTERS[bits]}[u${Math.log2(128 / bits)}]`;
}

export function emit(
  selector: AArch64Selector,
  mnemonic: string,
  shape: string,
  sources: readonly number[],
  immediate?: number,
): number {
  return selector.compute(form(mnemonic, shape), selector.vectorTemporary(), sources, immediate);
}

/** For an instruction that also reads its destination, which is the first of `sources`. */
export function update(
  selector: AArch64Selector,
  mnemonic: string,
  shape: string,
  [old, ...sources]: readonly number[],
  immediate?: number,
): number {
  const result = selector.vectorTemporary();
  const builder = selector.pure(form(mnemonic, shape)).tied(result, old);
  for (const source of sources) builder.use(source);
  if (immediate !== undefined) builder.immediate(immediate);
  return result;
}

/** An instruction whose operands all have one arrangement. */
export function packed(selector: AArch64Selector, mnemonic: string, lanes: string, ...sources: number[]): number {
  return emit(selector, mnemonic, lanes + `, ${lanes}`.repeat(sources.length), sources);
}

export function bitwise(selector: AArch64Selector, mnemonic: string, ...sources: number[]): number {
  return packed(selector, mnemonic, 'v.16b', ...sources);
}

/** `bsl`, `bit` or `bif`. */
export function blend(selector: AArch64Selector, mnemonic: string, ...sources: number[]): number {
  return update(selector, mnemonic, 'v.16b, v.16b, v.16b', sources);
}

/** What `compute` makes of each part of the operands, in turn. */
export function mapParts(
  selector: AArch64Selector,
  operands: readonly Value[],
  compute: (sources: number[], index: number) => number,
): number[] {
  return selector.parts.of(operands[0].type).map((_, index) =>
    compute(
      operands.map((operand) => selector.part(operand, index)),
      index,
    ),
  );
}
