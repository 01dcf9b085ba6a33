// The ends of a program, and what a program may ask of the system.

import { Attribute } from '@tsllvm/ir-core';
import { Stop } from '../stops.ts';
import { advance, type Known } from '../values.ts';
import type { Call, LibraryFunction, LibraryFunctions } from './call.ts';
import type { Caller } from './caller.ts';
import type { Clock, CommonLibrary } from './common.ts';

export class Exit extends Stop {
  constructor(readonly status: number) {
    super(`the program exits with status ${status}`);
  }
}

/** `abort`, a failed assertion, or an exception that nothing catches. */
export class Abort extends Stop {}

export interface ExitHandler {
  readonly callee: Known;
  readonly args: readonly Known[];
}

export function exitHandlers(library: CommonLibrary, kind: 'exit' | 'quick_exit' = 'exit'): ExitHandler[] {
  return library.state(kind, () => []);
}

/** The last comes first, and a handler may add more. */
export function runHandlers(machine: Caller, handlers: ExitHandler[]): void {
  for (let next = handlers.pop(); next !== undefined; next = handlers.pop()) machine.call(next.callee, next.args);
}

export function abort({ machine }: Call, message: string): never {
  machine.breakPromise(Attribute.WillReturn, 'the program aborts');
  throw new Abort(message);
}

function exiting(kind?: 'exit' | 'quick_exit'): LibraryFunction {
  return (call) => {
    const status = call.byte(0);
    call.machine.breakPromise(Attribute.WillReturn, 'the program exits');
    if (kind) runHandlers(call.machine, exitHandlers(call.library, kind));
    throw new Exit(status);
  };
}

function failedAssertion(expression: number, file: number, line: number): LibraryFunction {
  return (call) =>
    abort(call, `the assertion '${call.string(expression)}' at ${call.string(file)}:${call.int(line)} fails`);
}

const NANOSECONDS = 1e9;

const clockOf = ({ library, machine }: Call): Clock => library.clockOf(machine);

/** Fills a `timespec` or a `timeval`. */
function storeTime(call: Call, pointer: Known, unit: number): void {
  const { long } = call.platform;
  const width = call.machine.module.targetTriple.startsWith('wasm') ? 64 : long;
  const { epoch, elapsed: time } = clockOf(call);
  call.storeInteger(pointer, width, epoch + Math.floor(time / NANOSECONDS));
  call.storeInteger(advance(pointer, width / 8), width, Math.floor((time % NANOSECONDS) / unit));
}

const errorLocation: LibraryFunction = (call) => call.library.errorNumber(call.machine);

/** @timeless */
export const PROCESS_FUNCTIONS: LibraryFunctions = {
  exit: exiting('exit'),
  quick_exit: exiting('quick_exit'),
  _exit: exiting(),
  _Exit: exiting(),
  atexit: (call) => void exitHandlers(call.library).push({ callee: call.pointer(0), args: [] }),
  at_quick_exit: (call) => void exitHandlers(call.library, 'quick_exit').push({ callee: call.pointer(0), args: [] }),
  __cxa_atexit: (call) => void exitHandlers(call.library).push({ callee: call.pointer(0), args: [call.pointer(1)] }),
  abort: (call) => abort(call, "the program calls 'abort'"),
  __assert_fail: failedAssertion(0, 1, 2),
  _assert: failedAssertion(0, 1, 2),
  __assert_rtn: failedAssertion(3, 1, 2),
  _ZSt21__glibcxx_assert_failPKciS0_S0_: failedAssertion(3, 0, 1),

  __errno_location: errorLocation,
  __error: errorLocation,
  __errno: errorLocation,
  _errno: errorLocation,
  getenv(call) {
    const { library, machine } = call;
    const name = call.string(0);
    const value = library.variables.get(name);
    return value !== undefined && library.state(`$${name}`, () => library.word(machine, name, value));
  },
  time(call) {
    const { epoch, elapsed } = clockOf(call);
    const seconds = epoch + Math.floor(elapsed / NANOSECONDS);
    const { resultType } = call.site;
    const width = resultType.isInteger() ? resultType.bitWidth : call.platform.long;
    if (call.pointer(0) !== 0n) call.storeInteger(call.pointer(0), width, seconds);
    return seconds;
  },
  clock: (call) => Math.floor(clockOf(call).running / 1000),
  clock_gettime: (call) => storeTime(call, call.pointer(1), 1),
  gettimeofday: (call) => storeTime(call, call.pointer(0), 1000),
  sleep: (call) => clockOf(call).sleep(call.size(0) * NANOSECONDS),
  usleep: (call) => clockOf(call).sleep(call.size(0) * 1000),
};
