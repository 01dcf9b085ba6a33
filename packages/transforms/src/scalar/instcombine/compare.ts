// Peepholes for `icmp` of two variables, and of pointers.

import {
  type BinaryInst,
  type CastInst,
  type CompareInst,
  Flag,
  inversePredicate,
  isBinaryInst,
  isCastInst,
  isConstant,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  Predicate,
  signedPredicate,
  swappedPredicate,
  TypeKind,
  unsignedPredicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isLowMask } from '../../analysis/value/bits.ts';
import { predicateOutcomes, shareOrder } from '../../analysis/value/implied.ts';
import { isKnownNonNegative } from '../../analysis/value/known-bits.ts';
import {
  hasBooleanLanes,
  hasIntegerLanes,
  integerOf,
  isAllOnes,
  isLessPredicate,
  isStrictPredicate,
  isTrueWhenEqual,
  minMaxPredicate,
  otherOperand,
  widthOf,
} from '../../analysis/value/match.ts';
import { isNullValid } from '../../analysis/value/non-zero.ts';
import { stepsFromCommonBase, sumOfSteps } from './add-sub.ts';
import { invertInPlace, usersCanSwap } from './bitwise.ts';
import { type Combiner, constantOperand, type Rule, sourceOf } from './combiner.ts';
import { compareWithConstant } from './compare-constant.ts';
import { foldIntoMerge } from './merges.ts';

export function moveBoundRight(compare: CompareInst): Value | null {
  if (!isConstant(compare.left) || isConstant(compare.right)) return null;
  compare.swapOperands();
  compare.predicate = swappedPredicate(compare.predicate);
  return compare;
}

/** A rule from one that is tried with the operands each way round. */
function eitherWay(
  rule: (predicate: Predicate, left: Value, right: Value, combiner: Combiner) => Value | null,
): Rule<CompareInst> {
  return ({ predicate, left, right }, combiner) => {
    if (isConstant(right)) return null;
    return rule(predicate, left, right, combiner) ?? rule(swappedPredicate(predicate), right, left, combiner);
  };
}

/** Whether an operation with these flags keeps the order that a predicate tests. */
function keepsOrder(predicate: Predicate, flags: number): boolean {
  return (
    isEqualityPredicate(predicate) ||
    (flags & (isSignedPredicate(predicate) ? Flag.NoSignedWrap : Flag.NoUnsignedWrap)) !== 0
  );
}

function compareBooleans({ predicate, left, right }: CompareInst, combiner: Combiner): Value | null {
  if (!hasBooleanLanes(left.type) || isConstant(right)) return null;
  if (isEqualityPredicate(predicate))
    return predicate === Predicate.Ne ? combiner.xor(left, right) : combiner.not(combiner.xor(left, right));
  // As a signed number, true is the lesser.
  const [low, high] = isLessPredicate(predicate) === isSignedPredicate(predicate) ? [right, left] : [left, right];
  return combiner.binary(isStrictPredicate(predicate) ? Opcode.And : Opcode.Or, combiner.not(low), high);
}

function compareCasts({ predicate, left, right }: CompareInst, combiner: Combiner): Value | null {
  if (!isCastInst(left) || !isCastInst(right)) return null;
  const a = left.value;
  const b = right.value;
  if (left.opcode === Opcode.ZExt || left.opcode === Opcode.SExt) {
    const extendsSign = (cast: CastInst): boolean =>
      cast.opcode === Opcode.SExt || (cast.opcode === Opcode.ZExt && cast.flags !== 0);
    const areZeroExtended = left.opcode === Opcode.ZExt && right.opcode === Opcode.ZExt;
    if (!areZeroExtended && !(extendsSign(left) && extendsSign(right))) return null;
    if (a.type !== b.type && !(left.hasOneUse && right.hasOneUse)) return null;
    const type = a.type.bitWidth > b.type.bitWidth ? a.type : b.type;
    return combiner.compare(
      areZeroExtended ? unsignedPredicate(predicate) : predicate,
      combiner.resize(a, type, !areZeroExtended),
      combiner.resize(b, type, !areZeroExtended),
    );
  }
  if (left.opcode !== right.opcode || a.type !== b.type) return null;
  if (left.opcode === Opcode.Trunc) {
    const flags = left.flags & right.flags;
    return flags & Flag.NoSignedWrap || (flags !== 0 && !isSignedPredicate(predicate))
      ? combiner.compare(predicate, a, b)
      : null;
  }
  const isAddressCast = left.opcode === Opcode.PtrToInt || left.opcode === Opcode.IntToPtr;
  return isAddressCast && combiner.layout.sizeInBits(a.type) === combiner.layout.sizeInBits(left.type)
    ? combiner.compare(predicate, a, b)
    : null;
}

