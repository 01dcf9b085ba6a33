export { type Exception, hasHandler, Jump, type JumpTarget, jumpTargetOf, Unwinding } from './calls/unwinding.ts';
export { argumentReader } from './calls/variadic.ts';
export type { Choices } from './choices.ts';
export { type Environment, type External, type ExternalCall, Machine, type MachineOptions } from './machine.ts';
export { describeStop, type Locator } from './report.ts';
export * from './stops.ts';
export * from './values.ts';
