export {
  type AddOptions,
  type JitArgument,
  type JitData,
  type JitFunction,
  type JitGlobal,
  type JitValue,
  LinkedGlobal,
  ProgramExit,
  type ResourceTracker,
} from '@tsllvm/jit-common';
export type { JitCallable } from './api/callable.ts';
export { type FunctionOptions, Jit, type JitCallback } from './api/jit.ts';
export type { JitOptions } from './api/options.ts';
export type { TypeLike } from './api/signature.ts';
export type { StackMap, StackMapLocation, StackMapRecord } from './api/stack-maps.ts';
export { requireLate } from './executor/koffi.ts';
export { RemoteExecutionError } from './executor/remote.ts';
export { serveRemoteExecutor } from './executor/remote-server.ts';
export { hostTarget, isJitSupported, provenExecutor } from './host.ts';
export { type FaultSignal, ProgramFault } from './interpreter/faults.ts';
export { interpretProgram } from './interpreter/interpret-program.ts';
export { Interpreter, type InterpreterOptions } from './interpreter/interpreter.ts';
export { formatFrames } from './program/crash-report.ts';
export { type Program, prepareEntry, runProgram } from './program/run-program.ts';
