import type { LibraryAdapter } from './legality.ts';

/** Apple's library has the functions that C lacks under reserved names. */
export const callDarwinLibrary: LibraryAdapter = (rewriter, name, result, args) =>
  rewriter.call(/^exp10f?$/.test(name) ? `__${name}` : name, result, args);
