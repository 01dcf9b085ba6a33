export * from './compiler.ts';
export * from './mc/index.ts';
export { cpuNames } from './subtarget.ts';
export * from './triple.ts';
