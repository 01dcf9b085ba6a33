export type { CastOptions, ExactOptions, FloatOptions, WrapOptions } from './arithmetic.ts';
export type { CallOptions } from './calls.ts';
export { type ConstantLike, constantOf } from './constants.ts';
export * from './di-builder.ts';
export type { GeneratorControl, GeneratorOptions } from './generators.ts';
export * from './guards.ts';
export * from './ir-builder.ts';
export type { AccessOptions, AllocaOptions, AtomicOptions, GepOptions } from './memory.ts';
export { describeArgument, isObjectLiteral, type Operand } from './misuse.ts';
export type {
  AtomicOperationName,
  FloatPredicateName,
  IntegerPredicateName,
  Named,
  OrderingName,
} from './options.ts';
export * from './sizes.ts';
export * from './visitor.ts';
