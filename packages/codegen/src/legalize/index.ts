export { instructionFor } from './constant-expressions.ts';
export * from './darwin-library.ts';
export * from './instrument.ts';
export type { Legality, LibraryAdapter } from './legality.ts';
export { legalize } from './legalize.ts';
export type { Rewriter } from './rewriter.ts';
