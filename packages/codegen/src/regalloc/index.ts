export * from './allocator.ts';
