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

export const SIGKILL = 9;
export const F_SETFD = 2;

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
