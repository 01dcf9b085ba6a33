export * from './assembler.ts';
export * from './assembling-streamer.ts';
export { addValues, constantValue, type Expressions, type Linear, labelValue } from './expressions.ts';
export type { Scanner } from './scanner.ts';
