export * from './checker.ts';
export * from './module-flags.ts';
export * from './rules.ts';
