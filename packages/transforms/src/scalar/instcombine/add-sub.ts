// Peepholes for `add` and `sub`.

import {
  type BinaryInst,
  type ConstantInt,
  constantInt,
  constantNull,
  Flag,
  type GetElementPtrInst,
  Intrinsic,
  isConstant,
  Opcode,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isLowMask, lowMask, signBit } from '../../analysis/value/bits.ts';
import { haveNoCommonBits, maskedIsZero } from '../../analysis/value/known-bits.ts';
import {
  hasBooleanLanes,
  integerOf,
  isAddLike,
  isAllOnes,
  isImmediate,
  isSignMask,
  isZero,
  notOperand,
  otherOperand,
  shiftAmountOf,
  widthOf,
  wrapFlagsOf,
} from '../../analysis/value/match.ts';
import { isSimpleAddress } from './addresses.ts';
import {
  booleanArithmetic,
  combineConstants,
  combineMultiples,
  factorize,
  gatherConstants,
  inferNoWrap,
  moveConstantRight,
} from './algebra.ts';
import { type Combiner, eitherOrder, type Rule, sourceOf, withConstant } from './combiner.ts';
import { foldIntoMerge } from './merges.ts';

const MAX_DIFFERENCE_STEPS = 4;

function addConstant(left: Value, constant: ConstantInt, combiner: Combiner, add: BinaryInst): Value | null {
  const { type } = add;
  const addend = constant.unsigned;
  if (isSignMask(constant)) return combiner.xor(left, add.right);
  switch (left.opcode) {
    case Opcode.Sub:
      if (isImmediate(left.left)) return combiner.sub(combiner.add(left.left, add.right), left.right);
      return null;
    case Opcode.Xor:
      if (isAllOnes(left.right)) return combiner.sub(constantInt(type, addend - 1n), left.left);
      return isSignMask(left.right) ? combiner.add(left.left, addend ^ signBit(widthOf(add))) : null;
    case Opcode.ZExt:
    case Opcode.SExt: {
      const source = left.value;
      const signed = left.opcode === Opcode.SExt;
      if (hasBooleanLanes(source.type))
        return combiner.select(source, constantInt(type, addend + (signed ? -1n : 1n)), add.right);
      const inner = isAddLike(source) ? integerOf((source as BinaryInst).right) : null;
      if (
        inner === null ||
        !left.hasOneUse ||
        !(wrapFlagsOf(source as BinaryInst) & (signed ? Flag.NoSignedWrap : Flag.NoUnsignedWrap))
      )
        return null;
      return combiner.add(
        combiner.cast(left.opcode, sourceOf(source), type),
        addend + (signed ? inner.signed : inner.unsigned),
      );
    }
    default:
      return null;
  }
}

function addDifference(first: Value, second: Value, combiner: Combiner, add: BinaryInst): Value | null {
  if (first === second) return combiner.shl(first, 1, add.flags);
  if (first.opcode !== Opcode.Sub) return null;
  if (isZero(first.left)) return combiner.sub(second, first.right, add.flags & first.flags & Flag.NoSignedWrap);
  if (second.opcode === Opcode.Sub && second.left === first.right) return combiner.sub(first.left, second.right);
  const rest = otherOperand(second, Opcode.Add, first.right);
  if (rest !== null) return combiner.add(first.left, rest);
  // (C - X) + Y brings its constant to the outside.
  return isImmediate(first.left) && first.hasOneUse
    ? combiner.add(combiner.sub(second, first.right), first.left)
    : null;
}

/** `(A & B) + (A | B)` is `A + B`, and `(A & B) + (A ^ B)` is `A | B`. */
function addBitwiseParts(first: Value, second: Value, combiner: Combiner): Value | null {
  if (first.opcode !== Opcode.And) return null;
  if (otherOperand(second, Opcode.Or, first.left) === first.right) return combiner.add(first.left, first.right);
  return otherOperand(second, Opcode.Xor, first.left) === first.right ? combiner.or(first.left, first.right) : null;
}

function addDisjoint(add: BinaryInst, combiner: Combiner): Value | null {
  const { left, right } = add;
  if (left.opcode === Opcode.Load || right.opcode === Opcode.Load) return null;
  return haveNoCommonBits(left, right) ? combiner.or(left, right, Flag.Disjoint) : null;
}

