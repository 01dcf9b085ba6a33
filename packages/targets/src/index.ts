export * from './compile.ts';
export * from './processor.ts';
export * from './registry.ts';
export * from './triples.ts';
