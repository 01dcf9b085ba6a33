import { bytesToText } from '@tsllvm/ir-core';

/** Many strings stored end to end. Nearly always they are ASCII, and then one native call decodes them all. */
export class StringBlob {
  private readonly ascii: string | null;

  constructor(readonly bytes: Uint8Array) {
    const text = new TextDecoder().decode(bytes);
    this.ascii = text.length === bytes.length && !text.includes('\ufffd') ? text : null;
  }

  get isAscii(): boolean {
    return this.ascii !== null;
  }

  /** Null if the range is not within the blob. */
  slice(start: number, size: number): string | null {
    if (start < 0 || size < 0 || start + size > this.bytes.length) return null;
    return this.ascii === null ? bytesToText(this.bytes, start, start + size) : this.ascii.slice(start, start + size);
  }
}
