// Correctly rounded arithmetic: compute the exact result in integers, then round once. As in LLVM's folder, the
// first NaN operand is propagated, quietened, and an invalid operation gives the positive quiet NaN.

import { FloatClass } from '../attributes/payloads.ts';
import { classifyFloat, floatFromNumber, floatIsNaN, floatIsNegative, floatToNumber } from './float-convert.ts';
import {
  addUnpacked,
  bitLength,
  type FloatFormat,
  floatFormats,
  floatInfinity,
  floatNaN,
  floatZero,
  quietBit,
  type RoundingMode,
  roundQuotient,
  roundToFloat,
  shiftRightRounding,
  type UnpackedFloat,
  unpackFloat,
} from './float-format.ts';

type FloatBinaryOperation = (format: FloatFormat, a: bigint, b: bigint) => bigint;

const NOT_A_NUMBER: UnpackedFloat = { category: 'nan', negative: false, significand: 0n, exponent: 0 };

function isZero(x: UnpackedFloat): boolean {
  return x.category === 'finite' && x.significand === 0n;
}

function pack(format: FloatFormat, x: UnpackedFloat): bigint {
  if (x.category === 'finite') return roundToFloat(format, x.negative, x.significand, x.exponent);
  return x.category === 'nan' ? floatNaN(format) : floatInfinity(format, x.negative);
}

function quieten(format: FloatFormat, bits: bigint): bigint {
  return bits | floatNaN(format);
}

function exactSum(x: UnpackedFloat, y: UnpackedFloat): UnpackedFloat {
  if (x.category === 'finite') return y.category === 'finite' ? addUnpacked(x, y) : y;
  return y.category === 'infinity' && x.negative !== y.negative ? NOT_A_NUMBER : x;
}

function exactProduct(x: UnpackedFloat, y: UnpackedFloat): UnpackedFloat {
  const category = x.category === 'finite' ? y.category : x.category;
  if (category === 'infinity' && (isZero(x) || isZero(y))) return NOT_A_NUMBER;
  return {
    category,
    negative: x.negative !== y.negative,
    significand: x.significand * y.significand,
    exponent: x.exponent + y.exponent,
  };
}

/**
 * `native` serves float as well as double: a double has more than twice float's precision, so rounding twice
 * cannot change the result of one basic operation. `exact` never sees a NaN.
 */
function binaryOperation(
  native: (x: number, y: number) => number,
  exact: (format: FloatFormat, x: UnpackedFloat, y: UnpackedFloat) => bigint,
): FloatBinaryOperation {
  return (format, a, b) => {
    if (format === floatFormats.double || format === floatFormats.float) {
      const result = native(floatToNumber(format, a), floatToNumber(format, b));
      if (!Number.isNaN(result)) return floatFromNumber(format, result);
    }
    const x = unpackFloat(format, a);
    const y = unpackFloat(format, b);
    if (x.category === 'nan') return quieten(format, a);
    return y.category === 'nan' ? quieten(format, b) : exact(format, x, y);
  };
}

export const floatAdd = binaryOperation(
  (x, y) => x + y,
  (format, x, y) => pack(format, exactSum(x, y)),
);

export const floatSubtract = binaryOperation(
  (x, y) => x - y,
  (format, x, y) => pack(format, exactSum(x, { ...y, negative: !y.negative })),
);

export const floatMultiply = binaryOperation(
  (x, y) => x * y,
  (format, x, y) => pack(format, exactProduct(x, y)),
);

export const floatDivide = binaryOperation(
  (x, y) => x / y,
  (format, x, y) => {
    const negative = x.negative !== y.negative;
    if (x.category === 'infinity')
      return y.category === 'infinity' ? floatNaN(format) : floatInfinity(format, negative);
    if (y.category === 'infinity') return floatZero(format, negative);
    if (isZero(y)) return isZero(x) ? floatNaN(format) : floatInfinity(format, negative);
    return roundQuotient(format, negative, x.significand, y.significand, x.exponent - y.exponent);
  },
);

/** `frem`, which is C's `fmod`. */
export const floatRemainder = binaryOperation(
  (x, y) => x % y,
  (format, x, y) => {
    if (x.category === 'infinity' || isZero(y)) return floatNaN(format);
    if (y.category === 'infinity') return pack(format, x);
    const exponent = Math.min(x.exponent, y.exponent);
    const remainder =
      (x.significand << BigInt(x.exponent - exponent)) % (y.significand << BigInt(y.exponent - exponent));
    return roundToFloat(format, x.negative, remainder, exponent);
  },
);

export function floatFusedMultiplyAdd(format: FloatFormat, a: bigint, b: bigint, c: bigint): bigint {
  for (const operand of [a, b, c]) if (floatIsNaN(format, operand)) return quieten(format, operand);
  return pack(format, exactSum(exactProduct(unpackFloat(format, a), unpackFloat(format, b)), unpackFloat(format, c)));
}

