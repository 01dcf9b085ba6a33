// Changes the width of a vector's lanes.

import { lanesOf, splatConstant } from '@tsllvm/codegen';
import { Opcode, splatInteger, type Value } from '@tsllvm/ir-core';
import type { AArch64Selector } from '../selector.ts';
import { arrangement, emit, packed } from './emit.ts';

/** Makes a register of the result from a half of register `source` of the narrow operands, which `narrow` arranges. */
type Widening = (suffix: string, wide: string, narrow: string, source: number, index: number) => number;

/** The registers of `count` lanes of `wideBits`. An instruction's suffix says which half it reads. */
export function widen(count: number, wideBits: number, make: Widening): number[] {
  return Array.from({ length: Math.ceil((count * wideBits) / 128) }, (_, index) =>
    make(
      index % 2 ? '2' : '',
      arrangement(wideBits),
      arrangement(wideBits / 2, index % 2 ? 128 : 64),
      index >> 1,
      index,
    ),
  );
}

/** One register from each two. The last may be alone. */
export function mapPairs(registers: readonly number[], make: (low: number, high?: number) => number): number[] {
  return Array.from({ length: Math.ceil(registers.length / 2) }, (_, index) =>
    make(registers[2 * index], registers.at(2 * index + 1)),
  );
}

/** Extends each lane to twice its `bits`, and shifts it left. */
export function doubleLanes(
  selector: AArch64Selector,
  registers: readonly number[],
  count: number,
  bits: number,
  isSigned: boolean,
  shift = 0,
): number[] {
  return widen(count, 2 * bits, (suffix, wide, narrow, source) =>
    emit(
      selector,
      `${isSigned ? 's' : 'u'}shll${suffix}`,
      `${wide}, ${narrow}, left${bits}`,
      [registers[source]],
      shift,
    ),
  );
}

function halveLanes(selector: AArch64Selector, registers: readonly number[], bits: number): number[] {
  return mapPairs(registers, (low, high) =>
    high === undefined
      ? emit(selector, 'xtn', `${arrangement(bits / 2, 64)}, ${arrangement(bits)}`, [low])
      : packed(selector, 'uzp1', arrangement(bits / 2), low, high),
  );
}

/** Extends or truncates each of `count` lanes. */
export function resizeLanes(
  selector: AArch64Selector,
  registers: readonly number[],
  count: number,
  from: number,
  to: number,
  isSigned = true,
): number[] {
  let resized = registers.slice();
  for (let bits = from; bits < to; bits *= 2) resized = doubleLanes(selector, resized, count, bits, isSigned);
  for (let bits = from; bits > to; bits /= 2) resized = halveLanes(selector, resized, bits);
  return resized;
}

/** Whether a widening instruction should make the value from lanes half as wide. */
export function isExtension(selector: AArch64Selector, value: Value, isSigned: boolean): boolean {
  if (value.opcode !== (isSigned ? Opcode.SExt : Opcode.ZExt) || value.parent !== selector.current.parent) return false;
  const from = value.value.type.scalar.bitWidth;
  return 2 * from === lanesOf(value) || (from > 1 && selector.isFoldable(value));
}

/** Whether it can: a small constant will do too. */
export function fitsHalfLanes(selector: AArch64Selector, value: Value, isSigned: boolean): boolean {
  const [constant, half] = [splatInteger(value)?.signed, lanesOf(value) / 2];
  if (constant === undefined) return isExtension(selector, value, isSigned);
  return half >= 8 && constant === (isSigned ? BigInt.asIntN(half, constant) : BigInt.asUintN(half, constant));
}

/** The registers of such a value, in lanes half as wide. */
export function halfLanes(selector: AArch64Selector, value: Value): number[] {
  const [count, half] = [value.type.elementCount, lanesOf(value) / 2];
  if (value.opcode !== Opcode.SExt && value.opcode !== Opcode.ZExt)
    return new Array<number>(count).fill(splatConstant(selector, 128, half, splatInteger(value)!.signed));
  const source = value.value;
  return resizeLanes(selector, selector.allParts(source), count, lanesOf(source), half, value.opcode === Opcode.SExt);
}
