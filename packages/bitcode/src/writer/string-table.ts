import { writeText } from '@tsllvm/ir-core';

const SHORT_TEXT = 48;
const encoder = /* @__PURE__ */ new TextEncoder();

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
    // The encoder is right for ASCII, which is what takes a byte a character, and quicker for all but short text.
    const isDone =
      text.length > SHORT_TEXT && encoder.encodeInto(text, this.buffer.subarray(start)).written === text.length;
    this.size = isDone ? start + text.length : writeText(text, this.buffer, start);
    return this.size - start;
  }

  get bytes(): Uint8Array {
    return this.buffer.subarray(0, this.size);
  }
}
