// Arithmetic and comparisons on scalars.

import { reciprocalOf } from '@tsllvm/codegen';
import {
  type BinaryInst,
  type CallLike,
  type CompareInst,
  Flag,
  Intrinsic,
  inversePredicate,
  isEqualityPredicate,
  isFloatBinaryOpcode,
  isSignedPredicate,
  Opcode,
  Predicate,
  predicateName,
  type Value,
} from '@tsllvm/ir-core';
import { bitsIn, type Family } from '../code/operations.ts';
import type { Builder } from '../graph/builder.ts';
import type { Node } from '../graph/graph.ts';
import type { Nodes, Selector } from './selector.ts';
import { addLimbs, compareLimbs, multiplyLimbs, shiftLimbs, subtractLimbs } from './wide.ts';

/** A stem that ends in a sign needs its operands extended that way. */
export const BINARY_STEMS: Readonly<Partial<Record<Opcode, string>>> = {
  [Opcode.Add]: 'add',
  [Opcode.Sub]: 'sub',
  [Opcode.Mul]: 'mul',
  [Opcode.UDiv]: 'div_u',
  [Opcode.SDiv]: 'div_s',
  [Opcode.URem]: 'rem_u',
  [Opcode.SRem]: 'rem_s',
  [Opcode.Shl]: 'shl',
  [Opcode.LShr]: 'shr_u',
  [Opcode.AShr]: 'shr_s',
  [Opcode.And]: 'and',
  [Opcode.Or]: 'or',
  [Opcode.Xor]: 'xor',
  [Opcode.FAdd]: 'add',
  [Opcode.FSub]: 'sub',
  [Opcode.FMul]: 'mul',
  [Opcode.FDiv]: 'div',
};

/** Scalars and vectors have these alike. */
export const FLOAT_STEMS: Readonly<Partial<Record<Intrinsic, string>>> = {
  [Intrinsic.Fabs]: 'abs',
  [Intrinsic.Sqrt]: 'sqrt',
  [Intrinsic.Floor]: 'floor',
  [Intrinsic.Ceil]: 'ceil',
  [Intrinsic.Trunc]: 'trunc',
  [Intrinsic.Rint]: 'nearest',
  [Intrinsic.Nearbyint]: 'nearest',
  [Intrinsic.Roundeven]: 'nearest',
  [Intrinsic.Minimum]: 'min',
  [Intrinsic.Maximum]: 'max',
  [Intrinsic.Copysign]: 'copysign',
};

export function isShift(opcode: Opcode): boolean {
  return opcode >= Opcode.Shl && opcode <= Opcode.AShr;
}

/**
 * An engine's optimising compiler would do this too, but a loop that is already running stays in the code of its
 * baseline compiler. Null unless one product of 64 bits gives the quotient.
 */
function divideByConstant(
  builder: Builder,
  dividend: Node,
  { constant: divisor }: Node,
  isSigned: boolean,
): Node | null {
  if (dividend.type !== 'i32' || divisor === null || divisor < 2n) return null;
  const mayBeNegative = isSigned && dividend.activeBits === 32;
  const { multiplier, shift } = reciprocalOf(divisor, 1n << BigInt(mayBeNegative ? 31 : dividend.activeBits), 0);
  if (multiplier >= 2n ** 32n) return null;
  const product = builder.binary('mul', builder.resize(dividend, 'i64', mayBeNegative), multiplier);
  const floor = builder.resize(builder.binary(mayBeNegative ? 'shr_s' : 'shr_u', product, shift), 'i32');
  return mayBeNegative ? builder.add(floor, builder.binary('shr_u', dividend, 31)) : floor;
}

export function selectBinary(selector: Selector, instruction: BinaryInst): Nodes {
  const { builder } = selector;
  const { opcode, left, right, type, flags } = instruction;
  const stem = BINARY_STEMS[opcode]!;
  const operand = (value: Value): Nodes =>
    stem.at(-2) === '_' ? selector.extended(value, stem.at(-1) === 's') : selector.all(value);
  const a = operand(left);
  if (isShift(opcode)) {
    // The machine looks at the low five or six bits of a count.
    const count = type.bitWidth < 5 ? selector.word(right) : selector.one(right);
    return a.length === 1 ? [builder.binary(stem, a[0], count)] : shiftLimbs(builder, stem, a, count);
  }
  const b = operand(right);
  const isDivision = opcode >= Opcode.UDiv && opcode <= Opcode.SRem;
  const quotient =
    isDivision && selector.favoursSpeed ? divideByConstant(builder, a[0], b[0], stem.at(-1) === 's') : null;
  if (quotient !== null)
    return [stem[0] === 'd' ? quotient : builder.binary('sub', a[0], builder.binary('mul', quotient, b[0]))];
  if (isFloatBinaryOpcode(opcode)) return [builder.emit(a[0].type!, stem, [a[0], b[0]])];
  if (a.length > 1 && opcode <= Opcode.Mul)
    return (opcode === Opcode.Add ? addLimbs : opcode === Opcode.Sub ? subtractLimbs : multiplyLimbs)(builder, a, b);
  if (opcode === Opcode.Xor && type.bitWidth === 1 && b[0].constant === 1n && a[0].activeBits === 1)
    return [builder.isZero(a[0])];
  if (opcode === Opcode.Add)
    return [builder.add(a[0], b[0], (flags & Flag.NoUnsignedWrap) !== 0 && type.bitWidth === bitsIn(a[0].type!))];
  return a.map((limb, index) => builder.binary(stem, limb, b[index]));
}

