export * from './constraints.ts';
export * from './select.ts';
