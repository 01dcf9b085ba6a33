// Writes LLVM's bitstream container. A record is built with `push` and written with `emit`, which takes the first
// abbreviation of the current block that has the record's code and holds its operands. So callers never name an
// abbreviation, and a badly chosen one can cost space but cannot lose data.

import { textToBytes } from '@tsllvm/ir-core';
import {
  type Abbreviation,
  arrayOf,
  BLOCK_INFO_BLOCK,
  Encoding,
  encodeChar6,
  SET_BLOCK_ID,
  StandardAbbreviation,
  vbr,
} from './abbreviation.ts';

/** The abbreviations of a block, chained by record code in the order they are to be tried. */
class AbbreviationSet {
  readonly layouts: Abbreviation[] = [];
  /** For each code, one more than the index of its first layout. */
  readonly first = new Uint8Array(128);
  /** For each layout, one more than the index of the next with its code. */
  readonly following: number[] = [];

  constructor(layouts: readonly Abbreviation[]) {
    for (const layout of layouts) {
      this.layouts.push(layout);
      this.following.push(0);
    }
    for (let index = layouts.length - 1; index >= 0; index--) {
      const code = layouts[index][1];
      this.following[index] = this.first[code];
      this.first[code] = index + 1;
    }
  }

  get idWidth(): number {
    return 32 - Math.clz32(StandardAbbreviation.FirstDefined + this.layouts.length - 1);
  }
}

/** The layout of a record that has no abbreviation. */
const UNABBREVIATED: Abbreviation = /* @__PURE__ */ Int32Array.from([...vbr(6), ...arrayOf(vbr(6))]);

const withSignLast = (signed: bigint): bigint => (signed < 0n ? (-signed << 1n) | 1n : signed << 1n);

interface Scope {
  readonly width: number;
  readonly abbreviations: AbbreviationSet;
  /** The word that gets the block's size. */
  readonly sizeWord: number;
}

export class BitstreamWriter {
  /** Small, so that it has grown once before V8 optimises the code that takes it for constant. */
  private words = new Int32Array(64);
  private wordCount = 0;
  /** The bits that do not yet fill a word. */
  private pending = 0;
  private pendingCount = 0;
  private width = 2;
  private readonly none = new AbbreviationSet([]);
  private abbreviations = this.none;
  private readonly scopes: Scope[] = [];
  private readonly blockInfo = new Map<number, AbbreviationSet>();

  private operands = new Int32Array(4);
  private highs = new Int32Array(4);
  private isWide = false;
  /** How many operands the record being built has. */
  length = 0;

  /** Adds an operand of up to 32 bits. A negative number stands for its unsigned 32-bit pattern. */
  push(value: number): void {
    if (this.length === this.operands.length) this.growRecord();
    this.operands[this.length++] = value;
  }

  pushHalves(low: number, high: number): void {
    this.push(low);
    if (high === 0) return;
    this.highs[this.length - 1] = high;
    this.isWide = true;
  }

  /** Adds the low 64 bits of a number. */
  pushWide(value: number | bigint): void {
    if (typeof value === 'number') this.pushHalves(value | 0, Math.floor(value / 2 ** 32) | 0);
    else this.pushHalves(Number(BigInt.asIntN(32, value)), Number(BigInt.asIntN(32, value >> 32n)));
  }

  /** Adds a 64-bit number with its sign in the lowest bit. */
  pushSigned(value: number | bigint): void {
    if (typeof value === 'number' && Math.abs(value) < 2 ** 30) this.push(value < 0 ? (-value << 1) | 1 : value << 1);
    else this.pushWide(withSignLast(BigInt.asIntN(64, BigInt(value))));
  }

  pushAll(values: Uint8Array | Int32Array): void {
    while (this.length + values.length > this.operands.length) this.growRecord();
    this.operands.set(values, this.length);
    this.length += values.length;
  }

  pushText(text: string): void {
    const start = this.length;
    const count = text.length;
    while (start + count > this.operands.length) this.growRecord();
    const { operands } = this;
    // Nearly all text is ASCII, so it is tested as it is copied.
    let all = 0;
    for (let index = 0; index < count; index++) {
      const unit = text.charCodeAt(index);
      operands[start + index] = unit;
      all |= unit;
    }
    if (all < 0x80) this.length += count;
    else this.pushAll(textToBytes(text));
  }

