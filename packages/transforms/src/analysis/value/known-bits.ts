// Which bits of an integer are the same on every execution, by a search of bounded depth through its definition.

import {
  type BinaryInst,
  bitLength,
  type CallInst,
  constantElement,
  Flag,
  Intrinsic,
  Opcode,
  type PhiInst,
  swapBytes,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { knownAlignment } from '../memory/pointers.ts';
import { highMask, isSubset, lowMask, maximum, minimum, signBit } from './bits.ts';
import type { ConstantRange } from './constant-range.ts';
import { integerOf, layoutOf, shiftAmountOf, widthOf } from './match.ts';
import { declaredRange, recurrenceStart, recurrenceStep, valueRange } from './value-range.ts';

/** The bits known to be zero and those known to be one, in every lane that is not poison. */
export interface KnownBits {
  readonly zero: bigint;
  readonly one: bigint;
}

/** Most values give this very object, which lets callers skip the arithmetic. */
export const UNKNOWN_BITS: KnownBits = { zero: 0n, one: 0n };
export const MAX_ANALYSIS_DEPTH = 6;
const MAX_PHI_OPERANDS = 8;

function known(zero: bigint, one: bigint): KnownBits {
  return zero === 0n && one === 0n ? UNKNOWN_BITS : { zero, one };
}

function common(a: KnownBits, b: KnownBits): KnownBits {
  return a === UNKNOWN_BITS || b === UNKNOWN_BITS ? UNKNOWN_BITS : known(a.zero & b.zero, a.one & b.one);
}

/** How many of the top bits of `bits` are set. */
export function leadingOnes(width: number, bits: bigint): number {
  return bits < signBit(width) ? 0 : width - bitLength(bits ^ lowMask(width));
}

function trailingOnes(bits: bigint): number {
  return bits === 0n ? 0 : bitLength(bits ^ (bits + 1n)) - 1;
}

function fromRange(range: ConstantRange | null): KnownBits {
  if (range === null || range.isFull || range.isEmpty) return UNKNOWN_BITS;
  const least = range.min(false);
  const fixed = lowMask(range.width) ^ lowMask(bitLength(least ^ range.max(false)));
  return known(fixed & ~least, fixed & least);
}

/** A carry into a bit is known where the least and the greatest possible sums agree about it. */
function sumBits(width: number, a: KnownBits, bZero: bigint, bOne: bigint, carry: bigint): KnownBits {
  const mask = lowMask(width);
  const greatest = (a.zero ^ mask) + (bZero ^ mask) + carry;
  const least = a.one + bOne + carry;
  const carryKnown = ~(greatest ^ a.zero ^ bZero) | (least ^ a.one ^ bOne);
  const fixed = (a.zero | a.one) & (bZero | bOne) & carryKnown;
  return known(fixed & ~least, fixed & least);
}

function addBits(instruction: BinaryInst, width: number, depth: number): KnownBits {
  const b = knownBits(instruction.right, depth);
  if (b === UNKNOWN_BITS) return b;
  const a = knownBits(instruction.left, depth);
  if (a === UNKNOWN_BITS) return a;
  const isAdd = instruction.opcode === Opcode.Add;
  const bZero = isAdd ? b.zero : b.one;
  const bOne = isAdd ? b.one : b.zero;
  const sum = sumBits(width, a, bZero, bOne, isAdd ? 0n : 1n);
  const sign = signBit(width);
  if (!(instruction.flags & Flag.NoSignedWrap) || (sum.zero | sum.one) >= sign) return sum;
  return known(sum.zero | (a.zero & bZero & sign), sum.one | (a.one & bOne & sign));
}

function productBits(instruction: BinaryInst, width: number, depth: number): KnownBits {
  const a = knownBits(instruction.left, depth);
  const b = knownBits(instruction.right, depth);
  if (a === UNKNOWN_BITS && b === UNKNOWN_BITS) return a;
  const mask = lowMask(width);
  let zero = lowMask(Math.min(trailingOnes(a.zero) + trailingOnes(b.zero), width));
  const greatest = (a.zero ^ mask) * (b.zero ^ mask);
  if (greatest <= mask) zero |= mask ^ lowMask(bitLength(greatest));
  if (instruction.flags & Flag.NoSignedWrap) zero |= a.zero & b.zero & signBit(width);
  return known(zero, a.one & b.one & 1n);
}

function shiftBits(instruction: BinaryInst, width: number, depth: number): KnownBits {
  const a = knownBits(instruction.left, depth);
  const amount = shiftAmountOf(instruction.right);
  const mask = lowMask(width);
  const opcode = instruction.opcode;
  const keptSign = opcode === Opcode.Shl && instruction.flags & Flag.NoSignedWrap ? a.zero & signBit(width) : 0n;
  if (amount < 0) {
    if (a === UNKNOWN_BITS) return a;
    if (opcode === Opcode.Shl) return known(lowMask(trailingOnes(a.zero)) | keptSign, 0n);
    const ones = opcode === Opcode.AShr ? highMask(width, leadingOnes(width, a.one)) : 0n;
    return known(highMask(width, leadingOnes(width, a.zero)), ones);
  }
  if (a === UNKNOWN_BITS) {
    return opcode === Opcode.AShr ? a : known(opcode === Opcode.Shl ? lowMask(amount) : highMask(width, amount), 0n);
  }
  const by = BigInt(amount);
  if (opcode === Opcode.Shl) {
    const one = (a.one << by) & mask;
    return known((((a.zero << by) & mask) | lowMask(amount) | keptSign) & ~one, one);
  }
  if (opcode === Opcode.LShr) return known((a.zero >> by) | highMask(width, amount), a.one >> by);
  return known((BigInt.asIntN(width, a.zero) >> by) & mask, (BigInt.asIntN(width, a.one) >> by) & mask);
}

function divisionBits(instruction: BinaryInst, width: number, depth: number): KnownBits {
  const a = knownBits(instruction.left, depth);
  const b = knownBits(instruction.right, depth);
  const opcode = instruction.opcode;
  const mask = lowMask(width);
  const sign = signBit(width);
  if (opcode === Opcode.SDiv || opcode === Opcode.SRem) {
    if (a.zero < sign) return UNKNOWN_BITS;
    if (b.zero < sign) return opcode === Opcode.SRem ? known(sign, 0n) : UNKNOWN_BITS;
  }
  const isQuotient = opcode === Opcode.UDiv || opcode === Opcode.SDiv;
  const greatest = isQuotient
    ? (a.zero ^ mask) / maximum(b.one, 1n)
    : minimum(a.zero ^ mask, maximum(b.zero ^ mask, 1n) - 1n);
  return known(mask ^ lowMask(bitLength(greatest)), 0n);
}

function recurrenceBits(phi: PhiInst, step: BinaryInst, width: number, depth: number): KnownBits {
  const start = knownBits(recurrenceStart(phi, step), depth);
  if (start === UNKNOWN_BITS) return start;
  switch (step.opcode) {
    case Opcode.Shl:
      return known(lowMask(trailingOnes(start.zero)), 0n);
    case Opcode.LShr:
    case Opcode.AShr:
    case Opcode.UDiv:
    case Opcode.URem:
      return known(highMask(width, leadingOnes(width, start.zero)), 0n);
    case Opcode.And:
      return known(start.zero, 0n);
    case Opcode.Or:
    case Opcode.Xor:
      return known(start.zero & knownBits(step.right, depth).zero, 0n);
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul: {
      const both = start.zero & knownBits(step.right, depth).zero;
      const keepsSign = step.opcode !== Opcode.Sub && step.flags & Flag.NoSignedWrap;
      return known(lowMask(trailingOnes(both)) | (keepsSign ? both & signBit(width) : 0n), 0n);
    }
    default:
      return UNKNOWN_BITS;
  }
}

function phiBits(phi: PhiInst, width: number, depth: number): KnownBits {
  if (phi.operandCount > MAX_PHI_OPERANDS || phi.operandCount === 0 || depth >= MAX_ANALYSIS_DEPTH) return UNKNOWN_BITS;
  const step = recurrenceStep(phi);
  if (step !== null) return recurrenceBits(phi, step, width, MAX_ANALYSIS_DEPTH - 1);
  // Phis lead around loops, so look only a little way behind each operand.
  let bits = knownBits(phi.operand(0), MAX_ANALYSIS_DEPTH - 1);
  for (let index = 1; index < phi.operandCount && bits !== UNKNOWN_BITS; index++) {
    bits = common(bits, knownBits(phi.operand(index), MAX_ANALYSIS_DEPTH - 1));
  }
  return bits;
}

function callBits(call: CallInst, width: number, depth: number): KnownBits {
  switch (call.intrinsic) {
    case Intrinsic.None:
      return fromRange(declaredRange(call));
    case Intrinsic.Bswap: {
      const bits = knownBits(call.operand(0), depth);
      return bits === UNKNOWN_BITS ? bits : known(swapBytes(width, bits.zero), swapBytes(width, bits.one));
    }
    default:
      return fromRange(valueRange(call, 2));
  }
}

function constantBits(value: Value): KnownBits {
  const constant = integerOf(value);
  if (constant !== null) return { zero: constant.unsigned ^ lowMask(constant.type.bitWidth), one: constant.unsigned };
  if (value.kind !== ValueKind.ConstantData) return fromRange(declaredRange(value));
  let bits = constantBits(constantElement(value, 0)!);
  for (let lane = 1; lane < value.type.length && bits !== UNKNOWN_BITS; lane++)
    bits = common(bits, constantBits(constantElement(value, lane)!));
  return bits;
}

/** Of an integer or a vector of integers. */
export function knownBits(value: Value, outerDepth = 0): KnownBits {
  if (value.kind !== ValueKind.Instruction) return constantBits(value);
  if (outerDepth >= MAX_ANALYSIS_DEPTH) return UNKNOWN_BITS;
  const depth = outerDepth + 1;
  const width = value.type.scalar.bitWidth;
  switch (value.opcode) {
    case Opcode.Load:
    case Opcode.Invoke:
      return fromRange(declaredRange(value));
    case Opcode.And: {
      const a = knownBits(value.left, depth);
      const b = knownBits(value.right, depth);
      return a === UNKNOWN_BITS ? known(b.zero, 0n) : known(a.zero | b.zero, a.one & b.one);
    }
    case Opcode.Or: {
      const a = knownBits(value.left, depth);
      const b = knownBits(value.right, depth);
      return a === UNKNOWN_BITS ? known(0n, b.one) : known(a.zero & b.zero, a.one | b.one);
    }
    case Opcode.Xor: {
      const a = knownBits(value.left, depth);
      if (a === UNKNOWN_BITS) return a;
      const b = knownBits(value.right, depth);
      return known((a.zero & b.zero) | (a.one & b.one), (a.zero & b.one) | (a.one & b.zero));
    }
    case Opcode.Add:
    case Opcode.Sub:
      return addBits(value, width, depth);
    case Opcode.Mul:
      return productBits(value, width, depth);
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
      return shiftBits(value, width, depth);
    case Opcode.UDiv:
    case Opcode.SDiv:
    case Opcode.URem:
    case Opcode.SRem:
      return divisionBits(value, width, depth);
    case Opcode.Trunc: {
      const source = knownBits(value.value, depth);
      return source === UNKNOWN_BITS ? source : known(source.zero & lowMask(width), source.one & lowMask(width));
    }
    case Opcode.ZExt: {
      const source = knownBits(value.value, depth);
      const kept = lowMask(widthOf(value.value) - (value.flags & Flag.NonNegative ? 1 : 0));
      const high = lowMask(width) ^ kept;
      return source === UNKNOWN_BITS ? { zero: high, one: 0n } : { zero: source.zero | high, one: source.one & kept };
    }
    case Opcode.SExt: {
      const source = knownBits(value.value, depth);
      if (source === UNKNOWN_BITS) return source;
      const from = widthOf(value.value);
      return known(BigInt.asIntN(from, source.zero) & lowMask(width), BigInt.asIntN(from, source.one) & lowMask(width));
    }
    case Opcode.Select: {
      const ifFalse = knownBits(value.falseValue, depth);
      return ifFalse === UNKNOWN_BITS ? ifFalse : common(ifFalse, knownBits(value.trueValue, depth));
    }
    case Opcode.Phi:
      return phiBits(value, width, depth);
    case Opcode.Call:
      return callBits(value, width, depth);
    case Opcode.PtrToInt: {
      if (value.parent === null || value.type.kind !== TypeKind.Integer) return UNKNOWN_BITS;
      const alignment = knownAlignment(value.value, layoutOf(value));
      return alignment > 1 ? known(BigInt(alignment - 1) & lowMask(width), 0n) : UNKNOWN_BITS;
    }
    case Opcode.ExtractElement:
      return knownBits(value.vector, depth);
    default:
      return UNKNOWN_BITS;
  }
}

/** Whether all the bits of `mask` are zero in `value`. */
export function maskedIsZero(value: Value, mask: bigint): boolean {
  return isSubset(mask, knownBits(value).zero);
}

export function isKnownNonNegative(value: Value): boolean {
  const bits = knownBits(value);
  return bits !== UNKNOWN_BITS && bits.zero >= signBit(widthOf(value));
}

export function haveNoCommonBits(left: Value, right: Value): boolean {
  const b = knownBits(right, 1);
  if (b.zero === 0n) return false;
  return (knownBits(left, 1).zero | b.zero) === lowMask(widthOf(left));
}

/** How many of the top bits are sure to equal the sign bit, that one included. */
export function signBitCount(value: Value, depth = 0): number {
  const width = widthOf(value);
  const count = depth < MAX_ANALYSIS_DEPTH ? structuralSignBits(value, width, depth + 1) : 1;
  if (count > 1) return count;
  const bits = knownBits(value, depth);
  return bits === UNKNOWN_BITS ? 1 : Math.max(leadingOnes(width, bits.zero), leadingOnes(width, bits.one), 1);
}

function leastSignBits(a: Value, b: Value, depth: number): number {
  const count = signBitCount(b, depth);
  return count === 1 ? 1 : Math.min(count, signBitCount(a, depth));
}

function structuralSignBits(value: Value, width: number, depth: number): number {
  switch (value.opcode) {
    case Opcode.SExt:
      return width - widthOf(value.value) + signBitCount(value.value, depth);
    case Opcode.Trunc:
      return signBitCount(value.value, depth) - (widthOf(value.value) - width);
    case Opcode.AShr:
      return Math.min(signBitCount(value.left, depth) + Math.max(shiftAmountOf(value.right), 0), width);
    case Opcode.Shl: {
      const amount = shiftAmountOf(value.right);
      return amount < 0 ? 1 : signBitCount(value.left, depth) - amount;
    }
    case Opcode.And:
    case Opcode.Or:
    case Opcode.Xor:
      return leastSignBits(value.left, value.right, depth);
    case Opcode.Select:
      return leastSignBits(value.trueValue, value.falseValue, depth);
    case Opcode.Add:
    case Opcode.Sub:
      return leastSignBits(value.left, value.right, depth) - 1;
    case Opcode.Mul: {
      const count = signBitCount(value.right, depth);
      return count === 1 ? 1 : count + signBitCount(value.left, depth) - width - 1;
    }
    case Opcode.SRem:
      return Math.max(signBitCount(value.left, depth), signBitCount(value.right, depth));
    case Opcode.Call: {
      const id = value.intrinsic;
      return id === Intrinsic.Smax || id === Intrinsic.Smin
        ? leastSignBits(value.operand(0), value.operand(1), depth)
        : 1;
    }
    default:
      return 1;
  }
}
