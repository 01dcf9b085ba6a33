export * from '../dwarf/stack-variables.ts';
export * from './formats/coff.ts';
export * from './formats/elf.ts';
export * from './formats/mach-o.ts';
export * from './formats/rules.ts';
export * from './function-emitter.ts';
export * from './module-emitter.ts';
export * from './options.ts';
export { stripCasts } from './section-choice.ts';
