// Every keyword and name is interned from its bytes as a `Word`, which also holds what the word stands for.
// So the parser's symbol tables are field reads, and a name becomes a string once however often it occurs.
import {
  Attribute,
  bytesToText,
  type Field,
  type GlobalValue,
  type NodeKind,
  Opcode,
  type Type,
  type Value,
} from '@tsllvm/ir-core';

export class Word {
  /** Whether the lexer has seen the word bare, and has filled in `keyword`, `opcode`, `attribute` and `type`. */
  isClassified = false;
  /** `text` as a string that V8 has internalised, which `===` compares by address. */
  keyword = '';
  opcode: Opcode = Opcode.None;
  attribute: Attribute = Attribute.None;
  type: Type | null = null;
  /** The instruction flags that the word stands for, or -1 until that is asked. */
  flags = -1;
  /** `%word` in the function being parsed, defined or not yet. */
  local: Value | null = null;
  /** `@word`, defined or not yet. */
  global: GlobalValue | null = null;
  /** `%word` as a type. */
  namedType: Type | null = null;
  /** The attachment kind `!word`, or -1 until it is used. */
  attachmentKind = -1;
  /** The debug-info node `!word(...)`. */
  nodeKind: NodeKind | null = null;
  /** The field `word:`, by kind of debug-info node. */
  fields: (Field | undefined)[] | null = null;

  constructor(
    readonly text: string,
    readonly hash: number,
    readonly bytes: Uint8Array,
    readonly start: number,
    readonly length: number,
    public next: Word | null,
  ) {}
}

export function decodeText(bytes: Uint8Array, start: number, end: number): string {
  let union = 0;
  for (let at = start; at < end; at++) union |= bytes[at];
  if (union >= 0x80 || end - start > 4096) return bytesToText(bytes, start, end);
  return String.fromCharCode.apply(null, bytes.subarray(start, end) as ArrayLike<number> as number[]);
}

export function hashStep(hash: number, byte: number): number {
  return Math.imul(hash ^ byte, 0x01000193);
}

export class WordTable {
  private buckets: (Word | null)[] = new Array(256).fill(null);
  private count = 0;

  /** `fullHash` is `hashStep` over the bytes, from 0. */
  intern(bytes: Uint8Array, start: number, end: number, fullHash: number): Word {
    const hash = (fullHash ^ (fullHash >>> 15)) & 0x3fffffff;
    const length = end - start;
    for (let word = this.buckets[hash & (this.buckets.length - 1)]; word !== null; word = word.next) {
      if (word.hash !== hash || word.length !== length) continue;
      const known = word.bytes;
      const shift = word.start - start;
      let at = start;
      while (at < end && bytes[at] === known[at + shift]) at++;
      if (at === end) return word;
    }
    return this.add(bytes, start, end, hash);
  }

  /** A walk of the whole table, for diagnostics. */
  all(): Word[] {
    const words: Word[] = [];
    for (const first of this.buckets) for (let word = first; word !== null; word = word.next) words.push(word);
    return words;
  }

  private add(bytes: Uint8Array, start: number, end: number, hash: number): Word {
    if (++this.count * 2 > this.buckets.length) this.grow();
    const bucket = hash & (this.buckets.length - 1);
    const word = new Word(decodeText(bytes, start, end), hash, bytes, start, end - start, this.buckets[bucket]);
    this.buckets[bucket] = word;
    return word;
  }

  private grow(): void {
    const words = this.all();
    this.buckets = new Array(this.buckets.length * 4).fill(null);
    for (let index = 0; index < words.length; index++) {
      const bucket = words[index].hash & (this.buckets.length - 1);
      words[index].next = this.buckets[bucket];
      this.buckets[bucket] = words[index];
    }
  }
}
