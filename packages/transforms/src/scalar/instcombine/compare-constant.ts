// Peepholes for comparing an integer with a constant.
//
// Most come down to one idea: the comparison is a range of the left operand, and where that is a monotonic function
// of X, the X that it maps into the range are a range too.

import {
  type BinaryInst,
  type CallInst,
  type CompareInst,
  type ConstantInt,
  constantInt,
  constantNull,
  Flag,
  Intrinsic,
  inversePredicate,
  isBinaryInst,
  isEqualityPredicate,
  isPowerOfTwo,
  isSignedPredicate,
  Opcode,
  Predicate,
  swapBytes,
  swappedPredicate,
  type Type,
  unsignedPredicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isLowMask, isSubset, lowMask, maximum, minimum, powerOfTwo, signBit } from '../../analysis/value/bits.ts';
import { ConstantRange } from '../../analysis/value/constant-range.ts';
import { outcomesPredicate, withoutAddend } from '../../analysis/value/implied.ts';
import {
  integerOf,
  isSignMask,
  isStrictPredicate,
  minMaxPredicate,
  nonStrictPredicate,
  shiftAmountOf,
  signTest,
  widthOf,
  wrapFlagsOf,
} from '../../analysis/value/match.ts';
import { valueRange } from '../../analysis/value/value-range.ts';
import { constantFactor } from './algebra.ts';
import { type Combiner, sourceOf } from './combiner.ts';

function floorDivide(dividend: bigint, divisor: bigint): bigint {
  return (dividend < 0n ? dividend - divisor + 1n : dividend) / divisor;
}

/** Tests `value` against a range, unless that needs an `add` that is not paid for by `dying` going away. */
function testRange(value: Value, range: ConstantRange, dying: Value, combiner: Combiner): Value | null {
  return range.isFull || range.isEmpty || dying.hasOneUse || range.toTest().offset === 0n
    ? combiner.isInRange(value, range)
    : null;
}

/**
 * The X of `width` bits that a non-decreasing function maps into `region`. `firstReaching(y)` is the least
 * mathematical X whose image is at least y. X and its image are both read as `signed`.
 */
function preimage(
  region: ConstantRange,
  signed: boolean,
  width: number,
  firstReaching: (image: bigint) => bigint,
): ConstantRange {
  const least = region.min(signed);
  const greatest = region.max(signed);
  if (greatest - least + 1n !== region.size) return preimage(region.inverse(), signed, width, firstReaching).inverse();
  // A region that is open at one end stays so: any X beyond that end gives poison.
  const images = ConstantRange.full(region.width);
  const sources = ConstantRange.full(width);
  const from = least === images.min(signed) ? sources.min(signed) : maximum(firstReaching(least), sources.min(signed));
  const to =
    greatest === images.max(signed)
      ? sources.max(signed)
      : minimum(firstReaching(greatest + 1n) - 1n, sources.max(signed));
  return ConstantRange.between(width, from, to);
}

function canonicalizePredicate(
  left: Value,
  bound: ConstantInt,
  combiner: Combiner,
  compare: CompareInst,
): Value | null {
  if (isEqualityPredicate(compare.predicate)) return null;
  // A strict comparison changes only if its bound is next to an end of either order.
  const isOrdinary =
    bound.number > 1
      ? bound.number < 2 ** (bound.type.bitWidth - 1) - 2
      : bound.number === 0 && isSignedPredicate(compare.predicate) && bound.type.bitWidth > 2;
  if (isOrdinary && isStrictPredicate(compare.predicate)) return null;
  const { predicate, bound: canonical, offset } = ConstantRange.satisfying(compare.predicate, bound).toTest();
  if (offset !== 0n || (predicate === compare.predicate && canonical === bound.unsigned)) return null;
  return combiner.compare(predicate, left, canonical);
}

function compareBoolean(left: Value, bound: ConstantInt, combiner: Combiner): Value | null {
  // Simplification has dealt with the comparisons that are constant or repeat their operand.
  return bound.type.bitWidth === 1 ? combiner.not(left) : null;
}

