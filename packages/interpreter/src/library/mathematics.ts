// <math.h>. A function works in the format of its arguments, whichever of its names is called.

import {
  bitLength,
  classifyFloat,
  compareFloats,
  convertFloat,
  FloatClass,
  type FloatFormat,
  FloatOrder,
  floatAbsolute,
  floatAdd,
  floatCopySign,
  floatDivide,
  floatFormats,
  floatFromInteger,
  floatFromNumber,
  floatFusedMultiplyAdd,
  floatIsInfinite,
  floatIsNaN,
  floatIsNegative,
  floatMaxNum,
  floatMinNum,
  floatMultiply,
  floatNaN,
  floatRemainder,
  floatRoundToIntegral,
  floatScale,
  floatSplitExponent,
  floatSquareRoot,
  floatSubtract,
  floatToIntegerSaturating,
  floatToNumber,
  floatZero,
  type RoundingMode,
  roundToFloat,
  unpackFloat,
} from '@tsllvm/ir-core';
import { APPROXIMATE_FUNCTIONS } from '../c/mathematics.ts';
import { Unsupported } from '../stops.ts';
import type { Call, LibraryFunction, LibraryFunctions } from './call.ts';
import { returnPair } from './utilities.ts';

type Computation = (format: FloatFormat, ...operands: bigint[]) => bigint;

function formatOf({ format, name }: Call): FloatFormat {
  if (!format.hasArithmetic) throw new Unsupported(`a call of '${name}' for ${format.name}`);
  return format;
}

const isFiniteFloat = (format: FloatFormat, bits: bigint): boolean => unpackFloat(format, bits).category === 'finite';
const isZero = (format: FloatFormat, bits: bigint): boolean => floatAbsolute(format, bits) === 0n;

/** A function of so many floating-point arguments, which sets `errno` if it makes a NaN or an infinity. */
function computing(count: number, compute: Computation): LibraryFunction {
  return (call) => {
    const format = formatOf(call);
    const operands = Array.from({ length: count }, (_, index) => call.float(index));
    const result = compute(format, ...operands);
    if (floatIsNaN(format, result) && !operands.some((bits) => floatIsNaN(format, bits))) call.setError('EDOM');
    if (floatIsInfinite(format, result) && operands.every((bits) => isFiniteFloat(format, bits)))
      call.setError('ERANGE');
    return result;
  };
}

function approximate(format: FloatFormat, name: string, operands: readonly bigint[]): bigint {
  const [x, y] = operands.map((bits) => floatToNumber(format, bits));
  return floatFromNumber(format, APPROXIMATE_FUNCTIONS[name](x, y));
}

function approximation(name: string): LibraryFunction {
  const run = computing(APPROXIMATE_FUNCTIONS[name].length, (format, ...operands) =>
    approximate(format, name, operands),
  );
  return (call) => {
    call.machine.hasApproximated = true;
    return run(call);
  };
}

function rounding(mode: RoundingMode): LibraryFunction {
  return computing(1, (format, x) => floatRoundToIntegral(format, x, mode));
}

function roundingToInteger(mode: RoundingMode): LibraryFunction {
  return (call) => {
    const format = formatOf(call);
    const width = call.site.resultType.isInteger() ? call.site.resultType.bitWidth : 64;
    return floatToIntegerSaturating(format, floatRoundToIntegral(format, call.float(0), mode), width, true);
  };
}

/** What is left after taking away the nearest multiple. */
function nearestRemainder(format: FloatFormat, x: bigint, y: bigint): bigint {
  if (!isFiniteFloat(format, x) || !isFiniteFloat(format, y) || isZero(format, y)) return floatRemainder(format, x, y);
  const [a, b] = [unpackFloat(format, x), unpackFloat(format, y)];
  const exponent = Math.min(a.exponent, b.exponent);
  const [dividend, divisor] = [a, b].map((value) => value.significand << BigInt(value.exponent - exponent));
  const rest = dividend % divisor;
  const isPast = 2n * rest > divisor || (2n * rest === divisor && (dividend / divisor) % 2n === 1n);
  return roundToFloat(format, a.negative !== isPast, isPast ? divisor - rest : rest, exponent);
}

function nextAfter(format: FloatFormat, x: bigint, y: bigint): bigint {
  const order = compareFloats(format, x, y);
  if (order === FloatOrder.Unordered) return floatAdd(format, x, y);
  if (order === FloatOrder.Equal) return y;
  const isDown = order === FloatOrder.Greater;
  if (isZero(format, x)) return floatZero(format, isDown) | 1n;
  const { category, negative, significand, exponent } = unpackFloat(format, x);
  const { precision, maxExponent } = format;
  if (category === 'infinity')
    return roundToFloat(format, negative, (1n << BigInt(precision)) - 1n, maxExponent - precision + 1);
  // In quarters of a step. Below a normal power of two, the steps are half as long.
  const step =
    isDown === negative
      ? 4n
      : significand === 1n << BigInt(precision - 1) && exponent > 2 - maxExponent - precision
        ? -2n
        : -4n;
  return roundToFloat(format, negative, 4n * significand + step, exponent - 2);
}

function exponentOf(format: FloatFormat, x: bigint): number {
  const { significand, exponent } = unpackFloat(format, x);
  return exponent + bitLength(significand) - 1;
}

const scale: LibraryFunction = (call) => {
  const power = Math.max(-(2 ** 20), Math.min(Number(call.signed(1)), 2 ** 20));
  return computing(1, (format, x) => floatScale(format, x, power))(call);
};

