import { filled } from '../machine/arrays.ts';

const WORD_SHIFT = 6;

/** One bit for each physical register at each position, 32 positions to a word. */
export class PositionSets {
  private bits = new Int32Array(4096);
  private length = 0;

  reset(positionCount: number): void {
    this.length = ((positionCount >> 5) + 1) << WORD_SHIFT;
    this.bits = filled(this.bits, this.length, 0);
  }

  copyFrom(other: PositionSets): void {
    this.length = other.length;
    if (this.bits.length < other.length) this.bits = other.bits.slice();
    else this.bits.set(other.bits.subarray(0, other.length));
  }

  addAt(register: number, position: number): void {
    this.bits[((position >> 5) << WORD_SHIFT) + register] |= 1 << position;
  }

  toggleAt(register: number, position: number): void {
    this.bits[((position >> 5) << WORD_SHIFT) + register] ^= 1 << position;
  }

  /** Adds the position to every register of the mask, whose bit zero stands for `firstRegister`. */
  addMaskAt(firstRegister: number, mask: number, position: number): void {
    const { bits } = this;
    const base = ((position >> 5) << WORD_SHIFT) + firstRegister + 31;
    for (let rest = mask; rest !== 0; rest &= rest - 1) bits[base - Math.clz32(rest & -rest)] |= 1 << position;
  }

  /** Flips the positions from `start` up to `end`: adds a range that is wholly absent, or removes one wholly present. */
  toggle(register: number, start: number, end: number): void {
    const { bits } = this;
    const last = (((end - 1) >> 5) << WORD_SHIFT) + register;
    let word = ((start >> 5) << WORD_SHIFT) + register;
    let mask = -1 << start;
    for (; word < last; word += 1 << WORD_SHIFT) {
      bits[word] ^= mask;
      mask = -1;
    }
    bits[word] ^= mask & (-1 >>> -end);
  }

  add(register: number, start: number, end: number): void {
    const { bits } = this;
    const last = (((end - 1) >> 5) << WORD_SHIFT) + register;
    let word = ((start >> 5) << WORD_SHIFT) + register;
    let mask = -1 << start;
    for (; word < last; word += 1 << WORD_SHIFT) {
      bits[word] |= mask;
      mask = -1;
    }
    bits[word] |= mask & (-1 >>> -end);
  }

  /** The register's first position from `start` up to `end`, or -1. */
  first(register: number, start: number, end: number): number {
    const { bits } = this;
    const last = (end - 1) >> 5;
    let word = start >> 5;
    let found = bits[(word << WORD_SHIFT) + register] & (-1 << start);
    while (found === 0 && word < last) found = bits[(++word << WORD_SHIFT) + register];
    if (found === 0) return -1;
    const position = (word << 5) + 31 - Math.clz32(found & -found);
    return position < end ? position : -1;
  }

  /** The register's last position from `start` up to `end`, or -1. */
  last(register: number, start: number, end: number): number {
    const { bits } = this;
    const first = start >> 5;
    let word = (end - 1) >> 5;
    let found = bits[(word << WORD_SHIFT) + register] & (-1 >>> -end);
    while (found === 0 && word > first) found = bits[(--word << WORD_SHIFT) + register];
    if (found === 0) return -1;
    const position = (word << 5) + 31 - Math.clz32(found);
    return position >= start ? position : -1;
  }

  /** Those of the `candidates`, a mask counted from `firstRegister`, that have no position in the range. */
  absent(firstRegister: number, candidates: number, start: number, end: number): number {
    const { bits } = this;
    const last = (end - 1) >> 5;
    let result = candidates;
    let mask = -1 << start;
    for (let word = start >> 5; word <= last && result !== 0; word++) {
      if (word === last) mask &= -1 >>> -end;
      const base = (word << WORD_SHIFT) + firstRegister + 31;
      for (let rest = result; rest !== 0; rest &= rest - 1) {
        const bit = rest & -rest;
        if ((bits[base - Math.clz32(bit)] & mask) !== 0) result ^= bit;
      }
      mask = -1;
    }
    return result;
  }
}
