export * from './assembler/index.ts';
export * from './emit/index.ts';
export * from './machine/index.ts';
export * from './object/index.ts';
export * from './regalloc/index.ts';
