import { textToBytes, writeText } from '../support/text.ts';

const FIRST_CHUNK_SIZE = 256;
const CHUNK_SIZE = 1 << 18;
const BACKSLASH = 0x5c;
const QUOTE = 0x22;

/** 1 for the characters that a name may hold without quotes. */
const IS_BARE = new Uint8Array(128)
  .fill(1, 0x2d, 0x2f)
  .fill(1, 0x30, 0x3a)
  .fill(1, 0x41, 0x5b)
  .fill(1, 0x61, 0x7b)
  .fill(1, 0x5f, 0x60);

function hexDigit(value: number): number {
  return value + (value < 10 ? 0x30 : 0x37);
}

export type ChunkSink = (chunk: Uint8Array) => void;

/** Writes text as bytes, and hands them on in chunks that the sink may keep. */
export class TextWriter {
  private buffer = new Uint8Array(FIRST_CHUNK_SIZE);
  private at = 0;
  private flushed = 0;

  constructor(private readonly sink: ChunkSink) {}

  /** How many bytes have been written. */
  get position(): number {
    return this.flushed + this.at;
  }

  flush(room = 0): void {
    if (this.at > 0) this.sink(this.buffer.subarray(0, this.at));
    this.flushed += this.at;
    this.at = 0;
    this.buffer = new Uint8Array(
      room === 0 ? FIRST_CHUNK_SIZE : Math.max(room, Math.min(this.buffer.length * 4, CHUNK_SIZE)),
    );
  }

  private reserve(room: number): void {
    if (this.at + room > this.buffer.length) this.flush(room);
  }

  byte(byte: number): void {
    if (this.at === this.buffer.length) this.flush(1);
    this.buffer[this.at++] = byte;
  }

  /** Text that is known to be ASCII. */
  ascii(text: string): void {
    const length = text.length;
    if (this.at + length > this.buffer.length) this.flush(length);
    const { buffer, at } = this;
    for (let index = 0; index < length; index++) buffer[at + index] = text.charCodeAt(index);
    this.at = at + length;
  }

  bytes(bytes: Uint8Array): void {
    const length = bytes.length;
    if (this.at + length > this.buffer.length) this.flush(length);
    const { buffer, at } = this;
    for (let index = 0; index < length; index++) buffer[at + index] = bytes[index];
    this.at = at + length;
  }

  text(text: string): void {
    this.reserve(text.length * 3);
    this.at = writeText(text, this.buffer, this.at);
  }

  integer(value: number | bigint): void {
    if (typeof value !== 'number' || value < 0 || value > 0x3fffffff) {
      this.ascii(String(value));
      return;
    }
    this.reserve(10);
    let end = this.at + 1;
    for (let rest = value | 0; rest >= 10; rest = (rest / 10) | 0) end++;
    const { buffer, at } = this;
    this.at = end;
    for (let rest = value | 0; end > at; rest = (rest / 10) | 0) buffer[--end] = 0x30 + (rest % 10);
  }

  hexEscape(byte: number): void {
    this.byte(BACKSLASH);
    this.byte(hexDigit(byte >> 4));
    this.byte(hexDigit(byte & 15));
  }

  quotedBytes(bytes: Uint8Array): void {
    this.byte(QUOTE);
    for (let index = 0; index < bytes.length; index++) {
      const byte = bytes[index];
      if (byte === BACKSLASH) this.byte(BACKSLASH);
      if (byte >= 0x20 && byte < 0x7f && byte !== QUOTE) this.byte(byte);
      else this.hexEscape(byte);
    }
    this.byte(QUOTE);
  }

  quoted(text: string): void {
    const length = text.length;
    this.reserve(length + 2);
    const { buffer, at } = this;
    for (let index = 0; index < length; index++) {
      const unit = text.charCodeAt(index);
      if (unit < 0x20 || unit >= 0x7f || unit === QUOTE || unit === BACKSLASH) {
        this.quotedBytes(textToBytes(text));
        return;
      }
      buffer[at + 1 + index] = unit;
    }
    buffer[at] = buffer[at + 1 + length] = QUOTE;
    this.at = at + length + 2;
  }

  /** A name as it stands after its sigil. */
  name(name: string): void {
    const length = name.length;
    this.reserve(length);
    const { buffer, at } = this;
    for (let index = 0; index < length; index++) {
      const unit = name.charCodeAt(index);
      if (unit >= 0x80 || IS_BARE[unit] === 0 || (index === 0 && unit >= 0x30 && unit <= 0x39)) {
        this.quoted(name);
        return;
      }
      buffer[at + index] = unit;
    }
    this.at = at + length;
  }

  /** The name of an attachment kind or of named metadata, which has escapes but no quotes. */
  metadataName(name: string): void {
    if (/^[-a-zA-Z$._][-a-zA-Z$._0-9]*$/.test(name)) {
      this.ascii(name);
      return;
    }
    textToBytes(name).forEach((byte, index) => {
      const isDigit = byte >= 0x30 && byte <= 0x39;
      if (isDigit ? index > 0 : IS_BARE[byte] === 1 || byte === 0x24) this.byte(byte);
      else this.hexEscape(byte);
    });
  }
}
