import type { Executor } from '../../executor/executor.ts';

/** The numbers and names in which POSIX systems differ. */
export interface PosixAbi {
  /** The names of the signals from 1 on. */
  readonly signals: string;
  /** For `mmap`: private, anonymous, and not counted against swap. */
  readonly scratchMapping: number;
  readonly duplicateClosingOnExec: number;
  /** The handle by which `dlsym` searches the global scope. */
  readonly globalScope: number;
  /** The library in which to find `dlsym`. */
  readonly loader: string | null;
}

/** What running a program, and handling its faults, needs to know beyond `PosixAbi`. */
export interface ProcessAbi extends PosixAbi {
  /** The variable that holds `stdout`. */
  readonly stdout: string;
  /** How `pthread_sigmask` is told to unblock signals, and to set the whole mask. */
  readonly unblock: number;
  readonly setMask: number;
  /** The flags for a handler that gets the context and runs on the alternate stack. */
  readonly handlerFlags: number;
  /** The same, unblocked and only once. */
  readonly crashFlags: number;
  /** Offsets in `struct sigaction`, `stack_t` and `siginfo_t`. */
  readonly actionFlags: number;
  readonly stackSize: number;
  readonly faultAddress: number;
}

/** The addresses of the saved registers of an interrupted thread. */
export interface SavedRegisters {
  readonly stack: number;
  readonly code: number;
  /** Absent where a call pushes its return address. */
  readonly link?: number;
}

export const SIGKILL = 9;
export const F_SETFD = 2;
export const CRASH_SIGNALS = 'SEGV BUS ILL FPE ABRT TRAP';
export const SIGNAL_STACK_SIZE = 1 << 17;
/** A fault this close to the stack pointer is taken for the end of the stack. */
export const OVERFLOW_DISTANCE = 1 << 16;
/** The crashed thread may hold a lock that the unwinder needs. */
export const UNWIND_SECONDS = 10;

export function signalName({ signals }: PosixAbi, signal: number): string {
  const name = signals.split(' ')[signal - 1];
  return name === undefined ? `signal ${signal}` : `SIG${name}`;
}

export function signalNumbers({ signals }: PosixAbi, names: string): number[] {
  const all = signals.split(' ');
  return names.split(' ').map((name) => all.indexOf(name) + 1);
}

/** It is variadic, so Apple's arm64 convention wants the argument on the stack, where a ninth one goes. */
export function fcntl(executor: Executor, descriptor: number, command: number, argument: number): number {
  return executor.invoke('fcntl', descriptor, command, argument, 0, 0, 0, 0, 0, argument) | 0;
}
