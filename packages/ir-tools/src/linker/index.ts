export { turnIntoDeclaration } from './declarations.ts';
export { type ExtractOptions, extractGlobals } from './extract.ts';
export { Linker, type LinkerOptions, type LinkOptions, linkModules } from './linker.ts';
