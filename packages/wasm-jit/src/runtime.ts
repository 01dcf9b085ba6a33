// What all the modules of a JIT share as they run.

import { Exit } from '@tsllvm/interpreter';
import { ProgramExit } from '@tsllvm/jit-common';
import { engine, type Table } from './engine.ts';
import { Heap } from './heap.ts';
import { PlainLibrary } from './library/library.ts';
import { LinearMemory } from './memory.ts';
import type { WasmJitOptions } from './options.ts';
import { HostStreams } from './streams.ts';
import { translate } from './traps.ts';

const MOST_STACK = 16 << 20;

/** The stack for allocas is at the bottom of the memory, so that to overflow it traps. The heap has the rest. */
export class Runtime {
  readonly memory: LinearMemory;
  readonly heap: Heap;
  /** A function's address is its slot. Slot 0 stays null. */
  readonly table: Table;
  readonly stackPointer: { value: number };
  readonly library: PlainLibrary;
  private readonly streams: HostStreams;

  constructor(options: WasmJitOptions) {
    const { Table, Global } = engine();
    this.memory = new LinearMemory(options.memorySize);
    const stackSize = Math.min(this.memory.bytes.length / 4, MOST_STACK);
    this.heap = new Heap(this.memory, stackSize);
    this.table = new Table({ element: 'anyfunc', initial: 1 });
    this.stackPointer = new Global({ value: 'i32', mutable: true }, stackSize);
    this.streams = new HostStreams(options);
    this.library = new PlainLibrary(this.streams, this.heap, options.environment ?? {});
  }

  /** Every call from JavaScript into the code goes through here. */
  enter<Result>(action: () => Result): Result {
    const { stackPointer } = this;
    const top = stackPointer.value;
    try {
      return action();
    } catch (error) {
      const hasOverflowed = stackPointer.value < 0;
      stackPointer.value = top;
      throw error instanceof Exit ? new ProgramExit(error.status) : translate(error, hasOverflowed);
    } finally {
      this.streams.flush();
    }
  }
}
