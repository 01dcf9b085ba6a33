// All that the JIT knows of an operating system and its C library. Running a whole program needs more, which
// `program/process.ts` describes.

import type { Target } from '@tsllvm/codegen';
import type { ObjectFile } from '@tsllvm/object';
import type { Convention, Cpu } from '../cpus/cpu.ts';
import type { Transport } from '../executor/channel.ts';
import type { Executor } from '../executor/executor.ts';
import type { InProcessExecutor } from '../executor/in-process.ts';
import type { HostSymbols } from '../linker/host-symbols.ts';
import type { Image } from '../linker/image.ts';
import type { ThreadLocalBlock, ThreadLocalTemplate } from '../linker/thread-local.ts';

/** What needs no code generator. */
export interface HostDescription {
  readonly cpu: Cpu;
  readonly system: System;
  /** What the JIT generates code for: the first, unless a module is for another of them. */
  readonly triples: readonly string[];
  readonly convention: Convention;
  /** A fresh copy of the convention's guard, assembled. */
  guardCode(): Uint8Array;
  /** Routines that keep state or are always wanted, and which the system's shared libraries lack. */
  residentLibrary?(): ObjectFile;
  /** The processor's features, by their names in `-mattr`, given what `Cpu.probe` wrote. */
  findFeatures(probed: Int32Array, executor: Executor): readonly string[];
}

export interface Host extends HostDescription {
  /** Those of the triples. A remote JIT's child, which compiles nothing, has none. */
  readonly targets: readonly Target[];
  assemble(source: string): Uint8Array;
}

export interface System {
  readonly name: 'glibc' | 'musl' | 'macos' | 'windows';
  createExecutor(host: Host): InProcessExecutor;
  createSymbols(executor: Executor): HostSymbols;
  /** Starts Node on a script, which is to call `connectToParent`. */
  startChild(executor: Executor, script: string): ChildProcess;
  /** Undefined if `startChild` did not start this process. */
  connectToParent(executor: Executor): Transport | undefined;
  /** Makes a block from a template, or finds the variable of that name in a loaded library. Without it they are emulated. */
  loadThreadLocalBlock?(executor: Executor, source: ThreadLocalTemplate | string, isFixed: boolean): ThreadLocalBlock;
  /** Absent where gdb cannot be told of the JIT's code. */
  readonly debugger?: Debugger;
  /** The first argument of an indirect function's resolver. */
  hardwareCapabilities?(executor: Executor): number;
}

export interface Debugger {
  /** Whether one is tracing this process. */
  isAttached(): boolean;
  /** Tells it of a loaded image, and returns what undoes that. */
  register(executor: Executor, image: Image): () => void;
}

/** How a process ended: with an exit status, or by a signal or what the system has in its place. */
export type Termination =
  { readonly status: number; readonly signal?: undefined } | { readonly signal: number; readonly signalName: string };

/** Node's own child processes can be waited for only through the event loop, and the JIT's calls are synchronous. */
export interface ChildProcess extends Transport {
  readonly id: number;
  /** Whether a read would not block, after waiting up to this many milliseconds. */
  hasInput(milliseconds: number): boolean;
  /** How the child ended, if it has. */
  reap(): Termination | undefined;
  /** Ends the child if it still runs, and closes the pipes. Call it once. */
  close(): Termination;
}
