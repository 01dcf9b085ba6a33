export * from './attribute-list.ts';
export * from './attribute-set.ts';
export * from './calling-conventions.ts';
export * from './entry.ts';
export * from './payloads.ts';
export * from './store.ts';
export * from './table.ts';
