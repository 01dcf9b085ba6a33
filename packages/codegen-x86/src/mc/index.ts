export * from './features.ts';
export * from './form-info.ts';
export * from './forms.ts';
export * from './instruction.ts';
export * from './registers.ts';
export { assemble, x86Assembly } from './streamers.ts';
