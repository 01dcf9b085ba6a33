// What integer operations do to ranges. Results that would be poison are left out.

import { bitLength, type CallInst, Flag, Intrinsic, integerBinary, Opcode, type Value } from '@tsllvm/ir-core';
import { lowMask, maximum, minimum, signBit } from './bits.ts';
import { ConstantRange } from './constant-range.ts';
import { isZero, widthOf } from './match.ts';

type Bounds = readonly [least: bigint, greatest: bigint];

/** The extremes of an add, sub or mul in unbounded integers. */
function exactBounds(opcode: Opcode, a: ConstantRange, b: ConstantRange, signed: boolean): Bounds {
  const aMin = a.min(signed);
  const aMax = a.max(signed);
  const bMin = b.min(signed);
  const bMax = b.max(signed);
  if (opcode === Opcode.Add) return [aMin + bMin, aMax + bMax];
  if (opcode === Opcode.Sub) return [aMin - bMax, aMax - bMin];
  if (aMin >= 0n && bMin >= 0n) return [aMin * bMin, aMax * bMax];
  const corners = [aMin * bMin, aMin * bMax, aMax * bMin, aMax * bMax];
  return [corners.reduce(minimum), corners.reduce(maximum)];
}

function clamped(width: number, bounds: Bounds, signed: boolean): ConstantRange {
  const least = maximum(bounds[0], signed ? -signBit(width) : 0n);
  return ConstantRange.between(width, least, minimum(bounds[1], lowMask(signed ? width - 1 : width)));
}

/** Whether an add, sub or mul of members of the two ranges always fits. */
export function rangesNeverOverflow(opcode: Opcode, a: ConstantRange, b: ConstantRange, signed: boolean): boolean {
  if (a.isFull || b.isFull) return false;
  const bounds = exactBounds(opcode, a, b, signed);
  return bounds[0] >= (signed ? -signBit(a.width) : 0n) && bounds[1] <= lowMask(signed ? a.width - 1 : a.width);
}

function wrappingRange(opcode: Opcode, a: ConstantRange, b: ConstantRange, flags: number): ConstantRange {
  const width = a.width;
  let result: ConstantRange;
  if (a.isFull || b.isFull) {
    result = a.isFull ? a : b;
    if (flags === 0 || (a.isFull && b.isFull)) return result;
  } else if (opcode === Opcode.Mul) {
    const bounds = exactBounds(opcode, a, b, !a.isNonNegative || !b.isNonNegative);
    result = ConstantRange.between(width, bounds[0], bounds[1]);
  } else {
    const lower = opcode === Opcode.Add ? a.lower + b.lower : a.lower - b.lower - b.size + 1n;
    result = ConstantRange.sized(width, lower, a.size + b.size - 1n);
  }
  if (flags & Flag.NoSignedWrap) result = result.intersect(clamped(width, exactBounds(opcode, a, b, true), true));
  if (flags & Flag.NoUnsignedWrap) result = result.intersect(clamped(width, exactBounds(opcode, a, b, false), false));
  return result;
}

function shiftRange(opcode: Opcode, a: ConstantRange, b: ConstantRange, flags: number): ConstantRange {
  const width = a.width;
  const most = minimum(b.max(false), BigInt(width - 1));
  const least = minimum(b.min(false), most);
  if (opcode === Opcode.LShr) return ConstantRange.between(width, a.min(false) >> most, a.max(false) >> least);
  if (opcode === Opcode.AShr) {
    const low = a.min(true);
    const high = a.max(true);
    return ConstantRange.between(width, low >> (low < 0n ? least : most), high >> (high < 0n ? most : least));
  }
  if (a.isFull) return a;
  // A shift into the sign bit is no signed multiplication by a positive number.
  const kept = most === BigInt(width - 1) ? flags & ~Flag.NoSignedWrap : flags;
  return wrappingRange(Opcode.Mul, a, ConstantRange.between(width, 1n << least, 1n << most), kept);
}

