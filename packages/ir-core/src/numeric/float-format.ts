// Floating-point values are held as their bit patterns, so that NaN payloads and wide formats stay exact.

export type FloatFormatName = 'half' | 'bfloat' | 'float' | 'double' | 'x86_fp80' | 'fp128' | 'ppc_fp128';

export interface FloatFormat {
  readonly name: FloatFormatName;
  readonly width: number;
  /** Bits in the significand, the leading one included. */
  readonly precision: number;
  readonly exponentBits: number;
  /** Also the exponent bias. */
  readonly maxExponent: number;
  readonly signBit: bigint;
  /** False for `ppc_fp128`, a pair of doubles that we store, print and convert from, but do not compute with. */
  readonly hasArithmetic: boolean;
}

function defineFormat(name: FloatFormatName, width: number, precision: number, exponentBits: number): FloatFormat {
  const hasArithmetic = name !== 'ppc_fp128';
  const signBit = 1n << BigInt(hasArithmetic ? width - 1 : 63);
  return { name, width, precision, exponentBits, maxExponent: 2 ** (exponentBits - 1) - 1, signBit, hasArithmetic };
}

export const floatFormats: Readonly<Record<FloatFormatName, FloatFormat>> = {
  half: defineFormat('half', 16, 11, 5),
  bfloat: defineFormat('bfloat', 16, 8, 8),
  float: defineFormat('float', 32, 24, 8),
  double: defineFormat('double', 64, 53, 11),
  x86_fp80: defineFormat('x86_fp80', 80, 64, 15),
  fp128: defineFormat('fp128', 128, 113, 15),
  ppc_fp128: defineFormat('ppc_fp128', 128, 106, 11),
};

export type RoundingMode = 'nearestEven' | 'nearestAway' | 'towardZero' | 'up' | 'down';

/** A finite value is `significand * 2^exponent`. A NaN's `significand` is its fraction field. */
export interface UnpackedFloat {
  readonly category: 'finite' | 'infinity' | 'nan';
  readonly negative: boolean;
  readonly significand: bigint;
  readonly exponent: number;
}

export function bitLength(value: bigint): number {
  if (value <= 0xffffffffn) return 32 - Math.clz32(Number(value));
  const digits = value.toString(16);
  return digits.length * 4 + 28 - Math.clz32(Number.parseInt(digits[0], 16));
}

/** The weight of the leading bit of a normal significand. */
function leadingBit(format: FloatFormat): bigint {
  return 1n << BigInt(format.precision - 1);
}

export function quietBit(format: FloatFormat): bigint {
  return format.hasArithmetic ? leadingBit(format) >> 1n : quietBit(floatFormats.double);
}

function assemble(format: FloatFormat, negative: boolean, biasedExponent: number, significand: bigint): bigint {
  const fieldWidth = format.width - 1 - format.exponentBits;
  const magnitude = (BigInt(biasedExponent) << BigInt(fieldWidth)) | BigInt.asUintN(fieldWidth, significand);
  return negative ? magnitude | format.signBit : magnitude;
}

export function floatZero(format: FloatFormat, negative = false): bigint {
  return negative ? format.signBit : 0n;
}

export function floatInfinity(format: FloatFormat, negative = false): bigint {
  if (!format.hasArithmetic) return floatInfinity(floatFormats.double, negative);
  return assemble(format, negative, 2 * format.maxExponent + 1, leadingBit(format));
}

export function floatNaN(format: FloatFormat, negative = false): bigint {
  return floatInfinity(format, negative) | quietBit(format);
}

/** The exact sum of two finite values. */
export function addUnpacked(a: UnpackedFloat, b: UnpackedFloat): UnpackedFloat {
  const exponent = Math.min(a.exponent, b.exponent);
  const align = (x: UnpackedFloat): bigint =>
    (x.negative ? -x.significand : x.significand) << BigInt(x.exponent - exponent);
  const sum = align(a) + align(b);
  const negative = sum === 0n ? a.negative && b.negative : sum < 0n;
  return { category: 'finite', negative, significand: negative ? -sum : sum, exponent };
}

