// Peepholes for `select`.

import {
  type BinaryInst,
  bitLength,
  constantBool,
  constantInt,
  constantNull,
  Flag,
  type Instruction,
  Intrinsic,
  inversePredicate,
  isBinaryInst,
  isCastInst,
  isCommutativeOpcode,
  isConstant,
  isEqualityPredicate,
  isPowerOfTwo,
  isSignedPredicate,
  Opcode,
  Predicate,
  type SelectInst,
  swappedPredicate,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isSafeToSpeculate } from '../../analysis/legality/speculation.ts';
import { identityOf } from '../../analysis/simplify/select.ts';
import { ConstantRange } from '../../analysis/value/constant-range.ts';
import { impliedCondition } from '../../analysis/value/implied.ts';
import {
  hasBooleanLanes,
  hasIntegerLanes,
  integerOf,
  isAllOnes,
  isLessPredicate,
  isOne,
  isStrictPredicate,
  isZero,
  logicalAndRight,
  logicalOrRight,
  minMaxIntrinsic,
  negatedOperand,
  nonStrictPredicate,
  notOperand,
  strictPredicate,
} from '../../analysis/value/match.ts';
import { impliesPoison } from '../../analysis/value/poison.ts';
import { swapArms } from '../../utils/branch-weights.ts';
import { isSimpleAddress } from './addresses.ts';
import { type Combiner, constantOperand, type Rule, sourceOf } from './combiner.ts';
import { joinComparisons } from './conditions.ts';

function selectOnInverse(select: SelectInst, combiner: Combiner): Value | null {
  const inverted = notOperand(select.condition);
  // Swapping the arms of a logical `and` or `or` would hide what it is.
  if (inverted === null || logicalAndRight(select) !== null || logicalOrRight(select) !== null) return null;
  swapArms(select);
  return combiner.setOperand(select, 0, inverted);
}

function selectBooleans(select: SelectInst, combiner: Combiner): Value | null {
  const { condition, trueValue, falseValue, type } = select;
  if (type !== condition.type) return null;
  if (trueValue === condition) return combiner.setOperand(select, 1, constantInt(type, -1));
  if (falseValue === condition) return combiner.setOperand(select, 2, constantNull(type));
  if (isZero(trueValue) && isAllOnes(falseValue)) return combiner.not(condition);
  if (isZero(trueValue)) return combiner.logicalAnd(combiner.not(condition), falseValue);
  if (isAllOnes(falseValue)) return combiner.logicalOr(combiner.not(condition), trueValue);
  const isAnd = isZero(falseValue);
  if (!isAnd && !isAllOnes(trueValue))
    return notOperand(trueValue) === falseValue ? combiner.xor(condition, falseValue) : null;
  const second = isAnd ? trueValue : falseValue;
  if (impliesPoison(second, condition)) return combiner.binary(isAnd ? Opcode.And : Opcode.Or, condition, second);
  const joined = joinComparisons(condition, second, isAnd, true, combiner);
  if (joined !== null) return joined;
  // (A && B) && C, where B and C join.
  const middle =
    condition.opcode === Opcode.Select && condition.hasOneUse
      ? isAnd
        ? logicalAndRight(condition)
        : logicalOrRight(condition)
      : null;
  const tail = middle && joinComparisons(middle, second, isAnd, true, combiner);
  if (tail !== null)
    return isAnd ? combiner.logicalAnd(sourceOf(condition), tail) : combiner.logicalOr(sourceOf(condition), tail);
  if (notOperand(condition) === null || notOperand(second) === null || !condition.hasOneUse || !second.hasOneUse)
    return null;
  return combiner.not(
    isAnd
      ? combiner.logicalOr(sourceOf(condition), sourceOf(second))
      : combiner.logicalAnd(sourceOf(condition), sourceOf(second)),
  );
}

