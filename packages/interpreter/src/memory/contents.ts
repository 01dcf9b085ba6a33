// The bytes of an object. Each is uninitialised, a plain number, or one byte of a lane that is more than a number: a
// pointer, poison, or a value with undefined bits.

import type { Lane } from '../values.ts';

export const UNINITIALIZED = 0;
/** Added to the byte. */
export const PLAIN = 0x100;
/** Added to the index of the byte in its lane, from the least significant. */
export const FRAGMENT = 0x200;

const PAGE_BITS = 10;
const PAGE_MASK = (1 << PAGE_BITS) - 1;

export class Contents {
  /** The lane of each `FRAGMENT`. In pages, so that one pointer in a large object costs little. */
  private pages: Lane[][] | null = null;

  constructor(readonly cells: Uint16Array) {}

  laneAt(offset: number): Lane {
    return this.pages![offset >> PAGE_BITS][offset & PAGE_MASK];
  }

  setFragment(offset: number, lane: Lane, index: number): void {
    this.pages ??= [];
    const page = offset >> PAGE_BITS;
    this.pages[page] ??= new Array(Math.min(this.cells.length, PAGE_MASK + 1));
    this.pages[page][offset & PAGE_MASK] = lane;
    this.cells[offset] = FRAGMENT + index;
  }

  /** Makes every byte of the range the first byte of `lane`. */
  fill(offset: number, size: number, lane: Lane): void {
    if (typeof lane === 'bigint') this.cells.fill(PLAIN + Number(lane), offset, offset + size);
    else for (let index = 0; index < size; index++) this.setFragment(offset + index, lane, 0);
  }

  clear(offset = 0, size: number = this.cells.length): void {
    this.cells.fill(UNINITIALIZED, offset, offset + size);
  }

  setBytes(offset: number, bytes: ArrayLike<number>): void {
    for (let index = 0; index < bytes.length; index++) this.cells[offset + index] = PLAIN + bytes[index];
  }

  /** The ranges may overlap. */
  copy(offset: number, source: Contents, start: number, size: number): void {
    if (source.pages === null && size > 32) {
      this.cells.set(source.cells.subarray(start, start + size), offset);
      return;
    }
    const isBackward = source === this && offset > start;
    for (let count = 0; count < size; count++) {
      const index = isBackward ? size - 1 - count : count;
      const cell = source.cells[start + index];
      if (cell >= FRAGMENT) this.setFragment(offset + index, source.laneAt(start + index), cell - FRAGMENT);
      else this.cells[offset + index] = cell;
    }
  }

  clone(): Contents {
    const copy = new Contents(this.cells.slice());
    copy.pages = this.pages?.map((page) => page.slice()) ?? null;
    return copy;
  }

  get hasFragments(): boolean {
    return this.pages !== null;
  }
}

export function emptyContents(size: number): Contents {
  return new Contents(new Uint16Array(size));
}
