export * from './compare/index.ts';
export * from './linker/index.ts';
export * from './reduce/index.ts';