  private growRecord(): void {
    const { operands, highs } = this;
    this.operands = new Int32Array(operands.length * 2);
    this.operands.set(operands);
    this.highs = new Int32Array(operands.length * 2);
    this.highs.set(highs);
  }

  private reserveWords(count: number): void {
    if (this.wordCount + count > this.words.length) this.growWords(count);
  }

  private growWords(count: number): void {
    const words = new Int32Array(Math.max(this.wordCount + count, this.words.length * 2));
    words.set(this.words);
    this.words = words;
  }

  /** Writes up to 32 bits; those of `value` above `width` must be zero. */
  private writeFixed(value: number, width: number): void {
    const used = this.pendingCount;
    const bits = this.pending | (value << used);
    if (used + width < 32) {
      this.pending = bits;
      this.pendingCount = used + width;
    } else {
      this.words[this.wordCount++] = bits;
      this.pending = (value >>> 1) >>> (31 - used);
      this.pendingCount = used + width - 32;
    }
  }

  private writeVbr(value: number, width: number): void {
    const more = 1 << (width - 1);
    let rest = value;
    for (; (rest & -more) !== 0; rest >>>= width - 1) this.writeFixed((rest & (more - 1)) | more, width);
    this.writeFixed(rest, width);
  }

  private writeWideVbr(lowHalf: number, highHalf: number, width: number): void {
    const more = 1 << (width - 1);
    let low = lowHalf;
    for (let high = highHalf; high !== 0; high >>>= width - 1) {
      this.writeFixed((low & (more - 1)) | more, width);
      low = (low >>> (width - 1)) | (high << (33 - width));
    }
    this.writeVbr(low, width);
  }

  private alignToWord(): void {
    if (this.pendingCount > 0) this.writeFixed(0, 32 - this.pendingCount);
  }

  /** Writes a word outside any record, such as a magic number. */
  writeWord(value: number): void {
    this.reserveWords(2);
    this.writeFixed(value, 32);
  }

  /** Writes the record built so far. */
  emit(code: number): void {
    // The widest operand, 64 bits in chunks of three, takes 96.
    this.reserveWords(this.length * 3 + 8);
    if (this.isWide) this.writeWideRecord(code);
    else {
      const { first, following, layouts } = this.abbreviations;
      let index = (first[code] ?? 0) - 1;
      while (index >= 0 && !this.writeRecord(StandardAbbreviation.FirstDefined + index, layouts[index], code))
        index = following[index] - 1;
      if (index < 0) this.writeRecord(StandardAbbreviation.Unabbreviated, UNABBREVIATED, code);
    }
    this.length = 0;
  }

  emitText(code: number, text: string): void {
    this.pushText(text);
    this.emit(code);
  }

  /** Writes the record built so far, then `bytes`. The code's abbreviation must end in a blob. */
  emitWithBlob(code: number, bytes: Uint8Array): void {
    this.emit(code);
    this.reserveWords((bytes.length >>> 2) + 4);
    this.writeVbr(bytes.length, 6);
    this.alignToWord();
    const size = (bytes.length + 3) >>> 2;
    this.words.fill(0, this.wordCount, this.wordCount + size);
    new Uint8Array(this.words.buffer).set(bytes, this.wordCount * 4);
    this.wordCount += size;
  }

  /** Operands above 32 bits are too rare to be worth an abbreviation. */
  private writeWideRecord(code: number): void {
    this.writeFixed(StandardAbbreviation.Unabbreviated, this.width);
    this.writeVbr(code, 6);
    this.writeVbr(this.length, 6);
    for (let at = 0; at < this.length; at++) this.writeWideVbr(this.operands[at], this.highs[at], 6);
    this.highs.fill(0, 0, this.length);
    this.isWide = false;
  }

