// Peepholes for casts between integers and pointers.

import {
  type BinaryOpcode,
  bitLength,
  type CastInst,
  createPhi,
  Flag,
  isBinaryInst,
  isEqualityPredicate,
  isPowerOfTwo,
  Opcode,
  Predicate,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { lowMask, powerOfTwo } from '../../analysis/value/bits.ts';
import {
  isKnownNonNegative,
  knownBits,
  leadingOnes,
  maskedIsZero,
  signBitCount,
} from '../../analysis/value/known-bits.ts';
import {
  hasBooleanLanes,
  hasIntegerLanes,
  isImmediate,
  isOne,
  isZero,
  NO_WRAP,
  shiftAmountOf,
  signTest,
  widthOf,
} from '../../analysis/value/match.ts';
import { sumOfSteps } from './add-sub.ts';
import { isSimpleAddress } from './addresses.ts';
import { addFlags, type Combiner, type Rule, sourceOf } from './combiner.ts';
import { simplifyDemandedBits } from './demanded-bits.ts';
import { foldIntoMerge } from './merges.ts';

const MAX_RETYPED_DEPTH = 6;

function isIntegerCast(value: Value): value is CastInst {
  return value.opcode === Opcode.Trunc || value.opcode === Opcode.ZExt || value.opcode === Opcode.SExt;
}

/** Whether the low bits of `value`, as many as `type` and its own type share, can be computed in `type` at no cost. */
function canRetype(value: Value, type: Type, depth: number): boolean {
  if (isImmediate(value) || (isIntegerCast(value) && value.value.type === type)) return true;
  if (value.kind !== ValueKind.Instruction || !value.hasOneUse || depth >= MAX_RETYPED_DEPTH) return false;
  const from = widthOf(value);
  const to = type.scalar.bitWidth;
  switch (value.opcode) {
    case Opcode.Trunc:
    case Opcode.ZExt:
    case Opcode.SExt:
      return true;
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul:
    case Opcode.And:
    case Opcode.Or:
    case Opcode.Xor:
      return canRetype(value.left, type, depth + 1) && canRetype(value.right, type, depth + 1);
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr: {
      const amount = shiftAmountOf(value.right);
      if (
        amount < 0 ||
        amount >= to ||
        (value.opcode !== Opcode.Shl && to > from) ||
        !canRetype(value.left, type, depth + 1)
      )
        return false;
      if (value.opcode === Opcode.Shl) return true;
      return value.opcode === Opcode.LShr
        ? maskedIsZero(value.left, lowMask(Math.min(to + amount, from)) ^ lowMask(to))
        : signBitCount(value.left) > from - to;
    }
    case Opcode.Select:
      return canRetype(value.trueValue, type, depth + 1) && canRetype(value.falseValue, type, depth + 1);
    case Opcode.Phi:
      // It has one use, so it is in no cycle.
      return (
        to < from && value.operandCount <= 8 && value.operands.every((operand) => canRetype(operand, type, depth + 2))
      );
    default:
      return false;
  }
}

/** Each new instruction goes before the one that it replaces. */
function retype(value: Value, type: Type, combiner: Combiner): Value {
  if (value.kind !== ValueKind.Instruction) return combiner.resize(value, type);
  if (isIntegerCast(value)) return combiner.moveBefore(value).resize(value.value, type, value.opcode === Opcode.SExt);
  const first = value.opcode === Opcode.Select ? 1 : 0;
  const operands = value.operands.slice(first).map((operand) => retype(operand, type, combiner));
  combiner.moveBefore(value);
  if (value.opcode === Opcode.Phi) return combiner.insert(createPhi(type, operands, value.incomingBlocks.slice()));
  if (value.opcode === Opcode.Select) return combiner.select(value.condition, operands[0], operands[1]);
  return combiner.binary(value.opcode as BinaryOpcode, operands[0], operands[1]);
}

function retypeSource(cast: CastInst, combiner: Combiner): Value | null {
  const { value, type } = cast;
  if (value.opcode === Opcode.Load || !combiner.shouldChangeWidth(value.type, type) || !canRetype(value, type, 0))
    return null;
  // The wrap flags that would be lost are what lets loops widen their counters.
  if (cast.opcode === Opcode.SExt && isBinaryInst(value) && value.flags & Flag.NoSignedWrap) return null;
  const result = retype(value, type, combiner);
  combiner.moveBefore(cast);
  if (cast.opcode === Opcode.Trunc) return result;
  const extra = widthOf(cast) - widthOf(value);
  if (cast.opcode === Opcode.ZExt) return combiner.and(result, lowMask(widthOf(value)));
  return signBitCount(result) > extra ? result : combiner.ashr(combiner.shl(result, extra), extra, Flag.Exact);
}

function castTwice(cast: CastInst, combiner: Combiner): Value | null {
  const { opcode, value: inner, type } = cast;
  if (!isIntegerCast(inner)) return null;
  const source = inner.value;
  if (inner.opcode === Opcode.Trunc) {
    if (opcode === Opcode.Trunc) return combiner.cast(opcode, source, type, cast.flags & inner.flags);
    if (inner.flags & (opcode === Opcode.ZExt ? Flag.NoUnsignedWrap : Flag.NoSignedWrap))
      return combiner.resize(source, type, opcode === Opcode.SExt);
    return opcode === Opcode.ZExt && source.type === type ? combiner.and(source, lowMask(widthOf(inner))) : null;
  }
  if (opcode === Opcode.ZExt && inner.opcode === Opcode.SExt)
    return cast.flags & Flag.NonNegative ? combiner.cast(Opcode.ZExt, source, type, cast.flags) : null;
  return type.bitWidth > source.type.bitWidth
    ? combiner.cast(inner.opcode, source, type, inner.flags)
    : combiner.resize(source, type);
}

/** One operand of a wide operation is free to narrow, so the trunc can go to the other. */
function truncateOperands(cast: CastInst, combiner: Combiner): Value | null {
  const { value, type } = cast;
  if (
    !isBinaryInst(value) ||
    !value.hasOneUse ||
    !combiner.shouldChangeWidth(value.type, type) ||
    hasBooleanLanes(type)
  )
    return null;
  const { opcode, left, right } = value;
  const isFree = (operand: Value): boolean =>
    isImmediate(operand) || (isIntegerCast(operand) && operand.value.type === type);
  const isLowBitsOnly =
    opcode === Opcode.Shl
      ? shiftAmountOf(right) >>> 0 < widthOf(cast)
      : opcode <= Opcode.Mul || (opcode >= Opcode.And && opcode <= Opcode.Xor);
  if (!isLowBitsOnly || (!isFree(left) && !isFree(right))) return null;
  return combiner.binary(opcode, combiner.resize(left, type), combiner.resize(right, type));
}

function truncateToBoolean(cast: CastInst, combiner: Combiner): Value | null {
  const { value } = cast;
  if (!hasBooleanLanes(cast.type) || !isBinaryInst(value)) return null;
  const amount = value.opcode === Opcode.LShr && value.hasOneUse ? shiftAmountOf(value.right) : -1;
  if (amount >= 0) return combiner.compare(Predicate.Ne, combiner.and(value.left, powerOfTwo(amount)), 0);
  return value.opcode === Opcode.Xor && isOne(value.right) && value.hasOneUse
    ? combiner.not(combiner.resize(value.left, cast.type))
    : null;
}

function inferLosslessTrunc(cast: CastInst): Value | null {
  const { value } = cast;
  if (cast.flags === NO_WRAP || value.kind !== ValueKind.Instruction) return null;
  const from = widthOf(value);
  const dropped = from - widthOf(cast);
  const zeros = leadingOnes(from, knownBits(value, 1).zero);
  const signs = zeros > 0 || value.opcode === Opcode.Load ? zeros : signBitCount(value, 2);
  return addFlags(cast, (zeros >= dropped ? Flag.NoUnsignedWrap : 0) | (signs > dropped ? Flag.NoSignedWrap : 0));
}

/** An extended test of one bit is that bit, shifted. */
function extendBitTest(cast: CastInst, combiner: Combiner): Value | null {
  const { value: test, type } = cast;
  if (test.opcode !== Opcode.ICmp || !hasIntegerLanes(test.left.type)) return null;
  const { left } = test;
  const signed = cast.opcode === Opcode.SExt;
  if (signTest(test.predicate, test.right) === true)
    return combiner.resize(combiner.binary(signed ? Opcode.AShr : Opcode.LShr, left, widthOf(left) - 1), type, signed);
  if (
    signed ||
    !isEqualityPredicate(test.predicate) ||
    !isZero(test.right) ||
    !test.hasOneUse ||
    left.opcode === Opcode.Load
  )
    return null;
  const possible = knownBits(left, 1).zero ^ lowMask(widthOf(left));
  if (!isPowerOfTwo(possible) || (test.predicate === Predicate.Eq && possible !== 1n && left.type !== type))
    return null;
  const bit = combiner.lshr(left, bitLength(possible) - 1);
  return combiner.resize(test.predicate === Predicate.Eq ? combiner.xor(bit, 1) : bit, type);
}

function inferNonNegative(cast: CastInst, combiner: Combiner): Value | null {
  if (cast.flags !== 0 || !isKnownNonNegative(cast.value)) return null;
  if (cast.opcode === Opcode.ZExt) return addFlags(cast, Flag.NonNegative);
  return combiner.cast(Opcode.ZExt, cast.value, cast.type, Flag.NonNegative);
}

/** Casts between pointers and integers keep the width; any change of it is a cast of its own. */
function keepPointerWidth(cast: CastInst, combiner: Combiner): Value | null {
  const { value, type } = cast;
  const toInteger = cast.opcode === Opcode.PtrToInt;
  const pointers = toInteger ? value.type : type;
  const native = pointers.withScalar(combiner.context.integerType(combiner.layout.sizeInBits(pointers.scalar)));
  if ((toInteger ? type : value.type) === native) return null;
  return toInteger
    ? combiner.resize(combiner.cast(cast.opcode, value, native), type)
    : combiner.setOperand(cast, 0, combiner.resize(value, native));
}

/** The address of an offset from a pointer that was an integer, or is null, is plain arithmetic. */
function addressOfOffset(cast: CastInst, combiner: Combiner): Value | null {
  const { value, type } = cast;
  if (
    value.opcode !== Opcode.GetElementPtr ||
    !isSimpleAddress(value) ||
    type !== combiner.layout.indexType(value.type)
  )
    return null;
  const base = value.pointer;
  if (!isZero(base) && !(base.opcode === Opcode.IntToPtr && value.hasOneUse)) return null;
  return combiner.add(combiner.cast(Opcode.PtrToInt, base, type), sumOfSteps([value], type, combiner));
}

function bitcastTwice(cast: CastInst, combiner: Combiner): Value | null {
  const inner = cast.value;
  return inner.opcode === Opcode.BitCast && inner.value.type.kind !== TypeKind.X86Amx
    ? combiner.setOperand(cast, 0, inner.value)
    : null;
}

/** A lane of a vector that was taken out through an integer. */
function truncateToLane(cast: CastInst, combiner: Combiner): Value | null {
  const { value, type } = cast;
  const shift = value.opcode === Opcode.LShr && value.hasOneUse ? shiftAmountOf(value.right) : 0;
  const whole = shift > 0 ? sourceOf(value) : value;
  if (whole.opcode !== Opcode.BitCast || type.kind !== TypeKind.Integer || combiner.layout.isBigEndian) return null;
  const vector = whole.value;
  if (
    vector.type.kind !== TypeKind.Vector ||
    vector.type.element.bitWidth !== type.bitWidth ||
    shift % type.bitWidth !== 0 ||
    shift < 0
  )
    return null;
  return combiner.reinterpret(combiner.extractElement(vector, shift / type.bitWidth), type);
}

export const TRUNC_RULES: readonly Rule<CastInst>[] = [
  castTwice,
  retypeSource,
  simplifyDemandedBits,
  foldIntoMerge,
  truncateOperands,
  truncateToBoolean,
  truncateToLane,
  inferLosslessTrunc,
];
export const ZEXT_RULES: readonly Rule<CastInst>[] = [
  castTwice,
  extendBitTest,
  foldIntoMerge,
  retypeSource,
  inferNonNegative,
];
export const SEXT_RULES: readonly Rule<CastInst>[] = [
  castTwice,
  inferNonNegative,
  extendBitTest,
  foldIntoMerge,
  retypeSource,
];
export const PTR_TO_INT_RULES: readonly Rule<CastInst>[] = [keepPointerWidth, addressOfOffset];
export const INT_TO_PTR_RULES: readonly Rule<CastInst>[] = [keepPointerWidth];
export const BITCAST_RULES: readonly Rule<CastInst>[] = [bitcastTwice];
