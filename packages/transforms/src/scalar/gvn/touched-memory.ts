// A summary of the memory that the instructions passed so far have read or written. A load can take its value only from
// an access to its own bytes by way of its own base, with no barrier between: a call that may write them. So
// about half of all loads need no search.

import { filledArray, type IRFunction, type PhiInst, type Value } from '@tsllvm/ir-core';
import type { MemoryLocation } from '../../analysis/memory/memory-location.ts';
import { isLocal } from '../../utils/scoped-table.ts';

/** Constants share this many entries. */
const CONSTANT_ENTRIES = 32;
/** A bit stands for four bytes of every 64. */
const GRANULE_SHIFT = 2;
const BIT_COUNT = 16;
const ALL_BITS = (1 << BIT_COUNT) - 1;

function entryOf(base: Value): number {
  return isLocal(base) ? CONSTANT_ENTRIES + base.id : base.id & (CONSTANT_ENTRIES - 1);
}

function bitsOf({ offset, size, terms }: MemoryLocation): number {
  const count = (((offset & 3) + size - 1) >> GRANULE_SHIFT) + 1;
  if (terms.length > 0 || !(size > 0 && size < BIT_COUNT << GRANULE_SHIFT)) return ALL_BITS;
  const bits = ((1 << Math.min(count, BIT_COUNT)) - 1) << ((offset >> GRANULE_SHIFT) & (BIT_COUNT - 1));
  return (bits | (bits >>> BIT_COUNT)) & ALL_BITS;
}

/** A barrier's number shares a small integer with the bits. */
const MAX_BARRIERS = (1 << 14) - 1;

export enum Touched {
  Never,
  BeforeBarrier,
  Recently,
}

/** For a walk of the dominator tree in preorder. */
export class TouchedMemory {
  /** For each base, the bits of all its accesses; then the barrier of the last one, with the bits since that. */
  private readonly entries: number[];
  /** By depth in the tree, the last barrier on the way down. They count from 1, in the order of the walk. */
  private readonly barriers: number[] = [0];
  private depth = 0;
  private barrierCount = 0;

  constructor(fn: IRFunction) {
    this.entries = filledArray(2 * (CONSTANT_ENTRIES + fn.valueIdLimit), 0);
  }

  enterBlock(depth: number): void {
    this.depth = depth;
    if (depth > 0) this.barriers[depth] = this.barriers[depth - 1];
  }

  /** Notes a call that may write whatever the function does not have to itself. */
  addBarrier(): void {
    if (this.barrierCount < MAX_BARRIERS) this.barriers[this.depth] = ++this.barrierCount;
  }

  /** A phi names other bases, whose bytes may be known. */
  addPhi(phi: PhiInst): void {
    this.touch(phi, ALL_BITS);
  }

  /** Notes an access, and tells when its bytes may have been touched before. */
  add(location: MemoryLocation): Touched {
    return this.touch(location.base, bitsOf(location));
  }

  private touch(base: Value, own: number): Touched {
    const { entries } = this;
    const at = 2 * entryOf(base);
    while (entries.length <= at + 1) entries.push(0);
    const barrier = this.barriers[this.depth];
    const all = entries[at];
    const last = entries[at + 1] >> BIT_COUNT;
    // A later barrier lay in a subtree that is done, and hid what came before it.
    const recent = last < barrier ? 0 : last > barrier ? all : entries[at + 1] & ALL_BITS;
    entries[at] = all | own;
    entries[at + 1] = (barrier << BIT_COUNT) | recent | own;
    return (recent & own) !== 0 ? Touched.Recently : (all & own) !== 0 ? Touched.BeforeBarrier : Touched.Never;
  }
}