function unpackDoubleDouble(bits: bigint): UnpackedFloat {
  const high = unpackFloat(floatFormats.double, BigInt.asUintN(64, bits));
  const low = unpackFloat(floatFormats.double, bits >> 64n);
  if (high.category === 'nan') return { ...high, significand: high.significand << 53n };
  return high.category === 'finite' && low.category === 'finite' && low.significand !== 0n
    ? addUnpacked(high, low)
    : high;
}

export function unpackFloat(format: FloatFormat, bits: bigint): UnpackedFloat {
  if (!format.hasArithmetic) return unpackDoubleDouble(bits);
  const fieldWidth = format.width - 1 - format.exponentBits;
  const negative = (bits & format.signBit) !== 0n;
  const biased = Number(BigInt.asUintN(format.exponentBits, bits >> BigInt(fieldWidth)));
  const field = BigInt.asUintN(fieldWidth, bits);
  const leading = leadingBit(format);
  // x87 stores the leading bit, and treats a value in which it is wrongly clear as a NaN.
  const isMalformed = fieldWidth === format.precision && biased !== 0 && field < leading;
  if (biased > 2 * format.maxExponent || isMalformed) {
    const fraction = field & (leading - 1n);
    return {
      category: fraction === 0n && !isMalformed ? 'infinity' : 'nan',
      negative,
      significand: fraction,
      exponent: 0,
    };
  }
  const exponent = Math.max(biased, 1) - format.maxExponent - format.precision + 1;
  return { category: 'finite', negative, significand: biased === 0 ? field : field | leading, exponent };
}

/** `magnitude / 2^shift`, rounded to an integer as a value of the given sign would be. */
export function shiftRightRounding(magnitude: bigint, shift: number, negative: boolean, mode: RoundingMode): bigint {
  if (shift <= 0) return magnitude << BigInt(-shift);
  const kept = magnitude >> BigInt(shift);
  const lost = BigInt.asUintN(shift, magnitude);
  if (lost === 0n || mode === 'towardZero') return kept;
  if (mode === 'up' || mode === 'down') return negative === (mode === 'down') ? kept + 1n : kept;
  const half = 1n << BigInt(shift - 1);
  return lost > half || (lost === half && (mode === 'nearestAway' || (kept & 1n) === 1n)) ? kept + 1n : kept;
}

/** The value nearest to `significand * 2^exponent`; ties go to even. `ppc_fp128` gets only its first double. */
export function roundToFloat(format: FloatFormat, negative: boolean, significand: bigint, exponent: number): bigint {
  if (!format.hasArithmetic) return roundToFloat(floatFormats.double, negative, significand, exponent);
  const { precision, maxExponent } = format;
  const minExponent = 1 - maxExponent;
  const magnitude = exponent + bitLength(significand) - 1;
  if (significand === 0n || magnitude < minExponent - precision) return floatZero(format, negative);
  let top = Math.max(magnitude, minExponent);
  let rounded = shiftRightRounding(significand, top - precision + 1 - exponent, negative, 'nearestEven');
  if (rounded >> BigInt(precision) !== 0n) {
    rounded >>= 1n;
    top++;
  }
  if (top > maxExponent) return floatInfinity(format, negative);
  return assemble(format, negative, rounded < leadingBit(format) ? 0 : top + maxExponent, rounded);
}

/** The value nearest to `numerator / denominator * 2^exponent`. */
export function roundQuotient(
  format: FloatFormat,
  negative: boolean,
  numerator: bigint,
  denominator: bigint,
  exponent: number,
): bigint {
  const shift = Math.max(0, format.precision + 2 + bitLength(denominator) - bitLength(numerator));
  const scaled = numerator << BigInt(shift);
  const sticky = scaled % denominator === 0n ? 0n : 1n;
  return roundToFloat(format, negative, ((scaled / denominator) << 1n) | sticky, exponent - shift - 1);
}
