import { textToBytes } from '@tsllvm/ir-core';
import type { ObjectFile } from '@tsllvm/object';
import { type Executor, wordsToBytes } from '../executor/executor.ts';
import type { HostSymbols } from '../linker/host-symbols.ts';
import type { StartupCall } from '../linker/linker.ts';
import { CALL_WORDS } from './messages.ts';

export type Call = Required<StartupCall>;

export interface Crash {
  /** As in "crashed with ...". */
  readonly description: string;
  /** Where it happened, if it was a fault of an instruction. */
  readonly instruction: number | undefined;
}

/** The linked runtime, and what it was linked to. */
export interface Runtime {
  readonly symbols: HostSymbols;
  address(name: string): number;
}

/** One system's ways to undo what Node has done to a process, so that a program finds it as it would its own. */
export abstract class Process {
  /** How often to ask `statusIfEnded`, where the runtime cannot report the main thread's end. */
  readonly pollMilliseconds: number = 0;

  constructor(protected readonly executor: Executor) {}

  /** What `runtime.ts` makes of this system's part. */
  abstract runtime(): ObjectFile;
  /** Called once the runtime is linked, before the program's libraries are loaded. */
  attach(_runtime: Runtime): void {}
  /** Returns the three arguments of `main`. */
  abstract installArguments(words: readonly string[]): number[];
  /** Readies the process, and returns the calls with which the program's thread must begin. */
  abstract takeOver(runtime: Runtime, isLazy: boolean): Call[];
  /** Starts a thread with a main thread's stack, and returns an error number or 0. */
  abstract startThread(entry: number, argument: number): number;
  /** The status to exit with, if the program has ended without calling `exit`. */
  abstract statusIfEnded(): number | undefined;
  /** What is left to do when the program's exit handlers have run. */
  finalCalls(): Call[] {
    return [];
  }
  /** Reads the crash record, and readies the process for unwinding the crashed thread. */
  abstract describeCrash(record: number): Crash;
  /** Takes no lock, as a stopped thread may hold it. */
  abstract flushOutput(): void;
  /** Ends the process as a `Termination` with this `signal` says that another ended. */
  abstract die(signal: number): void;

  systemCall(name: string, ...words: number[]): Call {
    return { address: this.executor.findSymbol(0, name), words };
  }

  /** A list that the runtime can work through. */
  storeCalls(calls: readonly Call[], statusMask = 0): number {
    const list = calls.flatMap(({ address, words }) => [address, ...words, 0, 0, 0].slice(0, CALL_WORDS));
    return this.allocate(wordsToBytes([...list, 0, statusMask]));
  }

  /** Copies bytes to memory that is never freed. */
  protected allocate(bytes: Uint8Array): number {
    const address = this.executor.invoke('malloc', bytes.length);
    this.executor.write(address, bytes);
    return address;
  }

  /** Returns the address of each string. */
  protected storeStrings(words: readonly string[]): number[] {
    const texts = words.map((word) => textToBytes(`${word}\0`));
    let next = this.allocate(Buffer.concat(texts));
    return texts.map(({ length }) => {
      next += length;
      return next - length;
    });
  }
}
