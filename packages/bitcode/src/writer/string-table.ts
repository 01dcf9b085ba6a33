import { writeText } from '@tsllvm/ir-core';

/** Strings stored end to end. */
export class StringTable {
  private buffer = new Uint8Array(1024);
  size = 0;

  /** Returns how many bytes the string takes. */
  append(text: string): number {
    const start = this.size;
    if (start + text.length * 3 > this.buffer.length) {
      const buffer = new Uint8Array((start + text.length * 3) * 2);
      buffer.set(this.buffer);
      this.buffer = buffer;
    }
    this.size = writeText(text, this.buffer, start);
    return this.size - start;
  }

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.size);
  }
}
