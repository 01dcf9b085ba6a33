// Cheaper forms of instructions that the ranges of their operands allow. Each rule returns a replacement, the
// instruction itself if it was changed in place, or null.

import {
  type BinaryInst,
  bitLength,
  type CallInst,
  type CastInst,
  type CompareInst,
  type Context,
  constantBool,
  constantNull,
  Flag,
  type Instruction,
  Intrinsic,
  isBinaryInst,
  isSignedPredicate,
  Opcode,
  overflowIntrinsics,
  Predicate,
  type Type,
  TypeKind,
  unsignedPredicate,
  type Value,
} from '@tsllvm/ir-core';
import { isLowMask, lowMask, powerOfTwo, signBit } from '../../analysis/value/bits.ts';
import { ConstantRange } from '../../analysis/value/constant-range.ts';
import { isZero, minMaxPredicate, nonStrictPredicate, shiftAmountOf } from '../../analysis/value/match.ts';
import { rangesNeverOverflow } from '../../analysis/value/range-arithmetic.ts';
import type { FoldingBuilder } from '../../utils/folding-builder.ts';
import { isLocal } from '../../utils/scoped-table.ts';
import { withoutOverflow } from '../instcombine/calls.ts';
import { addFlags } from '../instcombine/combiner.ts';
import { type Facts, isTracked } from './facts.ts';

/** The narrowest usual integer type that holds `value`. */
function typeHolding(value: bigint, context: Context): Type {
  return context.integerType(Math.max(8, 2 ** Math.ceil(Math.log2(Math.max(bitLength(value), 1)))));
}

function refineDivision(
  division: BinaryInst,
  a: ConstantRange,
  b: ConstantRange,
  builder: FoldingBuilder,
): Value | null {
  const { left, right, type, flags } = division;
  const isQuotient = division.opcode === Opcode.UDiv || division.opcode === Opcode.SDiv;
  const signed = division.opcode === Opcode.SDiv || division.opcode === Opcode.SRem;
  if (signed && !(a.isNonNegative && b.isNonNegative)) return null;
  if (a.compare(Predicate.Ult, b) === true) return isQuotient ? constantNull(type) : left;
  const narrow = typeHolding(a.max(false) | b.max(false), builder.context);
  const opcode = isQuotient ? Opcode.UDiv : Opcode.URem;
  if (narrow.bitWidth < type.bitWidth && type.bitWidth > 32) {
    const inner = narrow.bitWidth < 32 ? builder.context.i32 : narrow;
    return builder.resize(
      builder.binary(opcode, builder.resize(left, inner), builder.resize(right, inner), flags),
      type,
    );
  }
  return signed ? builder.binary(opcode, left, right, flags) : null;
}

function provedWrapFlags(opcode: Opcode, a: ConstantRange, b: ConstantRange, flags: number): number {
  const unsigned = !(flags & Flag.NoUnsignedWrap) && rangesNeverOverflow(opcode, a, b, false);
  const signed = !(flags & Flag.NoSignedWrap) && rangesNeverOverflow(opcode, a, b, true);
  return (unsigned ? Flag.NoUnsignedWrap : 0) | (signed ? Flag.NoSignedWrap : 0);
}

function refineBinary(instruction: BinaryInst, facts: Facts, builder: FoldingBuilder): Value | null {
  const { opcode, left, right, flags } = instruction;
  if (
    opcode === Opcode.Sub &&
    !(flags & Flag.NoUnsignedWrap) &&
    isLocal(left) &&
    isLocal(right) &&
    facts.compare(Predicate.Uge, left, right) === true
  ) {
    return addFlags(instruction, Flag.NoUnsignedWrap);
  }
  const a = facts.rangeOf(left);
  if (a.isFull || a.isEmpty) return null;
  const b = facts.rangeOf(right);
  if (b.isEmpty) return null;
  switch (opcode) {
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul:
      return addFlags(instruction, provedWrapFlags(opcode, a, b, flags));
    case Opcode.Shl: {
      const amount = shiftAmountOf(right);
      return amount < 0 || amount === a.width - 1
        ? null
        : addFlags(
            instruction,
            provedWrapFlags(Opcode.Mul, a, ConstantRange.sized(a.width, powerOfTwo(amount), 1n), flags),
          );
    }
    case Opcode.AShr:
      return a.isNonNegative ? builder.lshr(left, right, flags) : null;
    case Opcode.And:
      return b.isSingle && isLowMask(b.lower) && a.max(false) <= b.lower ? left : null;
    case Opcode.UDiv:
    case Opcode.SDiv:
    case Opcode.URem:
    case Opcode.SRem:
      return refineDivision(instruction, a, b, builder);
    default:
      return null;
  }
}

