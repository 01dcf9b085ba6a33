export * from './emit/index.ts';
export * from './object/index.ts';
