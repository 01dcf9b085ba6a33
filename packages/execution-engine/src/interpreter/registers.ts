// Every value, of whatever type, is held as the bytes that it has in memory, in a run of 32-bit words that starts at
// an even index. So loads, stores, phis, calls and bitcasts only copy. The bits of a number's last word that lie past
// its width are zero.

import { Refusal } from './faults.ts';

/** Where a value is: so many words into the current frame or, if negative, at the fixed index `~slot`. */
export type Slot = number;

/** A decoded instruction. `frame` is the index of the current frame's first word. */
export type Step = (frame: number) => void;

export function at(frame: number, slot: Slot): number {
  return slot < 0 ? ~slot : frame + slot;
}

/** Frames fill the words below this, and constants and scratch values those above. */
export const FRAME_WORDS: number = 1 << 25;
const FIXED_WORDS = 1 << 24;
export const WORD_RANGE: number = 2 ** 32;

export function wordsFor(bits: number): number {
  return 2 * Math.ceil(bits / 64);
}

/** The low `width` bits, up to 32. */
export function maskOf(width: number): number {
  return width >= 32 ? -1 : ~(-1 << width);
}

export function inOrder(steps: readonly Step[]): Step {
  if (steps.length === 1) return steps[0];
  return (frame) => {
    for (let index = 0; index < steps.length; index++) steps[index](frame);
  };
}

/** Pages that are never touched cost nothing, but V8 starts a collection for each buffer of this size that is made. */
const spareBuffers: ArrayBuffer[] = [];

export class Registers {
  private readonly buffer = spareBuffers.pop() ?? new ArrayBuffer(4 * (FRAME_WORDS + FIXED_WORDS));
  readonly bytes: Uint8Array = new Uint8Array(this.buffer);
  readonly words: Int32Array = new Int32Array(this.buffer);
  readonly floats: Float32Array = new Float32Array(this.buffer);
  readonly doubles: Float64Array = new Float64Array(this.buffer);
  private readonly longs = new BigUint64Array(this.buffer);
  private nextFixed = FRAME_WORDS;

  /** A fixed slot, which starts as zero. */
  reserve(bits: number): Slot {
    const index = this.nextFixed;
    if (index + wordsFor(bits) > FRAME_WORDS + FIXED_WORDS) throw new Refusal('over 64 MiB of constant operands');
    this.nextFixed += wordsFor(bits);
    return ~index;
  }

  /** Hands the memory to the next interpreter. */
  release(): void {
    this.words.fill(0, FRAME_WORDS, this.nextFixed);
    spareBuffers[0] = this.buffer;
  }

  read(index: number, width: number): bigint {
    if (width <= 32) return BigInt((this.words[index] & maskOf(width)) >>> 0);
    let bits = 0n;
    for (let part = (width - 1) >> 6; part >= 0; part--) bits = (bits << 64n) | this.longs[(index >> 1) + part];
    return BigInt.asUintN(width, bits);
  }

  write(index: number, width: number, value: bigint): void {
    let bits = BigInt.asUintN(width, value);
    for (let part = 0; part << 6 < width; part++, bits >>= 64n) this.longs[(index >> 1) + part] = bits;
  }

  /** An unsigned integer or an address: exact up to 2^53. */
  readNumber(index: number, width: number): number {
    if (width > 64) return Number(this.read(index, width));
    return (this.words[index] >>> 0) + (width > 32 ? (this.words[index + 1] >>> 0) * WORD_RANGE : 0);
  }

  /** As 64 bits. */
  writeNumber(index: number, value: number): void {
    this.words[index] = value;
    this.words[index + 1] = Math.floor(value / WORD_RANGE);
  }

  copy(to: number, from: number, count: number): void {
    const { words } = this;
    if (count > 16) words.copyWithin(to, from, from + count);
    else for (let word = 0; word < count; word++) words[to + word] = words[from + word];
  }

  /** Makes the value at `to` the `width` bits that lie `offset` bits into the one at `from`. */
  extract(to: number, from: number, offset: number, width: number): void {
    const { words } = this;
    const shift = offset & 31;
    for (let word = from + (offset >>> 5), left = width; left > 0; word++, left -= 32) {
      const bits = shift === 0 ? words[word] : (words[word] >>> shift) | (words[word + 1] << -shift);
      words[to++] = bits & maskOf(left);
    }
  }

  /** The inverse of `extract`: the other bits at `to` stay. */
  insert(to: number, offset: number, from: number, width: number): void {
    const { words } = this;
    const shift = offset & 31;
    for (let word = to + (offset >>> 5), left = width; left > 0; word++, left -= 32) {
      const mask = maskOf(left);
      const bits = words[from++] & mask;
      words[word] = (words[word] & ~(mask << shift)) | (bits << shift);
      if (shift !== 0) words[word + 1] = (words[word + 1] & ~(mask >>> -shift)) | (bits >>> -shift);
    }
  }

  copyStep(to: Slot, from: Slot, count: number): Step {
    const { words } = this;
    if (count !== 2) return (frame) => this.copy(at(frame, to), at(frame, from), count);
    return (frame) => {
      const target = at(frame, to);
      const source = at(frame, from);
      words[target] = words[source];
      words[target + 1] = words[source + 1];
    };
  }

  /** The general form of an operation on numbers: their bits as big integers. Poison, `undefined`, becomes zero. */
  exactStep(
    result: Slot,
    resultWidth: number,
    operands: readonly Slot[],
    widths: readonly number[],
    compute: (a: bigint, b: bigint, c: bigint) => bigint | undefined,
  ): Step {
    const get = (frame: number, index: number): bigint =>
      index < operands.length ? this.read(at(frame, operands[index]), widths[index]) : 0n;
    return (frame) =>
      this.write(at(frame, result), resultWidth, compute(get(frame, 0), get(frame, 1), get(frame, 2)) ?? 0n);
  }
}
