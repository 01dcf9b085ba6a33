// Shares a module's functions among threads. Each thread reads the module for itself and takes the next function from
// a shared counter. Workers only save time: whatever one fails to deliver, for any reason, the main thread compiles
// itself. So errors, warnings and output are those of a single thread.

import { availableParallelism } from 'node:os';
import { parentPort, Worker, workerData } from 'node:worker_threads';
import { isBitcode } from '@tsllvm/bitcode';
import type { InputFile } from '@tsllvm/cli';
import type { Fragment } from '@tsllvm/object';
import { Compilation, type Job } from './compilation.ts';

/** A thread starts cold, which costs about as much as compiling this much bitcode. */
const WARM_UP_BYTES = 600_000;
const TEXT_BYTES_PER_BITCODE_BYTE = 8;
/** While a thread warms up, V8's optimiser keeps a second core busy. After this many times the work, that hardly counts. */
const LONG_RUN = 8;
/** Each has its own heap, with its own copy of the module. */
const MAX_DEFAULT_THREADS = 4;

interface Assignment {
  readonly job: Job;
  /** One number: the next function that nobody has taken. */
  readonly counter: Int32Array;
}

type Delivery = [index: number, fragment: Fragment | null];

export function defaultThreadCount({ bytes }: InputFile): number {
  const work = bytes.length / (isBitcode(bytes) ? 1 : TEXT_BYTES_PER_BITCODE_BYTE) / WARM_UP_BYTES;
  if (work < 2) return 1;
  const cores = availableParallelism();
  const count = Math.max(Math.min(work, cores / 2), Math.min(work / LONG_RUN, cores), 1);
  return Math.min(Math.floor(count), MAX_DEFAULT_THREADS);
}

/** The body of a worker thread. */
export function runWorker(): void {
  const { job, counter } = workerData as Assignment;
  const compilation = new Compilation(job, (warning) => {
    throw new Error(warning.message);
  });
  if (compilation.compiler.backend.isSequential) return;
  for (
    let index = Atomics.add(counter, 0, 1);
    index < compilation.functions.length;
    index = Atomics.add(counter, 0, 1)
  ) {
    parentPort!.postMessage([index, compilation.compile(index)] satisfies Delivery);
  }
}

export class WorkerPool {
  private readonly counter = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  private readonly workers = new Set<Worker>();
  private readonly fragments = new Map<number, Fragment | null>();
  private wake: (() => void) | undefined;

  /** Starts the workers, so that they read the module while the main thread does. */
  constructor(job: Job, workerCount: number) {
    for (let count = 0; count < workerCount; count++) {
      const assignment: Assignment = { job, counter: this.counter };
      // In the bundle this is the path of the command.
      const worker = new Worker(import.meta.url, { workerData: assignment });
      this.workers.add(worker);
      worker.on('message', ([index, fragment]: Delivery) => {
        this.fragments.set(index, fragment);
        this.wake?.();
      });
      worker.on('error', () => {});
      worker.on('exit', () => {
        this.workers.delete(worker);
        this.wake?.();
      });
    }
  }

  /** The fragments of the module's functions, in order. */
  async compile(compilation: Compilation): Promise<Fragment[]> {
    const { counter, fragments, workers } = this;
    const count = compilation.functions.length;
    if (compilation.compiler.backend.isSequential) for (const worker of workers) worker.terminate();
    // An earlier function, in a worker's hands, may have an error that comes first.
    let failure: { readonly index: number; readonly error: unknown } | undefined;
    for (let index = Atomics.add(counter, 0, 1); index < count; index = Atomics.add(counter, 0, 1)) {
      try {
        fragments.set(index, compilation.compile(index));
      } catch (error) {
        failure = { index, error };
        Atomics.store(counter, 0, count);
      }
    }
    const ordered: Fragment[] = [];
    for (let index = 0; index < count; index++) {
      if (index === failure?.index) throw failure.error;
      while (!fragments.has(index) && workers.size > 0) {
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
      }
      const fragment = fragments.has(index) ? fragments.get(index) : compilation.compile(index);
      if (fragment !== null) ordered.push(fragment!);
    }
    return ordered;
  }
}
