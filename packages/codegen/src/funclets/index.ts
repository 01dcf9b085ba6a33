export * from './prepare.ts';
export * from './states.ts';
export * from './tables.ts';
