// Comparisons whose result is fixed, or is a value that already exists.

import {
  type BinaryInst,
  type ConstantInt,
  constantInt,
  constantNull,
  type DataLayout,
  Flag,
  foldCompare,
  integerCompare,
  isBinaryOpcode,
  isConstant,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  type PhiInst,
  Predicate,
  poison,
  type SelectInst,
  swappedPredicate,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type BaseAndOffset, dereferenceableBytes, stripConstantOffsets } from '../memory/pointers.ts';
import { lowMask } from '../value/bits.ts';
import { ConstantRange } from '../value/constant-range.ts';
import { impliedByPredicate, isPlainlyAtMost, predicateOutcomes } from '../value/implied.ts';
import { hasBooleanLanes, hasIntegerLanes, integerOf, isTrueWhenEqual, otherOperand, widthOf } from '../value/match.ts';
import { isKnownNonEqual, isKnownNonZero } from '../value/non-zero.ts';
import { isUnconstrained, valueRange } from '../value/value-range.ts';
import { evaluateFloatCompare } from './float.ts';

const MAX_COMPARE_RECURSION = 2;
const MAX_COMPARED_PHI_OPERANDS = 8;

function isSeparateStorage(a: Value, b: Value): boolean {
  if (a.opcode !== Opcode.Alloca) return false;
  return b.opcode === Opcode.Alloca || b.kind === ValueKind.GlobalVariable;
}

function isInside({ base, offset }: BaseAndOffset, layout: DataLayout): boolean {
  return offset >= 0 && offset < dereferenceableBytes(base, layout);
}

function evaluatePointers(predicate: Predicate, left: Value, right: Value, layout: DataLayout): boolean | null {
  if (isSignedPredicate(predicate) || left.type.kind !== TypeKind.Pointer) return null;
  const a = stripConstantOffsets(left, layout);
  const b = stripConstantOffsets(right, layout);
  const isEquality = isEqualityPredicate(predicate);
  if (a.base === b.base) {
    if (!isEquality && !(a.flags & b.flags & Flag.NoUnsignedSignedWrap)) return null;
    return (predicateOutcomes(predicate) & (a.offset > b.offset ? 1 : a.offset === b.offset ? 2 : 4)) !== 0;
  }
  if (!isEquality || !(isSeparateStorage(a.base, b.base) || isSeparateStorage(b.base, a.base))) return null;
  return isInside(a, layout) && isInside(b, layout) ? predicate === Predicate.Ne : null;
}

/** Whether a comparison may cancel an addend that both sides have. */
function cancels(predicate: Predicate, sum: BinaryInst): boolean {
  return (
    isEqualityPredicate(predicate) ||
    (sum.flags & (isSignedPredicate(predicate) ? Flag.NoSignedWrap : Flag.NoUnsignedWrap)) !== 0
  );
}

/** `left` against `right`, where `left` is computed from `right`. */
function evaluateDerived(
  predicate: Predicate,
  left: Value,
  right: Value,
  layout: DataLayout,
  budget: number,
): boolean | null {
  if (left.kind !== ValueKind.Instruction) return null;
  if (left.opcode === Opcode.Add && budget > 0 && cancels(predicate, left)) {
    const addend = otherOperand(left, Opcode.Add, right);
    if (addend !== null) return evaluateIntegers(predicate, addend, constantNull(left.type), layout, budget - 1);
    if (right.opcode === Opcode.Add && right.left === left.left && cancels(predicate, right)) {
      return evaluateIntegers(predicate, left.right, right.right, layout, budget - 1);
    }
  }
  if (left.opcode === Opcode.URem && left.right === right) return impliedByPredicate(Predicate.Ult, predicate);
  if (isEqualityPredicate(predicate)) return null;
  const signed = isSignedPredicate(predicate);
  if (isPlainlyAtMost(left, right, signed))
    return impliedByPredicate(signed ? Predicate.Sle : Predicate.Ule, predicate);
  return isPlainlyAtMost(right, left, signed)
    ? impliedByPredicate(signed ? Predicate.Sge : Predicate.Uge, predicate)
    : null;
}

function evaluateOverMerge(
  predicate: Predicate,
  merge: PhiInst | SelectInst,
  bound: Value,
  layout: DataLayout,
  budget: number,
): boolean | null {
  if (merge.operandCount > MAX_COMPARED_PHI_OPERANDS) return null;
  let result: boolean | null = null;
  for (let index = merge.opcode === Opcode.Phi ? 0 : 1; index < merge.operandCount; index++) {
    const value = merge.operand(index);
    if (value === merge) continue;
    const own = evaluateIntegers(predicate, value, bound, layout, budget);
    if (own === null || (result !== null && own !== result)) return null;
    result = own;
  }
  return result;
}

