export { type Exception, hasHandler, Jump, type JumpTarget, jumpTargetOf, Unwinding } from './calls/unwinding.ts';
export { argumentReader } from './calls/variadic.ts';
export { type CheckedProgram, type CheckOutcome, runChecked, type Verdict } from './check-program.ts';
export type { Choices } from './choices.ts';
export { CLibrary } from './library/library.ts';
export { Abort, Exit } from './library/process.ts';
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
