import { filled } from '../machine/arrays.ts';

/** Each run of 32 positions has a word for each of the 64 registers, then for each bank a mask of its nonzero words. */
const STRIDE = 66;
const SUMMARY = 64;

/** One bit for each physical register at each position. */
export class PositionSets {
  private bits = new Int32Array(4096);
  private length = 0;

  reset(positionCount: number): void {
    this.length = ((positionCount >> 5) + 1) * STRIDE;
    this.bits = filled(this.bits, this.length, 0);
  }

  copyFrom(other: PositionSets): void {
    this.length = other.length;
    if (this.bits.length < other.length) this.bits = other.bits.slice();
    else this.bits.set(other.bits.subarray(0, other.length));
  }

  /** Adds the position to every register of the bank's mask. */
  addMaskAt(bank: number, mask: number, position: number): void {
    const { bits } = this;
    const run = (position >> 5) * STRIDE;
    const base = run + (bank << 5) + 31;
    for (let rest = mask; rest !== 0; rest &= rest - 1) bits[base - Math.clz32(rest & -rest)] |= 1 << position;
    bits[run + SUMMARY + bank] |= mask;
  }

  add(register: number, start: number, end: number): void {
    const { bits } = this;
    const last = ((end - 1) >> 5) * STRIDE;
    for (let run = (start >> 5) * STRIDE, mask = -1 << start; run <= last; run += STRIDE, mask = -1) {
      bits[run + register] |= run === last ? mask & (-1 >>> -end) : mask;
      bits[run + SUMMARY + (register >> 5)] |= 1 << register;
    }
  }

  remove(register: number, start: number, end: number): void {
    const { bits } = this;
    const last = ((end - 1) >> 5) * STRIDE;
    for (let run = (start >> 5) * STRIDE, mask = -1 << start; run <= last; run += STRIDE, mask = -1) {
      bits[run + register] &= ~(run === last ? mask & (-1 >>> -end) : mask);
      if (bits[run + register] === 0) bits[run + SUMMARY + (register >> 5)] &= ~(1 << register);
    }
  }

  /** The register's first position from `start` up to `end`, or -1. */
  first(register: number, start: number, end: number): number {
    const { bits } = this;
    const last = (end - 1) >> 5;
    let word = start >> 5;
    let found = bits[word * STRIDE + register] & (-1 << start);
    while (found === 0 && word < last) found = bits[++word * STRIDE + register];
    if (found === 0) return -1;
    const position = (word << 5) + 31 - Math.clz32(found & -found);
    return position < end ? position : -1;
  }

  /** The register's last position from `start` up to `end`, or -1. */
  last(register: number, start: number, end: number): number {
    const { bits } = this;
    const first = start >> 5;
    let word = (end - 1) >> 5;
    let found = bits[word * STRIDE + register] & (-1 >>> -end);
    while (found === 0 && word > first) found = bits[--word * STRIDE + register];
    if (found === 0) return -1;
    const position = (word << 5) + 31 - Math.clz32(found);
    return position >= start ? position : -1;
  }

  /** Those of the `candidates`, a mask of the bank's registers, that have no position in the range. */
  absent(bank: number, candidates: number, start: number, end: number): number {
    const { bits } = this;
    const last = ((end - 1) >> 5) * STRIDE;
    let result = candidates;
    for (let run = (start >> 5) * STRIDE, mask = -1 << start; run <= last && result !== 0; run += STRIDE, mask = -1) {
      const present = bits[run + SUMMARY + bank] & result;
      if (run === last) mask &= -1 >>> -end;
      if (mask === -1) {
        result ^= present;
        continue;
      }
      const base = run + (bank << 5) + 31;
      for (let rest = present; rest !== 0; rest &= rest - 1) {
        const bit = rest & -rest;
        if ((bits[base - Math.clz32(bit)] & mask) !== 0) result ^= bit;
      }
    }
    return result;
  }
}
