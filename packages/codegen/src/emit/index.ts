export * from '../dwarf/stack-variables.ts';
export * from './function-emitter.ts';
export * from './module-emitter.ts';
export * from './options.ts';
