import type { ReaderState } from './reader-state.ts';

/** The integer whose 64-bit words, lowest first, are the operands from `start` to `end`. It is never negative. */
export function readWideInteger({ stream }: ReaderState, start: number, end: number): bigint {
  // Through text, since shifting in a word at a time is quadratic.
  let digits = '0x0';
  for (let index = end - 1; index >= start; index--) {
    digits += BigInt.asUintN(64, stream.bigSigned(index)).toString(16).padStart(16, '0');
  }
  return BigInt(digits);
}

export interface Bounds {
  readonly lower: bigint;
  readonly upper: bigint;
  /** The operand after the range. */
  readonly end: number;
}

export function checkedWidth(state: ReaderState, width: number): number {
  return state.context.integerType(width).bitWidth;
}

/** A range of `width`-bit integers, with signed bounds. */
export function readBounds(state: ReaderState, start: number, width: number): Bounds {
  const { stream } = state;
  if (checkedWidth(state, width) <= 64) {
    state.need(start + 2, 'a range');
    return { lower: stream.bigSigned(start), upper: stream.bigSigned(start + 1), end: start + 2 };
  }
  const middle = start + 1 + (stream.operands[start] >>> 0);
  const end = middle + (stream.high(start) >>> 0);
  state.need(end, 'a range');
  const lower = BigInt.asIntN(width, readWideInteger(state, start + 1, middle));
  return { lower, upper: BigInt.asIntN(width, readWideInteger(state, middle, end)), end };
}