function selectConstants({ condition, trueValue, falseValue, type }: SelectInst, combiner: Combiner): Value | null {
  const ifTrue = integerOf(trueValue);
  const ifFalse = ifTrue && integerOf(falseValue);
  if (ifTrue === null || ifFalse === null || hasBooleanLanes(type) || condition.type.elementCount !== type.elementCount)
    return null;
  const other = ifFalse.number === 0 ? ifTrue : ifTrue.number === 0 ? ifFalse : null;
  if (other === null) return null;
  if (Math.abs(other.number) === 1)
    return combiner.resize(other === ifTrue ? condition : combiner.not(condition), type, other.number < 0);
  // A bit that is copied to another place.
  if (
    condition.opcode !== Opcode.ICmp ||
    !isZero(condition.right) ||
    condition.left.type !== type ||
    !isPowerOfTwo(other.unsigned)
  )
    return null;
  const bit = constantOperand(condition.left, Opcode.And)?.unsigned;
  if (
    bit === undefined ||
    !isPowerOfTwo(bit) ||
    condition.predicate !== (other === ifTrue ? Predicate.Ne : Predicate.Eq)
  )
    return null;
  const distance = bitLength(other.unsigned) - bitLength(bit);
  return distance >= 0 ? combiner.shl(condition.left, distance) : combiner.lshr(condition.left, -distance);
}

/** Whether `X predicate bound ? X : limit` clamps at `limit`, which may lie one beyond the bound. */
function clampsAt(predicate: Predicate, bound: Value, limit: Value): boolean {
  if (bound === limit) return true;
  const a = integerOf(bound);
  const b = a && integerOf(limit);
  if (a === null || b === null) return false;
  const region = ConstantRange.satisfying(predicate, a);
  return (
    region.equals(ConstantRange.satisfying(strictPredicate(predicate), b)) ||
    region.equals(ConstantRange.satisfying(nonStrictPredicate(predicate), b))
  );
}

/** A select on an ordering of integers, as `left predicate right ? chosen : other`. */
function selectByOrder(
  predicate: Predicate,
  left: Value,
  right: Value,
  chosen: Value,
  other: Value,
  combiner: Combiner,
): Value | null {
  if (chosen === left && clampsAt(predicate, right, other))
    return combiner.intrinsic(minMaxIntrinsic(predicate), [left, other]);
  if (isSignedPredicate(predicate)) {
    const bound = integerOf(right)?.number;
    const testsNegative =
      isLessPredicate(predicate) && (bound === 0 || bound === (isStrictPredicate(predicate) ? 1 : -1));
    if (!testsNegative || other !== left || negatedOperand(chosen) !== left) return null;
    return combiner.intrinsic(Intrinsic.Abs, [
      left,
      constantBool(combiner.context, ((chosen as BinaryInst).flags & Flag.NoSignedWrap) !== 0),
    ]);
  }
  if (
    isLessPredicate(predicate) ||
    !isZero(other) ||
    chosen.opcode !== Opcode.Sub ||
    chosen.left !== left ||
    chosen.right !== right
  )
    return null;
  return combiner.intrinsic(Intrinsic.UsubSat, [left, right]);
}

function selectPattern({ condition, trueValue, falseValue, type }: SelectInst, combiner: Combiner): Value | null {
  if (condition.opcode !== Opcode.ICmp || isEqualityPredicate(condition.predicate) || condition.left.type !== type)
    return null;
  if (!hasIntegerLanes(type) || hasBooleanLanes(type)) return null;
  const { predicate, left, right } = condition;
  const inverse = inversePredicate(predicate);
  return (
    selectByOrder(predicate, left, right, trueValue, falseValue, combiner) ??
    selectByOrder(inverse, left, right, falseValue, trueValue, combiner) ??
    selectByOrder(swappedPredicate(predicate), right, left, trueValue, falseValue, combiner) ??
    selectByOrder(swappedPredicate(inverse), right, left, falseValue, trueValue, combiner)
  );
}

