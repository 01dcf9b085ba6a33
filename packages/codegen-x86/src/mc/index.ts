export * from './relocations.ts';
