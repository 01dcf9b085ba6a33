// `malloc`. A small block has one of a few sizes, and once freed waits for the next request of that size. Large ones
// come from a list of free ranges, and merge with their neighbours. The lists are kept outside the program's memory.

import { alignTo } from '@tsllvm/ir-core';
import type { LinearMemory } from './memory.ts';
import { trapHere } from './traps.ts';

/** Before each address that is handed out lie its block's start and size, and a mark. It is also the alignment. */
const HEADER_SIZE = 16;
const START = -4;
const SIZE = -3;
const MARK = -2;
const IN_USE = 0x5ab0c8ed;
const LARGEST_SMALL = 1 << 15;

/** Multiples of 16, with eight sizes to each doubling from 128 on. */
function roundUp(size: number): number {
  const step = 1 << Math.max(28 - Math.clz32(size), 4);
  return (size + step - 1) & -step;
}

interface Range {
  start: number;
  end: number;
}

export class Heap {
  private readonly words: Int32Array;
  /** The starts of the free small blocks, by size in units of 16. */
  private readonly smallBlocks: (number[] | undefined)[] = new Array(LARGEST_SMALL / HEADER_SIZE + 1).fill(undefined);
  /** In order. */
  private readonly ranges: Range[];
  /** From here on the memory has never been handed out, and is zero. */
  private untouched: number;

  constructor(
    private readonly memory: LinearMemory,
    start: number,
  ) {
    this.words = new Int32Array(memory.bytes.buffer);
    this.ranges = [{ start, end: memory.bytes.length }];
    this.untouched = start;
  }

  /** Zero if there is no room. A negative size is a huge one. */
  allocate(size: number, alignment: number = HEADER_SIZE): number {
    const needed = Math.max(size, 1) + Math.max(alignment, HEADER_SIZE);
    if (size < 0 || needed >= this.memory.bytes.length) return 0;
    const isSmall = needed <= LARGEST_SMALL;
    const blockSize = isSmall ? roundUp(needed) : alignTo(needed, HEADER_SIZE);
    const start = (isSmall && this.smallBlocks[blockSize / HEADER_SIZE]?.pop()) || this.carve(blockSize);
    if (start === 0) return 0;
    const address = alignment > HEADER_SIZE ? alignTo(start + HEADER_SIZE, alignment) : start + HEADER_SIZE;
    const { words } = this;
    words[(address >> 2) + START] = start;
    words[(address >> 2) + SIZE] = blockSize;
    words[(address >> 2) + MARK] = IN_USE;
    return address;
  }

  allocateZeroed(size: number, alignment?: number): number {
    const { untouched } = this;
    const address = this.allocate(size, alignment);
    if (address !== 0 && address < untouched) this.memory.fill(address, 0, Math.min(size, untouched - address));
    return address;
  }

  private carve(size: number): number {
    const range = this.ranges.find(({ start, end }) => end - start >= size);
    if (range === undefined) return 0;
    range.start += size;
    if (range.start === range.end) this.ranges.splice(this.ranges.indexOf(range), 1);
    this.untouched = Math.max(this.untouched, range.start);
    return range.start - size;
  }

  isAllocated(address: number): boolean {
    return address % HEADER_SIZE === 0 && this.words[address / 4 + MARK] === IN_USE;
  }

  /** How many bytes may be used. */
  sizeOf(address: number): number {
    if (!this.isAllocated(address))
      throw trapHere("freeing a pointer that is not from 'malloc', or is already free", 'SIGABRT');
    return this.words[(address >> 2) + START] + this.words[(address >> 2) + SIZE] - address;
  }

  free(address: number): void {
    if (address === 0) return;
    const end = address + this.sizeOf(address);
    const start = this.words[(address >> 2) + START];
    this.words[(address >> 2) + MARK] = 0;
    if (end - start > LARGEST_SMALL) this.giveBack(start, end);
    else {
      const index = (end - start) / HEADER_SIZE;
      this.smallBlocks[index] ??= [];
      this.smallBlocks[index].push(start);
    }
  }

  private giveBack(start: number, end: number): void {
    const { ranges } = this;
    const index = ranges.findLastIndex((range) => range.end <= start) + 1;
    const [before, after]: (Range | undefined)[] = [ranges[index - 1], ranges[index]];
    const [joinsBefore, joinsAfter] = [before?.end === start, after?.start === end];
    const merged = { start: joinsBefore ? before.start : start, end: joinsAfter ? after.end : end };
    ranges.splice(index - Number(joinsBefore), Number(joinsBefore) + Number(joinsAfter), merged);
  }

  reallocate(old: number, size: number): number {
    if (old === 0) return this.allocate(size);
    const room = this.sizeOf(old);
    if (size > 0 && size <= room && 2 * size >= room - HEADER_SIZE) return old;
    // Room to spare keeps a run of small steps from copying each time.
    const spare = size > room && size > LARGEST_SMALL ? Math.floor(size / 8) : 0;
    const address = size === 0 ? 0 : this.allocate(size + spare) || this.allocate(size);
    if (address === 0 && size !== 0) return 0;
    this.memory.copy(address, old, Math.min(size, room));
    this.free(old);
    return address;
  }
}
