export * from './analyses.ts';
export { dotCallGraph, dotCfg, dotCfgOnly } from './dot.ts';
export * from './memory.ts';
export * from './module.ts';
