import { FloatClass } from '../attributes/payloads.ts';
import {
  bitLength,
  type FloatFormat,
  type FloatFormatName,
  floatFormats,
  floatInfinity,
  quietBit,
  type RoundingMode,
  roundToFloat,
  shiftRightRounding,
  unpackFloat,
} from './float-format.ts';

const scratch = new DataView(new ArrayBuffer(8));

/** Rounds to nearest. Every NaN becomes the positive quiet one. */
export function floatFromNumber(given: FloatFormat | FloatFormatName, value: number): bigint {
  const format = typeof given === 'string' ? floatFormats[given] : given;
  if (Number.isNaN(value)) return floatInfinity(format) | quietBit(format);
  if (format === floatFormats.float) {
    scratch.setFloat32(0, value);
    return BigInt(scratch.getUint32(0));
  }
  scratch.setFloat64(0, value);
  return convertFloat(floatFormats.double, format, scratch.getBigUint64(0));
}

/** Exact for formats up to `double`; wider ones are rounded to nearest. */
export function floatToNumber(given: FloatFormat | FloatFormatName, bits: bigint): number {
  const format = typeof given === 'string' ? floatFormats[given] : given;
  if (format === floatFormats.float) {
    scratch.setUint32(0, Number(bits));
    return scratch.getFloat32(0);
  }
  scratch.setBigUint64(0, convertFloat(format, floatFormats.double, bits));
  return scratch.getFloat64(0);
}

/** `fpext` and `fptrunc`. A signalling NaN becomes quiet, unless `keepSignaling`. */
export function convertFloat(from: FloatFormat, to: FloatFormat, bits: bigint, keepSignaling = false): bigint {
  if (from === to) return bits;
  if (!to.hasArithmetic) return convertFloat(from, floatFormats.double, bits, keepSignaling);
  const { category, negative, significand, exponent } = unpackFloat(from, bits);
  if (category === 'finite') return roundToFloat(to, negative, significand, exponent);
  const infinity = floatInfinity(to, negative);
  if (category === 'infinity') return infinity;
  const fraction = significand << BigInt(to.precision - from.precision);
  return infinity | fraction | (keepSignaling && fraction !== 0n ? 0n : quietBit(to));
}

/** The same value in another format, NaN payload included; undefined if it has none. */
export function convertFloatExactly(from: FloatFormat, to: FloatFormat, bits: bigint): bigint | undefined {
  const converted = convertFloat(from, to, bits, true);
  return convertFloat(to, from, converted, true) === bits ? converted : undefined;
}

/** `sitofp` and `uitofp`, from the mathematical value of the integer. */
export function floatFromInteger(format: FloatFormat, value: bigint): bigint {
  return roundToFloat(format, value < 0n, value < 0n ? -value : value, 0);
}

/** The mathematical value, rounded to an integer; undefined for an infinity or a NaN. */
function floatToBigInt(format: FloatFormat, bits: bigint, mode: RoundingMode = 'towardZero'): bigint | undefined {
  const { category, negative, significand, exponent } = unpackFloat(format, bits);
  if (category !== 'finite') return undefined;
  const magnitude = shiftRightRounding(significand, -exponent, negative, mode);
  return negative ? -magnitude : magnitude;
}

/** `fptosi` and `fptoui`: the result's bits, or undefined for poison. */
export function floatToInteger(
  format: FloatFormat,
  bits: bigint,
  width: number,
  signed: boolean,
  mode?: RoundingMode,
): bigint | undefined {
  const value = floatToBigInt(format, bits, mode);
  if (value === undefined) return undefined;
  const wrapped = BigInt.asUintN(width, value);
  return (signed ? BigInt.asIntN(width, value) : wrapped) === value ? wrapped : undefined;
}

/** `llvm.fptosi.sat` and `llvm.fptoui.sat`. */
export function floatToIntegerSaturating(format: FloatFormat, bits: bigint, width: number, signed: boolean): bigint {
  if (floatIsNaN(format, bits)) return 0n;
  const limit = 1n << BigInt(signed ? width - 1 : width);
  return (
    floatToInteger(format, bits, width, signed) ??
    (floatIsNegative(format, bits) ? BigInt.asUintN(width, limit) : limit - 1n)
  );
}

/** One bit of `FloatClass`. */
export function classifyFloat(format: FloatFormat, bits: bigint): FloatClass {
  if (!format.hasArithmetic) return classifyFloat(floatFormats.double, BigInt.asUintN(64, bits));
  const { category, negative, significand } = unpackFloat(format, bits);
  if (category === 'nan') return bits & quietBit(format) ? FloatClass.QuietNaN : FloatClass.SignalingNaN;
  if (category === 'infinity') return negative ? FloatClass.NegativeInfinity : FloatClass.PositiveInfinity;
  if (significand === 0n) return negative ? FloatClass.NegativeZero : FloatClass.PositiveZero;
  if (bitLength(significand) < format.precision)
    return negative ? FloatClass.NegativeSubnormal : FloatClass.PositiveSubnormal;
  return negative ? FloatClass.NegativeNormal : FloatClass.PositiveNormal;
}

export function floatIsNaN(format: FloatFormat, bits: bigint): boolean {
  return (classifyFloat(format, bits) & FloatClass.NaN) !== 0;
}

export function floatIsInfinite(format: FloatFormat, bits: bigint): boolean {
  return (classifyFloat(format, bits) & FloatClass.Infinity) !== 0;
}

/** Whether the sign bit is set, as it also is in -0 and in some NaNs. */
export function floatIsNegative(format: FloatFormat, bits: bigint): boolean {
  return (bits & format.signBit) !== 0n;
}
