export * from './assembler/index.ts';
export * from './emit/index.ts';
export * from './legalize/index.ts';
export * from './machine/index.ts';
export * from './object/index.ts';
export * from './options.ts';
export * from './regalloc/index.ts';
export * from './select/index.ts';
