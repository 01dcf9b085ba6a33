export { instructionFor } from './constant-expressions.ts';
export * from './darwin-library.ts';
export * from './instrument.ts';
export type { Legality, LibraryAdapter } from './legality.ts';
export { emptyBlock, legalize } from './legalize.ts';
export type { Rewriter } from './rewriter.ts';
export { applySign } from './wide-integers.ts';
