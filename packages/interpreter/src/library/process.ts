// The ends of a program, `setjmp`, and what a program may ask of the system. Its time is a count of its instructions.

import { Attribute } from '@tsllvm/ir-core';
import { Jump, type JumpTarget, jumpTargetOf } from '../calls/unwinding.ts';
import type { Machine } from '../machine.ts';
import { Allocation } from '../memory/allocation.ts';
import { Stop } from '../stops.ts';
import { advance, type Known, Pointer } from '../values.ts';
import type { Call, LibraryFunction, LibraryFunctions } from './call.ts';
import type { CLibrary } from './library.ts';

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

export function exitHandlers(library: CLibrary, kind: 'exit' | 'quick_exit' = 'exit'): ExitHandler[] {
  return library.state(kind, () => []);
}

/** The last comes first, and a handler may add more. */
export function runHandlers(machine: Machine, handlers: ExitHandler[]): void {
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

/** A `jmp_buf` holds a pointer to a token, so that it may be copied, and its target is forgotten with it. */
function jumpTargets({ library }: Call): WeakMap<Allocation, JumpTarget> {
  return library.state(Jump, () => new WeakMap());
}

const setJump: LibraryFunction = (call) => {
  const token = new Allocation('code', 1, 0, null, 0);
  jumpTargets(call).set(token, jumpTargetOf(call.machine));
  call.storePointer(call.pointer(0), new Pointer(token, 0));
};

const longJump: LibraryFunction = (call) => {
  const token = call.memory.load(call.pointer(0), call.machine.context.ptr);
  const target = token instanceof Pointer ? jumpTargets(call).get(token.object) : undefined;
  if (target === undefined) throw call.fault('longjmp', "is given a buffer that 'setjmp' has not filled");
  throw new Jump(target, call.unsigned(1) || 1n);
};

/** The start of 2000. */
const EPOCH = 946_684_800;
const NANOSECONDS = 1e9;

/** In nanoseconds: one for each instruction, and those that the program has slept. */
function now(call: Call, sleep = 0): number {
  const clock = call.library.state('clock', () => ({ slept: 0 }));
  clock.slept += sleep;
  return call.machine.steps + clock.slept;
}

/** Fills a `timespec` or a `timeval`. */
function storeTime(call: Call, pointer: Known, unit: number): void {
  const { long } = call.platform;
  const width = call.machine.module.targetTriple.startsWith('wasm') ? 64 : long;
  const time = now(call);
  call.storeInteger(pointer, width, EPOCH + Math.floor(time / NANOSECONDS));
  call.storeInteger(advance(pointer, width / 8), width, Math.floor((time % NANOSECONDS) / unit));
}

const errorLocation: LibraryFunction = (call) => call.library.errorNumber(call.machine);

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

  setjmp: setJump,
  _setjmp: setJump,
  sigsetjmp: setJump,
  __sigsetjmp: setJump,
  longjmp: longJump,
  _longjmp: longJump,
  siglongjmp: longJump,

  __errno_location: errorLocation,
  __error: errorLocation,
  __errno: errorLocation,
  _errno: errorLocation,
  getenv: (call) => void call.string(0),
  time(call) {
    const seconds = EPOCH + Math.floor(now(call) / NANOSECONDS);
    const { resultType } = call.site;
    const width = resultType.isInteger() ? resultType.bitWidth : call.platform.long;
    if (call.pointer(0) !== 0n) call.storeInteger(call.pointer(0), width, seconds);
    return seconds;
  },
  clock: (call) => Math.floor(call.machine.steps / 1000),
  clock_gettime: (call) => storeTime(call, call.pointer(1), 1),
  gettimeofday: (call) => storeTime(call, call.pointer(0), 1000),
  sleep: (call) => void now(call, call.size(0) * NANOSECONDS),
  usleep: (call) => void now(call, call.size(0) * 1000),
};
