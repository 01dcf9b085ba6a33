export * from './float-arithmetic.ts';
export * from './float-convert.ts';
export * from './float-format.ts';
export * from './float-text.ts';
export * from './integer.ts';
export * from './intrinsic-semantics.ts';
export * from './lane-semantics.ts';
