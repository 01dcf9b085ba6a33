export * from './analysis.ts';
export * from './context.ts';
export * from './pass.ts';