function compareSum(
  sum: BinaryInst,
  addend: ConstantInt,
  region: ConstantRange,
  compare: CompareInst,
  combiner: Combiner,
): Value | null {
  const shifted = region.shifted(-addend.unsigned);
  const { predicate } = compare;
  const isEquality = isEqualityPredicate(predicate);
  // With other uses, the sum stays, and testing its operand only makes that live longer.
  if (isEquality && !sum.hasOneUse) return null;
  if (shifted.toTest().offset === 0n) return combiner.isInRange(sum.left, shifted);
  const signed = isSignedPredicate(predicate);
  if (wrapFlagsOf(sum) & (signed ? Flag.NoSignedWrap : Flag.NoUnsignedWrap)) {
    const bound = integerOf(compare.right)!;
    const moved = signed ? bound.signed - addend.signed : bound.unsigned - addend.unsigned;
    if (BigInt[signed ? 'asIntN' : 'asUintN'](region.width, moved) === moved)
      return combiner.compare(predicate, sum.left, moved);
  }
  // `ult` is the usual form of a range test, but half of all values is a test of the sign.
  return predicate !== Predicate.Ult &&
    region.size !== signBit(region.width) &&
    sum.hasOneUse &&
    sum.opcode === Opcode.Add
    ? combiner.isInRange(sum.left, shifted)
    : null;
}

function compareProduct(
  product: BinaryInst,
  region: ConstantRange,
  compare: CompareInst,
  combiner: Combiner,
): Value | null {
  const factor = constantFactor(product);
  const { predicate } = compare;
  const width = region.width;
  if (factor === null || factor === 0n || factor >= signBit(width)) return null;
  const signed = isEqualityPredicate(predicate) ? !(product.flags & Flag.NoUnsignedWrap) : isSignedPredicate(predicate);
  if (product.flags & (signed ? Flag.NoSignedWrap : Flag.NoUnsignedWrap)) {
    return testRange(
      product.left,
      preimage(region, signed, width, (image) => -floorDivide(-image, factor)),
      product,
      combiner,
    );
  }
  const bound = integerOf(compare.right)!.unsigned;
  if (product.opcode !== Opcode.Shl || !product.hasOneUse) return null;
  if (isEqualityPredicate(predicate) && bound % factor === 0n)
    return combiner.compare(predicate, combiner.and(product.left, lowMask(width) / factor), bound / factor);
  const isNegative = signTest(predicate, compare.right);
  return isNegative === null
    ? null
    : combiner.compare(
        isNegative ? Predicate.Ne : Predicate.Eq,
        combiner.and(product.left, signBit(width) / factor),
        0,
      );
}

function compareQuotient(
  quotient: BinaryInst,
  region: ConstantRange,
  compare: CompareInst,
  combiner: Combiner,
): Value | null {
  const { opcode } = quotient;
  const signed = opcode === Opcode.AShr || opcode === Opcode.SDiv;
  const constant = integerOf(quotient.right)!;
  const divisor =
    opcode === Opcode.AShr || opcode === Opcode.LShr
      ? powerOfTwo(constant.number)
      : signed
        ? constant.signed
        : constant.unsigned;
  if (divisor <= 0n) return null;
  const firstReaching = (image: bigint): bigint =>
    opcode === Opcode.SDiv && image <= 0n ? (image - 1n) * divisor + 1n : image * divisor;
  const sources = preimage(region, signed, region.width, firstReaching);
  if (quotient.flags & Flag.Exact && isEqualityPredicate(compare.predicate)) {
    const bound = integerOf(compare.right)!;
    const dividend = (signed ? bound.signed : bound.unsigned) * divisor;
    if (!sources.isEmpty && !sources.isFull) return combiner.compare(compare.predicate, quotient.left, dividend);
  }
  if (sources.isFull || sources.isEmpty) return combiner.isInRange(quotient.left, sources);
  if (sources.toTest().offset === 0n) return combiner.isInRange(quotient.left, sources);
  return quotient.hasOneUse && (opcode === Opcode.UDiv || opcode === Opcode.SDiv)
    ? combiner.isInRange(quotient.left, sources)
    : null;
}

function compareMasked(masked: BinaryInst, mask: bigint, compare: CompareInst, combiner: Combiner): Value | null {
  const { predicate, right } = compare;
  const bound = integerOf(right)!.unsigned;
  const width = widthOf(masked);
  const source = masked.left;
  if (!isEqualityPredicate(predicate))
    return mask >= signBit(width) && signTest(predicate, right) !== null
      ? combiner.compare(predicate, source, right)
      : null;
  if (!isSubset(bound, mask)) return null;
  const isEq = predicate === Predicate.Eq;
  if (isPowerOfTwo(mask) && bound === mask) return combiner.compare(inversePredicate(predicate), masked, 0);
  const low = lowMask(width) ^ mask;
  if (isLowMask(low) && (bound === 0n || bound === mask)) {
    const range = ConstantRange.sized(width, bound, low + 1n);
    return combiner.isInRange(source, isEq ? range : range.inverse());
  }
  if (!masked.hasOneUse || !source.hasOneUse) return null;
  if (source.opcode === Opcode.Trunc && source.value.type.bitWidth <= 32)
    return combiner.compare(predicate, combiner.and(source.value, mask), bound);
  const amount = source.opcode === Opcode.LShr || source.opcode === Opcode.Shl ? shiftAmountOf(source.right) : -1;
  if (amount < 0) return null;
  const by = BigInt(amount);
  if (source.opcode === Opcode.Shl)
    return (mask & lowMask(amount)) === 0n
      ? combiner.compare(predicate, combiner.and(source.left, mask >> by), bound >> by)
      : null;
  return mask << by <= lowMask(width)
    ? combiner.compare(predicate, combiner.and(sourceOf(source), mask << by), bound << by)
    : null;
}

