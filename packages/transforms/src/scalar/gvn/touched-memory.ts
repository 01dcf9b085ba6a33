// A summary of the memory that the instructions passed so far have read or written. A load can take its value only from
// an access to its own bytes by way of its own base, so about half of all loads need no search.

import { filledArray, type IRFunction, Opcode, type Value } from '@tsllvm/ir-core';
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

export class TouchedMemory {
  private readonly bits: number[];

  constructor(fn: IRFunction) {
    this.bits = filledArray(CONSTANT_ENTRIES + fn.valueIdLimit, 0);
  }

  /** Notes an access. False if it is the first of its bytes, whose value is then unknown on the way in. */
  add(location: MemoryLocation): boolean {
    const entry = entryOf(location.base);
    const own = bitsOf(location);
    while (this.bits.length <= entry) this.bits.push(0);
    const earlier = this.bits[entry];
    this.bits[entry] = earlier | own;
    // A phi names other bases, and a new object has contents of its own.
    const origin = location.object.opcode;
    return (
      (earlier & own) !== 0 ||
      location.base.opcode === Opcode.Phi ||
      origin === Opcode.Alloca ||
      origin === Opcode.Call ||
      origin === Opcode.Invoke
    );
  }
}
