// The library in Node: all that runs anywhere, the JIT and the interpreter.

export {
  type AddOptions,
  type FaultSignal,
  Interpreter,
  type InterpreterOptions,
  isJitSupported,
  Jit,
  type JitArgument,
  type JitFunction,
  type JitGlobal,
  type JitOptions,
  type JitValue,
  ProgramExit,
  ProgramFault,
  RemoteExecutionError,
  type ResourceTracker,
} from '@tsllvm/execution-engine';
export * from './portable.ts';