function refineCast(cast: CastInst, facts: Facts, builder: FoldingBuilder): Value | null {
  const source = facts.rangeOf(cast.value);
  if (source.isFull || source.isEmpty) return null;
  if (cast.opcode !== Opcode.Trunc) {
    if (!source.isNonNegative) return null;
    return cast.opcode === Opcode.ZExt
      ? addFlags(cast, Flag.NonNegative)
      : builder.cast(Opcode.ZExt, cast.value, cast.type, Flag.NonNegative);
  }
  const width = cast.type.bitWidth;
  const fitsSigned = source.min(true) >= -signBit(width) && source.max(true) < signBit(width);
  return addFlags(
    cast,
    (source.max(false) <= lowMask(width) ? Flag.NoUnsignedWrap : 0) | (fitsSigned ? Flag.NoSignedWrap : 0),
  );
}

function refineCompare(compare: CompareInst, facts: Facts): Value | null {
  const { predicate, left, right } = compare;
  const result = isTracked(left) ? facts.compare(predicate, left, right) : null;
  if (result !== null) return constantBool(compare.type.context, result);
  if (
    !isSignedPredicate(predicate) ||
    left.type.kind !== TypeKind.Integer ||
    !facts.rangeOf(left).isNonNegative ||
    !facts.rangeOf(right).isNonNegative
  )
    return null;
  compare.predicate = unsignedPredicate(predicate);
  compare.flags |= Flag.SameSign;
  compare.settled = 0;
  return compare;
}

function refineIntrinsic(call: CallInst, facts: Facts, builder: FoldingBuilder): Value | null {
  const id = call.intrinsic;
  if (id === Intrinsic.None || call.argumentCount !== 2 || call.operand(0).type.kind !== TypeKind.Integer) return null;
  const left = call.operand(0);
  const right = call.operand(1);
  const picking = minMaxPredicate(id);
  if (picking !== null) {
    if (facts.compare(nonStrictPredicate(picking), left, right) === true) return left;
    return facts.compare(picking, left, right) === false ? right : null;
  }
  if (id === Intrinsic.Abs) return facts.rangeOf(left).isNonNegative ? left : null;
  if (id === Intrinsic.Ctlz || id === Intrinsic.Cttz) {
    if (!isZero(right) || facts.rangeOf(left).has(0n)) return null;
    call.setOperand(1, builder.context.true);
    return call;
  }
  const cannotBorrow =
    (id === Intrinsic.UsubSat || id === Intrinsic.UsubWithOverflow) &&
    facts.compare(Predicate.Uge, left, right) === true;
  if (id === Intrinsic.UsubSat) return cannotBorrow ? builder.sub(left, right, Flag.NoUnsignedWrap) : null;
  const meaning = overflowIntrinsics.get(id);
  if (meaning === undefined) return null;
  return cannotBorrow || rangesNeverOverflow(meaning.opcode, facts.rangeOf(left), facts.rangeOf(right), meaning.signed)
    ? withoutOverflow(call, builder)
    : null;
}

/** The builder stands before the instruction. */
export function refineByRanges(instruction: Instruction, facts: Facts, builder: FoldingBuilder): Value | null {
  if (instruction.opcode === Opcode.Call) return refineIntrinsic(instruction, facts, builder);
  if (instruction.opcode === Opcode.Select) {
    const condition =
      instruction.condition.type.kind === TypeKind.Integer ? facts.rangeOf(instruction.condition) : null;
    return condition?.isSingle ? instruction.operand(condition.lower === 0n ? 2 : 1) : null;
  }
  if (instruction.type.kind !== TypeKind.Integer) return null;
  switch (instruction.opcode) {
    case Opcode.ICmp:
      return refineCompare(instruction, facts);
    case Opcode.Trunc:
    case Opcode.ZExt:
    case Opcode.SExt:
      return refineCast(instruction, facts, builder);
    default:
      return isBinaryInst(instruction) ? refineBinary(instruction, facts, builder) : null;
  }
}
