export * from './analysis/loops.ts';
export * from './pass-manager/index.ts';
