// `tslli -jit-kind=wasm`.

import { createRequire } from 'node:module';
import type * as v8 from 'node:v8';
import { formatFrames, type Program, prepareEntry } from '@tsllvm/execution-engine';
import { DiagnosticError } from '@tsllvm/ir-core';
import { WasmSession, WasmTrap } from '@tsllvm/wasm-jit';
import { BufferedStreams } from './streams.ts';

const MEMORY_SIZE = 2 ** 31;
const FRAME_LIMIT = 64;

function checkSupported({ objects, archives, libraries, remote }: Program): void {
  const native = objects[0]?.name ?? archives[0]?.name ?? libraries[0];
  if (native !== undefined) throw new DiagnosticError(`a program that runs as WebAssembly cannot use '${native}'`);
  if (remote) throw new DiagnosticError('a program that runs as WebAssembly cannot run in a child process');
}

/** V8 never moves a running function to its optimising compiler, and a program's time often goes in one call. */
function optimizeAtOnce(): void {
  (createRequire(import.meta.url)('node:v8') as typeof v8).setFlagsFromString('--no-liftoff');
}

/** Returns the exit status. Whatever keeps the program from running is thrown before `onStart` is called. */
export function runAsWasm(program: Program, onStart?: () => void): number {
  checkSupported(program);
  prepareEntry(program);
  const streams = new BufferedStreams();
  const session = new WasmSession({
    optimizationLevel: program.optimizationLevel,
    onWarning: program.onWarning,
    onOutput: (bytes, stream) => streams.write(stream, bytes),
    stdin: () => streams.read(),
    environment: process.env,
    memorySize: process.arch.endsWith('64') ? MEMORY_SIZE : undefined,
  });
  for (const module of program.modules) session.add(module);
  if (program.optimizationLevel !== 0) optimizeAtOnce();
  Error.stackTraceLimit = FRAME_LIMIT;
  try {
    return session.runMain(program, onStart);
  } catch (error) {
    if (!(error instanceof WasmTrap)) throw error;
    streams.flush();
    program.onCrash(`the program crashed with ${error.signal}: ${error.reason}`);
    program.onBacktrace(formatFrames(error.functions));
    process.kill(process.pid, error.signal);
    return 1;
  } finally {
    streams.flush();
  }
}