/** What the condition settles within an arm. */
function selectKnownArms(select: SelectInst, combiner: Combiner): Value | null {
  const { condition } = select;
  for (let index = 1; index <= 2; index++) {
    const arm = select.operand(index);
    const implied =
      arm.opcode === Opcode.Select && arm !== select ? impliedCondition(condition, index === 1, arm.condition) : null;
    if (implied !== null) return combiner.setOperand(select, index, (arm as SelectInst).operand(implied ? 1 : 2));
    if (condition.opcode !== Opcode.ICmp || arm !== condition.left || condition.right.kind !== ValueKind.ConstantInt)
      continue;
    if (condition.predicate === (index === 1 ? Predicate.Eq : Predicate.Ne))
      return combiner.setOperand(select, index, condition.right);
  }
  return null;
}

/** Two selects that share a value need only one, on both conditions. */
function selectNested(select: SelectInst, combiner: Combiner): Value | null {
  const { condition, trueValue, falseValue } = select;
  if (hasBooleanLanes(select.type)) return null;
  const joins = (arm: Value): arm is SelectInst =>
    arm.opcode === Opcode.Select && arm.hasOneUse && arm.condition.type === condition.type;
  if (joins(trueValue) && trueValue.falseValue === falseValue)
    return combiner.select(combiner.logicalAnd(condition, trueValue.condition), trueValue.trueValue, falseValue);
  if (joins(falseValue) && falseValue.trueValue === trueValue)
    return combiner.select(combiner.logicalOr(condition, falseValue.condition), trueValue, falseValue.falseValue);
  return null;
}

/** Arms that do the same but for one operand: selects that operand instead. */
function selectOperand({ condition, trueValue, falseValue }: SelectInst, combiner: Combiner): Value | null {
  if (
    trueValue.opcode !== falseValue.opcode ||
    trueValue.kind !== ValueKind.Instruction ||
    !trueValue.hasOneUse ||
    !falseValue.hasOneUse
  )
    return null;
  const other = falseValue as Instruction;
  const isAddress = trueValue.opcode === Opcode.GetElementPtr && isSimpleAddress(trueValue);
  if (
    !(isBinaryInst(trueValue) || isCastInst(trueValue) || isAddress) ||
    !trueValue.isSameOperationAs(other) ||
    !isSafeToSpeculate(trueValue)
  )
    return null;
  const index =
    trueValue.operandCount === 1 || trueValue.operand(1) === other.operand(1)
      ? 0
      : trueValue.operand(0) === other.operand(0)
        ? 1
        : -1;
  if (index < 0 || (trueValue.opcode >= Opcode.UDiv && trueValue.opcode <= Opcode.SRem && index === 1)) return null;
  if (
    condition.type.kind === TypeKind.Vector &&
    trueValue.operand(index).type.elementCount !== condition.type.elementCount
  )
    return null;
  const chosen = combiner.select(condition, trueValue.operand(index), other.operand(index));
  const result = trueValue.clone();
  result.setOperand(index, chosen);
  result.flags &= other.flags;
  return combiner.insert(result);
}

/** `c ? X op Y : X` is `X op (c ? Y : identity)`, which is worth it when that select is an extension or Y is variable. */
function selectIdentity(select: SelectInst, combiner: Combiner): Value | null {
  for (let index = 1; index <= 2; index++) {
    const arm = select.operand(index);
    const base = select.operand(3 - index);
    if (!isBinaryInst(arm) || !arm.hasOneUse || isConstant(base) || hasBooleanLanes(arm.type)) continue;
    const operand =
      arm.left === base ? arm.right : arm.right === base && isCommutativeOpcode(arm.opcode) ? arm.left : null;
    const identity = operand && identityOf(arm.opcode, arm.type);
    if (operand === null || identity === null) continue;
    if (isConstant(operand) && !(isZero(identity) && (isOne(operand) || isAllOnes(operand)))) continue;
    const chosen =
      index === 1
        ? combiner.select(select.condition, operand, identity)
        : combiner.select(select.condition, identity, operand);
    return combiner.binary(arm.opcode, base, chosen, arm.flags);
  }
  return null;
}

export const SELECT_RULES: readonly Rule<SelectInst>[] = [
  selectOnInverse,
  selectBooleans,
  selectConstants,
  selectPattern,
  selectKnownArms,
  selectNested,
  selectOperand,
  selectIdentity,
];
