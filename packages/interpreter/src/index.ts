export { bytesOf, textOf } from './c/characters.ts';
export { APPROXIMATE_FUNCTIONS } from './c/mathematics.ts';
export { type Exception, hasHandler, Jump, type JumpTarget, jumpTargetOf, Unwinding } from './calls/unwinding.ts';
export { argumentReader, listArgument, listSize } from './calls/variadic.ts';
export { type CheckedProgram, type CheckOutcome, findEntry, runChecked, type Verdict } from './check-program.ts';
export type { Choices } from './choices.ts';
export { Call, type LibraryFunction, type LibraryFunctions } from './library/call.ts';
export type { Caller, CallerMemory, CallSite } from './library/caller.ts';
export { type Clock, CommonLibrary, commonFunctions, findByName } from './library/common.ts';
export { CLibrary } from './library/library.ts';
export type { ErrorName } from './library/platform.ts';
export { Abort, Exit, exitHandlers, runHandlers } from './library/process.ts';
export type { StreamHost } from './library/streams.ts';
export { type Environment, type External, type ExternalCall, Machine, type MachineOptions } from './machine.ts';
export {
  DEFAULT_EXHAUSTIVE_LIMIT,
  DEFAULT_INPUTS,
  type FunctionValidation,
  formatValidation,
  type RewriteOptions,
  type ValidationOptions,
  validateRewrite,
} from './refinement/validate.ts';
export { describeStop, type Locator } from './report.ts';
export * from './stops.ts';
export * from './values.ts';
