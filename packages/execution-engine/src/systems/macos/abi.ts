// Written from Apple's headers. It has never run.

import type { Architecture } from '@tsllvm/object';
import type { PosixAbi, ProcessAbi, SavedRegisters } from '../posix/abi.ts';

export const SYSTEM_LIBRARY = '/usr/lib/libSystem.B.dylib';

export const MACOS_ABI: PosixAbi = {
  signals:
    'HUP INT QUIT ILL TRAP ABRT EMT FPE KILL BUS SEGV SYS PIPE ALRM TERM URG STOP TSTP CONT CHLD TTIN TTOU IO XCPU XFSZ VTALRM PROF WINCH INFO USR1 USR2',
  scratchMapping: 0x1002,
  duplicateClosingOnExec: 67,
  globalScope: -2,
  loader: SYSTEM_LIBRARY,
};

const [SA_ONSTACK, SA_RESETHAND, SA_NODEFER, SA_SIGINFO] = [1, 4, 0x10, 0x40];

/** @timeless */
export const MACOS_PROCESS_ABI: ProcessAbi = {
  ...MACOS_ABI,
  stdout: '__stdoutp',
  unblock: 2,
  setMask: 3,
  handlerFlags: SA_SIGINFO | SA_ONSTACK,
  crashFlags: SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESETHAND,
  actionFlags: 12,
  stackSize: 8,
  faultAddress: 24,
};

/** Where a `ucontext_t` points to its machine context, and offsets in that. */
export const MACHINE_CONTEXT = 48;
export const REGISTERS: Readonly<Record<Architecture, SavedRegisters>> = {
  'x86-64': { stack: 72, code: 144 },
  aarch64: { stack: 264, code: 272, link: 256 },
};
