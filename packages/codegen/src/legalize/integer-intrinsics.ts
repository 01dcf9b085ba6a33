// Integer intrinsics in terms of plain instructions, for any width, on scalars and vectors alike.

import {
  allOnes,
  type ConstantInt,
  constantInt,
  Intrinsic,
  Opcode,
  Predicate,
  signedMaximum,
  splatInteger,
  type Type,
  type Value,
} from '@tsllvm/ir-core';
import type { Rewriter } from './rewriter.ts';
import { applySign } from './wide-integers.ts';

/** `type` is that of the result. */
export type Expansion = (rewriter: Rewriter, args: readonly Value[], type: Type) => Value | null;

function widthOf(value: Value): number {
  return value.type.scalar.bitWidth;
}

/** `byte` in every byte of `bits`. */
function repeated(byte: number, bits: number): bigint {
  return (allOnes(Math.ceil(bits / 8) * 8) / 255n) * BigInt(byte);
}

/** The low part, which is a whole number of limbs, and the rest. */
function halves(r: Rewriter, value: Value): [low: Value, high: Value] {
  const lowBits = 64 * Math.ceil(widthOf(value) / 128);
  return [r.resize(value, lowBits), r.resize(r.lshr(value, lowBits), widthOf(value) - lowBits)];
}

function count(r: Rewriter, id: Intrinsic, value: Value, bits: number): Value {
  return r.resize(r.intrinsic(id, value.type, id === Intrinsic.Ctpop ? [value] : [value, value.context.false]), bits);
}

const countOnes: Expansion = (r, [value]) => {
  const bits = widthOf(value);
  if (bits > 64)
    return r.resize(
      halves(r, value)
        .map((half) => count(r, Intrinsic.Ctpop, half, 32))
        .reduce((a, b) => r.add(a, b)),
      bits,
    );
  const width = Math.max(8, 2 ** Math.ceil(Math.log2(bits)));
  let sums = r.resize(value, width);
  sums = r.sub(sums, r.and(r.lshr(sums, 1), repeated(0x55, width)));
  sums = r.add(r.and(sums, repeated(0x33, width)), r.and(r.lshr(sums, 2), repeated(0x33, width)));
  sums = r.and(r.add(sums, r.lshr(sums, 4)), repeated(0x0f, width));
  return r.resize(width === 8 ? sums : r.lshr(r.binary(Opcode.Mul, sums, repeated(1, width)), width - 8), bits);
};

function countZeros(id: Intrinsic.Ctlz | Intrinsic.Cttz): Expansion {
  return (r, [value]) => {
    const bits = widthOf(value);
    if (bits > 64) {
      const [near, far] = id === Intrinsic.Cttz ? halves(r, value) : halves(r, value).reverse();
      return r.resize(
        r.select(r.compare(Predicate.Eq, near, 0), r.add(count(r, id, far, 32), widthOf(near)), count(r, id, near, 32)),
        bits,
      );
    }
    if (id === Intrinsic.Cttz) return count(r, Intrinsic.Ctpop, r.and(r.xor(value, -1), r.sub(value, 1)), bits);
    let smeared = value;
    for (let shift = 1; shift < bits; shift *= 2) smeared = r.or(smeared, r.lshr(smeared, shift));
    return count(r, Intrinsic.Ctpop, r.xor(smeared, -1), bits);
  };
}

const swapBytes: Expansion = (r, [value], type) => {
  const bits = widthOf(value);
  if (type.isVector() && (bits & (bits - 1)) === 0 && bits <= 64) {
    const length = type.bitWidth / 8;
    const bytes = r.cast(Opcode.BitCast, value, type.context.vectorType(type.context.i8, length));
    return r.cast(
      Opcode.BitCast,
      r.shuffle(bytes, null, length, (lane) => lane ^ (bits / 8 - 1)),
      type,
    );
  }
  const swapped = (part: Value, width: number): Value =>
    r.resize(r.intrinsic(Intrinsic.Bswap, part.type, [part]), width);
  if (bits < 64) return r.resize(r.lshr(swapped(r.resize(value, 64), 64), 64 - bits), bits);
  const [low, high] = halves(r, value);
  return r.or(r.shl(swapped(low, bits), widthOf(high)), swapped(high, bits));
};

