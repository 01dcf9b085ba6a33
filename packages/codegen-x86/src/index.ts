export * from './mc/index.ts';
export * from './compiler.ts';
export { cpuNames } from './subtarget.ts';
export * from './triple.ts';
