// The checking machine: runs one module on an exact model of LangRef. Calls between IR functions push a `Frame` and
// never use JavaScript's stack, which grows only when the environment calls back.

import {
  type Attribute,
  type CallLike,
  type Context,
  type DataLayout,
  type GlobalValue,
  type GlobalVariable,
  type InlineAsm,
  type Instruction,
  type IRFunction,
  MemoryKind,
  type ModRef,
  type Module,
  memoryAccess,
  type Type,
} from '@tsllvm/ir-core';
import { type Binding, enterFromOutside } from './calls/calls.ts';
import { brokenAttribute, type Contract, contractOf, promiseBit } from './calls/contract.ts';
import { divert, type Exception } from './calls/unwinding.ts';
import { type Choices, FIRST_CHOICES } from './choices.ts';
import { Routine } from './decoder.ts';
import { watchForEndlessLoop } from './endless-loops.ts';
import { Frame } from './frame.ts';
import { Globals } from './globals.ts';
import { type Codec, makeCodec } from './memory/encoding.ts';
import { Memory } from './memory/memory.ts';
import { brokenEffects, verbOf } from './memory/tags.ts';
import { LimitReached, Stop, Unsupported } from './stops.ts';
import { requireKnown } from './undefined-uses.ts';
import { addressOf, type Backtrace, type Datum, type Known, type Lane, type Pointer } from './values.ts';

/** A call to a function that the environment provides. */
export interface ExternalCall {
  readonly machine: Machine;
  readonly instruction: CallLike | null;
  /** Those of the arguments as they are passed, variable ones included. */
  readonly types: readonly Type[];
  readonly resultType: Type;
  readonly contract: Contract;
}

/** It may throw a `Stop` of its own, such as the end of the program. Undefined stands for zero or void. */
export type External = (args: readonly Datum[], call: ExternalCall) => Datum | undefined;

/** All that lies outside the module. */
export interface Environment {
  /**
   * What to run for a callee, in place of its body if it has one. It is asked once for each call site and callee.
   * Undefined leaves a definition to run, and has anything else refused.
   */
  findFunction(callee: IRFunction | InlineAsm, call: CallLike | null): External | undefined;
  /** What to run for a call through a pointer that is no function of the module. By default that is a fault. */
  findIndirect?(pointer: Known): External | undefined;
  /** The object of a global, in place of the one that the machine would make. */
  findGlobal?(global: GlobalVariable | IRFunction, machine: Machine): Known | undefined;
  /** Hears of each volatile load and store, with its value. */
  onVolatile?(pointer: Lane, type: Type, value: Datum, isWrite: boolean): void;
}

export interface MachineOptions {
  readonly choices?: Choices;
  /** How many bits of an address are used. By default those of a pointer, up to 46. */
  readonly addressBits?: number;
  /** In bytes. */
  readonly objectLimit?: number;
  readonly depthLimit?: number;
}

const FIRST_CHECKPOINT = 256;
const BACKTRACE_LIMIT = 64;

export class Machine {
  readonly context: Context;
  readonly layout: DataLayout;
  readonly choices: Choices;
  readonly coversAll: boolean;
  readonly memory: Memory;
  readonly globals: Globals;
  readonly depthLimit: number;
  frame: Frame;
  /** The result of the last call from TypeScript. */
  result: Datum = 0n;
  /** Which successor the last `callbr` goes to. The environment sets it. */
  destination = 0;
  /** Orders the births of objects and frames. */
  clock = 0;
  /** Counts all that may make a loop's next turn differ from its last: writes, choices, and external calls. */
  effectCount = 0;
  /** The instructions that have run. Past `stepLimit`, the machine throws `LimitReached`. */
  steps = 0;
  stepLimit: number = Number.POSITIVE_INFINITY;
  /** Whether a floating-point result so far may rightly have been another. */
  hasApproximated = false;
  /** Whether one may have been inexact. Only kept where all choices are covered. */
  hasRounded = false;
  /** The exceptions that have reached a landing pad, by address. */
  readonly exceptions: Map<bigint, Exception> = new Map();
  /** For the calls from TypeScript. */
  bindings: Map<IRFunction, Binding> = new Map();
  private checkpoint = FIRST_CHECKPOINT;
  private routines = new Map<IRFunction, Routine>();
  private readonly codecs = new Map<Type, Codec>();

  /** The module must be valid, and must not change while the machine is in use. */
  constructor(
    readonly module: Module,
    readonly environment: Environment,
    options: MachineOptions = {},
  ) {
    this.context = module.context;
    this.layout = module.dataLayout;
    this.choices = options.choices ?? FIRST_CHOICES;
    this.coversAll = this.choices.coversAll;
    this.depthLimit = options.depthLimit ?? 1 << 20;
    const addressBits = Math.min(options.addressBits ?? 46, this.layout.indexBits());
    this.memory = new Memory(this, addressBits, options.objectLimit ?? 2 ** 29);
    this.globals = new Globals(this);
    this.frame = new Frame(null, contractOf(this, null, null), null, 0, 0);
  }