function integerSquareRoot(value: bigint): bigint {
  let root = 1n << BigInt((bitLength(value) + 1) >> 1);
  for (;;) {
    const next = (root + value / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}

export function floatSquareRoot(format: FloatFormat, a: bigint): bigint {
  const x = unpackFloat(format, a);
  if (x.category === 'nan') return quieten(format, a);
  if (isZero(x)) return a;
  if (x.negative) return floatNaN(format);
  if (x.category === 'infinity') return a;
  const shift = 2 * (format.precision + 2) + (x.exponent & 1);
  const scaled = x.significand << BigInt(shift);
  const root = integerSquareRoot(scaled);
  return roundToFloat(format, false, (root << 1n) | (root * root === scaled ? 0n : 1n), (x.exponent - shift) / 2 - 1);
}

export function floatNegate(format: FloatFormat, a: bigint): bigint {
  return a ^ format.signBit ^ (format.hasArithmetic ? 0n : format.signBit << 64n);
}

export function floatAbsolute(format: FloatFormat, a: bigint): bigint {
  return floatIsNegative(format, a) ? floatNegate(format, a) : a;
}

export function floatCopySign(format: FloatFormat, magnitude: bigint, sign: bigint): bigint {
  return (magnitude ^ sign) & format.signBit ? floatNegate(format, magnitude) : magnitude;
}

/** `floor`, `ceil`, `trunc`, `round` and `roundeven`. */
export function floatRoundToIntegral(format: FloatFormat, a: bigint, mode: RoundingMode): bigint {
  const { category, negative, significand, exponent } = unpackFloat(format, a);
  if (category === 'nan') return quieten(format, a);
  if (category === 'infinity' || exponent >= 0) return a;
  return roundToFloat(format, negative, shiftRightRounding(significand, -exponent, negative, mode), 0);
}

/** `ldexp`. */
export function floatScale(format: FloatFormat, a: bigint, power: number): bigint {
  const x = unpackFloat(format, a);
  if (x.category === 'nan') return quieten(format, a);
  const limit = 4 * format.maxExponent;
  return pack(format, { ...x, exponent: x.exponent + Math.max(-limit, Math.min(limit, power)) });
}

/** `frexp`. */
export function floatSplitExponent(format: FloatFormat, a: bigint): [fraction: bigint, power: number] {
  const x = unpackFloat(format, a);
  const power = x.category !== 'finite' || isZero(x) ? 0 : x.exponent + bitLength(x.significand);
  return [floatScale(format, a, -power), power];
}

/** The outcomes of a comparison. An `fcmp` predicate is the mask of the outcomes for which it holds. */
export enum FloatOrder {
  Equal = 1,
  Greater = 2,
  Less = 4,
  Unordered = 8,
}

export function compareFloats(format: FloatFormat, a: bigint, b: bigint): FloatOrder {
  if (format.width <= 64) {
    const x = floatToNumber(format, a);
    const y = floatToNumber(format, b);
    return x < y ? FloatOrder.Less : x > y ? FloatOrder.Greater : x === y ? FloatOrder.Equal : FloatOrder.Unordered;
  }
  const x = unpackFloat(format, a);
  const y = unpackFloat(format, b);
  if (x.category === 'nan' || y.category === 'nan') return FloatOrder.Unordered;
  const difference = exactSum(x, { ...y, negative: !y.negative });
  if (difference.category === 'nan' || isZero(difference)) return FloatOrder.Equal;
  return difference.negative ? FloatOrder.Less : FloatOrder.Greater;
}

/** -0 counts as less than +0. A NaN operand of a class in `ignored` gives way to the other operand. */
function extremum(wanted: FloatOrder, ignored: FloatClass | 0): FloatBinaryOperation {
  return (format, a, b) => {
    const order = compareFloats(format, a, b);
    if (order === FloatOrder.Equal) return floatIsNegative(format, a) === (wanted === FloatOrder.Less) ? a : b;
    if (order !== FloatOrder.Unordered) return order === wanted ? a : b;
    const classOfA = classifyFloat(format, a);
    const classOfB = classifyFloat(format, b);
    if (classOfA & FloatClass.NaN & ~ignored) return a | quietBit(format);
    if (classOfB & FloatClass.NaN) return classOfB & ignored && !(classOfA & FloatClass.NaN) ? a : b | quietBit(format);
    return b;
  };
}

export const floatMinimum = extremum(FloatOrder.Less, 0);
export const floatMaximum = extremum(FloatOrder.Greater, 0);
export const floatMinNum = extremum(FloatOrder.Less, FloatClass.QuietNaN);
export const floatMaxNum = extremum(FloatOrder.Greater, FloatClass.QuietNaN);
export const floatMinimumNum = extremum(FloatOrder.Less, FloatClass.NaN);
export const floatMaximumNum = extremum(FloatOrder.Greater, FloatClass.NaN);

/** `1 / a`, if that is exact and normal, so that dividing by `a` is the same as multiplying by it. */
export function floatExactInverse(format: FloatFormat, a: bigint): bigint | undefined {
  if (!format.hasArithmetic || !(classifyFloat(format, a) & FloatClass.Normal)) return undefined;
  const { negative, significand, exponent } = unpackFloat(format, a);
  if ((significand & (significand - 1n)) !== 0n) return undefined;
  const inverse = roundToFloat(format, negative, 1n, 1 - exponent - format.precision);
  return classifyFloat(format, inverse) & FloatClass.Normal ? inverse : undefined;
}
