// The library in Node: all that runs anywhere, and the JIT.

import { isJitSupported as isSupported } from '@tsllvm/execution-engine';

export {
  type AddOptions,
  Jit,
  type JitArgument,
  type JitFunction,
  type JitGlobal,
  type JitOptions,
  type JitValue,
  RemoteExecutionError,
  type ResourceTracker,
} from '@tsllvm/execution-engine';
export * from './portable.ts';

// Restated, as the file that defines it has types that need koffi's and Node's.
/** Whether the JIT can run code on this machine: x86-64 Linux with the GNU C library. */
export const isJitSupported: () => boolean = isSupported;
