export type { JitGlobal } from './api/global-variable.ts';
export { type AddOptions, Jit, type JitFunction, type JitOptions } from './api/jit.ts';
export type { JitArgument, JitValue } from './api/marshal.ts';
export type { ResourceTracker } from './api/resource-tracker.ts';
export { isJitSupported } from './executor/host-support.ts';
export { RemoteExecutionError } from './executor/remote.ts';
export { serveRemoteExecutor } from './executor/remote-server.ts';
export { type Program, runProgram } from './program/run-program.ts';
export { hostFeatures } from './session/host-cpu.ts';
