// `tslli -jit-kind=wasm`. The program runs on a worker thread, since only that can be given a stack deep enough for C.

import type * as v8 from 'node:v8';
import type * as threads from 'node:worker_threads';
import { readBitcode, writeBitcode } from '@tsllvm/bitcode';
import { ClosedPipe, formatDiagnostic, isTerminal, saveCodeCache, usesColor, writeStderr } from '@tsllvm/cli';
import { formatFrames, type Program, prepareEntry, requireLate } from '@tsllvm/execution-engine';
import { type Diagnostic, DiagnosticError } from '@tsllvm/ir-core';
import { WasmSession, WasmTrap } from '@tsllvm/wasm-jit';
import { BufferedStreams } from './streams.ts';

const MEMORY_SIZE = 2 ** 31;
const STACK_MEGABYTES = 64;
const FRAME_LIMIT = 64;

interface Job extends Pick<Program, 'entry' | 'arguments' | 'optimizationLevel'> {
  readonly modules: readonly (readonly [name: string, bitcode: Uint8Array])[];
  readonly environment: Readonly<Record<string, string | undefined>>;
  /** Printed once it is known that the program can run. */
  readonly warning: string | undefined;
  readonly isInteractive: boolean;
  readonly usesColor: boolean;
}

type Outcome =
  | { readonly status: number }
  | { readonly trap: Pick<WasmTrap, 'signal' | 'reason' | 'functions'> }
  | { readonly diagnostics: readonly Diagnostic[]; readonly hasStarted: boolean }
  | { readonly isPipeClosed: true };

/** The program has not started, and may be run in another way. */
export class WasmRefusal extends DiagnosticError {}

/** Asking Node would cost every run the loading of a module. The launcher reads this too. */
export const isWasmThread = (): boolean => 'TSLLVM_THREAD' in process.env;

function runJob(job: Job): Outcome {
  const streams = new BufferedStreams(job.isInteractive);
  const warn = (diagnostic: Diagnostic): void => writeStderr(formatDiagnostic('tslli', diagnostic, job.usesColor));
  let hasStarted = false;
  try {
    const session = new WasmSession({
      optimizationLevel: job.optimizationLevel,
      onWarning: warn,
      onOutput: (bytes, stream) => streams.write(stream, bytes),
      stdin: () => streams.read(),
      environment: job.environment,
      memorySize: process.arch.endsWith('64') ? MEMORY_SIZE : undefined,
    });
    for (const [fileName, bitcode] of job.modules) session.add(readBitcode(bitcode, { fileName }));
    try {
      const status = session.runMain(job, () => {
        hasStarted = true;
        if (job.warning !== undefined) warn({ severity: 'warning', message: job.warning });
      });
      return { status };
    } finally {
      streams.flush();
    }
  } catch (error) {
    if (error instanceof WasmTrap)
      return { trap: { signal: error.signal, reason: error.reason, functions: error.functions } };
    if (error instanceof DiagnosticError) return { diagnostics: error.diagnostics, hasStarted };
    if (error instanceof ClosedPipe) return { isPipeClosed: true };
    throw error;
  }
}

export function runWasmThread(): void {
  const { parentPort, workerData } = requireLate<typeof threads>('node:worker_threads');
  const { setFlagsFromString } = requireLate<typeof v8>('node:v8');
  const job = workerData as Job;
  Error.stackTraceLimit = FRAME_LIMIT;
  // V8 never moves a running function to its optimising compiler, and a program's time often goes in one call.
  if (job.optimizationLevel !== 0) setFlagsFromString('--no-liftoff');
  const outcome = runJob(job);
  // The code cache holds for the flags that it was loaded with.
  setFlagsFromString('--liftoff');
  saveCodeCache();
  parentPort!.postMessage(outcome);
}

function checkSupported({ objects, archives, libraries, remote }: Program): void {
  const native = objects[0]?.name ?? archives[0]?.name ?? libraries[0];
  if (native !== undefined) throw new WasmRefusal(`a program that runs as WebAssembly cannot use '${native}'`);
  if (remote) throw new WasmRefusal('a program that runs as WebAssembly cannot run in a child process');
}

/** Returns the exit status. */
export async function runAsWasm(program: Program, warning?: string): Promise<number> {
  checkSupported(program);
  prepareEntry(program);
  const job: Job = {
    modules: program.modules.map((module) => [module.name, writeBitcode(module)]),
    entry: program.entry,
    arguments: program.arguments,
    optimizationLevel: program.optimizationLevel,
    environment: { ...process.env },
    warning,
    isInteractive: isTerminal(1),
    usesColor: usesColor(2),
  };
  // In the bundle this is the path of the command, and with the same arguments the launcher loads the same code.
  const worker = new (requireLate<typeof threads>('node:worker_threads').Worker)(import.meta.url, {
    workerData: job,
    argv: process.argv.slice(2),
    env: { ...process.env, TSLLVM_THREAD: 'wasm' },
    resourceLimits: { stackSizeMb: STACK_MEGABYTES },
  });
  const outcome = await new Promise<Outcome>((resolve, reject) =>
    worker.once('message', resolve).once('error', reject),
  );
  if ('status' in outcome) return outcome.status;
  if ('isPipeClosed' in outcome) throw new ClosedPipe();
  if ('diagnostics' in outcome) throw new (outcome.hasStarted ? DiagnosticError : WasmRefusal)(outcome.diagnostics);
  const { signal, reason, functions } = outcome.trap;
  program.onCrash(`the program crashed with ${signal}: ${reason}`);
  program.onBacktrace(formatFrames(functions) + (functions.length >= FRAME_LIMIT ? '  ...\n' : ''));
  if (process.platform !== 'win32') process.kill(process.pid, signal);
  return 1;
}