function compareBinary(left: Value, bound: ConstantInt, combiner: Combiner, compare: CompareInst): Value | null {
  if (!isBinaryInst(left)) return null;
  const { predicate } = compare;
  const isEquality = isEqualityPredicate(predicate);
  const region = ConstantRange.satisfying(predicate, bound);
  const constant = integerOf(left.right);
  if (region.isFull || region.isEmpty) return null;
  if (constant === null) return compareDifference(left, bound, region, compare, combiner);
  switch (left.opcode) {
    case Opcode.Add:
      return compareSum(left, constant, region, compare, combiner);
    case Opcode.Or:
      if (left.flags & Flag.Disjoint && isEquality) return compareSum(left, constant, region, compare, combiner);
      if (!isEquality || !left.hasOneUse || !isSubset(constant.unsigned, bound.unsigned)) return null;
      return combiner.compare(
        predicate,
        combiner.and(left.left, ~constant.unsigned),
        bound.unsigned ^ constant.unsigned,
      );
    case Opcode.Xor:
      if (isEquality) return combiner.compare(predicate, left.left, bound.unsigned ^ constant.unsigned);
      if (constant.number === -1) return combiner.compare(swappedPredicate(predicate), left.left, ~bound.unsigned);
      return isSignMask(constant) ? testRange(left.left, region.shifted(constant.unsigned), left, combiner) : null;
    case Opcode.And:
      return compareMasked(left, constant.unsigned, compare, combiner);
    case Opcode.Mul:
    case Opcode.Shl:
      return compareProduct(left, region, compare, combiner);
    case Opcode.LShr:
    case Opcode.AShr:
      return shiftAmountOf(left.right) < 0 ? null : compareQuotient(left, region, compare, combiner);
    case Opcode.UDiv:
    case Opcode.SDiv:
      return compareQuotient(left, region, compare, combiner);
    case Opcode.SRem:
      if (
        !isEquality ||
        bound.number !== 0 ||
        constant.number <= 0 ||
        !isPowerOfTwo(constant.unsigned) ||
        !left.hasOneUse
      )
        return null;
      return combiner.compare(predicate, combiner.and(left.left, constant.unsigned - 1n), 0);
    default:
      return null;
  }
}

/** For an operation whose right operand is no constant. */
function compareDifference(
  value: BinaryInst,
  bound: ConstantInt,
  region: ConstantRange,
  compare: CompareInst,
  combiner: Combiner,
): Value | null {
  const { predicate } = compare;
  const { left, right } = value;
  const isEquality = isEqualityPredicate(predicate);
  if (value.opcode === Opcode.Xor)
    return isEquality && bound.number === 0 ? combiner.compare(predicate, left, right) : null;
  if (value.opcode !== Opcode.Sub) return null;
  const minuend = integerOf(left);
  if (minuend !== null) {
    return testRange(
      right,
      ConstantRange.sized(region.width, minuend.unsigned - region.lower - region.size + 1n, region.size),
      value,
      combiner,
    );
  }
  if (isEquality) return bound.number === 0 ? combiner.compare(predicate, left, right) : null;
  if (!(value.flags & Flag.NoSignedWrap) || !isSignedPredicate(predicate) || !value.hasOneUse || region.width < 2)
    return null;
  if (bound.number === 0) return combiner.compare(predicate, left, right);
  const isNextToZero =
    (predicate === Predicate.Slt && bound.number === 1) || (predicate === Predicate.Sgt && bound.number === -1);
  return isNextToZero ? combiner.compare(nonStrictPredicate(predicate), left, right) : null;
}

