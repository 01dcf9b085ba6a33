// What the machine throws when a program cannot go on. None is an `Error`: the validator meets them by the million,
// and has no use for JavaScript's stack.

import type { Backtrace, Place } from './values.ts';

export abstract class Stop {
  /** The instruction that was running, then the call that each frame was in. The machine fills it in. */
  backtrace: Backtrace = [];

  constructor(readonly message: string) {}
}

export interface Note {
  readonly message: string;
  readonly place: Place;
}

export class UndefinedBehavior extends Stop {
  constructor(
    /** A short name, such as `use-after-free`, or the attribute or metadata that is false. */
    readonly rule: string,
    message: string,
    readonly notes: readonly Note[] = [],
  ) {
    super(message);
  }
}

/** Something that is not modelled. The message is a noun phrase. */
export class Unsupported extends Stop {}

/** The program has used up its steps, its stack or its address space. */
export class LimitReached extends Stop {}

/** The program has come back to the very state that it was in, and it is allowed to. */
export class EndlessLoop extends Stop {}

/** `llvm.trap` and its like. */
export class Trap extends Stop {}
