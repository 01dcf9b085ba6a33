import { printOperand, ValueKind } from '@tsllvm/ir-core';
import type { Frame } from '../frame.ts';
import type { Note } from '../stops.ts';
import type { Origin, Place } from '../values.ts';
import type { AccessHistory, Invariant } from './access-metadata.ts';
import { type Contents, emptyContents } from './contents.ts';
import type { Tag } from './tags.ts';

/** `code` is a function or a block, and `null` what a pointer that is computed from null points into. */
export type AllocationKind = 'stack' | 'heap' | 'global' | 'code' | 'null';

export enum Lifetime {
  Alive,
  /** On the stack, but outside its lifetime markers. */
  Dormant,
  Ended,
}

const NO_CONTENTS = /* @__PURE__ */ emptyContents(0);

/** LangRef's allocated object. */
export class Allocation implements Origin {
  contents: Contents;
  lifetime: Lifetime = Lifetime.Alive;
  endedAt: Place = null;
  isConstant = false;
  /** Whether the address is given from outside, rather than being one of the program's choices. */
  isPlaced = false;
  /** What reports call it, if `place` does not say. */
  name = '';
  /** Who may free a heap object, such as `malloc` or `new`. */
  family = '';
  /** Set if the object's contents are not known: what an access to it is refused as. */
  refusal = '';
  /** The frame that a stack object belongs to. */
  owner: Frame | null = null;
  /** Counts the writes. */
  version = 0;
  /** The `noalias` arguments that point into it, of the calls under way. */
  watchers: Tag[] | null = null;
  history: AccessHistory | null = null;
  invariants: Invariant[] | null = null;

  constructor(
    readonly kind: AllocationKind,
    readonly address: number,
    /** The validator shrinks an object, to see that a rewrite needs no more of it than the original. */
    public size: number,
    /** The instruction that made it, or the global or block that it is. */
    readonly place: Place,
    /** The machine's `clock` when it was made. */
    readonly birth: number,
  ) {
    this.contents = size === 0 ? NO_CONTENTS : emptyContents(size);
  }

  end(place: Place): void {
    this.lifetime = Lifetime.Ended;
    this.endedAt = place;
    this.contents = NO_CONTENTS;
    this.owner = null;
    this.history = null;
  }

  explain(): string {
    return `${this} is read before it is written`;
  }

  toString(): string {
    const { place } = this;
    if (this.name !== '') return this.name;
    if (place === null || this.kind === 'heap') return `a ${this.kind} object`;
    return place.type.isVoid || place.kind === ValueKind.Argument ? 'a copy of an argument' : printOperand(place);
  }

  /** Where it began and ended. */
  get notes(): Note[] {
    if (this.place === null) return [];
    const verb = this.kind === 'stack' || this.kind === 'heap' ? 'allocated' : 'defined';
    const notes: Note[] = [{ place: this.place, message: `${this}, of ${bytes(this.size)}, is ${verb} here` }];
    if (this.lifetime !== Lifetime.Alive && this.endedAt !== null)
      notes.push({
        place: this.endedAt,
        message: this.kind === 'heap' ? 'it was freed here' : 'its lifetime ended here',
      });
    return notes;
  }
}

export function bytes(count: number): string {
  return count === 1 ? '1 byte' : `${count} bytes`;
}
