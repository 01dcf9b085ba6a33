// Reads LLVM's bitstream container: nested blocks of records, each record a code and a list of 64-bit operands.
//
// One record is held at a time, in arrays that are reused. Nearly all operands fit 32 bits, so `operands` holds the
// low halves, and the high halves are written only when they are not zero. Every length is checked against the
// bits that remain before anything is allocated.

import { bytesToText, DiagnosticError, truncate } from '@tsllvm/ir-core';
import {
  type Abbreviation,
  BLOCK_INFO_BLOCK,
  CHAR6_ALPHABET,
  Encoding,
  SET_BLOCK_ID,
  StandardAbbreviation,
} from './abbreviation.ts';

/** What `next` returns in place of a record code. */
export enum Entry {
  EndOfBlock = -1,
  SubBlock = -2,
}

/** Bit positions must fit 32 bits. */
export const MAX_BITSTREAM_BYTES = 2 ** 29 - 16;

const TOP_LEVEL_WIDTH = 2;

interface Scope {
  readonly width: number;
  readonly abbreviations: Abbreviation[];
  readonly limit: number;
}

/** The 32 bits from a position on. Past the end of a corrupt file, words read as zero. */
const bitsAt = (words: Int32Array, position: number): number =>
  (words[position >>> 5] >>> position) | ((words[(position >>> 5) + 1] << 1) << ~position);

const fieldAt = (words: Int32Array, position: number, width: number): number =>
  bitsAt(words, position) & (-1 >>> (32 - width));

export class BitstreamReader {
  readonly bytes: Uint8Array;
  private readonly words: Int32Array;
  /** In bits. */
  position = 0;
  /** Where the current block ends, in bits. */
  private limit: number;
  private width = TOP_LEVEL_WIDTH;
  private abbreviations: Abbreviation[] = [];
  private readonly scopes: Scope[] = [];
  private blockInfo = new Map<number, Abbreviation[]>();

  /** The low 32 bits of each operand of the current record. */
  operands = new Int32Array(256);
  private highs = new Int32Array(256);
  /** `highs` is zero from here on. */
  private highCount = 0;
  length = 0;
  /** The current record's blob, as a range of `bytes`. */
  blobStart = 0;
  blobEnd = 0;
  /** The id of the block that `next` came to. */
  blockId = 0;

  /** Lets the owner add what it knows, such as the file and its producer, to the errors. */
  makeError: (message: string) => Error = (message) => new DiagnosticError(message);