/** @timeless */
const CLASSES = [FloatClass.NaN, FloatClass.Infinity, FloatClass.Zero, FloatClass.Subnormal, FloatClass.Normal];
const isNotANumber: LibraryFunction = (call) => floatIsNaN(call.format, call.float(0));
const isInfinity: LibraryFunction = (call) =>
  floatIsInfinite(call.format, call.float(0)) && (floatIsNegative(call.format, call.float(0)) ? -1 : 1);

/** By the name for `double`. @timeless */
const GENERIC_FUNCTIONS: LibraryFunctions = {
  ...Object.fromEntries(Object.keys(APPROXIMATE_FUNCTIONS).map((name) => [name, approximation(name)])),
  sqrt: computing(1, floatSquareRoot),
  fabs: computing(1, floatAbsolute),
  copysign: computing(2, floatCopySign),
  fmod: computing(2, floatRemainder),
  remainder: computing(2, nearestRemainder),
  fmin: computing(2, floatMinNum),
  fmax: computing(2, floatMaxNum),
  fma: computing(3, floatFusedMultiplyAdd),
  nextafter: computing(2, nextAfter),
  fdim: computing(2, (format, x, y) =>
    [FloatOrder.Less, FloatOrder.Equal].includes(compareFloats(format, x, y)) ? 0n : floatSubtract(format, x, y),
  ),
  floor: rounding('down'),
  ceil: rounding('up'),
  trunc: rounding('towardZero'),
  round: rounding('nearestAway'),
  roundeven: rounding('nearestEven'),
  rint: rounding('nearestEven'),
  nearbyint: rounding('nearestEven'),
  lround: roundingToInteger('nearestAway'),
  llround: roundingToInteger('nearestAway'),
  lrint: roundingToInteger('nearestEven'),
  llrint: roundingToInteger('nearestEven'),
  ldexp: scale,
  scalbn: scale,
  scalbln: scale,
  frexp(call) {
    const [fraction, power] = floatSplitExponent(formatOf(call), call.float(0));
    call.storeInteger(call.pointer(1), call.platform.int, power);
    return fraction;
  },
  modf(call) {
    const [format, x] = [formatOf(call), call.float(0)];
    const whole = floatRoundToIntegral(format, x, 'towardZero');
    call.memory.store(call.pointer(1), call.types[0], whole);
    return floatCopySign(format, floatIsInfinite(format, x) ? 0n : floatSubtract(format, x, whole), x);
  },
  logb: computing(1, (format, x) =>
    isFiniteFloat(format, x) && !isZero(format, x)
      ? floatFromInteger(format, BigInt(exponentOf(format, x)))
      : floatFromNumber(format, Math.log(Math.abs(floatToNumber(format, x)))),
  ),
  ilogb(call) {
    const [format, x] = [formatOf(call), call.float(0)];
    if (floatIsInfinite(format, x)) return 2 ** 31 - 1;
    return floatIsNaN(format, x) || isZero(format, x) ? -(2 ** 31) : exponentOf(format, x);
  },
  sincos(call) {
    call.machine.hasApproximated = true;
    for (const [index, name] of ['sin', 'cos'].entries())
      call.memory.store(call.pointer(index + 1), call.types[0], approximate(formatOf(call), name, [call.float(0)]));
  },
  nan: (call) => floatNaN(call.format),
  isnan: isNotANumber,
  __isnan: isNotANumber,
  isinf: isInfinity,
  __isinf: isInfinity,
  __finite: (call) => isFiniteFloat(call.format, call.float(0)),
  __signbit: (call) => floatIsNegative(call.format, call.float(0)),
  __fpclassify: (call) => CLASSES.findIndex((mask) => classifyFloat(call.format, call.float(0)) & mask),
};

/** The compiler's routines for complex numbers. They compute in a wider format, in which nothing overflows. */
function complex(isDivision: boolean): LibraryFunction {
  return (call) =>
    returnPair(call, call.format.width, (rest) => {
      const [format, wide] = [formatOf(rest), floatFormats.fp128];
      const [a, b, c, d] = [0, 1, 2, 3].map((index) => convertFloat(format, wide, rest.float(index)));
      if (
        [a, b, c, d].some((bits) => floatIsInfinite(wide, bits)) ||
        (isDivision && isZero(wide, c) && isZero(wide, d))
      )
        throw new Unsupported(`a call of '${call.name}' with an infinite result or operand`);
      call.machine.hasApproximated = true;
      const times = (x: bigint, y: bigint): bigint => floatMultiply(wide, x, y);
      const [real, imaginary] = isDivision
        ? [floatAdd(wide, times(a, c), times(b, d)), floatSubtract(wide, times(b, c), times(a, d))].map((part) =>
            floatDivide(wide, part, floatAdd(wide, times(c, c), times(d, d))),
          )
        : [floatSubtract(wide, times(a, c), times(b, d)), floatAdd(wide, times(a, d), times(b, c))];
      return [convertFloat(wide, format, real), convertFloat(wide, format, imaginary)];
    });
}

/** @timeless */
export const MATHEMATICAL_FUNCTIONS: LibraryFunctions = {
  ...Object.fromEntries(
    Object.entries(GENERIC_FUNCTIONS).flatMap(([name, run]) =>
      ['', 'f', 'l', 'f128'].map((suffix) => [name + suffix, run]),
    ),
  ),
  __mulsc3: complex(false),
  __muldc3: complex(false),
  __divsc3: complex(true),
  __divdc3: complex(true),
};