/** Cancels what the same operation does to both sides. */
function compareLikeOperations({ predicate, left, right }: CompareInst, combiner: Combiner): Value | null {
  if (!isBinaryInst(left) || !isBinaryInst(right) || left.opcode !== right.opcode) return null;
  const isEquality = isEqualityPredicate(predicate);
  const flags = left.flags & right.flags;
  const sharesRight = left.right === right.right;
  switch (left.opcode) {
    case Opcode.Xor:
    case Opcode.Add:
      if (sharesRight && left.opcode === Opcode.Xor && isAllOnes(left.right))
        return combiner.compare(predicate, right.left, left.left);
      for (let side = 0; side < 2 && keepsOrder(predicate, flags); side++) {
        const rest = otherOperand(right, left.opcode, left.operand(side));
        if (rest !== null) return combiner.compare(predicate, left.operand(1 - side), rest);
      }
      return null;
    case Opcode.Sub:
      if (!keepsOrder(predicate, flags)) return null;
      if (sharesRight) return combiner.compare(predicate, left.left, right.left);
      return left.left === right.left ? combiner.compare(predicate, right.right, left.right) : null;
    case Opcode.Mul:
    case Opcode.Shl: {
      const isPositive = left.opcode === Opcode.Shl || (integerOf(left.right)?.number ?? 0) > 0;
      return sharesRight && isPositive && flags !== 0 && keepsOrder(predicate, flags)
        ? combiner.compare(predicate, left.left, right.left)
        : null;
    }
    case Opcode.UDiv:
    case Opcode.LShr:
      return sharesRight && flags !== 0 && !isSignedPredicate(predicate)
        ? combiner.compare(predicate, left.left, right.left)
        : null;
    case Opcode.AShr:
      return sharesRight && flags !== 0 ? combiner.compare(predicate, left.left, right.left) : null;
    case Opcode.SDiv:
      return sharesRight && flags !== 0 && isEquality ? combiner.compare(predicate, left.left, right.left) : null;
    default:
      return null;
  }
}

/** `left` is computed from `right`. */
function compareWithOwnOperand(predicate: Predicate, left: Value, right: Value, combiner: Combiner): Value | null {
  if (left.kind !== ValueKind.Instruction) return null;
  switch (left.opcode) {
    case Opcode.Add: {
      const addend = otherOperand(left, Opcode.Add, right);
      if (addend === null) return null;
      if (keepsOrder(predicate, left.flags)) return combiner.compare(predicate, addend, 0);
      const constant = integerOf(addend);
      if (constant === null || constant.number === 0 || isSignedPredicate(predicate)) return null;
      // The sum is the lesser exactly when it wraps.
      return combiner.compare(isLessPredicate(predicate) ? Predicate.Ugt : Predicate.Ule, right, ~constant.unsigned);
    }
    case Opcode.Sub:
      if (left.left !== right) return null;
      if (keepsOrder(predicate, left.flags)) return combiner.compare(swappedPredicate(predicate), left.right, 0);
      return predicate === Predicate.Ugt || predicate === Predicate.Ule
        ? combiner.compare(predicate, left.right, right)
        : null;
    case Opcode.Xor: {
      const other = isEqualityPredicate(predicate) ? otherOperand(left, Opcode.Xor, right) : null;
      return other && combiner.compare(predicate, other, 0);
    }
    case Opcode.And: {
      const mask = isEqualityPredicate(predicate) && left.left === right ? integerOf(left.right) : null;
      return mask !== null && isLowMask(mask.unsigned)
        ? combiner.compare(predicate === Predicate.Eq ? Predicate.Ule : Predicate.Ugt, right, left.right)
        : null;
    }
    case Opcode.Call: {
      const picking = minMaxPredicate(left.intrinsic);
      const side = picking === null ? -1 : left.operand(0) === right ? 1 : left.operand(1) === right ? 0 : -1;
      if (picking === null || side < 0 || !shareOrder(picking, predicate)) return null;
      // The result is `right` itself, or lies beyond it because the other operand does.
      const holdsBeyond = (predicateOutcomes(predicate) & predicateOutcomes(picking)) !== 0;
      if (holdsBeyond === isTrueWhenEqual(predicate)) return null;
      return combiner.compare(holdsBeyond ? picking : inversePredicate(picking), left.operand(side), right);
    }
    default:
      return null;
  }
}

