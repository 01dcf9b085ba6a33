// Whether what the rewritten function shows is one of the things that the original may show. An object that the
// original makes itself may be anywhere, so it is bound to whichever object the rewritten function shows in its place.

import { Capture, Opcode, ValueKind } from '@tsllvm/ir-core';
import type { Machine } from '../machine.ts';
import { type Allocation, Lifetime } from '../memory/allocation.ts';
import { type Contents, FRAGMENT, PLAIN, UNINITIALIZED } from '../memory/contents.ts';
import { rightsOf } from '../memory/tags.ts';
import { splitLane } from '../operations/bits.ts';
import {
  addressOf,
  advance,
  type Datum,
  isLane,
  type Known,
  type Lane,
  Pointer,
  Poison,
  Undefined,
  undefinedLane,
} from '../values.ts';
import type { World } from './world.ts';

/** What some code outside the function can read: each object with what it held in the original's run. */
export interface View {
  /** Those that it needs no pointer for. */
  readonly roots: readonly Allocation[];
  readonly contents: ReadonlyMap<Allocation, Contents>;
}

/** What has been settled between the two runs so far. */
export class Bindings {
  constructor(
    /** The rewritten run's pointer to the start of each of the original's own objects. */
    readonly objects: Map<Allocation, Pointer> = new Map(),
    /** What the rewritten run has for each pointer of the original. */
    readonly pointers: Map<Pointer, Known> = new Map(),
    /** The value that each `freeze` has been seen to choose. */
    readonly frozen: Map<Undefined, bigint> = new Map(),
  ) {}

  copy(): Bindings {
    return new Bindings(new Map(this.objects), new Map(this.pointers), new Map(this.frozen));
  }
}

export interface MemoryDifference {
  readonly object: Allocation;
  readonly offset: number;
  readonly original: Contents;
  /** Null if the rewritten run has no such memory. */
  readonly rewritten: Pointer | null;
}

/** How many bytes from `offset` on are one whole lane. */
export function fragmentRun(contents: Contents, offset: number, isBigEndian: boolean): number {
  const { cells } = contents;
  const lane = contents.laneAt(offset);
  const [first, step] = [cells[offset], isBigEndian ? -1 : 1];
  let length = 1;
  while (
    first + step * length >= FRAGMENT &&
    cells[offset + length] === first + step * length &&
    contents.laneAt(offset + length) === lane
  )
    length++;
  return (isBigEndian ? cells[offset + length - 1] : first) === FRAGMENT ? length : 0;
}

export function byteAt(object: Allocation, contents: Contents, offset: number): Lane {
  const cell = contents.cells[offset];
  if (cell === UNINITIALIZED) return undefinedLane(8, object);
  if (cell < FRAGMENT) return BigInt(cell - PLAIN);
  const lane = contents.laneAt(offset);
  return splitLane(lane instanceof Pointer ? lane.address : lane, 8 * (cell - FRAGMENT), 8);
}

/** The pointers that an object holds. */
export function pointersIn(contents: Contents): Pointer[] {
  const pointers: Pointer[] = [];
  for (let offset = 0; contents.hasFragments && offset < contents.cells.length; offset++) {
    const lane = contents.cells[offset] === FRAGMENT ? contents.laneAt(offset) : null;
    if (lane instanceof Pointer) pointers.push(lane);
  }
  return pointers;
}

export class Matcher {
  /** Set when a match fails on memory, or on something that the values do not show. */
  difference: MemoryDifference | null = null;
  remark = '';
  /** The objects to compare, each with where the rewritten run has it. */
  private readonly reached = new Map<Allocation, Pointer>();

  constructor(
    private readonly machine: Machine,
    private readonly world: World,
    readonly bindings: Bindings,
  ) {}

  /** Unless `keepsIdentity`, a pointer to one of the original's own objects matches any to the same contents. */
  value(original: Datum, rewritten: Datum, keepsIdentity = true): boolean {
    if (isLane(original)) return isLane(rewritten) && this.lane(original, rewritten, keepsIdentity);
    return !isLane(rewritten) && original.every((member, index) => this.value(member, rewritten[index], keepsIdentity));
  }

  private lane(original: Lane, rewritten: Lane, keepsIdentity: boolean): boolean {
    if (original instanceof Poison) return true;
    if (rewritten instanceof Poison) return false;
    if (original instanceof Undefined) return original === rewritten || this.allows(original, rewritten);
    if (rewritten instanceof Undefined) return false;
    return original instanceof Pointer
      ? this.pointer(original, rewritten, keepsIdentity)
      : original === addressOf(rewritten);
  }

