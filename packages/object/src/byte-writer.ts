import { writeText } from '@tsllvm/ir-core';

/** Stores an integer in little-endian order, in two's complement. */
export function storeInteger(bytes: Uint8Array, at: number, size: number, value: number | bigint): void {
  if (typeof value === 'bigint') {
    for (let index = 0; index < size; index++) bytes[at + index] = Number((value >> BigInt(8 * index)) & 0xffn);
    return;
  }
  let word = value | 0;
  for (let index = 0; index < size; index++) {
    if (index === 4) word = Math.floor(value / 0x1_0000_0000) | 0;
    bytes[at + index] = word;
    word >>= 8;
  }
}

export function ulebSize(value: number): number {
  let size = 1;
  for (let rest = value; rest >= 0x80; rest = Math.floor(rest / 0x80)) size++;
  return size;
}

export function pushUleb(bytes: number[], value: number): void {
  let rest = value;
  for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest);
}

export function pushSleb(bytes: number[], value: number): void {
  let rest = value;
  for (; rest >= 0x40 || rest < -0x40; rest = Math.floor(rest / 0x80)) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest & 0x7f);
}

/** Appends an LEB128 number of any width. */
export function pushWideLeb(bytes: number[], value: bigint, isSigned: boolean): void {
  const limit = isSigned ? 0x40n : 0x80n;
  let rest = value;
  for (; rest >= limit || rest < -limit; rest >>= 7n) bytes.push(Number(rest & 0x7fn) | 0x80);
  bytes.push(Number(rest & 0x7fn));
}

/** A growing little-endian buffer. */
export class ByteWriter {
  bytes: Uint8Array;
  length = 0;

  constructor(capacity = 256) {
    this.bytes = new Uint8Array(capacity);
  }

  /** Makes room for `count` more bytes, and returns the buffer. */
  reserve(count: number): Uint8Array {
    if (this.length + count > this.bytes.length) {
      const bytes = new Uint8Array(Math.max(this.length + count, this.bytes.length * 2));
      bytes.set(this.bytes);
      this.bytes = bytes;
    }
    return this.bytes;
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  integer(size: number, value: number | bigint): void {
    storeInteger(this.reserve(size), this.length, size, value);
    this.length += size;
  }

  append(bytes: ArrayLike<number>): void {
    this.reserve(bytes.length).set(bytes, this.length);
    this.length += bytes.length;
  }

  zeros(count: number): void {
    this.reserve(count).fill(0, this.length, this.length + count);
    this.length += count;
  }

  padTo(alignment: number): void {
    this.zeros((alignment - (this.length % alignment)) % alignment);
  }

  uleb(value: number): void {
    let rest = value;
    for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) this.byte((rest & 0x7f) | 0x80);
    this.byte(rest);
  }

  sleb(value: number): void {
    let rest = value;
    for (; rest >= 0x40 || rest < -0x40; rest = Math.floor(rest / 0x80)) this.byte((rest & 0x7f) | 0x80);
    this.byte(rest & 0x7f);
  }

  /** Writes the text and a terminating zero. */
  string(text: string): void {
    this.length = writeText(text, this.reserve(text.length * 3), this.length);
    this.byte(0);
  }

  /** The bytes written so far, without a copy. */
  view(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }
}
