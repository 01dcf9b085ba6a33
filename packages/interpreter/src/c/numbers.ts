// Reads the number at the start of a text, as `strtol` and `strtod` do.

import {
  classifyFloat,
  FloatClass,
  type FloatFormat,
  floatInfinity,
  floatNaN,
  parseDecimalFloat,
  roundToFloat,
} from '@tsllvm/ir-core';

export interface ParsedNumber {
  /** The bits of the result. */
  readonly bits: bigint;
  /** How many characters it took; 0 if there is no number. */
  readonly length: number;
  readonly isOutOfRange: boolean;
}

const NO_NUMBER: ParsedNumber = { bits: 0n, length: 0, isOutOfRange: false };

/** `radix` is 0, or from 2 to 36. A value that does not fit is clamped. C23 added the prefix `0b`. */
export function parseInteger(
  text: string,
  radix: number,
  width: number,
  isSigned: boolean,
  isC23 = false,
): ParsedNumber {
  const [lead, sign] = /^[\t-\r ]*([-+]?)/.exec(text)!;
  const start = text.slice(lead.length, lead.length + 3);
  const marked = /^0x[\da-f]/i.test(start) ? 16 : isC23 && /^0b[01]/i.test(start) ? 2 : 0;
  const base = radix || marked || (start[0] === '0' ? 8 : 10);
  const first = lead.length + (base === marked ? 2 : 0);
  let [magnitude, end] = [0n, first];
  for (; Number.parseInt(text[end] ?? '', 36) < base; end++)
    if (magnitude >> BigInt(width) === 0n)
      magnitude = magnitude * BigInt(base) + BigInt(Number.parseInt(text[end], 36));
  if (end === first) return NO_NUMBER;
  const isNegative = sign === '-';
  const limit = isSigned ? (1n << BigInt(width - 1)) - (isNegative ? 0n : 1n) : (1n << BigInt(width)) - 1n;
  const isOutOfRange = magnitude > limit;
  const bits = isOutOfRange ? limit : BigInt.asUintN(width, isNegative ? -magnitude : magnitude);
  return { bits, length: end, isOutOfRange };
}

const FLOAT =
  /^[\t-\r ]*([-+]?)(?:(inf(?:inity)?)|(nan(?:\(\w*\))?)|0x(?=\.?[\da-f])([\da-f]*)(?:\.([\da-f]*))?(?:p([-+]?\d+))?|(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)/i;

export function parseFloating(text: string, format: FloatFormat): ParsedNumber {
  const match = FLOAT.exec(text);
  if (match === null) return NO_NUMBER;
  const [{ length }, sign, infinity, nan, whole, fraction = '', power = '0', decimal, exponent = ''] = match;
  const isNegative = sign === '-';
  if (infinity || nan)
    return { bits: (nan ? floatNaN : floatInfinity)(format, isNegative), length, isOutOfRange: false };
  const bits =
    decimal === undefined
      ? roundToFloat(format, isNegative, BigInt(`0x${whole}${fraction}`), clamp(Number(power)) - 4 * fraction.length)
      : parseDecimalFloat(format, sign + decimal + exponent)!;
  const isZero = !/[1-9a-f]/i.test(decimal ?? whole + fraction);
  return { bits, length, isOutOfRange: !isZero && (classifyFloat(format, bits) & FloatClass.Normal) === 0 };
}

function clamp(power: number): number {
  return Math.max(-(2 ** 24), Math.min(power, 2 ** 24));
}