  private allows(original: Undefined, rewritten: Known | Undefined): boolean {
    const { mask, samples, isFrozen, origin } = original;
    const agrees = (bits: bigint): boolean => ((bits ^ samples[0]) & ~mask) === 0n;
    if (rewritten instanceof Undefined) return (!isFrozen || rewritten.isFrozen) && rewritten.samples.every(agrees);
    const bits = addressOf(rewritten);
    if (!isFrozen || origin.place?.opcode !== Opcode.Freeze) return agrees(bits);
    const { frozen } = this.bindings;
    if (!frozen.has(original)) frozen.set(original, bits);
    if (frozen.get(original) !== bits) this.remark = "the original's 'freeze' gives all its uses one value";
    return agrees(bits) && frozen.get(original) === bits;
  }

  private pointer(original: Pointer, rewritten: Known, keepsIdentity: boolean): boolean {
    const { object } = original;
    if (rewritten instanceof Pointer && (rightsOf(original) & ~rightsOf(rewritten)) !== Capture.None) {
      this.remark = `the pointer to ${object} is captured, which 'captures' does not allow`;
      return false;
    }
    this.bindings.pointers.set(original, rewritten);
    if (object.isPlaced) {
      this.reached.set(object, new Pointer(object, 0));
      return original.address === addressOf(rewritten);
    }
    // The address of a block that is removed is any that is not null.
    if (object.place?.kind === ValueKind.BasicBlock) return rewritten !== 0n;
    const resolved = this.machine.memory.resolve(rewritten);
    if (resolved === null || original.distantAddress !== null) return !original.isInBounds;
    const start = (advance(resolved, -original.offset) as Pointer).withTag(null);
    const earlier = this.bindings.objects.get(object);
    this.reached.set(object, start);
    if (earlier !== undefined && earlier.address === start.address) return true;
    // Constants may be merged, and an object whose address is not kept may be another at each call.
    if (!keepsIdentity || object.isConstant) return true;
    if (earlier !== undefined) return false;
    this.bindings.objects.set(object, start);
    return true;
  }

  /** Whether no two objects of `live`, whose addresses the original has given away, have become one. */
  areDistinct(live: readonly Allocation[]): boolean {
    const seen = new Map<bigint, Allocation>();
    for (const object of live) {
      const address = this.bindings.objects.get(object)?.address;
      if (address === undefined || object.size === 0) continue;
      if (seen.has(address)) this.remark = `${seen.get(address)} and ${object} have the same address`;
      if (seen.has(address)) return false;
      seen.set(address, object);
    }
    return true;
  }

  /** Compares all of `view` that its roots, or the values matched so far, lead to. */
  memory({ roots, contents }: View): boolean {
    for (const object of roots) {
      const start = object.isPlaced ? new Pointer(object, 0) : this.bindings.objects.get(object);
      if (start !== undefined && !this.reached.has(object)) this.reached.set(object, start);
    }
    for (const [object, start] of this.reached) {
      const original = contents.get(object);
      if (original === undefined) continue;
      const offset = this.firstDifference(object, original, start);
      if (offset < 0) continue;
      this.difference = {
        object,
        offset,
        original,
        rewritten: start.object.lifetime === Lifetime.Alive ? start : null,
      };
      return false;
    }
    return true;
  }

  private firstDifference(object: Allocation, original: Contents, start: Pointer): number {
    const target = start.object;
    if (target === object && !original.hasFragments && this.world.isUntouched(object, original)) return -1;
    const { isBigEndian } = this.machine.layout;
    const { cells } = original;
    const size = target.lifetime === Lifetime.Alive ? target.size : 0;
    const rewritten = target.contents;
    this.world.byteCount += object.size;
    for (let offset = 0; offset < object.size; offset++) {
      const cell = cells[offset];
      const at = start.offset + offset;
      if (cell === UNINITIALIZED && (at < 0 || at >= size || rewritten.cells[at] < FRAGMENT)) continue;
      const lane = cell >= FRAGMENT ? original.laneAt(offset) : null;
      if (lane instanceof Poison) continue;
      if (at < 0 || at >= size) return offset;
      if (lane === null && cell === rewritten.cells[at]) continue;
      const run = lane instanceof Pointer ? fragmentRun(original, offset, isBigEndian) : 0;
      if (run > 1 && at + run <= size) {
        if (!this.lane(lane!, this.laneAt(target, at, run), true)) return offset;
        offset += run - 1;
      } else if (!(lane instanceof Pointer && !lane.object.isPlaced)) {
        if (!this.lane(byteAt(object, original, offset), byteAt(target, rewritten, at), true)) return offset;
      }
    }
    return -1;
  }

  /** The rewritten run's pointer, or the number in its place. */
  private laneAt(object: Allocation, offset: number, size: number): Lane {
    const { contents } = object;
    const { isBigEndian } = this.machine.layout;
    if (contents.cells[offset] >= FRAGMENT && fragmentRun(contents, offset, isBigEndian) === size)
      return contents.laneAt(offset);
    let bits = 0n;
    for (let index = 0; index < size; index++) {
      const byte = byteAt(object, contents, offset + (isBigEndian ? index : size - 1 - index));
      if (typeof byte !== 'bigint') return byte;
      bits = (bits << 8n) | byte;
    }
    return bits;
  }
}
