import type { Architecture } from '@tsllvm/object';
import type { PosixAbi, ProcessAbi } from '../posix/abi.ts';

export const LINUX_ABI: PosixAbi = {
  signals:
    'HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS',
  scratchMapping: 0x4022,
  duplicateClosingOnExec: 1030,
  globalScope: 0,
  loader: 'libdl.so.2',
};

export const [SA_SIGINFO, SA_RESTART] = [4, 2 ** 28];
const [SA_ONSTACK, SA_NODEFER, SA_RESETHAND] = [2 ** 27, 2 ** 30, 2 ** 31];

/** @timeless */
export const LINUX_PROCESS_ABI: ProcessAbi = {
  ...LINUX_ABI,
  stdout: 'stdout',
  unblock: 1,
  setMask: 2,
  handlerFlags: SA_SIGINFO + SA_ONSTACK,
  crashFlags: SA_SIGINFO + SA_ONSTACK + SA_NODEFER + SA_RESETHAND,
  actionFlags: 136,
  stackSize: 16,
  faultAddress: 16,
};

/** What Linux numbers differently on each processor. */
export interface LinuxNumbers {
  readonly calls: { readonly futex: number; readonly tgkill: number };
  /** Present where other threads may hold stale instructions until they are told. */
  readonly membarrier?: number;
  /** Types of dynamic relocation. */
  readonly copy: number;
  readonly threadLocal: {
    readonly module: number;
    readonly offset: number;
    readonly threadPointerOffset: number;
    readonly descriptor?: number;
  };
  /** Offsets in a `ucontext_t`. */
  readonly context: { readonly mask: number; readonly stack: number; readonly code: number; readonly link?: number };
}

export const LINUX_NUMBERS: Readonly<Record<Architecture, LinuxNumbers>> = {
  'x86-64': {
    calls: { futex: 202, tgkill: 234 },
    copy: 5,
    threadLocal: { module: 16, offset: 17, threadPointerOffset: 18 },
    context: { mask: 296, stack: 160, code: 168 },
  },
  aarch64: {
    calls: { futex: 98, tgkill: 131 },
    membarrier: 283,
    copy: 1024,
    threadLocal: { module: 1028, offset: 1029, threadPointerOffset: 1030, descriptor: 1031 },
    context: { mask: 40, stack: 432, code: 440, link: 424 },
  },
};