const reverseBits: Expansion = (r, [value]) => {
  const bits = widthOf(value);
  const width = bits <= 8 ? 8 : Math.ceil(bits / 16) * 16;
  let reversed = r.resize(value, width);
  if (width > 8) reversed = r.intrinsic(Intrinsic.Bswap, reversed.type, [reversed]);
  for (const [distance, byte] of [
    [4, 0x0f],
    [2, 0x33],
    [1, 0x55],
  ]) {
    const mask = repeated(byte, width);
    reversed = r.or(r.shl(r.and(reversed, mask), distance), r.and(r.lshr(reversed, distance), mask));
  }
  return r.resize(r.lshr(reversed, width - bits), bits);
};

function funnelShift(isLeft: boolean): Expansion {
  return (r, [high, low, amount]) => {
    const bits = widthOf(high);
    const constant = bits === 1 ? 0n : splatInteger(amount)?.unsigned;
    if (constant !== undefined) {
      const shift = Number(constant % BigInt(bits));
      if (shift === 0) return isLeft ? high : low;
      return r.or(r.shl(high, isLeft ? shift : bits - shift), r.lshr(low, isLeft ? bits - shift : shift));
    }
    const shift = (bits & (bits - 1)) === 0 ? r.and(amount, bits - 1) : r.binary(Opcode.URem, amount, bits);
    // The other side shifts in two steps, since all the way at once would be poison.
    const rest = r.sub(bits - 1, shift);
    return isLeft
      ? r.or(r.shl(high, shift), r.lshr(r.lshr(low, 1), rest))
      : r.or(r.shl(r.shl(high, 1), rest), r.lshr(low, shift));
  };
}

const choose =
  (predicate: Predicate): Expansion =>
  (r, [a, b]) =>
    r.select(r.compare(predicate, a, b), a, b);

function compareThreeWay(greater: Predicate, less: Predicate): Expansion {
  return (r, [a, b], type) =>
    r.sub(
      r.resize(r.compare(greater, a, b), type.scalar.bitWidth),
      r.resize(r.compare(less, a, b), type.scalar.bitWidth),
    );
}

type Checked = (rewriter: Rewriter, a: Value, b: Value) => [result: Value, overflows: Value];

const unsignedAdd: Checked = (r, a, b) => {
  const sum = r.add(a, b);
  return [sum, r.compare(Predicate.Ult, sum, a)];
};
const unsignedSubtract: Checked = (r, a, b) => [r.sub(a, b), r.compare(Predicate.Ult, a, b)];
const signedAdd: Checked = (r, a, b) => {
  const sum = r.add(a, b);
  return [sum, r.compare(Predicate.Slt, r.and(r.xor(sum, a), r.xor(sum, b)), 0)];
};
const signedSubtract: Checked = (r, a, b) => {
  const difference = r.sub(a, b);
  return [difference, r.compare(Predicate.Slt, r.and(r.xor(a, b), r.xor(a, difference)), 0)];
};

function multiply(isSigned: boolean): Checked {
  return (r, a, b) => {
    const bits = widthOf(a);
    const wide = r.binary(Opcode.Mul, r.resize(a, 2 * bits, isSigned), r.resize(b, 2 * bits, isSigned));
    const product = r.resize(wide, bits);
    return [product, r.compare(Predicate.Ne, r.resize(product, 2 * bits, isSigned), wide)];
  };
}

function shiftLeft(back: Opcode.LShr | Opcode.AShr): Checked {
  return (r, a, b) => {
    const shifted = r.shl(a, b);
    return [shifted, r.compare(Predicate.Ne, r.binary(back, shifted, b), a)];
  };
}

const withOverflow =
  (checked: Checked): Expansion =>
  (r, [a, b], type) =>
    r.compose(type, checked(r, a, b));

/** A signed operation overflows toward the side that its first operand is on. */
function saturating(checked: Checked, limit: 'signed' | 0 | -1): Expansion {
  return (r, [a, b]) => {
    const [result, overflows] = checked(r, a, b);
    return r.select(overflows, limit === 'signed' ? r.xor(r.signMask(a), signedMaximum(widthOf(a))) : limit, result);
  };
}

