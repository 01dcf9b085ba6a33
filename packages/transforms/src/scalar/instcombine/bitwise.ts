// Peepholes for `and`, `or` and `xor`.

import {
  type BinaryInst,
  type BranchInst,
  type CompareInst,
  type ConstantInt,
  constantNull,
  Flag,
  type Instruction,
  Intrinsic,
  inversePredicate,
  isBinaryInst,
  isConstant,
  Opcode,
  type SelectInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { haveNoCommonBits } from '../../analysis/value/known-bits.ts';
import {
  hasBooleanLanes,
  integerOf,
  isAllOnes,
  isImmediate,
  isSignMask,
  notOperand,
  otherOperand,
  shiftAmountOf,
  widthOf,
} from '../../analysis/value/match.ts';
import { swapArms } from '../../utils/branch-weights.ts';
import { forgetDebugValue } from '../../utils/debug-records.ts';
import { combineConstants, factorize, gatherConstants, moveConstantRight } from './algebra.ts';
import {
  addFlags,
  type Combiner,
  constantOperand,
  eitherOrder,
  extendedBoolean,
  type Rule,
  sourceOf,
  withConstant,
} from './combiner.ts';
import { freeInverse, isFreeToInvert, joinComparisons } from './conditions.ts';
import { simplifyDemandedBits } from './demanded-bits.ts';
import { recognizeByteMoves, recognizeRotation } from './idioms.ts';
import { foldIntoMerge } from './merges.ts';

function joinConditionPair(first: Value, second: Value, combiner: Combiner, logic: BinaryInst): Value | null {
  const { opcode } = logic;
  if (!hasBooleanLanes(logic.type)) return null;
  const joined = joinComparisons(first, second, opcode === Opcode.And, false, combiner);
  if (joined !== null || first.opcode !== opcode || !first.hasOneUse) return joined;
  for (let side = 0; side < 2; side++) {
    const inner = joinComparisons((first as BinaryInst).operand(side), second, opcode === Opcode.And, false, combiner);
    if (inner !== null) return combiner.binary(opcode, (first as BinaryInst).operand(1 - side), inner);
  }
  return null;
}

/** A bitwise operation on extended values can be done before extending them. */
function narrowLogic(logic: BinaryInst, combiner: Combiner): Value | null {
  const { opcode, left, right, type } = logic;
  if (left.opcode !== Opcode.ZExt && left.opcode !== Opcode.SExt) return null;
  const narrow = left.value.type;
  let other: Value;
  if (isImmediate(right)) {
    other = combiner.resize(right, narrow);
    const dropsHighBits = opcode === Opcode.And && left.opcode === Opcode.ZExt;
    if (!left.hasOneUse || (!dropsHighBits && combiner.cast(left.opcode, other, type) !== right)) return null;
  } else if (right.opcode === left.opcode && sourceOf(right).type === narrow && (left.hasOneUse || right.hasOneUse))
    other = sourceOf(right);
  else return null;
  return combiner.cast(left.opcode, combiner.binary(opcode, left.value, other), type);
}

function dualOf(opcode: Opcode): Opcode.And | Opcode.Or {
  return opcode === Opcode.And ? Opcode.Or : Opcode.And;
}

/** `~A & ~B` is `~(A | B)`, and `A & (~A | B)` is `A & B`; likewise with `and` and `or` exchanged. */
function absorbInverse(first: Value, second: Value, combiner: Combiner, logic: BinaryInst): Value | null {
  const dual = dualOf(logic.opcode);
  const inverted = notOperand(first);
  if (inverted !== null && first.hasOneUse && second.hasOneUse && notOperand(second) !== null)
    return combiner.not(combiner.binary(dual, inverted, sourceOf(second)));
  if (second.opcode !== dual) return null;
  for (let side = 0; side < 2; side++) {
    const part = (second as BinaryInst).operand(side);
    if (notOperand(part) === first || part === inverted)
      return combiner.binary(logic.opcode, first, (second as BinaryInst).operand(1 - side));
  }
  return null;
}

function andConstant(left: Value, constant: ConstantInt, combiner: Combiner, logic: BinaryInst): Value | null {
  const mask = constant.unsigned;
  const flag = extendedBoolean(left, Opcode.SExt);
  if (flag !== null) return combiner.select(flag, logic.right, constantNull(logic.type));
  if (!isBinaryInst(left)) return null;
  const inner = left.hasOneUse ? integerOf(left.right) : null;
  if (inner !== null && left.opcode === Opcode.Xor && inner.number !== -1)
    return combiner.xor(combiner.and(left.left, mask), inner.unsigned & mask);
  if (inner !== null && left.opcode === Opcode.Or)
    return combiner.or(combiner.and(left.left, mask & ~inner.unsigned), inner.unsigned & mask, Flag.Disjoint);
  return null;
}

function andWithMask(first: Value, second: Value, combiner: Combiner, logic: BinaryInst): Value | null {
  const flag = first.hasOneUse ? extendedBoolean(first, Opcode.SExt) : null;
  if (flag !== null) return combiner.select(flag, second, constantNull(logic.type));
  // (A | B) & ~(A & B)
  const both = notOperand(second);
  return first.opcode === Opcode.Or && both !== null && otherOperand(both, Opcode.And, first.left) === first.right
    ? combiner.xor(first.left, first.right)
    : null;
}

function orConstant(left: Value, constant: ConstantInt, combiner: Combiner): Value | null {
  const inner = left.hasOneUse ? constantOperand(left, Opcode.Xor) : null;
  if (inner === null || inner.number === -1) return null;
  return combiner.xor(combiner.or(sourceOf(left), constant.unsigned), inner.unsigned & ~constant.unsigned);
}

/** B, given `A & ~B`. */
function clearedBy(value: Value, source: Value): Value | null {
  const mask = otherOperand(value, Opcode.And, source);
  return mask && notOperand(mask);
}

function orParts(first: Value, second: Value, combiner: Combiner): Value | null {
  if (first.opcode === Opcode.Xor) {
    const { left, right } = first;
    if (second === left || second === right || otherOperand(second, Opcode.And, left) === right)
      return combiner.or(left, right);
  } else if (first.opcode === Opcode.And) {
    for (let side = 0; side < 2; side++) {
      const a = first.operand(side);
      const b = clearedBy(first, a);
      if (b !== null && clearedBy(second, b) === a) return combiner.xor(a, b);
    }
  } else if (first.opcode === Opcode.Or && first.hasOneUse && isImmediate(first.right)) {
    return combiner.or(combiner.or(first.left, second), first.right);
  }
  return null;
}

function inferDisjoint(logic: BinaryInst, combiner: Combiner): Value | null {
  if (
    logic.flags !== 0 ||
    logic.left.opcode === Opcode.Load ||
    hasBooleanLanes(logic.type) ||
    !haveNoCommonBits(logic.left, logic.right)
  )
    return null;
  return logic.opcode === Opcode.Or
    ? addFlags(logic, Flag.Disjoint)
    : combiner.or(logic.left, logic.right, Flag.Disjoint);
}

/** Whether all that use a comparison, `except` aside, can take its inverse by exchanging their arms. */
export function usersCanSwap(compare: Instruction, except: Instruction | null): boolean {
  let budget = 8;
  for (let use = compare.firstUse; use !== null; use = use.next) {
    const user = use.user;
    if (user === except || user.opcode === Opcode.Br) continue;
    if (--budget < 0 || user.opcode !== Opcode.Select || use.index !== 0 || hasBooleanLanes(user.type)) return false;
  }
  return true;
}

export function invertInPlace(compare: CompareInst, except: Instruction | null, combiner: Combiner): CompareInst {
  compare.predicate = inversePredicate(compare.predicate);
  forgetDebugValue(compare);
  for (const user of compare.users) if (user !== except) swapArms(user as BranchInst | SelectInst);
  combiner.revisit(compare);
  return compare;
}

function invert(logic: BinaryInst, combiner: Combiner): Value | null {
  const value = notOperand(logic);
  if (value === null || value.kind !== ValueKind.Instruction) return null;
  if (value.opcode === Opcode.ICmp || value.opcode === Opcode.FCmp)
    return usersCanSwap(value, logic) ? invertInPlace(value, logic, combiner) : null;
  if (value.opcode === Opcode.Add && isImmediate(value.right))
    return combiner.sub(combiner.not(value.right), value.left);
  if (value.opcode === Opcode.Sub && isImmediate(value.left))
    return combiner.add(value.right, combiner.not(value.left));
  if (!value.hasOneUse) return null;
  if (value.opcode === Opcode.And || value.opcode === Opcode.Or) {
    if (isConstant(value.right) || !isFreeToInvert(value.left) || !isFreeToInvert(value.right)) return null;
    return combiner.binary(
      dualOf(value.opcode),
      freeInverse(value.left, combiner)!,
      freeInverse(value.right, combiner)!,
    );
  }
  if (value.opcode !== Opcode.Select || !isFreeToInvert(value.trueValue) || !isFreeToInvert(value.falseValue))
    return null;
  if (!hasBooleanLanes(value.type))
    return combiner.select(
      value.condition,
      freeInverse(value.trueValue, combiner)!,
      freeInverse(value.falseValue, combiner)!,
    );
  if (!isFreeToInvert(value.condition)) return null;
  return combiner.select(
    freeInverse(value.condition, combiner)!,
    freeInverse(value.falseValue, combiner)!,
    freeInverse(value.trueValue, combiner)!,
  );
}

function xorConstant(left: Value, constant: ConstantInt, combiner: Combiner): Value | null {
  if (left.opcode === Opcode.Add && isSignMask(constant) && isImmediate(left.right))
    return combiner.add(left.left, combiner.xor(left.right, constant.unsigned));
  const inner = left.hasOneUse ? constantOperand(left, Opcode.Or) : null;
  return inner === constant ? combiner.and(sourceOf(left), ~constant.unsigned) : null;
}

function xorParts(first: Value, second: Value, combiner: Combiner): Value | null {
  if (!isBinaryInst(first)) return null;
  const { left, right } = first;
  switch (first.opcode) {
    case Opcode.And:
      if (otherOperand(second, Opcode.Or, left) === right) return combiner.xor(left, right);
      return left === second && isImmediate(right) ? combiner.and(left, combiner.not(right)) : null;
    case Opcode.Xor: {
      const rest = otherOperand(second, Opcode.Xor, left);
      if (rest !== null) return combiner.xor(right, rest);
      return first.hasOneUse && isAllOnes(right) ? combiner.not(combiner.xor(left, second)) : null;
    }
    case Opcode.Add: {
      // (X + sign) ^ sign
      const source = otherOperand(first, Opcode.Add, second);
      const isSign =
        second.opcode === Opcode.AShr && second.left === source && shiftAmountOf(second.right) === widthOf(second) - 1;
      return isSign ? combiner.intrinsic(Intrinsic.Abs, [source!, combiner.context.false]) : null;
    }
    default:
      return null;
  }
}

const COMMON_RULES: readonly Rule<BinaryInst>[] = [
  moveConstantRight,
  combineConstants,
  foldIntoMerge,
  gatherConstants,
  factorize,
];

export const AND_RULES: readonly Rule<BinaryInst>[] = [
  ...COMMON_RULES,
  simplifyDemandedBits,
  withConstant(andConstant),
  eitherOrder(joinConditionPair),
  eitherOrder(absorbInverse),
  eitherOrder(andWithMask),
  narrowLogic,
];

export const OR_RULES: readonly Rule<BinaryInst>[] = [
  ...COMMON_RULES,
  simplifyDemandedBits,
  withConstant(orConstant),
  eitherOrder(joinConditionPair),
  eitherOrder(absorbInverse),
  recognizeByteMoves,
  eitherOrder(recognizeRotation),
  eitherOrder(orParts),
  narrowLogic,
  inferDisjoint,
];

export const XOR_RULES: readonly Rule<BinaryInst>[] = [
  ...COMMON_RULES,
  invert,
  withConstant(xorConstant),
  eitherOrder(xorParts),
  narrowLogic,
  inferDisjoint,
];
