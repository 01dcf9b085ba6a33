// Undoes what Node has done to the process, so that a program finds things as they would be in a process of its own.

import { readdirSync } from 'node:fs';
import { textToBytes } from '@tsllvm/ir-core';
import { type Executor, readWords, wordsToBytes } from '../executor/executor.ts';
import { Signal } from '../executor/signals.ts';

export enum HandlerFlag {
  None = 0,
  Information = 4,
  OnAlternateStack = 0x08000000,
  Restart = 0x10000000,
  NoDefer = 0x40000000,
  Once = 0x80000000,
}

export const SIG_UNBLOCK = 1;
export const SIG_SETMASK = 2;
const SIGNAL_SET_WORDS = 16;
const SYS_TGKILL = 234;
const F_SETFD = 2;
const [FULLY_BUFFERED, LINE_BUFFERED] = [0, 1];
/** What the C library picks for a pipe or a file. */
const STDOUT_BUFFER_SIZE = 4096;
const CHANGED_BY_NODE = [Signal.Interrupt, Signal.Terminate, Signal.User1, Signal.BrokenPipe, Signal.FileSize];

/** Copies bytes to memory that is never freed. */
export function allocate(executor: Executor, bytes: Uint8Array): number {
  const address = executor.invoke('malloc', bytes.length);
  executor.write(address, bytes);
  return address;
}

export function signalSet(word: number): Uint8Array {
  return wordsToBytes([word, ...new Array(SIGNAL_SET_WORDS - 1).fill(0)]);
}

/** Handler 0 is the default action. */
export function setSignalHandler(executor: Executor, signal: number, handler: number, flags: number): void {
  executor.invoke('sigaction', signal, wordsToBytes([handler, ...new Array(SIGNAL_SET_WORDS).fill(0), flags, 0]), 0);
}

export function listThreads(executor: Executor): number[] {
  return readdirSync(`/proc/${executor.processId}/task`).map(Number);
}

/**
 * A signal for the process goes to any thread that accepts it, and it must reach the program's. A thread's mask can
 * be changed only from within, so each of Node's is sent a signal whose handler, `blocker`, does that.
 */
export function blockSignals(executor: Executor, threads: readonly number[], blocker: number): void {
  executor.invoke('pthread_sigmask', SIG_SETMASK, signalSet(-1), 0);
  setSignalHandler(executor, Signal.LastRealTime, blocker, HandlerFlag.Information | HandlerFlag.Restart);
  for (const thread of threads) executor.invoke('syscall', SYS_TGKILL, executor.processId, thread, Signal.LastRealTime);
}

export function readVariable(executor: Executor, name: string): number {
  return readWords(executor, executor.findSymbol(0, name), 1)[0];
}

export function restoreDefaults(executor: Executor): void {
  for (const signal of CHANGED_BY_NODE) setSignalHandler(executor, signal, 0, HandlerFlag.None);
  for (const stream of [0, 1, 2]) executor.invoke('fcntl', stream, F_SETFD, 0);
  const mode = (executor.invoke('isatty', 1) | 0) === 1 ? LINE_BUFFERED : FULLY_BUFFERED;
  const buffer = executor.invoke('malloc', STDOUT_BUFFER_SIZE);
  executor.invoke('setvbuf', readVariable(executor, 'stdout'), buffer, mode, STDOUT_BUFFER_SIZE);
}

/** Returns the three arguments of `main`, and makes the first word the name that the C library's messages use. */
export function installArguments(executor: Executor, words: readonly string[]): number[] {
  const texts = words.map((word) => textToBytes(`${word}\0`));
  let next = allocate(executor, Buffer.concat(texts));
  const pointers = texts.map(({ length }) => {
    next += length;
    return next - length;
  });
  const shortName = pointers[0] + texts[0].lastIndexOf('/'.charCodeAt(0)) + 1;
  executor.write(executor.findSymbol(0, 'program_invocation_name'), wordsToBytes([pointers[0]]));
  executor.write(executor.findSymbol(0, 'program_invocation_short_name'), wordsToBytes([shortName]));
  return [words.length, allocate(executor, wordsToBytes([...pointers, 0])), readVariable(executor, 'environ')];
}
