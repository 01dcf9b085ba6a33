// The digits of a finite floating-point number of any format, rounded exactly.

import { bitLength, type FloatFormat, shiftRightRounding, type UnpackedFloat } from '@tsllvm/ir-core';

/** The integer that is nearest to the magnitude times `10^power`. Ties go to even. */
function scaled({ significand, exponent }: UnpackedFloat, power: number): bigint {
  const numerator = (significand << BigInt(Math.max(exponent, 0))) * 10n ** BigInt(Math.max(power, 0));
  const denominator = (1n << BigInt(Math.max(-exponent, 0))) * 10n ** BigInt(Math.max(-power, 0));
  const quotient = numerator / denominator;
  const excess = 2n * (numerator % denominator) - denominator;
  return excess > 0n || (excess === 0n && (quotient & 1n) === 1n) ? quotient + 1n : quotient;
}

function withPoint(digits: string, fractionLength: number, keepsPoint: boolean): string {
  const padded = digits.padStart(fractionLength + 1, '0');
  const whole = padded.length - fractionLength;
  return `${padded.slice(0, whole)}${fractionLength > 0 || keepsPoint ? '.' : ''}${padded.slice(whole)}`;
}

/** So many significant digits, and the power of ten of the first. */
function significantDigits(value: UnpackedFloat, count: number): [digits: string, power: number] {
  if (value.significand === 0n) return ['0'.repeat(count), 0];
  // The estimate is never too high.
  let power = Math.floor((bitLength(value.significand) - 1 + value.exponent) * Math.log10(2) - 1e-9);
  for (; ; power++) {
    const digits = String(scaled(value, count - 1 - power));
    if (digits.length <= count) return [digits, power];
  }
}

function exponentText(power: number, length: number): string {
  return `${power < 0 ? '-' : '+'}${String(Math.abs(power)).padStart(length, '0')}`;
}

/** `%f`. */
export function fixedNotation(value: UnpackedFloat, precision: number, keepsPoint: boolean): string {
  return withPoint(String(scaled(value, precision)), precision, keepsPoint);
}

/** `%e`. */
export function exponentNotation(value: UnpackedFloat, precision: number, keepsPoint: boolean): string {
  const [digits, power] = significantDigits(value, precision + 1);
  return `${withPoint(digits, precision, keepsPoint)}e${exponentText(power, 2)}`;
}

/** `%g`. */
export function generalNotation(value: UnpackedFloat, precision: number, keepsZeros: boolean): string {
  const count = Math.max(precision, 1);
  const [, power] = significantDigits(value, count);
  const text =
    power < -4 || power >= count
      ? exponentNotation(value, count - 1, keepsZeros)
      : fixedNotation(value, count - 1 - power, keepsZeros);
  return keepsZeros || !text.includes('.') ? text : text.replace(/\.?0*(?=e|$)/, '');
}

/** `%a`, without its `0x`. The first digit takes the bits that are left over, as in the GNU C library. */
export function hexadecimalNotation(
  { significand, exponent }: UnpackedFloat,
  format: FloatFormat,
  precision: number | undefined,
  keepsPoint: boolean,
): string {
  const available = (format.precision - 1) >> 2;
  const length = precision ?? available;
  let power = significand === 0n ? 0 : exponent + 4 * available;
  let digits = shiftRightRounding(significand, 4 * (available - length), false, 'nearestEven').toString(16);
  if (digits.length > length + 1) [digits, power] = [digits.slice(0, -1), power + 4];
  let text = withPoint(digits, length, keepsPoint);
  if (precision === undefined) text = text.replace(keepsPoint ? /0*$/ : /\.?0*$/, '');
  return `${text}p${exponentText(power, 1)}`;
}
