export {
  type ArchiveMember,
  isArchive,
  readArchive,
  type WriteArchiveOptions,
  writeArchive,
} from './archive/archive.ts';
export { type LinkerSymbol, moduleSymbols, readSymbols } from './archive/symbols.ts';
export { ByteWriter, pushSleb, pushUleb, pushWideLeb, storeInteger, ulebSize } from './byte-writer.ts';
export { GNU_COFF, MICROSOFT_COFF } from './coff/coff.ts';
export { readCoffObject } from './coff/reader.ts';
export { associatedSection } from './coff/sections.ts';
export { PointerEncoding } from './dwarf/call-frames.ts';
export * from './elf/elf.ts';
export { ELF_MACHINES, ELF_SYMBOL_TYPES } from './elf/format.ts';
export { readElfObject } from './elf/reader.ts';
export { writeElf } from './elf/writer.ts';
export * from './format.ts';
export { MACH_O_ARM64 } from './mach-o/arm64.ts';
export { machO } from './mach-o/mach-o.ts';
export { readMachOObject } from './mach-o/reader.ts';
export { MACH_O_X86_64 } from './mach-o/x86-64.ts';
export * from './model.ts';
export * from './relocations/aarch64.ts';
export * from './relocations/common.ts';
export * from './relocations/x86-64.ts';
export * from './sections.ts';
export { concatenateFragments } from './streamers/concatenate.ts';
export type { Fixup, Fragment, ObjectFragment } from './streamers/fragment.ts';
export * from './streamers/object-streamer.ts';
export { quoteAssemblyString, quoteBytes } from './streamers/quoting.ts';
export * from './streamers/streamer.ts';
export * from './streamers/text-streamer.ts';
export * from './target.ts';
export * from './wasm.ts';
