export { isBitcode, type ReadBitcodeOptions, readBitcode } from './reader/read-bitcode.ts';
export { BitcodeWriter, writeBitcode } from './writer/write-bitcode.ts';
