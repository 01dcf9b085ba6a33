// Node makes a standard stream non-blocking when JavaScript first touches it, if it is a pipe or a socket. Native code
// expects to wait: where a write would, it would lose its output, and a read would take that for the end of the input.

import { type IRFunction, isCallLike, type Module } from '@tsllvm/ir-core';
import { loadKoffi } from './koffi.ts';

const F_GETFL = 3;
const F_SETFL = 4;
const O_NONBLOCK = process.platform === 'linux' ? 0o4000 : 4;
const STREAM_NAMES = ['stdin', 'stdout', 'stderr'] as const;
/** What code that reads the standard input must name one of. */
const INPUT_SYMBOL =
  /^(_*stdinp?|_IO_2_1_stdin_|_ZS\w+cinE?|_ZNSt3__1\dw?cinE|(__isoc\d+_)?v?w?scanf|(__)?(getw?char|gets|readv?|fdopen|splice|syscall)(_unlocked|_chk)?)$/;

type Control = (descriptor: number, command: number, type: 'int', argument: number) => number;

let fcntl: Control | undefined;
const claimed = new Set<number>();
let isFresh = false;

export function makeBlocking(descriptors: Iterable<number>): void {
  // There Node leaves pipes blocking.
  if (process.platform === 'win32') return;
  fcntl ??= loadKoffi().load(null).func('fcntl', 'int', ['int', 'int', '...']) as Control;
  for (const descriptor of descriptors) {
    const flags = fcntl(descriptor, F_GETFL, 'int', 0);
    if (flags > 0 && flags & O_NONBLOCK) fcntl(descriptor, F_SETFL, 'int', flags & ~O_NONBLOCK);
  }
}

/** Has Node set the stream up now, so that it cannot undo this later, within a callback. */
function claim(descriptor: number): void {
  if (claimed.has(descriptor)) return;
  claimed.add(descriptor);
  void process[STREAM_NAMES[descriptor]];
  makeBlocking([descriptor]);
}

/** Whether a module may reach a stream at all. Setting one up takes Node longer than compiling a function does. */
export function callsOut(module: Module): boolean {
  const isOutside = (callee: IRFunction | null): boolean =>
    callee === null || (callee.isDeclaration && !callee.name.startsWith('llvm.'));
  return (
    module.inlineAssembly !== '' ||
    module.functions.some(isOutside) ||
    module.functions.some((fn) => fn.instructions.some((each) => isCallLike(each) && isOutside(each.calledFunction)))
  );
}

export function claimOutput(): void {
  claim(1);
  claim(2);
}

/** Node can read a blocking stream less well, so the input is left alone unless code may read it. */
export function claimInput(importedNames?: readonly string[]): void {
  if (importedNames?.some((name) => INPUT_SYMBOL.test(name)) ?? true) claim(0);
}

/** Other threads and processes share the mode of a stream, so it is set again after each turn of the event loop. */
export function renewClaims(): void {
  if (isFresh || claimed.size === 0) return;
  isFresh = true;
  makeBlocking(claimed);
  queueMicrotask(() => {
    isFresh = false;
  });
}
