export * from './mc/index.ts';
