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
  type FaultSignal,
  type FunctionOptions,
  hostTarget,
  Interpreter,
  type InterpreterOptions,
  isJitSupported,
  Jit,
  type JitCallable,
  type JitCallback,
  type JitOptions,
  ProgramFault,
  RemoteExecutionError,
  type StackMap,
  type StackMapLocation,
  type StackMapRecord,
  type TypeLike,
} from '@tsllvm/execution-engine';
export * from './portable.ts';
