// How running code fails, and which IR functions were under way. Those are read off the engine's own stack trace.

import { engine } from './engine.ts';

export type TrapSignal = 'SIGSEGV' | 'SIGFPE' | 'SIGILL' | 'SIGABRT';

/** The code trapped, overflowed its stack, aborted, or misused the C library. The JIT can still be used. */
export class WasmTrap extends Error {
  override readonly name: string = 'WasmTrap';

  constructor(
    readonly reason: string,
    /** What would have ended a native program. */
    readonly signal: TrapSignal,
    /** The IR functions under way, innermost first, as far as the engine tells. */
    readonly functions: readonly string[],
    options?: ErrorOptions,
  ) {
    super(functions.length > 0 ? `${reason} in @${functions[0]}` : reason, options);
  }
}

/** As V8, SpiderMonkey and JavaScriptCore write a frame. */
const FRAME = /^\s*at \$?(.*) \(wasm:|^(.*?)@.*wasm-function\[|wasm-function\[(.*)\]@\[wasm code\]/gm;
const FRAME_LIMIT = 64;

function functionsIn({ stack = '' }: Error): string[] {
  return Array.from(stack.matchAll(FRAME), (match) => match[1] ?? match[2] ?? match[3]);
}

/** For a fault that JavaScript finds on the code's behalf. */
export function trapHere(reason: string, signal: TrapSignal): WasmTrap {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = FRAME_LIMIT;
  const here = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return new WasmTrap(reason, signal, functionsIn(here));
}

/** By the engines' messages. The first that matches counts. @timeless */
const KINDS: readonly (readonly [RegExp, reason: string, TrapSignal])[] = [
  [/by zero/i, 'integer division by zero', 'SIGFPE'],
  [/unrepresentable|integer overflow/i, 'overflow in an integer division', 'SIGFPE'],
  [/unreachable/i, "a trap, or 'unreachable'", 'SIGILL'],
  [/signature|null|table/i, 'a call through a pointer that is no function of its type', 'SIGSEGV'],
  [/out of bounds/i, 'an access outside the memory', 'SIGSEGV'],
];

/** What to throw for an error that came out of the code. That of a callback stays as it is. */
export function translate(cause: unknown, hasOverflowed: boolean): unknown {
  if (!(cause instanceof Error) || cause instanceof WasmTrap) return cause;
  const { message } = cause;
  const isTrap = cause instanceof engine().RuntimeError;
  const functions = functionsIn(cause);
  if (isTrap ? hasOverflowed : functions.length > 0 && /call stack size|too much recursion/.test(message))
    return new WasmTrap('stack overflow', 'SIGSEGV', functions, { cause });
  if (!isTrap) return cause;
  const [, reason = message, signal = 'SIGILL'] = KINDS.find(([pattern]) => pattern.test(message)) ?? [];
  return new WasmTrap(reason, signal, functions, { cause });
}
