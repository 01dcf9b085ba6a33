import { convertFloat, convertFloatExactly, floatFromNumber, floatToNumber } from './float-convert.ts';
import {
  bitLength,
  type FloatFormat,
  type FloatFormatName,
  floatFormats,
  floatInfinity,
  floatZero,
  roundQuotient,
  roundToFloat,
  unpackFloat,
} from './float-format.ts';

/** What follows `0x` in a literal of a format other than float and double. */
const hexMarkers: Readonly<Partial<Record<FloatFormatName, string>>> = {
  half: 'H',
  bfloat: 'R',
  x86_fp80: 'K',
  fp128: 'L',
  ppc_fp128: 'M',
};

/** 128-bit literals are written with the low word first. */
function swapWords(bits: bigint): bigint {
  return (BigInt.asUintN(64, bits) << 64n) | (bits >> 64n);
}

/**
 * The six significant digits that LLVM tries for a finite double. It first truncates to about twenty bits and only
 * then rounds, so it sometimes misses digits that would do: 0.7 gets 6.99999e-1, and is printed in hexadecimal.
 */
function sixDigitsAsLlvm(bits: bigint): number {
  let { significand, exponent } = unpackFloat(floatFormats.double, bits);
  while ((significand & 1n) === 0n) {
    significand >>= 1n;
    exponent++;
  }
  const whole = exponent >= 0 ? significand << BigInt(exponent) : significand * 5n ** BigInt(-exponent);
  const dropped = Math.max(0, Math.floor(((bitLength(whole) - 20) * 59) / 196));
  const digits = (whole / 10n ** BigInt(dropped)).toString();
  const excess = Math.max(0, digits.length - 6);
  const rounded = Number(digits.slice(0, 6)) + (excess > 0 && digits[6] >= '5' ? 1 : 0);
  return Number(`${rounded}e${Math.min(exponent, 0) + dropped + excess}`);
}

function formatDecimal(bits: bigint): string | undefined {
  const magnitude = Math.abs(floatToNumber(floatFormats.double, bits));
  if (!Number.isFinite(magnitude)) return undefined;
  const text = magnitude.toExponential(5);
  if (Number(text) !== magnitude) return undefined;
  const isSmallInteger = Number.isInteger(magnitude) && magnitude < 1e6;
  if (!isSmallInteger && sixDigitsAsLlvm(bits) !== magnitude) return undefined;
  const sign = bits & floatFormats.double.signBit ? '-' : '';
  return `${sign}${text.slice(0, 7)}0e${text[8]}${text.slice(9).padStart(2, '0')}`;
}

/** A constant as LLVM prints it. */
export function formatFloatConstant(format: FloatFormat, bits: bigint): string {
  const marker = hexMarkers[format.name];
  if (marker !== undefined) {
    const digits = (format.width === 128 ? swapWords(bits) : bits).toString(16).toUpperCase();
    return `0x${marker}${digits.padStart(format.width / 4, '0')}`;
  }
  const double = convertFloat(format, floatFormats.double, bits, true);
  return formatDecimal(double) ?? `0x${double.toString(16).toUpperCase()}`;
}

/** A literal as written, before it meets a type. Decimal and plain hexadecimal literals are doubles. */
interface FloatLiteral {
  readonly format: FloatFormat;
  readonly bits: bigint;
}

/** Reads a floating-point token of LLVM's assembly; undefined if it is malformed or has too many digits. */
export function parseFloatLiteral(text: string): FloatLiteral | undefined {
  if (!text.startsWith('0x')) {
    const value = Number(text);
    return Number.isNaN(value)
      ? undefined
      : { format: floatFormats.double, bits: floatFromNumber(floatFormats.double, value) };
  }
  const match = /^0x([HRKLM]?)([0-9a-fA-F]+)$/.exec(text);
  if (match === null) return undefined;
  const [, marker, digits] = match;
  const format = Object.values(floatFormats).find(({ name }) => hexMarkers[name] === marker) ?? floatFormats.double;
  if (format.width <= 64) {
    const bits = BigInt(`0x${digits}`);
    return bitLength(bits) > format.width ? undefined : { format, bits };
  }
  if (digits.length > format.width / 4) return undefined;
  // A short literal is split into its two words from the left.
  const split = format.width === 80 ? 4 : digits.length < 16 ? 0 : 16;
  const first = BigInt(`0x0${digits.slice(0, split)}`);
  const second = BigInt(`0x0${digits.slice(split)}`);
  return { format, bits: format.width === 80 ? (first << 64n) | second : (second << 64n) | first };
}

/** The bits of a literal in a type's format; undefined if the value is not exact there, as with `float 1.1`. */
export function floatLiteralAs(format: FloatFormat, literal: FloatLiteral): bigint | undefined {
  if (literal.format === format) return literal.bits;
  return literal.format === floatFormats.double && format.width < 64
    ? convertFloatExactly(literal.format, format, literal.bits)
    : undefined;
}

/** The value of any format that is nearest to a decimal number such as `-1.25e-3`; undefined if malformed. */
export function parseDecimalFloat(format: FloatFormat, text: string): bigint | undefined {
  const match = /^([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([-+]?\d+))?$/.exec(text);
  if (match === null) return undefined;
  const [, sign, whole, fraction = '', written = '0'] = match;
  const negative = sign === '-';
  const digits = BigInt(whole + fraction);
  const power = Number(written) - fraction.length;
  // Beyond these bounds the result is known, and the powers of ten could be enormous.
  const limit = format.maxExponent + format.precision;
  if (digits === 0n || power + whole.length + fraction.length < -limit) return floatZero(format, negative);
  if (power > limit) return floatInfinity(format, negative);
  if (power >= 0) return roundToFloat(format, negative, digits * 5n ** BigInt(power), power);
  return roundQuotient(format, negative, digits, 5n ** BigInt(-power), power);
}