function subtractConstant(left: Value, constant: ConstantInt, combiner: Combiner, sub: BinaryInst): Value {
  return combiner.add(left, -constant.signed, isSignMask(constant) ? 0 : sub.flags & Flag.NoSignedWrap);
}

/** The negation of a value, if making it costs nothing. */
function freeNegation(value: Value, combiner: Combiner): Value | null {
  if (value.kind !== ValueKind.Instruction) return null;
  if (value.opcode === Opcode.Sub && isZero(value.left)) return value.right;
  if (!value.hasOneUse) return null;
  switch (value.opcode) {
    case Opcode.ZExt:
    case Opcode.SExt:
      return hasBooleanLanes(value.value.type)
        ? combiner.resize(value.value, value.type, value.opcode === Opcode.ZExt)
        : null;
    case Opcode.LShr:
    case Opcode.AShr:
      if (shiftAmountOf(value.right) !== widthOf(value) - 1) return null;
      return combiner.binary(value.opcode === Opcode.LShr ? Opcode.AShr : Opcode.LShr, value.left, value.right);
    case Opcode.Mul:
      return isImmediate(value.right) ? combiner.mul(value.left, combiner.negate(value.right)) : null;
    case Opcode.Select:
      if (!isImmediate(value.trueValue) || !isImmediate(value.falseValue)) return null;
      return combiner.select(value.condition, combiner.negate(value.trueValue), combiner.negate(value.falseValue));
    default:
      return null;
  }
}

function subtractFromConstant(sub: BinaryInst, combiner: Combiner): Value | null {
  const { left, right } = sub;
  const constant = integerOf(left);
  if (constant === null) return null;
  if (constant.number === -1) return combiner.not(right);
  if (notOperand(right) !== null) return combiner.add(sourceOf(right), constant.unsigned + 1n);
  if (right.opcode === Opcode.Add && isImmediate(right.right))
    return combiner.sub(combiner.sub(left, right.right), right.left);
  if (right.opcode === Opcode.Sub) {
    if (isImmediate(right.left)) return combiner.add(right.right, combiner.sub(left, right.left));
    if (constant.number === 0 && right.hasOneUse)
      return combiner.sub(right.right, right.left, sub.flags & right.flags & Flag.NoSignedWrap);
  }
  const borrowsNothing = isLowMask(constant.unsigned) && maskedIsZero(right, lowMask(widthOf(sub)) ^ constant.unsigned);
  return borrowsNothing ? combiner.xor(right, left) : null;
}

function subtractNegatable(sub: BinaryInst, combiner: Combiner): Value | null {
  const negation = freeNegation(sub.right, combiner);
  return negation && combiner.add(sub.left, negation);
}

function cancelTerms(sub: BinaryInst, combiner: Combiner): Value | null {
  const { left, right } = sub;
  const extra = otherOperand(right, Opcode.Add, left);
  if (extra !== null) return combiner.negate(extra);
  if (left.opcode === Opcode.Sub) {
    if (left.left === right) return combiner.negate(left.right);
    if (right.opcode === Opcode.Sub && right.right === left.right) return combiner.sub(left.left, right.left);
    if (right.opcode === Opcode.Sub && right.left === left.left) return combiner.sub(right.right, left.right);
  } else if (left.opcode === Opcode.Add) {
    for (let side = 0; side < 2; side++) {
      const rest = otherOperand(right, Opcode.Add, left.operand(side));
      if (rest !== null) return combiner.sub(left.operand(1 - side), rest);
    }
  }
  return notOperand(left) !== null && notOperand(right) !== null ? combiner.sub(sourceOf(right), sourceOf(left)) : null;
}

/** Constants go to the outside of a sum, where they meet others and fold into addresses. */
function subtractAroundConstant(sub: BinaryInst, combiner: Combiner): Value | null {
  const { left, right } = sub;
  if (isConstant(left) || sub.flags !== 0) return null;
  if (left.opcode === Opcode.Add && left.hasOneUse && isImmediate(left.right))
    return combiner.add(combiner.sub(left.left, right), left.right);
  if (right.opcode === Opcode.Add && right.hasOneUse && isImmediate(right.right))
    return combiner.sub(combiner.sub(left, right.left), right.right);
  return null;
}

