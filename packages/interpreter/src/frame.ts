import type { Instruction, MDNode } from '@tsllvm/ir-core';
import type { CallSite } from './calls/calls.ts';
import type { Contract } from './calls/contract.ts';
import type { Routine } from './decoder.ts';
import type { Allocation } from './memory/allocation.ts';
import type { ByteMarks, Tag } from './memory/tags.ts';
import type { Datum, Known, Lane } from './values.ts';

/** One call that is under way. */
export class Frame {
  readonly depth: number;
  /** Null in a function that the environment provides. */
  routine: Routine | null = null;
  values: Datum[] = [];
  /** The index of the next step. */
  next = 0;
  /** The innermost frame, this one included, whose call limits its memory effects. */
  limited: Frame | null;
  /** The `promiseBit`s of this call and of those around it. */
  readonly promises: number;
  tags: Tag[] | null = null;
  /** While it is, the frame's stack objects are out of reach. */
  isInTailCall = false;
  hasEnded = false;
  /** The argument that is marked `returned`. */
  promisedResult: Datum = 0n;
  /** The one that is marked `allocalign`. */
  promisedAlignment: Datum = 0n;
  /** Where the variable arguments are. */
  variadic: Known = 0n;
  /** What the call has written of the memory that it may only write. */
  written: Map<Allocation, ByteMarks> | null = null;
  /** When each alias scope was last declared. */
  declaredScopes: Map<MDNode, number> | null = null;
  /** What has been seen through each pointer with `!invariant.group`. */
  invariantGroups: Map<Lane, { readonly value: Datum; readonly instruction: Instruction }> | null = null;

  constructor(
    readonly caller: Frame | null,
    readonly contract: Contract,
    /** Where the call returns to. Null if it was made from TypeScript. */
    readonly site: CallSite | null,
    /** The machine's `clock` when it began. */
    readonly birth: number,
    /** How many stack objects there were. */
    readonly stackMark: number,
  ) {
    this.depth = caller === null ? 0 : caller.depth + 1;
    this.limited = contract.limitsEffects ? this : (caller?.limited ?? null);
    this.promises = contract.promises | (caller?.promises ?? 0);
  }

  get instruction(): Instruction | null {
    return this.routine?.instructions[this.next - 1] ?? null;
  }
}
