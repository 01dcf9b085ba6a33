// The state of a running program, and the loop that runs it. Calls between IR functions push a `Frame` and never use
// JavaScript's stack, which grows only when native code calls back.

import type { IRFunction } from '@tsllvm/ir-core';
import { ProgramFault, Refusal } from './faults.ts';
import { Host } from './host/host.ts';
import { Memory } from './host/memory.ts';
import { FRAME_WORDS, Registers, type Step } from './registers.ts';

/** Chooses what runs next; null when the outermost call has returned. */
export type Exit = (frame: number) => Segment | null;

/** Instructions that run straight through: a block, or its part up to a call or after one. */
export class Segment {
  steps: readonly Step[] = [];
  exit: Exit;

  /** `decode` adds the steps and returns the exit, when the segment is first reached. */
  constructor(decode: (steps: Step[]) => Exit) {
    this.exit = () => {
      const steps: Step[] = [];
      this.exit = decode(steps);
      this.steps = steps;
      return this;
    };
  }
}

/** A function that is ready to be called. Its parameters are the first values of its frame. */
export interface Routine {
  readonly fn: IRFunction;
  readonly frameWords: number;
  readonly entry: Segment;
}

/** Where an `invoke` goes on an exception. */
export interface Landing {
  readonly isCleanup: boolean;
  /** The address of each type that it catches, and for a filter, of those that it lets through. */
  clauses(): readonly (number | readonly number[])[];
  enter(frame: number, exception: number, selector: number): Segment;
}

/** What a call leaves behind for the return to it. */
export interface Continuation {
  readonly next: Segment | null;
  /** Where the result goes, in the caller's frame. */
  readonly result: number;
  readonly resultWords: number;
  readonly landing?: Landing;
}

export class Frame {
  /** The address of the variable arguments. */
  variadic = 0;
  /** Set once `setjmp` needs to name the frame. */
  serial = 0;

  constructor(
    readonly caller: Frame | null,
    readonly depth: number,
    public routine: Routine | null,
    /** The index of its first word. */
    readonly base: number,
    readonly continuation: Continuation,
    /** The stack pointer to go back to. */
    readonly stackMark: number,
  ) {}
}

/** Thrown to abandon the frames within `frame`, even through native code, and go on at what `land` returns. */
export class Jump {
  constructor(
    readonly frame: Frame,
    readonly land: () => Segment,
  ) {}
}

/** Each is more than a native stack of 8 MiB holds. */
const STACK_SIZE = 64 << 20;
const DEPTH_LIMIT = 1 << 20;
const BACKTRACE_LIMIT = 64;

const stackOverflow = (): ProgramFault => new ProgramFault('SIGSEGV', 'stack overflow');

export class Machine {
  readonly host: Host = new Host();
  readonly memory: Memory = new Memory(this.host);
  readonly registers: Registers = new Registers();
  private readonly stackLimit = this.memory.allocate(STACK_SIZE, 16);
  /** Of the stack that holds allocas and arguments in memory. It grows down. */
  stackPointer: number = this.stackLimit + STACK_SIZE;
  frame: Frame = new Frame(null, 0, null, 0, { next: null, result: 0, resultWords: 0 }, this.stackPointer);

  /** Counts the segments that have run. */
  branches = 0;
  branchLimit: number = Number.POSITIVE_INFINITY;

  get isRunning(): boolean {
    return this.frame.caller !== null;
  }

  allocate(size: number, alignment: number): number {
    const unaligned = this.stackPointer - size;
    const address = unaligned - ((unaligned & (alignment - 1)) >>> 0);
    if (!(address >= this.stackLimit)) throw stackOverflow();
    this.stackPointer = address;
    return address;
  }

  /** Starts a call whose arguments are in place at `base`. */
  enter(routine: Routine, base: number, continuation: Continuation, stackMark: number): Segment {
    const caller = this.frame;
    if (base + routine.frameWords > FRAME_WORDS || caller.depth === DEPTH_LIMIT) throw stackOverflow();
    this.frame = new Frame(caller, caller.depth + 1, routine, base, continuation, stackMark);
    return routine.entry;
  }

  /** Lets the call that has just been entered take the place of its caller. */
  replaceCaller(argumentWords: number): void {
    const { caller, routine, base } = this.frame;
    this.registers.copy(caller!.base, base, argumentWords);
    caller!.routine = routine;
    this.frame = caller!;
  }

  /** Ends the current call with the value at the index `value`. */
  leave(value: number, words: number): Segment | null {
    const { caller, continuation, stackMark } = this.frame;
    this.registers.copy(caller!.base + continuation.result, value, Math.min(words, continuation.resultWords));
    this.stackPointer = stackMark;
    this.frame = caller!;
    return continuation.next;
  }

  /** Runs a function to its end, and returns the index of its result, which lasts until more code runs. */
  call(routine: Routine, resultWords: number, writeArguments: (base: number) => void): number {
    const { frame: caller, stackPointer } = this;
    const result = caller.routine?.frameWords ?? 0;
    const base = caller.base + result + resultWords;
    writeArguments(base);
    let segment = this.enter(routine, base, { next: null, result, resultWords, landing: undefined }, stackPointer);
    for (;;) {
      try {
        this.run(segment);
        return caller.base + result;
      } catch (error) {
        if (error instanceof Jump && error.frame.depth > caller.depth) {
          this.frame = error.frame;
          segment = error.land();
          continue;
        }
        const located = this.locate(error);
        this.frame = caller;
        this.stackPointer = stackPointer;
        throw located;
      }
    }
  }

  private run(start: Segment): void {
    for (let segment: Segment | null = start; segment !== null; ) {
      if (++this.branches > this.branchLimit) throw new ProgramFault('SIGXCPU', 'too many branches');
      const { base } = this.frame;
      const { steps } = segment;
      for (let index = 0; index < steps.length; index++) steps[index](base);
      segment = segment.exit(base);
    }
  }

  private locate(error: unknown): unknown {
    if (error instanceof Refusal) return error.within('function', this.frame.routine!.fn);
    if (error instanceof ProgramFault && error.backtrace.length === 0) {
      const names: string[] = [];
      for (let { frame } = this; frame.caller !== null && names.length < BACKTRACE_LIMIT; frame = frame.caller)
        names.push(frame.routine!.fn.name);
      error.backtrace = names;
    }
    return error;
  }
}