  constructor(bytes: Uint8Array) {
    const isAligned = bytes.byteOffset % 4 === 0;
    this.bytes = isAligned ? new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length) : new Uint8Array(bytes);
    this.words = new Int32Array(this.bytes.buffer, this.bytes.byteOffset, bytes.length >>> 2);
    this.limit = bytes.length * 8;
  }

  fail(message: string): never {
    throw this.makeError(message);
  }

  get remainingBits(): number {
    return this.limit - this.position;
  }

  /** Reads up to 32 bits, as a signed number if all 32. */
  readFixed(width: number): number {
    const { position } = this;
    this.position = position + width;
    return fieldAt(this.words, position, width);
  }

  /** Reads a variable-width number that counts or names something, and so must fit 31 bits. */
  readVbr(width: number): number {
    const value = this.readVbrOperand(width, 0);
    if (value < 0 || this.highCount > 0) this.fail('a size or code is too large');
    return value;
  }

  /** Returns the low half of a variable-width number, and stores any high half for operand `index`. */
  private readVbrOperand(width: number, index: number): number {
    const more = 1 << (width - 1);
    let chunk = this.readFixed(width);
    if ((chunk & more) === 0) return chunk;
    let low = chunk & ~more;
    let high = 0;
    for (let shift = width - 1; (chunk & more) !== 0; shift += width - 1) {
      if (shift >= 64) this.fail('a number has more than 64 bits');
      chunk = this.readFixed(width);
      const payload = chunk & ~more;
      if (shift < 32) {
        low |= payload << shift;
        high |= payload >>> (32 - shift);
      } else high |= payload << (shift - 32);
    }
    if (high !== 0) {
      this.highs[index] = high;
      this.highCount = index + 1;
    }
    return low;
  }

  private clearHighs(): void {
    this.highs.fill(0, 0, this.highCount);
    this.highCount = 0;
  }

  private alignToWord(): void {
    this.position += -this.position & 31;
  }

  /** Moves to the next entry of the current block. Returns a record's code, or an `Entry`. */
  next(): number {
    if (this.highCount > 0) this.clearHighs();
    for (;;) {
      const { position, width } = this;
      if (position >= this.limit) this.failTruncated();
      const id = fieldAt(this.words, position, width);
      this.position = position + width;
      if (id >= StandardAbbreviation.FirstDefined) return this.readAbbreviated(id);
      if (id === StandardAbbreviation.Unabbreviated) return this.readUnabbreviated();
      if (id === StandardAbbreviation.EndBlock) return this.leaveBlock();
      if (id === StandardAbbreviation.EnterBlock) {
        this.blockId = this.readVbr(8);
        return Entry.SubBlock;
      }
      this.abbreviations.push(this.readAbbreviation());
    }
  }

  /** Like `next`, but passes over nested blocks. */
  nextRecord(): number {
    let code = this.next();
    for (; code === Entry.SubBlock; code = this.next()) this.skipBlock();
    return code;
  }

  private failTruncated(): never {
    this.fail(this.scopes.length > 0 ? 'a record runs past the end of its block' : 'the file ends too early');
  }

  private reserve(count: number): void {
    const capacity = Math.max(count, this.operands.length * 2);
    const { operands, highs } = this;
    this.operands = new Int32Array(capacity);
    this.operands.set(operands);
    this.highs = new Int32Array(capacity);
    this.highs.set(highs);
  }

  private readUnabbreviated(): number {
    // The code nearly always takes one chunk or two, and the count one.
    const bits = bitsAt(this.words, this.position);
    const codeWidth = bits & 32 ? 12 : 6;
    let code = (bits & 31) | (codeWidth === 6 ? 0 : (bits >> 1) & 0x3e0);
    let count = (bits >> codeWidth) & 63;
    if (count < 32 && (bits & (1 << (codeWidth - 1))) === 0) this.position += codeWidth + 6;
    else {
      code = this.readVbr(6);
      count = this.readVbr(6);
    }
    if (count * 6 > this.limit - this.position) this.failTruncated();
    if (count > this.operands.length) this.reserve(count);
    this.readVbrOperands(6, 0, count);
    this.length = count;
    return code;
  }

  private readArray(encoding: Encoding, width: number, start: number, count: number): void {
    if (count < 0 || count * width > this.limit - this.position) this.failTruncated();
    const end = start + count;
    if (end > this.operands.length) this.reserve(end);
    if (encoding === Encoding.Vbr) this.readVbrOperands(width, start, end);
    else this.readFixedOperands(width, start, end);
    if (encoding === Encoding.Char6) this.decodeChar6(start, end);
    this.length = end;
  }

  private readFixedOperands(width: number, start: number, end: number): void {
    const { operands, words } = this;
    let { position } = this;
    for (let index = start; index < end; index++, position += width) operands[index] = fieldAt(words, position, width);
    this.position = position;
  }

  private decodeChar6(start: number, end: number): void {
    const { operands } = this;
    for (let index = start; index < end; index++) operands[index] = CHAR6_ALPHABET.charCodeAt(operands[index]);
  }

  /** Most of a file is read here, so a number that lies within the next 30 bits is taken from them with no call. */
  private readVbrOperands(width: number, start: number, end: number): void {
    const { operands, words } = this;
    const more = 1 << (width - 1);
    let { position } = this;
    for (let index = start; index < end; index++) {
      let bits = bitsAt(words, position);
      let value = bits & (more - 1);
      let used = width;
      for (let shift = width - 1; (bits & more) !== 0 && used <= 30; shift += width - 1, used += width) {
        bits >>= width;
        value |= (bits & (more - 1)) << shift;
      }
      if (used <= 30) position += used;
      else {
        this.position = position;
        value = this.readVbrOperand(width, index);
        position = this.position;
      }
      operands[index] = value;
    }
    this.position = position;
  }

  private readAbbreviated(id: number): number {
    const known = id - StandardAbbreviation.FirstDefined;
    if (known >= this.abbreviations.length) this.fail(`abbreviation ${id} is not defined`);
    const layout = this.abbreviations[known];
    const code = layout[0] === Encoding.Literal ? layout[1] : this.readCode(layout[0], layout[1]);
    const { operands, words } = this;
    let count = 0;
    for (let at = 2, end = layout.length; at < end; at += 2) {
      const encoding = layout[at];
      const width = layout[at + 1];
      if (encoding === Encoding.Vbr || encoding === Encoding.Fixed) {
        const { position } = this;
        const bits = fieldAt(words, position, width);
        if (encoding === Encoding.Fixed || bits >>> (width - 1) === 0) {
          operands[count] = bits;
          this.position = position + width;
        } else this.readVbrOperands(width, count, count + 1);
      } else if (encoding === Encoding.Literal) operands[count] = width;
      else {
        if (encoding !== Encoding.Char6) return this.readTail(layout, at, count, code);
        operands[count] = CHAR6_ALPHABET.charCodeAt(this.readFixed(6));
      }
      count++;
    }
    this.length = count;
    return code;
  }

  /** The array or blob that ends a record, after `count` operands. */
  private readTail(layout: Abbreviation, at: number, count: number, code: number): number {
    const size = this.readVbrOperand(6, count);
    this.length = count;
    if (layout[at] === Encoding.Array) this.readArray(layout[at + 2], layout[at + 3], count, size);
    else this.readBlob(size);
    return code;
  }

  private readCode(encoding: Encoding, width: number): number {
    if (encoding === Encoding.Vbr) return this.readVbr(width);
    const bits = this.readFixed(width);
    if (bits < 0) this.fail('a record code is too large');
    return encoding === Encoding.Char6 ? CHAR6_ALPHABET.charCodeAt(bits) : bits;
  }

  private readBlob(size: number): void {
    this.alignToWord();
    if (size < 0 || size * 8 > this.remainingBits) this.failTruncated();
    this.blobStart = this.position >>> 3;
    this.blobEnd = this.blobStart + size;
    this.position += size * 8;
    this.alignToWord();
  }

  private readAbbreviation(): Abbreviation {
    const count = this.readVbr(5);
    if (count === 0 || count > this.remainingBits) this.fail('an abbreviation has an invalid number of operands');
    if (count > this.operands.length) this.reserve(count);
    const layout = new Int32Array(count * 2);
    for (let index = 0; index < count; index++) {
      let encoding: number = Encoding.Literal;
      let width = 0;
      if (this.readFixed(1) === 1) width = this.readVbr(8);
      else {
        encoding = this.readFixed(3);
        if (encoding === Encoding.Fixed || encoding === Encoding.Vbr) {
          width = this.readVbr(5);
          if (width > 32 || (encoding === Encoding.Vbr && width === 1)) this.fail(`invalid field width ${width}`);
          if (width === 0) encoding = Encoding.Literal;
        } else if (encoding === Encoding.Char6) width = 6;
        else if (encoding === Encoding.Array || encoding === Encoding.Blob) {
          const place = count - (encoding === Encoding.Array ? 2 : 1);
          if (index === 0 || index !== place) this.fail('an array or blob is not at the end of its abbreviation');
        } else this.fail(`unknown operand encoding ${encoding}`);
      }
      if (index > 0 && layout[index * 2 - 2] === Encoding.Array && (encoding === Encoding.Literal || width === 0)) {
        this.fail('an abbreviation has an invalid array element');
      }
      layout[index * 2] = encoding;
      layout[index * 2 + 1] = width;
    }
    return layout;
  }

  /** Reads the size of a block, and returns the position of its end. */
  private readBlockEnd(): number {
    this.alignToWord();
    const size = this.readFixed(32);
    const end = this.position + size * 32;
    if (size < 0 || end > this.limit) {
      this.fail(this.scopes.length > 0 ? 'a block runs past the end of its parent' : 'the file ends too early');
    }
    return end;
  }

  /** Goes into the block that `next` came to. */
  enterBlock(): void {
    const width = this.readVbr(4);
    if (width < 2 || width > 31) this.fail(`invalid abbreviation width ${width}`);
    const end = this.readBlockEnd();
    this.scopes.push({ width: this.width, abbreviations: this.abbreviations, limit: this.limit });
    this.width = width;
    this.abbreviations = this.blockInfo.get(this.blockId)?.slice() ?? [];
    this.limit = end;
  }

  /** Goes into a block that was skipped; `position` is where `next` came to it. */
  reenterBlock(blockId: number, position: number): void {
    truncate(this.scopes, 0);
    this.limit = this.bytes.length * 8;
    if (this.highCount > 0) this.clearHighs();
    this.blockId = blockId;
    this.position = position;
    this.enterBlock();
  }

  skipBlock(): void {
    this.readVbr(4);
    this.position = this.readBlockEnd();
  }

  private leaveBlock(): Entry {
    const scope = this.scopes.pop();
    if (scope === undefined) this.fail('a block ends that never began');
    this.alignToWord();
    this.width = scope.width;
    this.abbreviations = scope.abbreviations;
    this.limit = scope.limit;
    return Entry.EndOfBlock;
  }

  /** Reads the block-info block that `next` came to: abbreviations shared by all blocks of a kind. */
  readBlockInfo(): void {
    this.blockId = BLOCK_INFO_BLOCK;
    this.blockInfo = new Map();
    this.enterBlock();
    for (let code = this.nextRecord(); code !== Entry.EndOfBlock; code = this.nextRecord()) {
      if (code !== SET_BLOCK_ID) continue;
      if (this.length < 1) this.fail('the block-info block names no block');
      // `next` adds each definition to the current list, so making it the target's list is all it takes.
      this.abbreviations = this.blockInfo.get(this.operands[0]) ?? [];
      this.blockInfo.set(this.operands[0], this.abbreviations);
    }
  }

  /** The high 32 bits of an operand. */
  high(index: number): number {
    return this.highs[index];
  }

  /** An operand as an unsigned number, rounded if it is above 2^53. */
  unsigned(index: number): number {
    const low = this.operands[index];
    if (low >= 0 && this.highCount === 0) return low;
    return (this.highs[index] >>> 0) * 2 ** 32 + (low >>> 0);
  }

  bigUnsigned(index: number): bigint {
    const low = BigInt(this.operands[index] >>> 0);
    return this.highs[index] === 0 ? low : (BigInt(this.highs[index] >>> 0) << 32n) | low;
  }

  /** An operand that has its sign in the lowest bit. Negative zero stands for the least 64-bit integer. */
  bigSigned(index: number): bigint {
    const rotated = this.bigUnsigned(index);
    if ((rotated & 1n) === 0n) return rotated >> 1n;
    return rotated === 1n ? -(1n << 63n) : -(rotated >> 1n);
  }

  /** The operands from `start` as text, a byte each. */
  text(start = 0, end: number = this.length): string {
    const operands = this.operands;
    let all = 0;
    for (let index = start; index < end; index++) all |= operands[index];
    const range = operands.subarray(start, end);
    if (all >>> 7 === 0 && end - start <= 4096) return String.fromCharCode.apply(null, range as unknown as number[]);
    return bytesToText(new Uint8Array(range));
  }
}
