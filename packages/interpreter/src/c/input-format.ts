// The formats of `scanf`.

import { type FloatFormat, floatFormats } from '@tsllvm/ir-core';
import { isInClass } from './characters.ts';
import { InvalidConversion, integerWidth, LENGTH_MODIFIER, type TypeWidths } from './conversions.ts';
import { parseFloating, parseInteger } from './numbers.ts';
import type { Request } from './output-format.ts';

export const EOF = -1;

export interface CharacterSource {
  /** The character so far ahead, or `EOF`. */
  peek(distance: number): number;
  skip(count: number): void;
}

export interface ScanTargets {
  readonly widths: TypeWidths;
  readonly longDouble: FloatFormat;
  storeInteger(request: Request, width: number, bits: bigint): void;
  storeFloat(request: Request, format: FloatFormat, bits: bigint): void;
  storeText(request: Request, text: string): void;
}

/** @timeless */
const DIRECTIVE = new RegExp(String.raw`%(\*?)(\d*)(${LENGTH_MODIFIER})?(\[\^?\]?[^\]]*\]|[^]?)|[^]`, 'g');
const RADIXES: Readonly<Record<string, number>> = { d: 10, i: 0, u: 10, o: 8, x: 16, X: 16, p: 16, b: 2 };

const isSpace = (code: number): boolean => isInClass('space', code);
const mayBeInNumber = (code: number): boolean => /[-+.\w()]/.test(String.fromCharCode(code));

/** The test that `[...]` stands for. */
function scanSet(text: string): (code: number) => boolean {
  const isNegated = text[1] === '^';
  const ranges = [...text.slice(isNegated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gs)];
  return (code) =>
    ranges.some(([, low, high = low]) => code >= low.charCodeAt(0) && code <= high.charCodeAt(0)) !== isNegated;
}

/** Returns how many conversions were stored, or `EOF` if the input ended before the first. */
export function scanInput(template: string, source: CharacterSource, targets: ScanTargets): number {
  let [stored, consumed, index] = [0, 0, 0];
  const lookAhead = (accepts: (code: number) => boolean, limit = Number.POSITIVE_INFINITY): string => {
    let text = '';
    while (text.length < limit && source.peek(text.length) !== EOF && accepts(source.peek(text.length)))
      text += String.fromCharCode(source.peek(text.length));
    return text;
  };
  const skip = (count: number): void => {
    source.skip(count);
    consumed += count;
  };
  for (const [conversion, suppression, limitText, modifier = '', letter] of template.matchAll(DIRECTIVE)) {
    const request = { index, conversion };
    const isLiteral = letter === undefined || letter === '%';
    const isBlank = isSpace(conversion.charCodeAt(0));
    if (isBlank || (letter !== undefined && !/^[[cn]/.test(letter))) skip(lookAhead(isSpace).length);
    if (isBlank) continue;
    if (!isLiteral && !suppression) index++;
    const width = letter === 'p' ? targets.widths.pointer : integerWidth(modifier, targets.widths);
    if (letter === 'n') {
      if (!suppression) targets.storeInteger(request, width, BigInt(consumed));
      continue;
    }
    if (source.peek(0) === EOF) return stored === 0 ? EOF : stored;
    const limit = Number(limitText) || (letter === 'c' ? 1 : undefined);
    let length: number;
    let store = (): void => {};
    if (isLiteral) length = source.peek(0) === conversion.charCodeAt(0) ? 1 : 0;
    else if (letter in RADIXES) {
      const isSigned = letter === 'd' || letter === 'i';
      const number = parseInteger(lookAhead(mayBeInNumber, limit), RADIXES[letter], 64, isSigned);
      length = number.length;
      store = () => targets.storeInteger(request, width, BigInt.asUintN(width, number.bits));
    } else if (/^[aefg]$/i.test(letter)) {
      const format = modifier === 'L' ? targets.longDouble : floatFormats[modifier === 'l' ? 'double' : 'float'];
      const number = parseFloating(lookAhead(mayBeInNumber, limit), format);
      length = number.length;
      store = () => targets.storeFloat(request, format, number.bits);
    } else if (/^(c|s|\[.*\])$/s.test(letter) && modifier === '') {
      const accepts = letter === 'c' ? () => true : letter === 's' ? (code: number) => !isSpace(code) : scanSet(letter);
      const text = lookAhead(accepts, limit);
      length = text.length;
      store = () => targets.storeText(request, letter === 'c' ? text : `${text}\0`);
    } else throw new InvalidConversion(conversion);
    if (length === 0) break;
    skip(length);
    if (isLiteral || suppression) continue;
    store();
    stored++;
  }
  return stored;
}
