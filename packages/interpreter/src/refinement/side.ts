// Runs one version of the function under test.

import { Capture, type IRFunction, type Module, type Type } from '@tsllvm/ir-core';
import { Unwinding } from '../calls/unwinding.ts';
import type { Choices } from '../choices.ts';
import { CLibrary } from '../library/library.ts';
import { type Environment, Machine } from '../machine.ts';
import { watchedPointer } from '../memory/tags.ts';
import { EndlessLoop, Stop, Trap } from '../stops.ts';
import { type Datum, type Lane, Pointer } from '../values.ts';
import { findCallee, type Surroundings, unknownFunction } from './callees.ts';
import { Escape, Halt, Outside } from './outside.ts';
import type { Versions, World } from './world.ts';

export interface VolatileAccess {
  readonly pointer: Lane;
  readonly size: number;
  /** Null for a load. */
  readonly value: Datum | null;
}

export interface Outcome {
  /** `stops` is any other `Stop`: a fault, a limit, or something that is not modelled. */
  readonly end: 'returns' | 'unwinds' | 'jumps out' | 'halts' | 'traps' | 'loops' | 'stops';
  readonly result: Datum;
  readonly stop: Stop | null;
  readonly outside: Outside;
  readonly output: readonly number[];
  readonly volatileAccesses: readonly VolatileAccess[];
  /** For each argument, the parts of its address that the function has looked at. */
  readonly inspected: readonly Capture[];
  readonly steps: number;
}

const OBJECT_LIMIT = 1 << 20;
const DEPTH_LIMIT = 200;

function endOf(stop: Stop): Outcome['end'] {
  if (stop instanceof Escape) return 'jumps out';
  return stop instanceof Halt
    ? 'halts'
    : stop instanceof Trap
      ? 'traps'
      : stop instanceof EndlessLoop
        ? 'loops'
        : 'stops';
}

export class Side implements Surroundings {
  readonly machine: Machine;
  readonly entered: Set<string> = new Set();
  outside!: Outside;
  excuse = '';
  lastingExcuse = '';
  private output: number[] = [];
  private volatileAccesses: VolatileAccess[] = [];
  private ownLibrary: CLibrary | null = null;

  constructor(
    readonly fn: IRFunction,
    module: Module,
    versions: Versions,
    private readonly world: World,
    choices: Choices,
    addressBits: number,
  ) {
    const environment: Environment = {
      findFunction: (callee, call) => findCallee(this, versions, callee, call),
      findIndirect: (pointer) =>
        pointer === 0n || (pointer instanceof Pointer && pointer.object.place !== null)
          ? undefined
          : unknownFunction(this, 'a pointer', pointer),
      findGlobal: (global) => world.findGlobal(global),
      onVolatile: (pointer, type, value, isWrite) => this.noteVolatile(pointer, type, isWrite ? value : null),
    };
    this.machine = new Machine(module, environment, {
      choices,
      addressBits,
      objectLimit: OBJECT_LIMIT,
      depthLimit: DEPTH_LIMIT,
    });
  }

  get hasUsedLibrary(): boolean {
    return this.ownLibrary !== null;
  }

  /** A new one for each run. */
  get library(): CLibrary {
    this.ownLibrary ??= new CLibrary({
      write: (_, bytes) => {
        for (const byte of bytes) this.output.push(byte);
        this.outside.outputSize = this.output.length;
      },
    });
    return this.ownLibrary;
  }

  /** The function's own objects may be split or merged, and nothing outside it sees them. */
  private noteVolatile(lane: Lane, type: Type, value: Datum | null): void {
    const pointer = lane instanceof Pointer || typeof lane === 'bigint' ? this.machine.memory.resolve(lane) : null;
    if (pointer?.object.isPlaced)
      this.volatileAccesses.push({ pointer, size: this.machine.layout.storeSize(type), value });
  }

  /** `original` has the calls to match, unless this is the original. */
  run(args: readonly Datum[], stepLimit: number, original: Outside | null): Outcome {
    const { machine } = this;
    machine.stepLimit = stepLimit;
    this.world.beginRun(machine);
    this.outside = new Outside(machine, this.world, original);
    this.excuse = '';
    this.output = [];
    this.volatileAccesses = [];
    this.ownLibrary = null;
    let [end, result, stop]: [Outcome['end'], Datum, Stop | null] = ['returns', 0n, null];
    const watched = args.map((value) => (value instanceof Pointer ? watchedPointer(value) : value));
    try {
      result = machine.call(this.fn, watched);
    } catch (error) {
      if (!(error instanceof Stop || error instanceof Unwinding)) throw error;
      stop = error instanceof Stop ? error : null;
      end = stop === null ? 'unwinds' : endOf(stop);
    }
    const inspected = watched.map((value) => (value instanceof Pointer ? value.tag!.inspected : Capture.None));
    const { outside, output, volatileAccesses } = this;
    return { end, result, stop, outside, output, volatileAccesses, inspected, steps: machine.steps };
  }
}
