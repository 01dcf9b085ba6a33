// The formats of `printf`. Where C leaves a choice, it is that of the GNU C library.

import { type FloatFormat, unpackFloat } from '@tsllvm/ir-core';
import { InvalidConversion, integerWidth, LENGTH_MODIFIER, type TypeWidths } from './conversions.ts';
import { exponentNotation, fixedNotation, generalNotation, hexadecimalNotation } from './float-output.ts';

/** Which argument after the format is wanted, and the text of the conversion that wants it. */
export interface Request {
  readonly index: number;
  readonly conversion: string;
}

export interface FormatArguments {
  readonly widths: TypeWidths;
  /** Of which `width` bits are used. It was passed as an `int` at least. */
  integer(request: Request, width: number): bigint;
  float(request: Request, isLong: boolean): { readonly format: FloatFormat; readonly bits: bigint };
  /** At most `limit` characters. */
  string(request: Request, limit: number, isWide: boolean): string;
  /** For `%n`. */
  storeCount(request: Request, width: number, count: number): void;
}

interface Specification {
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  readonly letter: string;
}

/** @timeless */
const AMOUNT = String.raw`\*(?:\d+\$)?|\d*`;
/** @timeless */
const CONVERSION = new RegExp(
  String.raw`%(?:(\d+)\$)?([-+ #0']*)(${AMOUNT})(?:\.(${AMOUNT}))?(${LENGTH_MODIFIER})?([^]?)`,
  'g',
);
const RADIXES: Readonly<Record<string, number>> = { d: 10, i: 10, u: 10, o: 8, x: 16, X: 16, b: 2, B: 2 };
const FIELD_LIMIT = 1 << 20;
const NOTATIONS = { f: fixedNotation, e: exponentNotation, g: generalNotation };

/** Zeros go between the prefix and the body. */
function pad({ flags, width }: Specification, prefix: string, body: string, takesZeros = false): string {
  if (flags.includes('-')) return (prefix + body).padEnd(width);
  if (takesZeros && flags.includes('0')) return prefix + body.padStart(width - prefix.length, '0');
  return (prefix + body).padStart(width);
}

function signOf({ flags }: Specification, isNegative: boolean): string {
  return isNegative ? '-' : flags.includes('+') ? '+' : flags.includes(' ') ? ' ' : '';
}

function formatInteger(specification: Specification, bits: bigint, width: number): string {
  const { flags, precision, letter } = specification;
  const isSigned = letter === 'd' || letter === 'i';
  const value = isSigned ? BigInt.asIntN(width, bits) : BigInt.asUintN(width, bits);
  let digits = value === 0n && precision === 0 ? '' : (value < 0n ? -value : value).toString(RADIXES[letter]);
  digits = digits.padStart(precision ?? 0, '0');
  let prefix = isSigned ? signOf(specification, value < 0n) : '';
  if (flags.includes('#') && letter === 'o' && digits[0] !== '0') digits = `0${digits}`;
  if (flags.includes('#') && 'xXbB'.includes(letter) && value !== 0n) prefix = `0${letter}`;
  return pad(specification, prefix, letter === 'X' ? digits.toUpperCase() : digits, precision === undefined);
}

function formatFloat(specification: Specification, format: FloatFormat, bits: bigint): string {
  const { flags, precision, letter } = specification;
  const value = unpackFloat(format, bits);
  const style = letter.toLowerCase() as 'a' | 'e' | 'f' | 'g';
  const sign = signOf(specification, value.negative);
  const isAlternate = flags.includes('#');
  let text: string;
  if (value.category !== 'finite') text = pad(specification, sign, value.category.slice(0, 3));
  else if (style !== 'a') text = pad(specification, sign, NOTATIONS[style](value, precision ?? 6, isAlternate), true);
  else text = pad(specification, `${sign}0x`, hexadecimalNotation(value, format, precision, isAlternate), true);
  return style === letter ? text : text.toUpperCase();
}

/** Throws an `InvalidConversion` for one that C does not define. */
export function formatOutput(template: string, given: FormatArguments): string {
  const { widths } = given;
  let [output, end, next] = ['', 0, 0];
  for (const match of template.matchAll(CONVERSION)) {
    const [conversion, position, flags, widthText, precisionText, modifier = '', letter] = match;
    output += template.slice(end, match.index);
    end = match.index + conversion.length;
    const take = (place: string | undefined): Request => ({ index: place ? Number(place) - 1 : next++, conversion });
    const amount = (text: string): number =>
      text[0] === '*' ? Number(BigInt.asIntN(widths.int, given.integer(take(text.slice(1, -1)), widths.int))) : +text;
    const width = amount(widthText);
    const precision = precisionText === undefined ? -1 : amount(precisionText);
    if (Math.max(Math.abs(width), letter === 's' ? 0 : precision) > FIELD_LIMIT)
      throw new InvalidConversion(conversion, true);
    const specification: Specification = {
      flags: width < 0 ? `${flags}-` : flags,
      width: Math.abs(width),
      precision: precision < 0 ? undefined : precision,
      letter,
    };
    const bits = integerWidth(modifier, widths);
    if (letter === '%') output += '%';
    else if (letter in RADIXES) output += formatInteger(specification, given.integer(take(position), bits), bits);
    else if (/[aefg]/i.test(letter)) {
      const value = given.float(take(position), modifier === 'L');
      output += formatFloat(specification, value.format, value.bits);
    } else if (letter === 'c') {
      output += pad(specification, '', String.fromCharCode(Number(given.integer(take(position), 8) & 0xffn)));
    } else if (letter === 's') {
      const limit = specification.precision ?? Number.POSITIVE_INFINITY;
      output += pad(specification, '', given.string(take(position), limit, modifier === 'l'));
    } else if (letter === 'p') {
      const address = given.integer(take(position), widths.pointer);
      output += pad(specification, '', address === 0n ? '(nil)' : `0x${address.toString(16)}`);
    } else if (letter === 'n') given.storeCount(take(position), bits, output.length);
    else throw new InvalidConversion(conversion);
  }
  return output + template.slice(end);
}
