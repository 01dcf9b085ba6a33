export * from './attributes.ts';
export * from './declaration.ts';
export * from './execution.ts';
export * from './ids.ts';
export * from './lookup.ts';
export * from './mangling.ts';
export * from './signature.ts';