/** `X + 1 > Y` is `X >= Y`, and its like. */
function compareWithNeighbour(predicate: Predicate, left: Value, right: Value, combiner: Combiner): Value | null {
  const step = left.hasOneUse ? constantOperand(left, Opcode.Add)?.number : undefined;
  if ((step !== 1 && step !== -1) || isEqualityPredicate(predicate) || widthOf(left) < 2) return null;
  if (!keepsOrder(predicate, (left as BinaryInst).flags) || (step < 0 && !isSignedPredicate(predicate))) return null;
  return (isLessPredicate(predicate) === isStrictPredicate(predicate)) === step < 0
    ? combiner.compare(predicate ^ 1, sourceOf(left), right)
    : null;
}

function compareAddresses({ predicate, left, right }: CompareInst, combiner: Combiner): Value | null {
  if (left.type.kind !== TypeKind.Pointer || isSignedPredicate(predicate)) return null;
  const isEquality = isEqualityPredicate(predicate);
  if (right.kind === ValueKind.ConstantNull) {
    if (!isEquality)
      return predicate === Predicate.Ugt || predicate === Predicate.Ule
        ? combiner.compare(predicate === Predicate.Ugt ? Predicate.Ne : Predicate.Eq, left, right)
        : null;
    if (left.opcode === Opcode.IntToPtr && left.value.type === combiner.layout.indexType(left.type))
      return combiner.compare(predicate, left.value, 0);
    const startsAlike =
      left.opcode === Opcode.GetElementPtr && left.flags & Flag.InBounds && !isNullValid(combiner.fn, left.type);
    return startsAlike ? combiner.compare(predicate, left.pointer, right) : null;
  }
  const steps = stepsFromCommonBase(left, right);
  if (steps === null) return null;
  const all = steps.flat();
  if (!isEquality && !all.every((step) => step.flags & Flag.InBounds)) return null;
  const variable = all.filter((step) => !isConstant(step.operand(1)));
  if (variable.length > 2 || (variable.length === 2 && all.length > 2 && !variable.every((step) => step.hasOneUse)))
    return null;
  const type = combiner.layout.indexType(left.type);
  return combiner.compare(
    signedPredicate(predicate),
    sumOfSteps(steps[0], type, combiner),
    sumOfSteps(steps[1], type, combiner),
  );
}

function useUnsignedCompare({ predicate, left, right }: CompareInst, combiner: Combiner): Value | null {
  if (
    !isSignedPredicate(predicate) ||
    isConstant(right) ||
    !hasIntegerLanes(left.type) ||
    !isKnownNonNegative(right) ||
    !isKnownNonNegative(left)
  )
    return null;
  return combiner.compare(unsignedPredicate(predicate), left, right, Flag.SameSign);
}

/** Branches and selects test `eq` and strict orders, so that equal tests are found to be equal. */
function preferCanonicalPredicate(compare: CompareInst, combiner: Combiner): Value | null {
  const { predicate } = compare;
  if (predicate === Predicate.Eq || (predicate !== Predicate.Ne && isStrictPredicate(predicate))) return null;
  return usersCanSwap(compare, null) ? invertInPlace(compare, null, combiner) : null;
}

export const ICMP_RULES: readonly Rule<CompareInst>[] = [
  moveBoundRight,
  compareWithConstant,
  foldIntoMerge,
  compareAddresses,
  compareBooleans,
  compareCasts,
  compareLikeOperations,
  eitherWay(compareWithOwnOperand),
  eitherWay(compareWithNeighbour),
  useUnsignedCompare,
  preferCanonicalPredicate,
];