function compareCast(left: Value, bound: ConstantInt, combiner: Combiner, compare: CompareInst): Value | null {
  const { predicate } = compare;
  if (left.opcode === Opcode.Trunc) {
    const signed = isEqualityPredicate(predicate) ? !(left.flags & Flag.NoUnsignedWrap) : isSignedPredicate(predicate);
    if (
      !(left.flags & (signed ? Flag.NoSignedWrap : Flag.NoUnsignedWrap)) ||
      !combiner.shouldChangeWidth(left.type, left.value.type)
    )
      return null;
    return combiner.compare(predicate, left.value, signed ? bound.signed : bound.unsigned);
  }
  if (
    left.opcode === Opcode.PtrToInt &&
    bound.number === 0 &&
    left.type === combiner.layout.indexType(left.value.type)
  ) {
    return isEqualityPredicate(predicate)
      ? combiner.compare(predicate, left.value, constantNull(left.value.type))
      : null;
  }
  if (left.opcode !== Opcode.ZExt && left.opcode !== Opcode.SExt) return null;
  const region = ConstantRange.satisfying(predicate, bound);
  if (region.isFull || region.isEmpty) return null;
  return testRange(
    left.value,
    preimage(region, left.opcode === Opcode.SExt, widthOf(left.value), (image) => image),
    left,
    combiner,
  );
}

/** The predicate between the operands of a three-way comparison that holds when its result lies in `region`. */
function compareThreeWay(call: CallInst, region: ConstantRange, type: Type, combiner: Combiner): Value {
  const outcomes = (region.has(1n) ? 1 : 0) | (region.has(0n) ? 2 : 0) | (region.has(-1n) ? 4 : 0);
  if (outcomes === 0 || outcomes === 7) return constantInt(type, outcomes === 0 ? 0 : 1);
  return combiner.compare(
    outcomesPredicate(outcomes, call.intrinsic === Intrinsic.Scmp),
    call.operand(0),
    call.operand(1),
  );
}

function compareIntrinsic(left: Value, bound: ConstantInt, combiner: Combiner, compare: CompareInst): Value | null {
  if (left.opcode !== Opcode.Call) return null;
  const { predicate } = compare;
  const id = left.intrinsic;
  if (id === Intrinsic.None) return null;
  const region = ConstantRange.satisfying(predicate, bound);
  if (id === Intrinsic.Scmp || id === Intrinsic.Ucmp) return compareThreeWay(left, region, compare.type, combiner);
  const picking = minMaxPredicate(id);
  const limit = picking === null ? null : integerOf(left.operand(1));
  if (picking !== null && limit !== null) {
    const clamped = ConstantRange.satisfying(inversePredicate(picking), limit);
    const sources = region.has(limit.unsigned)
      ? region.exactUnion(clamped)
      : region.exactIntersection(clamped.inverse());
    return sources && testRange(left.operand(0), sources, left, combiner);
  }
  if (!isEqualityPredicate(predicate)) return null;
  switch (id) {
    case Intrinsic.Bswap:
      return combiner.compare(predicate, left.operand(0), swapBytes(region.width, bound.unsigned));
    case Intrinsic.Abs:
    case Intrinsic.Ctpop:
      return bound.number === 0 ? combiner.compare(predicate, left.operand(0), 0) : null;
    case Intrinsic.Ctlz:
    case Intrinsic.Cttz:
      return bound.unsigned === BigInt(region.width) ? combiner.compare(predicate, left.operand(0), 0) : null;
    case Intrinsic.UsubSat:
      return bound.number === 0
        ? combiner.compare(predicate === Predicate.Eq ? Predicate.Ule : Predicate.Ugt, left.operand(0), left.operand(1))
        : null;
    default:
      return null;
  }
}

/** Where all but one of the possible values fall on one side, tests for that one; and prefers unsigned tests. */
function compareByRange(left: Value, bound: ConstantInt, combiner: Combiner, compare: CompareInst): Value | null {
  const { predicate } = compare;
  if (isEqualityPredicate(predicate) || left.kind !== ValueKind.Instruction) return null;
  const range = valueRange(left, 1);
  if (range.isFull) return null;
  const region = ConstantRange.satisfying(predicate, bound);
  // A counter's exit test stays an inequality, which says more to the loop passes.
  if (left.opcode !== Opcode.Phi && withoutAddend(left).opcode !== Opcode.Phi) {
    const inside = range.exactIntersection(region);
    if (inside?.isSingle) return combiner.compare(Predicate.Eq, left, inside.lower);
    const outside = range.exactIntersection(region.inverse());
    if (outside?.isSingle) return combiner.compare(Predicate.Ne, left, outside.lower);
  }
  if (!isSignedPredicate(predicate) || !range.isNonNegative || bound.number < 0) return null;
  return combiner.compare(unsignedPredicate(predicate), left, compare.right, Flag.SameSign);
}

const RULES = [compareBoolean, canonicalizePredicate, compareBinary, compareCast, compareIntrinsic, compareByRange];

export function compareWithConstant(compare: CompareInst, combiner: Combiner): Value | null {
  const bound = integerOf(compare.right);
  for (let index = 0; bound !== null && index < RULES.length; index++) {
    const result = RULES[index](compare.left, bound, combiner, compare);
    if (result !== null) return result;
  }
  return null;
}
