// Floating-point operations. JavaScript's arithmetic is IEEE 754's for `double` and, rounded once more, for `float`,
// except in the bits of a NaN. Those results and all other formats are left to ir-core's numeric functions.

import {
  compareFloats,
  convertFloat,
  type FloatFormat,
  FloatOrder,
  floatBinary,
  floatFormats,
  floatFromInteger,
  floatIsNaN,
  floatNegate,
  floatToInteger,
  Opcode,
  type Predicate,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import { Refusal } from '../faults.ts';
import { at, maskOf, type Step, WORD_RANGE } from '../registers.ts';
import type { Operand, Scope } from './scope.ts';

export function formatOf(type: Type): FloatFormat {
  if (!type.isFloatingPoint() || !floatFormats[type.format].hasArithmetic) throw new Refusal(`arithmetic on ${type}`);
  return floatFormats[type.format];
}

function isNative({ kind }: Type): boolean {
  return kind === TypeKind.Float || kind === TypeKind.Double;
}

function reader({ registers: { floats, doubles } }: Scope, { type, slot }: Operand): (frame: number) => number {
  return type.kind === TypeKind.Float ? (frame) => floats[at(frame, slot)] : (frame) => doubles[at(frame, slot) >> 1];
}

/** A step that stores what `compute` gives, unless that is a NaN or a type has no short cut. */
export function shortCut(
  scope: Scope,
  result: Operand,
  operands: readonly Operand[],
  exact: Step,
  compute: (x: number, y: number) => number,
): Step {
  if (!isNative(result.type) || !operands.every(({ type }) => isNative(type))) return exact;
  const { floats, doubles } = scope.registers;
  const [r, a, b] = [result.slot, operands[0].slot, operands.at(-1)!.slot];
  const takesFloat = operands[0].type.kind === TypeKind.Float;
  const givesFloat = result.type.kind === TypeKind.Float;
  return (frame) => {
    const value = takesFloat
      ? compute(floats[at(frame, a)], floats[at(frame, b)])
      : compute(doubles[at(frame, a) >> 1], doubles[at(frame, b) >> 1]);
    if (Number.isNaN(value)) exact(frame);
    else if (givesFloat) floats[at(frame, r)] = value;
    else doubles[at(frame, r) >> 1] = value;
  };
}

/** As `Scope.exact`. LangRef leaves the sign of a new NaN open, and this gives it the one that the processor would. */
export function exactFloatStep(
  scope: Scope,
  result: Operand,
  operands: readonly Operand[],
  compute: (format: FloatFormat, a: bigint, b: bigint, c: bigint) => bigint,
): Step {
  const format = formatOf(result.type);
  const sign = scope.machine.host.isX86 ? format.signBit : 0n;
  const isNotNumber = (bits: bigint): boolean => floatIsNaN(format, bits);
  return scope.exact(result, operands, (a, b, c) => {
    const bits = compute(format, a, b, c);
    return isNotNumber(bits) && ![a, b, c].some(isNotNumber) ? bits | sign : bits;
  });
}

/** From `FAdd` on. */
const ARITHMETIC: readonly ((x: number, y: number) => number)[] = [
  (x, y) => x + y,
  (x, y) => x - y,
  (x, y) => x * y,
  (x, y) => x / y,
  (x, y) => x % y,
];

export function floatBinaryStep(scope: Scope, opcode: Opcode, result: Operand, operands: readonly Operand[]): Step {
  const exact = exactFloatStep(scope, result, operands, (format, a, b) => floatBinary(opcode, format, a, b));
  return shortCut(scope, result, operands, exact, ARITHMETIC[opcode - Opcode.FAdd]);
}

export function negateStep(scope: Scope, result: Operand, operands: readonly Operand[]): Step {
  return shortCut(scope, result, operands, exactFloatStep(scope, result, operands, floatNegate), (x) => -x);
}

export function floatCompareStep(
  scope: Scope,
  predicate: Predicate,
  result: Operand,
  operands: readonly Operand[],
): Step {
  const format = formatOf(operands[0].type);
  if (!isNative(operands[0].type))
    return scope.exact(result, operands, (a, b) => (compareFloats(format, a, b) & predicate ? 1n : 0n));
  const { words } = scope.registers;
  const [left, right] = operands.map((operand) => reader(scope, operand));
  return (frame) => {
    const x = left(frame);
    const y = right(frame);
    const order =
      x < y ? FloatOrder.Less : x > y ? FloatOrder.Greater : x === y ? FloatOrder.Equal : FloatOrder.Unordered;
    words[at(frame, result.slot)] = order & predicate ? 1 : 0;
  };
}

export function floatResizeStep(scope: Scope, result: Operand, value: Operand): Step {
  const [from, to] = [formatOf(value.type), formatOf(result.type)];
  const exact = scope.exact(result, [value], (bits) => convertFloat(from, to, bits));
  return shortCut(scope, result, [value], exact, (x) => x);
}

export function toFloatStep(scope: Scope, isSigned: boolean, result: Operand, value: Operand): Step {
  const format = formatOf(result.type);
  const width = value.type.bitWidth;
  const exact = scope.exact(result, [value], (bits) =>
    floatFromInteger(format, isSigned ? BigInt.asIntN(width, bits) : bits),
  );
  if (!isNative(result.type) || (width > 32 && width !== 64)) return exact;
  const { words, floats, doubles } = scope.registers;
  const spare = -width & 31;
  return (frame) => {
    const index = at(frame, value.slot);
    const top = words[width > 32 ? index + 1 : index];
    let number = isSigned ? (top << spare) >> spare : top >>> 0;
    if (width > 32) number = number * WORD_RANGE + (words[index] >>> 0);
    if (format.width === 64) doubles[at(frame, result.slot) >> 1] = number;
    // Past 2^53 the number has been rounded once already.
    else if (Number.isSafeInteger(number)) floats[at(frame, result.slot)] = number;
    else exact(frame);
  };
}

export function toIntegerStep(scope: Scope, isSigned: boolean, result: Operand, value: Operand): Step {
  const format = formatOf(value.type);
  const width = result.type.bitWidth;
  if (!isNative(value.type) || (width > 32 && width !== 64))
    return scope.exact(result, [value], (bits) => floatToInteger(format, bits, width, isSigned));
  const { registers } = scope;
  const read = reader(scope, value);
  const mask = maskOf(width);
  if (width === 64) return (frame) => registers.writeNumber(at(frame, result.slot), Math.trunc(read(frame)));
  return (frame) => {
    registers.words[at(frame, result.slot)] = read(frame) & mask;
  };
}
