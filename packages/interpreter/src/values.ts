// The values of a running program.

import { allOnes, type Instruction, signedMinimum, type Type, type Value } from '@tsllvm/ir-core';
import type { Allocation } from './memory/allocation.ts';
import type { Tag } from './memory/tags.ts';
import { Unsupported } from './stops.ts';

/** The bits of an integer or a float, unsigned. A pointer with no provenance, null included, is its address. */
export type Known = bigint | Pointer;
export type Lane = Known | Poison | Undefined;
/** A vector, array or struct is an array of its members, which is never changed. Void and tokens are zero. */
export type Datum = Lane | readonly Datum[];

/** The instruction or global that a report points to. */
export type Place = Value | null;

export class Pointer {
  constructor(
    readonly object: Allocation,
    /** From the start of the object. It is rounded if `distantAddress` is set. */
    readonly offset: number,
    /** The last call that made promises about this copy of the pointer. */
    readonly tag: Tag | null = null,
    /** The address, if it is not near the object. */
    readonly distantAddress: bigint | null = null,
  ) {}

  get address(): bigint {
    return this.distantAddress ?? BigInt(this.object.address + this.offset);
  }

  /** Within the object, or just past it. */
  get isInBounds(): boolean {
    return this.offset >= 0 && this.offset <= this.object.size;
  }

  withAddress(address: bigint): Pointer {
    const offset = Number(address - BigInt(this.object.address));
    return new Pointer(this.object, offset, this.tag, Math.abs(offset) < 2 ** 48 ? null : address);
  }

  withTag(tag: Tag | null): Pointer {
    return new Pointer(this.object, this.offset, tag, this.distantAddress);
  }
}

/** Where a bad value came from. The text is made only for a report. */
export interface Origin {
  readonly place: Place;
  readonly explain: () => string;
}

export class Poison implements Origin {
  constructor(
    readonly place: Place,
    readonly explain: () => string,
  ) {}
}

/**
 * A lane that may have several values. It certainly may have each of `samples`, so a fault that one of them causes is
 * real. A machine that covers all choices reads it the other way: any value that has the bits on which they agree.
 */
export class Undefined {
  constructor(
    /** Two or more. */
    readonly samples: readonly bigint[],
    /** The bits of the first sample that may each be changed at will. */
    readonly freeBits: bigint,
    readonly origin: Origin,
    /** Whether all uses see one value, which the program was free to choose. Only where all choices are covered. */
    readonly isFrozen: boolean = false,
  ) {}

  /** The bits on which the samples differ. */
  get mask(): bigint {
    return this.samples.reduce((mask, sample) => mask | (sample ^ this.samples[0]), 0n);
  }
}

/** A lane that has the bits of `bits`, except that those in `mask` may be anything. */
export function undefinedBits(bits: bigint, mask: bigint, origin: Origin, isFrozen = false): Lane {
  return mask === 0n ? bits : new Undefined([bits & ~mask, bits | mask], mask, origin, isFrozen);
}

export function undefinedLane(width: number, origin: Origin, isFrozen = false): Undefined {
  const ones = allOnes(width);
  const samples = width === 1 ? [0n, 1n] : [0n, ones, signedMinimum(width), ones >> 1n, 1n];
  return new Undefined(samples, ones, origin, isFrozen);
}

export function isKnown(datum: Datum): datum is Known {
  return typeof datum === 'bigint' || datum instanceof Pointer;
}

export function isLane(datum: Datum): datum is Lane {
  return !Array.isArray(datum);
}

export function addressOf(pointer: Known): bigint {
  return typeof pointer === 'bigint' ? pointer : pointer.address;
}

/** `pointer`, so many bytes on. */
export function advance(pointer: Known, bytes: number): Known {
  if (typeof pointer === 'bigint') return pointer + BigInt(bytes);
  if (pointer.distantAddress !== null) return pointer.withAddress(pointer.distantAddress + BigInt(bytes));
  return new Pointer(pointer.object, pointer.offset + bytes, pointer.tag);
}

export function mapDatum(datum: Datum, change: (lane: Lane) => Lane): Datum {
  return isLane(datum) ? change(datum) : datum.map((member) => mapDatum(member, change));
}

export function lanesOf(datum: Datum): readonly Lane[] {
  if (isLane(datum)) return [datum];
  return datum.every(isLane) ? datum : datum.flatMap(lanesOf);
}

/** Whether no program could tell the two apart, short of the promises that calls have made about pointers. */
export function isSameDatum(a: Datum, b: Datum): boolean {
  if (a === b) return true;
  if (!isLane(a))
    return !isLane(b) && a.length === b.length && a.every((member, index) => isSameDatum(member, b[index]));
  if (a instanceof Pointer) return b instanceof Pointer && a.object === b.object && a.address === b.address;
  return a instanceof Poison && b instanceof Poison;
}

const MAX_MEMBERS = 1 << 22;

export function hasMembers(type: Type): boolean {
  return type.isVector() || type.isAggregate();
}

export function memberCount(type: Type): number {
  if (type.elementCount > MAX_MEMBERS) throw new Unsupported(`a value of type ${type}`);
  return type.elementCount;
}

/** A value of any type, lane by lane. */
export function buildDatum(type: Type, make: (laneType: Type) => Lane): Datum {
  if (!hasMembers(type)) return make(type);
  return Array.from({ length: memberCount(type) }, (_, index) => buildDatum(type.elementAt(index), make));
}

export function mapTyped(type: Type, datum: Datum, change: (lane: Lane, laneType: Type) => Lane): Datum {
  if (isLane(datum)) return change(datum, type);
  return datum.map((member, index) => mapTyped(type.elementAt(index), member, change));
}

/** One decoded instruction. `values` are the current frame's, by value id. */
export type Step = (values: Datum[]) => void;

export type Operation = (...operands: Datum[]) => Datum;

export type Backtrace = readonly Instruction[];
