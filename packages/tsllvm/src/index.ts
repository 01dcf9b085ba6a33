// The library in Node: all that runs anywhere, the JIT, the interpreter and the compiler driver.

export {
  type CompilationGraph,
  type DriverCondition,
  type DriverEdge,
  type DriverFile,
  type DriverJob,
  type DriverLanguage,
  type DriverOption,
  type DriverOptions,
  type DriverRule,
  type DriverSettings,
  type DriverTool,
  runDriver,
} from '@tsllvm/driver';
export {
  type AddOptions,
  type FaultSignal,
  hostTarget,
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