function subtractPart(sub: BinaryInst, combiner: Combiner): Value | null {
  const { left, right } = sub;
  const mask = otherOperand(right, Opcode.And, left);
  if (mask !== null && isImmediate(mask)) return combiner.and(left, combiner.not(mask));
  if (right.opcode === Opcode.And && otherOperand(left, Opcode.Or, right.left) === right.right)
    return combiner.xor(right.left, right.right);
  if (right.opcode === Opcode.Mul && right.hasOneUse) {
    for (let side = 0; side < 2; side++) {
      const quotient = right.operand(side);
      if ((quotient.opcode !== Opcode.UDiv && quotient.opcode !== Opcode.SDiv) || !quotient.hasOneUse) continue;
      if (quotient.left !== left || quotient.right !== right.operand(1 - side)) continue;
      return combiner.binary(quotient.opcode === Opcode.UDiv ? Opcode.URem : Opcode.SRem, left, quotient.right);
    }
  }
  if (right.opcode !== Opcode.Call || right.intrinsic !== Intrinsic.Umin || !right.hasOneUse) return null;
  const side = right.operand(0) === left ? 1 : right.operand(1) === left ? 0 : -1;
  return side < 0 ? null : combiner.intrinsic(Intrinsic.UsubSat, [left, right.operand(side)]);
}

function addressChain(pointer: Value): Value[] {
  const chain = [pointer];
  for (
    let last = pointer;
    last.opcode === Opcode.GetElementPtr && isSimpleAddress(last) && chain.length <= MAX_DIFFERENCE_STEPS;
    chain.push(last)
  )
    last = last.pointer;
  return chain;
}

/** The getelementptrs by which two pointers leave the nearest one that they are both computed from. */
export function stepsFromCommonBase(left: Value, right: Value): [GetElementPtrInst[], GetElementPtrInst[]] | null {
  if (left.opcode !== Opcode.GetElementPtr && right.opcode !== Opcode.GetElementPtr) return null;
  const first = addressChain(left);
  const second = addressChain(right);
  const shared = first.findIndex((pointer) => second.includes(pointer));
  if (shared < 0) return null;
  return [
    first.slice(0, shared) as GetElementPtrInst[],
    second.slice(0, second.indexOf(first[shared])) as GetElementPtrInst[],
  ];
}

/** The bytes that a chain of simple getelementptrs adds. */
export function sumOfSteps(steps: readonly GetElementPtrInst[], type: Type, combiner: Combiner): Value {
  const flags = steps.every((step) => step.flags & Flag.InBounds) ? Flag.NoSignedWrap : 0;
  let sum: Value = constantNull(type);
  for (const step of steps.toReversed()) {
    const index = combiner.resize(step.operand(1), type, true);
    sum = combiner.add(combiner.mul(index, combiner.layout.allocSize(step.sourceElementType), flags), sum, flags);
  }
  return sum;
}

function subtractPointers(sub: BinaryInst, combiner: Combiner): Value | null {
  const { left, right, type } = sub;
  if (
    left.opcode !== Opcode.PtrToInt ||
    right.opcode !== Opcode.PtrToInt ||
    type !== combiner.layout.indexType(left.value.type)
  )
    return null;
  const steps = stepsFromCommonBase(left.value, right.value);
  if (steps === null || steps.flat().filter((step) => !isConstant(step.operand(1)) && !step.hasOneUse).length > 1)
    return null;
  return combiner.sub(sumOfSteps(steps[0], type, combiner), sumOfSteps(steps[1], type, combiner));
}

export const ADD_RULES: readonly Rule<BinaryInst>[] = [
  moveConstantRight,
  booleanArithmetic,
  combineConstants,
  withConstant(addConstant),
  foldIntoMerge,
  eitherOrder(addDifference),
  eitherOrder(addBitwiseParts),
  gatherConstants,
  combineMultiples,
  factorize,
  addDisjoint,
  inferNoWrap,
];

export const SUB_RULES: readonly Rule<BinaryInst>[] = [
  booleanArithmetic,
  withConstant(subtractConstant),
  subtractPointers,
  subtractFromConstant,
  cancelTerms,
  subtractPart,
  combineMultiples,
  subtractNegatable,
  subtractAroundConstant,
  factorize,
  inferNoWrap,
];