function fixedPoint(isDivision: boolean, isSigned: boolean, saturates: boolean): Expansion {
  return (r, [first, second, scale], type) => {
    const bits = widthOf(first);
    const places = (scale as ConstantInt).number;
    const [a, b] = [first, second].map((operand) => r.resize(operand, 2 * bits + 2, isSigned));
    let result = isDivision
      ? r.binary(Opcode.SDiv, r.shl(a, places), b)
      : r.binary(Opcode.AShr, r.binary(Opcode.Mul, a, b), places);
    if (isDivision && isSigned) {
      // Rounds down, as LLVM does.
      const isInexact = r.compare(Predicate.Ne, r.binary(Opcode.Mul, result, b), r.shl(a, places));
      result = r.sub(result, r.resize(r.and(isInexact, r.compare(Predicate.Slt, r.xor(a, b), 0)), 2 * bits + 2));
    }
    const clamp = (id: Intrinsic, bound: bigint): Value =>
      r.intrinsic(id, a.type, [result, constantInt(a.type, bound)]);
    if (saturates) result = clamp(Intrinsic.Smin, isSigned ? signedMaximum(bits) : allOnes(bits));
    if (saturates && isSigned) result = clamp(Intrinsic.Smax, -signedMaximum(bits) - 1n);
    return r.resize(result, type.scalar.bitWidth);
  };
}

const carrylessMultiply: Expansion = (r, [a, b]) =>
  Array.from({ length: widthOf(a) }, (_, bit) => r.and(r.shl(a, bit), r.sub(0, r.and(r.lshr(b, bit), 1)))).reduce(
    (sum, term) => r.xor(sum, term),
  );

/** @timeless */
export const INTEGER_EXPANSIONS: Readonly<Partial<Record<Intrinsic, Expansion>>> = {
  [Intrinsic.Abs]: (r, [value]) => applySign(r, value, r.signMask(value)),
  [Intrinsic.Smin]: choose(Predicate.Slt),
  [Intrinsic.Smax]: choose(Predicate.Sgt),
  [Intrinsic.Umin]: choose(Predicate.Ult),
  [Intrinsic.Umax]: choose(Predicate.Ugt),
  [Intrinsic.Scmp]: compareThreeWay(Predicate.Sgt, Predicate.Slt),
  [Intrinsic.Ucmp]: compareThreeWay(Predicate.Ugt, Predicate.Ult),
  [Intrinsic.Ctpop]: countOnes,
  [Intrinsic.Ctlz]: countZeros(Intrinsic.Ctlz),
  [Intrinsic.Cttz]: countZeros(Intrinsic.Cttz),
  [Intrinsic.Bswap]: swapBytes,
  [Intrinsic.Bitreverse]: reverseBits,
  [Intrinsic.Fshl]: funnelShift(true),
  [Intrinsic.Fshr]: funnelShift(false),
  [Intrinsic.Clmul]: carrylessMultiply,
  [Intrinsic.UaddWithOverflow]: withOverflow(unsignedAdd),
  [Intrinsic.SaddWithOverflow]: withOverflow(signedAdd),
  [Intrinsic.UsubWithOverflow]: withOverflow(unsignedSubtract),
  [Intrinsic.SsubWithOverflow]: withOverflow(signedSubtract),
  [Intrinsic.UmulWithOverflow]: withOverflow(multiply(false)),
  [Intrinsic.SmulWithOverflow]: withOverflow(multiply(true)),
  [Intrinsic.UaddSat]: saturating(unsignedAdd, -1),
  [Intrinsic.SaddSat]: saturating(signedAdd, 'signed'),
  [Intrinsic.UsubSat]: saturating(unsignedSubtract, 0),
  [Intrinsic.SsubSat]: saturating(signedSubtract, 'signed'),
  [Intrinsic.UshlSat]: saturating(shiftLeft(Opcode.LShr), -1),
  [Intrinsic.SshlSat]: saturating(shiftLeft(Opcode.AShr), 'signed'),
  [Intrinsic.SmulFix]: fixedPoint(false, true, false),
  [Intrinsic.UmulFix]: fixedPoint(false, false, false),
  [Intrinsic.SmulFixSat]: fixedPoint(false, true, true),
  [Intrinsic.UmulFixSat]: fixedPoint(false, false, true),
  [Intrinsic.SdivFix]: fixedPoint(true, true, false),
  [Intrinsic.UdivFix]: fixedPoint(true, false, false),
  [Intrinsic.SdivFixSat]: fixedPoint(true, true, true),
  [Intrinsic.UdivFixSat]: fixedPoint(true, false, true),
};
