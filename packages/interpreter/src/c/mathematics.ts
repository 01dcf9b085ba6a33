// The functions of <math.h> that C does not ask to be exact, in double precision. The last bits may differ from those
// of a native library, as they do between any two.

import { floatFormats, floatFromNumber, floatToNumber, roundQuotient, unpackFloat } from '@tsllvm/ir-core';

const { double } = floatFormats;

/** Programs count on exact powers, such as `pow(10, -5)`, which JavaScript does not promise. */
function power(base: number, exponent: number): number {
  if (base === 1 || (base === -1 && Math.abs(exponent) === Number.POSITIVE_INFINITY)) return 1;
  if (exponent === 2) return base * base;
  if (!Number.isInteger(exponent) || Math.abs(exponent) > 1100 || !Number.isFinite(base) || base === 0)
    return base ** exponent;
  const value = unpackFloat(double, floatFromNumber(double, base));
  const product = value.significand ** BigInt(Math.abs(exponent));
  const [numerator, denominator] = exponent < 0 ? [1n, product] : [product, 1n];
  const isNegative = value.negative && exponent % 2 !== 0;
  return floatToNumber(double, roundQuotient(double, isNegative, numerator, denominator, value.exponent * exponent));
}

/** Where the series for `erf` gives way to the continued fraction for `erfc`. */
const ERF_SPLIT = 1;

function errorFunction(x: number): number {
  if (!(Math.abs(x) < ERF_SPLIT)) return Math.sign(x) * (1 - complementaryError(Math.abs(x)));
  let sum = 1;
  for (let term = 30; term > 0; term--) sum = 1 + (sum * 2 * x * x) / (2 * term + 1);
  return (2 / Math.sqrt(Math.PI)) * x * Math.exp(-x * x) * sum;
}

function complementaryError(x: number): number {
  if (x < ERF_SPLIT) return 1 - errorFunction(x);
  let fraction = x;
  for (let term = 400; term > 0; term--) fraction = x + term / 2 / fraction;
  return Math.exp(-x * x) / (Math.sqrt(Math.PI) * fraction);
}

/** B(2k) / (2k (2k - 1)), which make Stirling's series exact to the last bit from `STIRLING_START` on. */
const STIRLING = [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156];
const STIRLING_START = 12;

function stirlingCorrection(x: number): number {
  return STIRLING.reduceRight((sum, coefficient) => coefficient + sum / (x * x)) / x;
}

const sineOfPiTimes = (x: number): number => Math.sin(Math.PI * (x % 2));

function gamma(x: number): number {
  if (x === 0) return 1 / x;
  if (x < 0) return Number.isInteger(x) ? Number.NaN : Math.PI / (sineOfPiTimes(x) * gamma(1 - x));
  if (x > 172) return Number.POSITIVE_INFINITY;
  if (Number.isInteger(x)) {
    let factorial = 1n;
    for (let factor = 2; factor < x; factor++) factorial *= BigInt(factor);
    return Number(factorial);
  }
  if (x < STIRLING_START) return gamma(x + 1) / x;
  // In halves, as the whole power overflows before the result does.
  const root = x ** (x / 2 - 0.25);
  return root * Math.exp(-x) * root * Math.sqrt(2 * Math.PI) * Math.exp(stirlingCorrection(x));
}

function logGamma(x: number): number {
  if (Math.abs(x) === Number.POSITIVE_INFINITY || (x <= 0 && Number.isInteger(x))) return Number.POSITIVE_INFINITY;
  if (x < 0) return Math.log(Math.PI / Math.abs(sineOfPiTimes(x))) - logGamma(1 - x);
  if (x < STIRLING_START) return Math.log(gamma(x));
  return (x - 0.5) * Math.log(x) - x + Math.log(2 * Math.PI) / 2 + stirlingCorrection(x);
}

/** By the name for `double`. Each takes as many numbers as its `length`. @timeless */
export const APPROXIMATE_FUNCTIONS: Readonly<Record<string, (x: number, y: number) => number>> = {
  sin: Math.sin,
  cos: Math.cos,
  tan: Math.tan,
  asin: Math.asin,
  acos: Math.acos,
  atan: Math.atan,
  atan2: Math.atan2,
  sinh: Math.sinh,
  cosh: Math.cosh,
  tanh: Math.tanh,
  asinh: Math.asinh,
  acosh: Math.acosh,
  atanh: Math.atanh,
  exp: Math.exp,
  expm1: Math.expm1,
  exp2: (x) => power(2, x),
  exp10: (x) => power(10, x),
  log: Math.log,
  log1p: Math.log1p,
  log2: Math.log2,
  log10: Math.log10,
  pow: power,
  cbrt: Math.cbrt,
  hypot: Math.hypot,
  erf: errorFunction,
  erfc: complementaryError,
  tgamma: gamma,
  lgamma: logGamma,
};
