// Peepholes for shifts.

import {
  type BinaryInst,
  constantInt,
  constantNull,
  Flag,
  type Instruction,
  isBinaryInst,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { highMask, isSubset, lowMask, powerOfTwo } from '../../analysis/value/bits.ts';
import { isKnownNonNegative, knownBits, leadingOnes, signBitCount } from '../../analysis/value/known-bits.ts';
import { isImmediate, NO_WRAP, notOperand, shiftAmountOf, widthOf } from '../../analysis/value/match.ts';
import { addFlags, type Combiner, type Rule } from './combiner.ts';
import { simplifyDemandedBits } from './demanded-bits.ts';
import { foldIntoMerge } from './merges.ts';
import { exactDivisor } from './mul-div.ts';

function withAmount(
  rule: (source: Instruction, amount: number, combiner: Combiner, shift: BinaryInst) => Value | null,
): Rule<BinaryInst> {
  return (shift, combiner) => {
    const amount = shiftAmountOf(shift.right);
    return amount > 0 && shift.left.kind === ValueKind.Instruction ? rule(shift.left, amount, combiner, shift) : null;
  };
}

function isRightShift(value: Value): value is BinaryInst {
  return value.opcode === Opcode.LShr || value.opcode === Opcode.AShr;
}

function shiftTwice(inner: Instruction, amount: number, combiner: Combiner, shift: BinaryInst): Value | null {
  const first = inner.opcode === shift.opcode ? shiftAmountOf(inner.operand(1)) : -1;
  if (first < 0) return null;
  const width = widthOf(shift);
  if (first + amount < width)
    return combiner.binary(shift.opcode, inner.operand(0), first + amount, shift.flags & inner.flags);
  return shift.opcode === Opcode.AShr ? combiner.ashr(inner.operand(0), width - 1) : constantNull(shift.type);
}

function shiftLeftAfterRight(inner: Instruction, amount: number, combiner: Combiner): Value | null {
  const divisor = inner.opcode === Opcode.SDiv || inner.opcode === Opcode.UDiv ? exactDivisor(inner) : null;
  if (divisor === powerOfTwo(amount)) return inner.operand(0);
  const first = isRightShift(inner) ? shiftAmountOf(inner.right) : -1;
  if (first < 0) return null;
  const { opcode, left: source, flags } = inner as BinaryInst;
  const isExact = (flags & Flag.Exact) !== 0;
  if (!isExact && !inner.hasOneUse && first !== amount) return null;
  const moved =
    first > amount ? combiner.binary(opcode, source, first - amount, flags) : combiner.shl(source, amount - first);
  return isExact ? moved : combiner.and(moved, ~lowMask(amount));
}

function shiftRightAfterLeft(inner: Instruction, amount: number, combiner: Combiner, shift: BinaryInst): Value | null {
  const first = inner.opcode === Opcode.Shl ? shiftAmountOf(inner.right) : -1;
  if (first < 0) return null;
  const source = inner.operand(0);
  const width = widthOf(shift);
  const keepsBits = inner.flags & (shift.opcode === Opcode.LShr ? Flag.NoUnsignedWrap : Flag.NoSignedWrap);
  if (keepsBits)
    return first > amount
      ? combiner.shl(source, first - amount, keepsBits)
      : combiner.binary(shift.opcode, source, amount - first, shift.flags);
  if (shift.opcode === Opcode.AShr) {
    const isExtension = source.opcode === Opcode.ZExt && first === amount && widthOf(source.value) === width - amount;
    return isExtension ? combiner.cast(Opcode.SExt, source.value, shift.type) : null;
  }
  if (!inner.hasOneUse && first !== amount) return null;
  return combiner.and(
    first > amount ? combiner.shl(source, first - amount) : combiner.lshr(source, amount - first),
    lowMask(width - amount),
  );
}

/** Shifts go before operations with constants, where they meet other shifts. */
function shiftThroughConstant(inner: Instruction, amount: number, combiner: Combiner, shift: BinaryInst): Value | null {
  if (!isBinaryInst(inner) || !isImmediate(inner.right)) return null;
  const { opcode } = inner;
  if (opcode === Opcode.Mul && shift.opcode === Opcode.Shl)
    return combiner.mul(inner.left, combiner.shl(inner.right, amount));
  if (!inner.hasOneUse || notOperand(inner) !== null) return null;
  if (
    opcode === Opcode.Add
      ? shift.opcode !== Opcode.Shl
      : opcode !== Opcode.And && opcode !== Opcode.Or && opcode !== Opcode.Xor
  )
    return null;
  // A signed index keeps its promise not to wrap only as it is.
  if (opcode === Opcode.Add && shift.flags & inner.flags & Flag.NoSignedWrap) return null;
  return combiner.binary(
    opcode,
    combiner.binary(shift.opcode, inner.left, amount),
    combiner.binary(shift.opcode, inner.right, amount),
    inner.flags & Flag.Disjoint,
  );
}

function shiftExtension(inner: Instruction, amount: number, combiner: Combiner, shift: BinaryInst): Value | null {
  if (inner.opcode !== Opcode.ZExt && inner.opcode !== Opcode.SExt) return null;
  const source = inner.value;
  const from = widthOf(source);
  const { type, opcode } = shift;
  if (from === 1)
    return combiner.select(
      source,
      combiner.binary(opcode, constantInt(type, inner.opcode === Opcode.ZExt ? 1 : -1), amount),
      constantNull(type),
    );
  if (opcode === Opcode.Shl || !inner.hasOneUse || !combiner.shouldChangeWidth(type, source.type)) return null;
  if (inner.opcode === Opcode.ZExt)
    return opcode === Opcode.LShr && amount < from
      ? combiner.resize(combiner.lshr(source, amount, shift.flags), type)
      : null;
  if (opcode === Opcode.AShr) return combiner.resize(combiner.ashr(source, Math.min(amount, from - 1)), type, true);
  return amount === widthOf(shift) - 1 ? combiner.resize(combiner.lshr(source, from - 1), type) : null;
}

function shiftSignBit(inner: Instruction, amount: number, combiner: Combiner, shift: BinaryInst): Value | null {
  return inner.opcode === Opcode.AShr && amount === widthOf(shift) - 1 ? combiner.lshr(inner.left, amount) : null;
}

/** Marks a shift that drops no information, and folds one that leaves none. */
function inferShiftFlags(source: Instruction, amount: number, _: Combiner, shift: BinaryInst): Value | null {
  const isLeft = shift.opcode === Opcode.Shl;
  if (shift.flags === NO_WRAP || source.opcode === Opcode.Load) return null;
  const width = widthOf(shift);
  const { zero } = knownBits(source, 1);
  if (
    shift.opcode !== Opcode.AShr &&
    isSubset(isLeft ? lowMask(width - amount) : highMask(width, width - amount), zero)
  )
    return constantNull(shift.type);
  if (!isLeft) return isSubset(lowMask(amount), zero) ? addFlags(shift, Flag.Exact) : null;
  const zeros = leadingOnes(width, zero);
  const signs = zeros > 0 || shift.flags & Flag.NoSignedWrap ? zeros : signBitCount(source, 2);
  return addFlags(shift, (zeros >= amount ? Flag.NoUnsignedWrap : 0) | (signs > amount ? Flag.NoSignedWrap : 0));
}

function useLogicalShift(shift: BinaryInst, combiner: Combiner): Value | null {
  return isKnownNonNegative(shift.left) ? combiner.lshr(shift.left, shift.right, shift.flags) : null;
}

/** A negative amount gives poison however it is extended. */
function zeroExtendAmount(shift: BinaryInst, combiner: Combiner): Value | null {
  const amount = shift.right;
  return amount.opcode === Opcode.SExt && amount.hasOneUse
    ? combiner.setOperand(shift, 1, combiner.resize(amount.value, shift.type))
    : null;
}

const COMMON_RULES: readonly Rule<BinaryInst>[] = [
  withAmount(shiftTwice),
  simplifyDemandedBits,
  withAmount(shiftThroughConstant),
  withAmount(shiftExtension),
  foldIntoMerge,
  zeroExtendAmount,
  withAmount(inferShiftFlags),
];

export const SHL_RULES: readonly Rule<BinaryInst>[] = [withAmount(shiftLeftAfterRight), ...COMMON_RULES];
export const LSHR_RULES: readonly Rule<BinaryInst>[] = [
  withAmount(shiftRightAfterLeft),
  withAmount(shiftSignBit),
  ...COMMON_RULES,
];
export const ASHR_RULES: readonly Rule<BinaryInst>[] = [
  withAmount(shiftRightAfterLeft),
  useLogicalShift,
  ...COMMON_RULES,
];