function divisionRange(opcode: Opcode, a: ConstantRange, b: ConstantRange): ConstantRange {
  const width = a.width;
  switch (opcode) {
    case Opcode.UDiv:
      return ConstantRange.between(
        width,
        a.min(false) / maximum(b.max(false), 1n),
        a.max(false) / maximum(b.min(false), 1n),
      );
    case Opcode.URem:
      return ConstantRange.between(width, 0n, minimum(a.max(false), maximum(b.max(false), 1n) - 1n));
    case Opcode.SRem: {
      const limit = maximum(maximum(b.max(true), -b.min(true)), 1n) - 1n;
      return ConstantRange.between(
        width,
        maximum(minimum(a.min(true), 0n), -limit),
        minimum(maximum(a.max(true), 0n), limit),
      );
    }
    default: {
      if (!b.isNonNegative) return ConstantRange.full(width);
      const least = maximum(b.min(false), 1n);
      const most = maximum(b.max(false), 1n);
      const low = a.min(true);
      const high = a.max(true);
      return ConstantRange.between(width, low / (low < 0n ? least : most), high / (high < 0n ? most : least));
    }
  }
}

export function binaryRange(opcode: Opcode, a: ConstantRange, b: ConstantRange, flags: number): ConstantRange {
  const width = a.width;
  if (a.isEmpty || b.isEmpty) return ConstantRange.empty(width);
  if (a.isSingle && b.isSingle)
    return ConstantRange.sized(width, integerBinary(opcode, width, a.lower, b.lower) ?? 0n, 1n);
  switch (opcode) {
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul:
      return wrappingRange(opcode, a, b, flags);
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
      return shiftRange(opcode, a, b, flags);
    case Opcode.And:
      return a.isFull && b.isFull ? a : ConstantRange.between(width, 0n, minimum(a.max(false), b.max(false)));
    case Opcode.Or:
    case Opcode.Xor: {
      if (opcode === Opcode.Xor && b.isSingle && b.lower === lowMask(width)) return wrappingRange(Opcode.Sub, b, a, 0);
      const least = opcode === Opcode.Or ? maximum(a.min(false), b.min(false)) : 0n;
      const result = ConstantRange.between(width, least, lowMask(bitLength(a.max(false) | b.max(false))));
      return flags & Flag.Disjoint ? result.intersect(wrappingRange(Opcode.Add, a, b, 0)) : result;
    }
    default:
      return divisionRange(opcode, a, b);
  }
}

/** For trunc, zext and sext. */
export function castRange(opcode: Opcode, source: ConstantRange, width: number, flags: number): ConstantRange {
  if (source.isEmpty) return ConstantRange.empty(width);
  if (opcode === Opcode.Trunc) return ConstantRange.sized(width, source.lower, source.size);
  if (flags & Flag.NonNegative) {
    return ConstantRange.between(width, maximum(source.min(true), 0n), source.max(true));
  }
  const signed = opcode === Opcode.SExt;
  return ConstantRange.between(width, source.min(signed), source.max(signed));
}

/** The range of an intrinsic's result, or null if nothing is known of that intrinsic. */
export function intrinsicRange(call: CallInst, rangeOf: (value: Value) => ConstantRange): ConstantRange | null {
  const width = widthOf(call);
  const id = call.intrinsic;
  switch (id) {
    case Intrinsic.Smax:
    case Intrinsic.Smin:
    case Intrinsic.Umax:
    case Intrinsic.Umin: {
      const signed = id === Intrinsic.Smax || id === Intrinsic.Smin;
      const pick = id === Intrinsic.Smax || id === Intrinsic.Umax ? maximum : minimum;
      const a = rangeOf(call.operand(0));
      const b = rangeOf(call.operand(1));
      if (a.isEmpty || b.isEmpty) return ConstantRange.empty(width);
      return ConstantRange.between(width, pick(a.min(signed), b.min(signed)), pick(a.max(signed), b.max(signed)));
    }
    case Intrinsic.Abs: {
      const a = rangeOf(call.operand(0));
      const most = maximum(a.max(true), -a.min(true));
      return ConstantRange.between(width, 0n, isZero(call.operand(1)) ? most : minimum(most, lowMask(width - 1)));
    }
    case Intrinsic.Ctlz:
    case Intrinsic.Cttz:
      return ConstantRange.between(width, 0n, BigInt(isZero(call.operand(1)) ? width : width - 1));
    case Intrinsic.Ctpop:
      return ConstantRange.between(width, 0n, BigInt(width));
    case Intrinsic.UsubSat:
      return ConstantRange.between(
        width,
        0n,
        maximum(rangeOf(call.operand(0)).max(false) - rangeOf(call.operand(1)).min(false), 0n),
      );
    case Intrinsic.Scmp:
    case Intrinsic.Ucmp:
      return ConstantRange.between(width, -1n, 1n);
    default:
      return null;
  }
}
