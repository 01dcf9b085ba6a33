export {
  type ArchiveMember,
  isArchive,
  readArchive,
  type WriteArchiveOptions,
  writeArchive,
} from './archive/archive.ts';
export { type LinkerSymbol, moduleSymbols, readSymbols } from './archive/symbols.ts';
export { isBitcode, type ReadBitcodeOptions, readBitcode } from './reader/read-bitcode.ts';
export { BitcodeWriter, writeBitcode } from './writer/write-bitcode.ts';
