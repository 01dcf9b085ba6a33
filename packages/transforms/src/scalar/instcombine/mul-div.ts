// Peepholes for multiplication, division and remainder.

import {
  type BinaryInst,
  bitLength,
  type ConstantInt,
  constantNull,
  Flag,
  isBinaryInst,
  isPowerOfTwo,
  Opcode,
  Predicate,
  type Value,
} from '@tsllvm/ir-core';
import { lowMask, powerOfTwo, signBit } from '../../analysis/value/bits.ts';
import { isKnownNonNegative } from '../../analysis/value/known-bits.ts';
import {
  integerOf,
  isImmediate,
  isOne,
  isSignMask,
  isZero,
  negatedOperand,
  shiftAmountOf,
  widthOf,
} from '../../analysis/value/match.ts';
import { isKnownPowerOfTwo } from '../../analysis/value/non-zero.ts';
import { booleanArithmetic, combineConstants, constantFactor, inferNoWrap, moveConstantRight } from './algebra.ts';
import { type Combiner, eitherOrder, extendedBoolean, type Rule, sourceOf, withConstant } from './combiner.ts';
import { foldIntoMerge } from './merges.ts';

function log2Of(power: bigint): number {
  return bitLength(power) - 1;
}

/** C, given an exact division of X by C, or a shift that stands for one. */
export function exactDivisor(value: Value): bigint | null {
  if (!isBinaryInst(value) || !(value.flags & Flag.Exact)) return null;
  if (value.opcode === Opcode.SDiv) return integerOf(value.right)?.signed ?? null;
  if (value.opcode === Opcode.UDiv) return integerOf(value.right)?.unsigned ?? null;
  const amount = shiftAmountOf(value.right);
  return amount < 0 ? null : powerOfTwo(amount);
}

function multiplyByConstant(left: Value, constant: ConstantInt, combiner: Combiner, mul: BinaryInst): Value | null {
  if (constant.number === -1) return combiner.negate(left, mul.flags & Flag.NoSignedWrap);
  const divisor = exactDivisor(left);
  if (divisor !== null && divisor !== 0n && constant.signed % divisor === 0n)
    return combiner.mul(sourceOf(left), constant.signed / divisor);
  if (isPowerOfTwo(constant.unsigned))
    return combiner.shl(
      left,
      log2Of(constant.unsigned),
      constant.number < 0 ? mul.flags & Flag.NoUnsignedWrap : mul.flags,
    );
  if (left.opcode === Opcode.Shl && isImmediate(left.right) && shiftAmountOf(left.right) >= 0)
    return combiner.mul(left.left, combiner.shl(mul.right, left.right));
  if (negatedOperand(left) !== null) return combiner.mul((left as BinaryInst).right, -constant.signed);
  if (left.opcode !== Opcode.Add || !left.hasOneUse || !isImmediate(left.right)) return null;
  const flags = mul.flags & left.flags & Flag.NoUnsignedWrap;
  return combiner.add(combiner.mul(left.left, mul.right, flags), combiner.mul(left.right, mul.right), flags);
}

function multiplyBySpecial(first: Value, second: Value, combiner: Combiner, mul: BinaryInst): Value | null {
  const flag = extendedBoolean(first, Opcode.ZExt);
  if (flag !== null) return combiner.select(flag, second, constantNull(mul.type));
  if (first.opcode === Opcode.Shl && isOne(first.left))
    return combiner.shl(second, first.right, mul.flags & Flag.NoUnsignedWrap);
  const a = negatedOperand(first);
  const b = a && negatedOperand(second);
  return a !== null && b !== null ? combiner.mul(a, b) : null;
}

/** `(X * C1) / C2` and `(X / C1) / C2`. */
function divideTwice(left: Value, constant: ConstantInt, combiner: Combiner, division: BinaryInst): Value | null {
  const { opcode } = division;
  const signed = opcode === Opcode.SDiv;
  const width = widthOf(division);
  const divisor = signed ? constant.signed : constant.unsigned;
  if (divisor <= 0n || !isBinaryInst(left)) return null;
  const inner = left.opcode === opcode ? integerOf(left.right) : null;
  if (inner !== null && inner.number > 0) {
    const product = inner.unsigned * divisor;
    return product < signBit(width) ? combiner.binary(opcode, left.left, product, division.flags & left.flags) : null;
  }
  const noWrap = signed ? Flag.NoSignedWrap : Flag.NoUnsignedWrap;
  const factor = left.flags & noWrap ? constantFactor(left) : null;
  if (factor === null || factor === 0n || factor >= signBit(width)) return null;
  if (factor % divisor === 0n) return combiner.mul(left.left, factor / divisor, noWrap);
  return divisor % factor === 0n ? combiner.binary(opcode, left.left, divisor / factor, division.flags) : null;
}

