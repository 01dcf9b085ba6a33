/** The abbreviation ids that every block has. Those a stream defines follow them. */
export enum StandardAbbreviation {
  EndBlock,
  EnterBlock,
  Define,
  Unabbreviated,
  FirstDefined,
}

/** How one operand of an abbreviation is stored. All but `Literal` are the numbers that the format uses. */
export enum Encoding {
  Literal,
  Fixed,
  Vbr,
  Array,
  Char6,
  Blob,
}

/**
 * The layout of a record, as pairs of an `Encoding` and its width (for a literal, its value). The first pair
 * describes the record's code; the pair after an `Array` describes its elements.
 */
export type Abbreviation = Int32Array;

type OperandLayout = readonly number[];

export const literal = (value: number): OperandLayout => [Encoding.Literal, value];
export const fixed = (width: number): OperandLayout => [Encoding.Fixed, width];
export const vbr = (width: number): OperandLayout => [Encoding.Vbr, width];
export const char6 = (): OperandLayout => [Encoding.Char6, 6];
export const blob = (): OperandLayout => [Encoding.Blob, 0];
export const arrayOf = (element: OperandLayout): OperandLayout => [Encoding.Array, 0, ...element];

export function abbreviation(code: number, ...operands: OperandLayout[]): Abbreviation {
  return Int32Array.from([Encoding.Literal, code, ...operands.flat()]);
}

export const BLOCK_INFO_BLOCK = 0;
/** In the block-info block: says which block the abbreviations that follow belong to. */
export const SET_BLOCK_ID = 1;

export const CHAR6_ALPHABET = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._';

/** The six-bit code of a character, or -1 if it has none. */
export function encodeChar6(character: number): number {
  if (character >= 97 && character <= 122) return character - 97;
  if (character >= 65 && character <= 90) return character - 39;
  if (character >= 48 && character <= 57) return character + 4;
  return character === 46 ? 62 : character === 95 ? 63 : -1;
}

/** The width of a fixed field that holds every number from 0 to `largest`. */
export function bitsFor(largest: number): number {
  return Math.max(1, 32 - Math.clz32(largest));
}
