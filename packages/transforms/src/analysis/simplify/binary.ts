// Binary operations whose result is a value that already exists.

import {
  type BinaryInst,
  type BinaryOpcode,
  constantFloat,
  constantInt,
  constantNull,
  type DataLayout,
  Flag,
  foldBinary,
  isCommutativeOpcode,
  isConstant,
  isFloatBinaryOpcode,
  isUndefOrPoison,
  Opcode,
  Predicate,
  poison,
  type SelectInst,
  TypeKind,
  undef,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { pointerDistance } from '../memory/pointers.ts';
import { highMask, isSubset, lowMask } from '../value/bits.ts';
import { impliedCondition } from '../value/implied.ts';
import { knownBits, maskedIsZero, UNKNOWN_BITS } from '../value/known-bits.ts';
import {
  hasBooleanLanes,
  integerOf,
  isAllOnes,
  isImmediate,
  isOne,
  isZero,
  notOperand,
  otherOperand,
  shiftAmountOf,
  widthOf,
} from '../value/match.ts';
import { valueRange } from '../value/value-range.ts';
import { simplifyFloatBinary } from './float.ts';

/** How deep `(A op B) op C` is regrouped, and selects are looked through. */
const MAX_RECURSION = 2;

function simplifyAdd(left: Value, right: Value, flags: number): Value | null {
  if (isZero(right)) return left;
  if (right.opcode === Opcode.Sub && right.right === left) return right.left;
  if (left.opcode === Opcode.Sub && left.right === right) return left.left;
  if (notOperand(left) === right || notOperand(right) === left) return constantInt(left.type, -1);
  return flags & Flag.NoUnsignedWrap && isAllOnes(right) ? right : null;
}

function simplifySub(left: Value, right: Value, flags: number, layout: DataLayout): Value | null {
  if (isZero(right)) return left;
  if (left === right) return constantNull(left.type);
  if (isZero(left) && flags & Flag.NoUnsignedWrap) return left;
  const addend = otherOperand(left, Opcode.Add, right);
  if (addend !== null) return addend;
  if (right.opcode === Opcode.Sub && right.left === left) return right.right;
  if (right.opcode === Opcode.Add && isImmediate(right.right)) {
    if (right.left === left) return foldBinary(Opcode.Sub, constantNull(left.type), right.right);
    if (left.opcode === Opcode.Add && left.left === right.left && isImmediate(left.right))
      return foldBinary(Opcode.Sub, left.right, right.right);
  }
  if (left.opcode === Opcode.PtrToInt && right.opcode === Opcode.PtrToInt && left.type.kind === TypeKind.Integer) {
    const distance = pointerDistance(right.value, left.value, layout);
    if (!Number.isNaN(distance) && left.type.bitWidth <= layout.indexType(left.value.type).bitWidth)
      return constantInt(left.type, distance);
  }
  return null;
}

function exactDividend(quotient: Value, divisor: Value): Value | null {
  const isDivision = quotient.opcode === Opcode.UDiv || quotient.opcode === Opcode.SDiv;
  return isDivision && quotient.flags & Flag.Exact && quotient.right === divisor ? quotient.left : null;
}

function simplifyMul(left: Value, right: Value): Value | null {
  if (isZero(right)) return right;
  if (isOne(right)) return left;
  return exactDividend(left, right) ?? exactDividend(right, left);
}

function simplifyDivision(opcode: Opcode, left: Value, right: Value): Value | null {
  const type = left.type;
  const isQuotient = opcode === Opcode.UDiv || opcode === Opcode.SDiv;
  const signed = opcode === Opcode.SDiv || opcode === Opcode.SRem;
  const zero = constantNull(type);
  if (isZero(right)) return poison(type);
  if (isZero(left)) return left;
  if (left === right) return isQuotient ? constantInt(type, 1) : zero;
  // A boolean divisor can only be one.
  if (isOne(right) || hasBooleanLanes(type) || (right.opcode === Opcode.ZExt && hasBooleanLanes(right.value.type)))
    return isQuotient ? left : zero;
  if (opcode === Opcode.SRem && isAllOnes(right)) return zero;
  const factor = otherOperand(left, Opcode.Mul, right);
  if (factor !== null && (left as BinaryInst).flags & (signed ? Flag.NoSignedWrap : Flag.NoUnsignedWrap))
    return isQuotient ? factor : zero;
  if (left.opcode === (signed ? Opcode.SRem : Opcode.URem) && (left as BinaryInst).right === right)
    return isQuotient ? zero : left;
  const dividend = valueRange(left, 1);
  if (dividend.isFull || (signed && !dividend.isNonNegative)) return null;
  if (dividend.compare(signed ? Predicate.Slt : Predicate.Ult, valueRange(right, 1)) !== true) return null;
  return isQuotient ? zero : left;
}

function simplifyShift(opcode: Opcode, left: Value, right: Value, flags: number): Value | null {
  if (isZero(right) || isZero(left) || hasBooleanLanes(left.type)) return left;
  if (integerOf(right) !== null && shiftAmountOf(right) < 0) return poison(left.type);
  if (opcode === Opcode.Shl) {
    const isRightShift = left.opcode === Opcode.LShr || left.opcode === Opcode.AShr;
    if (isRightShift && left.right === right && left.flags & Flag.Exact) return left.left;
    return flags & Flag.NoUnsignedWrap && (integerOf(left)?.number ?? 0) < 0 ? left : null;
  }
  if (left.opcode === Opcode.Shl && left.right === right) {
    if (left.flags & (opcode === Opcode.LShr ? Flag.NoUnsignedWrap : Flag.NoSignedWrap)) return left.left;
  }
  if (opcode === Opcode.AShr)
    return isAllOnes(left) || (left.opcode === Opcode.SExt && hasBooleanLanes(left.value.type)) ? left : null;
  // The high half of a pair that was just packed.
  const amount = shiftAmountOf(right);
  if (left.opcode !== Opcode.Or || amount < 0) return null;
  for (let side = 0; side < 2; side++) {
    const high = left.operand(side);
    if (high.opcode !== Opcode.Shl || high.right !== right || !(high.flags & Flag.NoUnsignedWrap)) continue;
    if (maskedIsZero(left.operand(1 - side), highMask(widthOf(left), widthOf(left) - amount))) return high.left;
  }
  return null;
}

/** `first` and `second` joined by `and`, or else by `or`, where one settles the other. */
function simplifyConditions(first: Value, second: Value, isAnd: boolean): Value | null {
  const implied = impliedCondition(first, isAnd, second);
  if (implied === null) return null;
  return implied === isAnd ? first : constantInt(first.type, isAnd ? 0 : 1);
}

/** The rules that `and` and `or` share, for one order of the operands. */
function simplifyAbsorption(opcode: Opcode.And | Opcode.Or, first: Value, second: Value): Value | null {
  if (first.kind !== ValueKind.Instruction) return null;
  const isAnd = opcode === Opcode.And;
  const dual = isAnd ? Opcode.Or : Opcode.And;
  if (otherOperand(first, dual, second) !== null) return second;
  if (otherOperand(first, opcode, second) !== null) return first;
  const inverted = notOperand(first);
  if (inverted !== null && (inverted === second || otherOperand(inverted, dual, second) !== null))
    return constantInt(first.type, isAnd ? 0 : -1);
  return hasBooleanLanes(first.type) ? simplifyConditions(first, second, isAnd) : null;
}

function simplifyAnd(left: Value, right: Value): Value | null {
  if (left === right || isAllOnes(right)) return left;
  if (isZero(right)) return right;
  const mask = integerOf(right);
  if (mask === null) return simplifyAbsorption(Opcode.And, left, right) ?? simplifyAbsorption(Opcode.And, right, left);
  const bits = knownBits(left, 1);
  if (bits === UNKNOWN_BITS) return null;
  if ((bits.zero | mask.unsigned) === lowMask(mask.type.bitWidth)) return left;
  return isSubset(mask.unsigned, bits.zero | bits.one) ? constantInt(left.type, bits.one & mask.unsigned) : null;
}

function simplifyOr(left: Value, right: Value): Value | null {
  if (left === right || isZero(right)) return left;
  if (isAllOnes(right)) return right;
  return simplifyAbsorption(Opcode.Or, left, right) ?? simplifyAbsorption(Opcode.Or, right, left);
}

function simplifyXor(left: Value, right: Value): Value | null {
  if (isZero(right)) return left;
  if (left === right) return constantNull(left.type);
  if (notOperand(left) === right || notOperand(right) === left) return constantInt(left.type, -1);
  return otherOperand(left, Opcode.Xor, right) ?? otherOperand(right, Opcode.Xor, left);
}

/** `(A op B) op C`, where `B op C` or `A op C` simplifies and the rest then does too. */
function simplifyRegrouped(
  opcode: BinaryOpcode,
  group: Value,
  other: Value,
  layout: DataLayout,
  budget: number,
): Value | null {
  if (group.opcode !== opcode) return null;
  for (let side = 1; side >= 0; side--) {
    const part = (group as BinaryInst).operand(side);
    if (isConstant(part) !== isConstant(other)) continue;
    const joined = simplifyBinary(opcode, part, other, 0, layout, budget);
    if (joined === part) return group;
    const result = joined && simplifyBinary(opcode, (group as BinaryInst).operand(1 - side), joined, 0, layout, budget);
    if (result !== null) return result;
  }
  return null;
}

function simplifyOverSelect(
  opcode: BinaryOpcode,
  select: SelectInst,
  other: Value,
  layout: DataLayout,
  budget: number,
): Value | null {
  const ifTrue = simplifyBinary(opcode, select.trueValue, other, 0, layout, budget);
  const ifFalse = ifTrue && simplifyBinary(opcode, select.falseValue, other, 0, layout, budget);
  if (ifTrue === ifFalse) return ifTrue;
  return ifTrue === select.trueValue && ifFalse === select.falseValue ? select : null;
}

function simplifyWithUndef(opcode: BinaryOpcode, left: Value, right: Value): Value | null {
  const type = left.type;
  if (left.kind === ValueKind.Poison || right.kind === ValueKind.Poison) return poison(type);
  if (isFloatBinaryOpcode(opcode)) return constantFloat(type, Number.NaN);
  if (opcode === Opcode.Add || opcode === Opcode.Sub || opcode === Opcode.Xor) return undef(type);
  if (opcode === Opcode.Or) return constantInt(type, -1);
  return opcode === Opcode.Mul || opcode === Opcode.And || right.kind !== ValueKind.Undef
    ? constantNull(type)
    : poison(type);
}

export function simplifyBinary(
  opcode: BinaryOpcode,
  first: Value,
  second: Value,
  flags: number,
  layout: DataLayout,
  budget = MAX_RECURSION,
): Value | null {
  let left = first;
  let right = second;
  if (isConstant(first)) {
    const folded = isConstant(second) ? foldBinary(opcode, first, second) : null;
    if (folded !== null) return folded;
    if (isCommutativeOpcode(opcode) && !isImmediate(second)) {
      left = second;
      right = first;
    }
  }
  if (isUndefOrPoison(left) || isUndefOrPoison(right)) return simplifyWithUndef(opcode, left, right);
  let result: Value | null;
  switch (opcode) {
    case Opcode.Add:
      result = simplifyAdd(left, right, flags);
      break;
    case Opcode.Sub:
      return simplifySub(left, right, flags, layout);
    case Opcode.Mul:
      return simplifyMul(left, right);
    case Opcode.UDiv:
    case Opcode.SDiv:
    case Opcode.URem:
    case Opcode.SRem:
      return simplifyDivision(opcode, left, right);
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
      return simplifyShift(opcode, left, right, flags);
    case Opcode.And:
      result = simplifyAnd(left, right);
      break;
    case Opcode.Or:
      result = simplifyOr(left, right);
      break;
    case Opcode.Xor:
      result = simplifyXor(left, right);
      break;
    default:
      return simplifyFloatBinary(opcode, left, right, flags);
  }
  if (result !== null || budget === 0) return result;
  if (left.opcode === Opcode.Select) return simplifyOverSelect(opcode, left, right, layout, budget - 1);
  return (
    simplifyRegrouped(opcode, left, right, layout, budget - 1) ??
    simplifyRegrouped(opcode, right, left, layout, budget - 1)
  );
}