export function comparisonStem(predicate: Predicate): string {
  const name = predicateName(predicate);
  return isEqualityPredicate(predicate) ? name : `${name.slice(1)}_${name[0]}`;
}

export function selectIntegerComparison(selector: Selector, { predicate, left, right }: CompareInst): Node {
  const { builder } = selector;
  const bits = left.type.bitWidth;
  // Equality takes either extension, and the signed one may be there already.
  const isSigned = isEqualityPredicate(predicate)
    ? bits > 1 && bits < 32 && selector.one(left).signedBits <= bits && selector.one(right).signedBits <= bits
    : isSignedPredicate(predicate);
  return compareLimbs(
    builder,
    comparisonStem(predicate),
    selector.extended(left, isSigned),
    selector.extended(right, isSigned),
  );
}

/** `family` is a type of float, or a shape of them. */
export function compareFloats(builder: Builder, family: Family, predicate: Predicate, a: Node, b: Node): Node {
  const isVector = a.type === 'v128';
  const test = (stem: string, x = a, y = b): Node =>
    isVector ? builder.emit(family, stem, [x, y]) : builder.compare(stem, x, y);
  const join = (stem: string, x: Node, y: Node): Node =>
    isVector ? builder.emit('v128', stem, [x, y]) : builder.binary(stem, x, y);
  switch (predicate) {
    case Predicate.FFalse:
      return builder.constant(isVector ? 'v128' : 'i32', 0);
    case Predicate.FUne:
      return test('ne');
    case Predicate.FOne:
      return join('or', test('lt'), test('gt'));
    case Predicate.FOrd:
      return a === b || b.constant === 0n ? test('eq', a, a) : join('and', test('eq', a, a), test('eq', b, b));
  }
  if (predicate < Predicate.FUno) return test(predicateName(predicate).slice(1));
  const opposite = compareFloats(builder, family, inversePredicate(predicate), a, b);
  return isVector ? builder.emit('v128', 'not', [opposite]) : builder.isZero(opposite);
}

/** `neg` or `abs`, also of the floats that are held as bits. */
export function changeSign(selector: Selector, stem: string, value: Value): Nodes {
  const { builder } = selector;
  const nodes = selector.all(value);
  const top = nodes.at(-1)!;
  if (top.type![0] === 'f') return [builder.emit(top.type!, stem, nodes)];
  const sign = 1n << BigInt((value.type.bitWidth - 1) % 64);
  return nodes.with(-1, stem === 'neg' ? builder.binary('xor', top, sign) : builder.binary('and', top, sign - 1n));
}

/** `ctlz`, `cttz` or `ctpop`, of up to 64 bits. */
export function countBits(selector: Selector, call: CallLike): Node {
  const { builder } = selector;
  const [value] = selector.extended(call.operand(0), false);
  const [bits, width] = [call.type.bitWidth, bitsIn(value.type!)];
  const count = (stem: string, operand: Node): Node => builder.emit(value.type!, stem, [operand]).fits(7, false);
  if (call.intrinsic === Intrinsic.Ctpop) return count('popcnt', value);
  if (call.intrinsic === Intrinsic.Ctlz) return builder.binary('sub', count('clz', value), width - bits);
  return count('ctz', builder.binary('or', value, 1n << BigInt(bits)));
}

/** Of 16, 32 or 64 bits. */
export function swapBytes(builder: Builder, value: Node, bits: number): Node {
  const exchange = (node: Node, distance: number, mask: bigint): Node =>
    builder.binary(
      'or',
      builder.binary('shl', builder.binary('and', node, mask), distance),
      builder.binary('and', builder.binary('shr_u', node, distance), mask),
    );
  if (bits === 16) return exchange(value, 8, 0xffn);
  const bytes = exchange(value, 8, 0x00ff_00ff_00ff_00ffn);
  return builder.binary('rotl', bits === 32 ? bytes : exchange(bytes, 16, 0x0000_ffff_0000_ffffn), bits / 2);
}
