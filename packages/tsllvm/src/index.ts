// The library in Node: all that runs anywhere, and the JIT.

export {
  type AddOptions,
  isJitSupported,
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