  /** Abandons all calls, and forgets all objects but the globals, whose contents stay. */
  reset(): void {
    for (; this.frame.caller !== null; this.frame = this.frame.caller) {
      for (const tag of this.frame.tags ?? []) tag.pointer.object.watchers = null;
      if (this.frame.routine !== null) this.frame.routine.activeCount = 0;
    }
    this.memory.reset();
    this.exceptions.clear();
    this.frame.isInTailCall = false;
    this.steps = 0;
    this.checkpoint = Math.min(FIRST_CHECKPOINT, this.stepLimit);
    this.hasApproximated = false;
    this.hasRounded = false;
  }

  // Types and values

  /** Of a lane. */
  widthOf(type: Type): number {
    if (type.isPointer()) return this.layout.pointerBits(type.addressSpace);
    if (type.isInteger() || type.isFloatingPoint()) return type.bitWidth;
    throw new Unsupported(`a value of type ${type}`);
  }

  codecOf(type: Type): Codec {
    let codec = this.codecs.get(type);
    if (codec === undefined) {
      codec = makeCodec(this, type);
      this.codecs.set(type, codec);
    }
    return codec;
  }

  /** The bits of a value that must be defined. `use` names it, as in "the size that 'malloc' is given". */
  integer(datum: Datum, use: string): bigint {
    return addressOf(requireKnown(this, datum as Lane, use));
  }

  pointer(datum: Datum, use: string): Known {
    return requireKnown(this, datum as Lane, use);
  }

  pointerTo(global: GlobalValue): Known {
    return this.pointer(this.globals.constant(global), 'the address of a global');
  }

  pick(count: number): number {
    this.effectCount++;
    return this.choices.pick(count);
  }

  /** Makes a stack object in the innermost frame of IR. */
  allocateOnStack(size: number, alignment: number): Pointer {
    const pointer = this.memory.allocate('stack', size, alignment);
    pointer.object.owner = this.frame;
    return pointer;
  }

  // Promises

  /** Reports `what` as a fault if a call under way, which began after the time `since`, has the attribute. */
  breakPromise(attribute: Attribute, what: string, since = -1): void {
    const bit = promiseBit(attribute);
    for (let { frame } = this; (frame.promises & bit) !== 0 && frame.birth > since; frame = frame.caller!) {
      if ((frame.contract.promises & bit) !== 0) throw brokenAttribute(frame, attribute, what);
    }
  }

  /** For the environment's own state, such as a stream: `memory(...)` calls that `inaccessiblemem`. */
  accessHiddenState(access: ModRef, what = 'memory outside the module'): void {
    for (let frame = this.frame.limited; frame !== null; frame = frame.caller!.limited) {
      if ((memoryAccess(frame.contract.effects, MemoryKind.Inaccessible) & access) === 0)
        throw brokenEffects(frame, `a ${verbOf(access)} of ${what}`);
    }
  }

  // Running

  /** The instruction that is running, or the call that the environment is answering. */
  get instruction(): Instruction | null {
    return this.frame.routine === null ? this.frame.contract.call : this.frame.instruction;
  }

  backtrace(): Backtrace {
    const instructions: Instruction[] = [];
    for (let frame: Frame | null = this.frame; frame !== null; frame = frame.caller) {
      const { instruction } = frame;
      if (instruction !== null && instructions.push(instruction) === BACKTRACE_LIMIT) break;
    }
    return instructions;
  }

  routineOf(fn: IRFunction): Routine {
    let routine = this.routines.get(fn);
    if (routine === undefined) {
      routine = new Routine(this, fn);
      this.routines.set(fn, routine);
    }
    return routine;
  }

  /**
   * Runs a function, or what a pointer points to, to its end. Arguments past its parameters are dropped. After a
   * `Stop` the frames stay as they were, until `reset`.
   */
  call(callee: IRFunction | Lane, args: readonly Datum[]): Datum {
    const base = this.frame;
    try {
      for (let hasBegun = false; ; ) {
        try {
          if (!hasBegun) {
            hasBegun = true;
            enterFromOutside(this, callee, args);
          }
          this.run(base);
          return this.result;
        } catch (signal) {
          divert(this, signal, base);
        }
      }
    } catch (error) {
      if (error instanceof Stop && error.backtrace.length === 0) error.backtrace = this.backtrace();
      throw error;
    }
  }

  /** Runs `action` with new copies of the thread-local variables. Routines hold their addresses, so they are new too. */
  inNewThread(action: () => void): void {
    const { routines, bindings, globals } = this;
    const { ofThread } = globals;
    if (this.module.variables.some(({ isThreadLocal, isDeclaration }) => isThreadLocal && !isDeclaration))
      [this.routines, this.bindings, globals.ofThread] = [new Map(), new Map(), new Map()];
    action();
    [this.routines, this.bindings, globals.ofThread] = [routines, bindings, ofThread];
  }

  private run(base: Frame): void {
    for (let { frame } = this; frame !== base; frame = this.frame) {
      if (++this.steps > this.checkpoint) this.pause(base);
      else frame.routine!.steps[frame.next++](frame.values);
    }
  }

  private pause(base: Frame): void {
    if (this.steps > this.stepLimit) throw new LimitReached(`the program has not ended after ${this.stepLimit} steps`);
    this.checkpoint = Math.min(this.steps + Math.min(this.steps, 2 ** 24), this.stepLimit);
    watchForEndlessLoop(this, base, Math.min(this.steps / 2, 4096));
  }
}
