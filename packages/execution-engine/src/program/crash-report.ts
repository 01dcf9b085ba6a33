import { type Executor, readCString, readWords, wordsToBytes } from '../executor/executor.ts';
import { Signal, signalName } from '../executor/signals.ts';
import type { Linker } from '../linker/linker.ts';
import { CRASH_HEADER, FRAME_LIMIT } from './messages.ts';
import { HandlerFlag, SIG_UNBLOCK, setSignalHandler, signalSet } from './process-state.ts';

const CRASH_SIGNALS = [
  Signal.Segmentation,
  Signal.BusError,
  Signal.IllegalInstruction,
  Signal.Arithmetic,
  Signal.Abort,
  Signal.Trap,
];
/** Of the stack pointer in a `ucontext_t`. The instruction pointer follows it. */
const STACK_POINTER_IN_CONTEXT = 160;
/** The handler, and the C library's return from it. */
const HANDLER_FRAMES = 2;
/** A fault this close to the stack pointer is taken for the end of the stack. */
const OVERFLOW_DISTANCE = 1 << 16;
/** The crashed thread may hold a lock that the unwinder needs. */
const UNWIND_SECONDS = 10;

export function installCrashHandler(executor: Executor, handler: number): void {
  const flags = HandlerFlag.Information + HandlerFlag.OnAlternateStack + HandlerFlag.NoDefer + HandlerFlag.Once;
  for (const signal of CRASH_SIGNALS) setSignalHandler(executor, signal, handler, flags);
}

/** Says which signal the crash record holds, and readies the process for unwinding the crashed thread. */
export function describeCrash(linker: Linker, record: number): string {
  const { executor } = linker;
  const [signal, information, context] = readWords(executor, record, CRASH_HEADER);
  const [, code, address] = readWords(executor, information, 3);
  const [stackPointer, instruction] = readWords(executor, context + STACK_POINTER_IN_CONTEXT, 2);
  // A code from 1 to 127 comes with the address of a fault.
  const hasAddress =
    (signal === Signal.Segmentation || signal === Signal.BusError) && (code | 0) > 0 && (code | 0) < 128;
  let detail = hasAddress ? ` at address 0x${BigInt.asUintN(64, BigInt(address)).toString(16)}` : '';
  if (hasAddress && address === instruction) {
    // There is no code to unwind from, so the trace starts at the call.
    const [caller] = readWords(executor, stackPointer, 1);
    executor.write(context + STACK_POINTER_IN_CONTEXT, wordsToBytes([stackPointer + 8, caller - 1]));
    detail += ', which it called';
  } else if (hasAddress && Math.abs(address - stackPointer) < OVERFLOW_DISTANCE) {
    detail = ': stack overflow';
  }

  setSignalHandler(executor, Signal.Alarm, 0, HandlerFlag.None);
  executor.invoke('pthread_sigmask', SIG_UNBLOCK, signalSet(1 << (Signal.Alarm - 1)), 0);
  executor.invoke('alarm', UNWIND_SECONDS);
  // The first unwinding allocates memory, which the crashed thread may be unable to do.
  executor.invoke('backtrace', new Uint8Array(64), 8);
  return `the program crashed with ${signalName(signal)} (${readCString(executor, executor.invoke('strsignal', signal))})${detail}`;
}

/** The frames in the crash record, innermost first, with a recursive function's repeats on one line. */
export function formatBacktrace(linker: Linker, record: number, isOwnFrame: (address: number) => boolean): string {
  const count = readWords(linker.executor, record, CRASH_HEADER)[CRASH_HEADER - 1];
  const frames = readWords(linker.executor, record + CRASH_HEADER * 8, count).slice(HANDLER_FRAMES);
  // A return address may lie just past the end of its function.
  const names = frames
    .filter((address) => !isOwnFrame(address))
    .map((address, depth) => linker.describe(address - (depth > 0 ? 1 : 0)) ?? `0x${address.toString(16)}`);
  const lines: string[] = [];
  for (let depth = 0, end = 1; depth < names.length; depth = end++) {
    while (names[end] === names[depth]) end++;
    lines.push(`  #${depth} ${names[depth]}${end - depth > 1 ? ` (${end - depth} frames)` : ''}\n`);
  }
  return lines.join('') + (count === FRAME_LIMIT ? '  ...\n' : '');
}