function divideUnsigned(division: BinaryInst, combiner: Combiner): Value | null {
  const { left, right, flags } = division;
  const constant = integerOf(right);
  if (constant === null)
    return right.opcode === Opcode.Shl && isOne(right.left) ? combiner.lshr(left, right.right, flags) : null;
  if (isPowerOfTwo(constant.unsigned)) return combiner.lshr(left, log2Of(constant.unsigned), flags);
  return constant.number < 0 ? combiner.resize(combiner.compare(Predicate.Uge, left, right), division.type) : null;
}

function divideSigned(left: Value, constant: ConstantInt, combiner: Combiner, division: BinaryInst): Value | null {
  if (constant.number === -1) return combiner.negate(left, Flag.NoSignedWrap);
  if (isSignMask(constant)) return combiner.resize(combiner.compare(Predicate.Eq, left, division.right), division.type);
  return division.flags & Flag.Exact && isPowerOfTwo(constant.unsigned)
    ? combiner.ashr(left, log2Of(constant.unsigned), Flag.Exact)
    : null;
}

function useUnsignedDivision(division: BinaryInst, combiner: Combiner): Value | null {
  const { left, right } = division;
  if (!isKnownNonNegative(right) || !isKnownNonNegative(left)) return null;
  return combiner.binary(division.opcode === Opcode.SDiv ? Opcode.UDiv : Opcode.URem, left, right, division.flags);
}

/** An unsigned division of extended values can be done before extending them. */
function narrowDivision(division: BinaryInst, combiner: Combiner): Value | null {
  const { left, right } = division;
  if (left.opcode !== Opcode.ZExt) return null;
  const narrow = left.value.type;
  const fits = (integerOf(right)?.unsigned ?? powerOfTwo(widthOf(division))) <= lowMask(widthOf(left.value));
  const divisor =
    right.opcode === Opcode.ZExt && right.value.type === narrow
      ? right.value
      : fits
        ? combiner.resize(right, narrow)
        : null;
  if (divisor === null || !(left.hasOneUse || right.hasOneUse)) return null;
  return combiner.resize(combiner.binary(division.opcode, left.value, divisor, division.flags), division.type);
}

function remainderByPowerOfTwo(remainder: BinaryInst, combiner: Combiner): Value | null {
  return isKnownPowerOfTwo(remainder.right, true)
    ? combiner.and(remainder.left, combiner.add(remainder.right, -1))
    : null;
}

function remainderByNegative(left: Value, constant: ConstantInt, combiner: Combiner): Value | null {
  return constant.number < 0 && !isSignMask(constant) ? combiner.binary(Opcode.SRem, left, -constant.signed) : null;
}

/** A divisor cannot be the zero arm of a select. */
function divideBySelect(division: BinaryInst, combiner: Combiner): Value | null {
  const divisor = division.right;
  if (divisor.opcode !== Opcode.Select) return null;
  const other = isZero(divisor.trueValue) ? divisor.falseValue : isZero(divisor.falseValue) ? divisor.trueValue : null;
  return other && combiner.setOperand(division, 1, other);
}

export const MUL_RULES: readonly Rule<BinaryInst>[] = [
  moveConstantRight,
  booleanArithmetic,
  combineConstants,
  withConstant(multiplyByConstant),
  foldIntoMerge,
  eitherOrder(multiplyBySpecial),
  inferNoWrap,
];
export const UDIV_RULES: readonly Rule<BinaryInst>[] = [
  withConstant(divideTwice),
  divideUnsigned,
  divideBySelect,
  foldIntoMerge,
  narrowDivision,
];
export const SDIV_RULES: readonly Rule<BinaryInst>[] = [
  withConstant(divideTwice),
  withConstant(divideSigned),
  divideBySelect,
  foldIntoMerge,
  useUnsignedDivision,
];
export const UREM_RULES: readonly Rule<BinaryInst>[] = [
  remainderByPowerOfTwo,
  divideBySelect,
  foldIntoMerge,
  narrowDivision,
];
export const SREM_RULES: readonly Rule<BinaryInst>[] = [
  withConstant(remainderByNegative),
  divideBySelect,
  foldIntoMerge,
  useUnsignedDivision,
];