  /**
   * Writes the record in a layout, or returns false and leaves the stream as it was. Most of a file is written here,
   * so this is one loop with no calls, which takes a field or a chunk of one on each turn.
   */
  private writeRecord(id: number, layout: Abbreviation, code: number): boolean {
    const { operands, length, words } = this;
    const end = layout.length - (layout[layout.length - 2] === Encoding.Blob ? 2 : 0);
    let { wordCount, pending, pendingCount, width } = this;
    let encoding = Encoding.Fixed;
    let rest = id;
    let isArray = false;
    // A literal code needs no turn. Any other comes as the operand before the first.
    let index = layout[0] === Encoding.Literal ? 0 : -1;
    for (let at = 2 * index + 2; ; ) {
      let bits = rest;
      rest = encoding === Encoding.Vbr ? (bits >>> (width - 1)) | 0 : 0;
      if (rest !== 0) bits = bits ^ (rest << (width - 1)) ^ (1 << (width - 1));
      pending |= bits << pendingCount;
      pendingCount += width;
      if (pendingCount >= 32) {
        words[wordCount++] = pending;
        pendingCount -= 32;
        pending = (bits >>> 1) >>> (width - pendingCount - 1);
      }
      if (rest !== 0) continue;

      if (at < end) {
        encoding = layout[at++];
        width = layout[at++];
      } else if (!isArray) break;
      if (encoding === Encoding.Array) {
        isArray = true;
        encoding = Encoding.Vbr;
        width = 6;
        rest = length - index;
        continue;
      }
      if (index === length) {
        if (isArray) break;
        return false;
      }
      rest = index < 0 ? code : operands[index];
      index++;
      if (encoding === Encoding.Vbr) continue;
      if (encoding === Encoding.Char6) rest = encodeChar6(rest);
      const isLiteral = encoding === Encoding.Literal;
      // Both are computed, as V8 throws optimised code away when it first takes a new branch.
      const differs = rest !== width;
      const overflows = (rest >>> 1) >>> (width - 1) !== 0;
      if (isLiteral ? differs : overflows) return false;
      if (isLiteral) rest = width = 0;
    }
    if (index < length) return false;
    this.wordCount = wordCount;
    this.pending = pending;
    this.pendingCount = pendingCount;
    return true;
  }

  private writeDefinition(layout: Abbreviation): void {
    this.reserveWords(layout.length + 2);
    this.writeFixed(StandardAbbreviation.Define, this.width);
    this.writeVbr(layout.length >> 1, 5);
    for (let at = 0; at < layout.length; at += 2) {
      const encoding = layout[at];
      this.writeFixed(encoding === Encoding.Literal ? 1 : 0, 1);
      if (encoding === Encoding.Literal) this.writeVbr(layout[at + 1], 8);
      else this.writeFixed(encoding, 3);
      if (encoding === Encoding.Fixed || encoding === Encoding.Vbr) this.writeVbr(layout[at + 1], 5);
    }
  }

  /** Starts a block that has the abbreviations given for its kind in `writeBlockInfo`, and then `own`. */
  enterBlock(blockId: number, own?: readonly Abbreviation[]): void {
    const shared = this.blockInfo.get(blockId) ?? this.none;
    const abbreviations = own === undefined ? shared : new AbbreviationSet(shared.layouts.concat(own));
    this.reserveWords(4);
    this.writeFixed(StandardAbbreviation.EnterBlock, this.width);
    this.writeVbr(blockId, 8);
    this.writeVbr(abbreviations.idWidth, 4);
    this.alignToWord();
    this.scopes.push({ width: this.width, abbreviations: this.abbreviations, sizeWord: this.wordCount++ });
    this.width = abbreviations.idWidth;
    this.abbreviations = abbreviations;
    if (own !== undefined) for (const layout of own) this.writeDefinition(layout);
  }

  leaveBlock(): void {
    const scope = this.scopes.pop()!;
    this.reserveWords(2);
    this.writeFixed(StandardAbbreviation.EndBlock, this.width);
    this.alignToWord();
    this.words[scope.sizeWord] = this.wordCount - scope.sizeWord - 1;
    this.width = scope.width;
    this.abbreviations = scope.abbreviations;
  }

  /** Defines, for each kind of block, the abbreviations that all its instances have. */
  writeBlockInfo(blocks: ReadonlyMap<number, readonly Abbreviation[]>): void {
    this.enterBlock(BLOCK_INFO_BLOCK);
    for (const [blockId, layouts] of blocks) {
      this.push(blockId);
      this.emit(SET_BLOCK_ID);
      for (const layout of layouts) this.writeDefinition(layout);
      this.blockInfo.set(blockId, new AbbreviationSet(layouts));
    }
    this.leaveBlock();
  }

  finish(): Uint8Array {
    return new Uint8Array(this.words.buffer.slice(0, this.wordCount * 4));
  }
}