function evaluateAgainstConstant(
  predicate: Predicate,
  left: Value,
  bound: ConstantInt,
  layout: DataLayout,
  budget: number,
): boolean | null {
  const isEquality = isEqualityPredicate(predicate);
  const opcode = left.opcode;
  const source = opcode === Opcode.ZExt || opcode === Opcode.SExt ? left.value : left;
  const isOpaque = source === left && isUnconstrained(left);
  if (isOpaque && (isEquality || (bound.number === 0 && isSignedPredicate(predicate) && widthOf(left) > 1)))
    return null;
  // Values on both sides of a small bound are possible, whatever the extension.
  const isSmall = bound.number > 0 && bound.number < 2 ** (widthOf(source) - 2);
  if (isSmall && (isOpaque || isUnconstrained(source))) return null;
  if (isEquality && bound.number === 0) return isKnownNonZero(left, 1) ? predicate === Predicate.Ne : null;
  const result = valueRange(left, 1).compare(predicate, ConstantRange.of(bound));
  if (result !== null || isOpaque) return result;
  if (isEquality && (opcode === Opcode.Phi || opcode === Opcode.Select) && budget > 0)
    return evaluateOverMerge(predicate, left, bound, layout, 0);
  return isEquality && isBinaryOpcode(opcode) && isKnownNonEqual(left, bound) ? predicate === Predicate.Ne : null;
}

function evaluateIntegers(
  predicate: Predicate,
  left: Value,
  right: Value,
  layout: DataLayout,
  budget: number,
): boolean | null {
  if (left === right) return isTrueWhenEqual(predicate);
  if (left.kind === ValueKind.ConstantInt && right.kind === ValueKind.ConstantInt) {
    return integerCompare(predicate, left.type.bitWidth, left.unsigned, right.unsigned);
  }
  if (!hasIntegerLanes(left.type)) {
    if (right.kind !== ValueKind.ConstantNull) return evaluatePointers(predicate, left, right, layout);
    return impliedByPredicate(isKnownNonZero(left) ? Predicate.Ugt : Predicate.Uge, predicate);
  }
  const bound = integerOf(right);
  if (bound !== null) return evaluateAgainstConstant(predicate, left, bound, layout, budget);
  const derived =
    evaluateDerived(predicate, left, right, layout, budget) ??
    evaluateDerived(swappedPredicate(predicate), right, left, layout, budget);
  if (derived !== null) return derived;
  const range = valueRange(right, 2);
  return range.isFull ? null : valueRange(left, 2).compare(predicate, range);
}

/** The boolean that `left predicate right` merely repeats. */
function repeatedBoolean(predicate: Predicate, left: Value, right: Value): Value | null {
  const isExtension = left.opcode === Opcode.ZExt || left.opcode === Opcode.SExt;
  const source = isExtension ? left.value : left;
  const bound = hasBooleanLanes(source.type) ? integerOf(right) : null;
  if (bound === null) return null;
  const width = bound.type.bitWidth;
  const whenTrue = left.opcode === Opcode.SExt ? lowMask(width) : 1n;
  return integerCompare(predicate, width, whenTrue, bound.unsigned) &&
    !integerCompare(predicate, width, 0n, bound.unsigned)
    ? source
    : null;
}

/** For `icmp` and `fcmp`. */
export function simplifyCompare(
  predicate: Predicate,
  left: Value,
  right: Value,
  flags: number,
  layout: DataLayout,
): Value | null {
  if (isConstant(left)) {
    if (!isConstant(right)) return simplifyCompare(swappedPredicate(predicate), right, left, flags, layout);
    const folded = foldCompare(predicate, left, right, layout);
    if (folded !== null) return folded;
  }
  const type = left.type.withScalar(left.type.context.i1);
  if (right.kind === ValueKind.Poison) return poison(type);
  let result: boolean | null;
  if (predicate < Predicate.Eq) result = evaluateFloatCompare(predicate, left, right, flags);
  else if (right.kind === ValueKind.Undef) result = isTrueWhenEqual(predicate);
  else {
    const repeated = repeatedBoolean(predicate, left, right);
    if (repeated !== null) return repeated;
    result = evaluateIntegers(predicate, left, right, layout, MAX_COMPARE_RECURSION);
  }
  return result === null ? null : constantInt(type, result ? -1 : 0);
}
