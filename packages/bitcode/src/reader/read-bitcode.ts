import { type Context, Module } from '@tsllvm/ir-core';
import { BitstreamReader, Entry, MAX_BITSTREAM_BYTES } from '../bitstream/bitstream-reader.ts';
import { BITCODE_MAGIC, Block, IdentificationCode, SOLE_RECORD, WRAPPER_MAGIC } from '../format/codes.ts';
import { ModuleReader } from './module.ts';
import { ReaderState, Source } from './reader-state.ts';
import { StringBlob } from './string-blob.ts';

export interface ReadBitcodeOptions {
  /** Names the module, and the file in errors. */
  readonly fileName?: string;
  /** The context to build the module in; by default a new one. */
  readonly context?: Context;
  /**
   * Leaves each function body unread until `materialize` is called on it, which is then where errors in it are
   * thrown. Bodies that need an upgrade together with the module, as those of older LLVMs may, are read at once.
   * The bytes are not copied, so they must not change until all bodies are read.
   */
  readonly lazy?: boolean;
  /** Leaves arguments, blocks and instructions unnamed. */
  readonly discardValueNames?: boolean;
}

const WRAPPER_SIZE = 20;

function wordAt(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/** Whether the bytes start as bitcode does, bare or in a wrapper. */
export function isBitcode(bytes: Uint8Array): boolean {
  return bytes.length >= 4 && (wordAt(bytes, 0) === BITCODE_MAGIC || wordAt(bytes, 0) === WRAPPER_MAGIC);
}

function unwrap(bytes: Uint8Array, source: Source): Uint8Array {
  if (!isBitcode(bytes)) throw source.error("the file is not LLVM bitcode: it does not start with 'BC'");
  if (bytes.length > MAX_BITSTREAM_BYTES) throw source.error('the file is over the limit of 512 MiB for bitcode');
  if (wordAt(bytes, 0) !== WRAPPER_MAGIC) return bytes;
  if (bytes.length < WRAPPER_SIZE) throw source.malformed('the file ends too early');
  const start = wordAt(bytes, 8) >>> 0;
  const end = start + (wordAt(bytes, 12) >>> 0);
  if (end > bytes.length || end < start + 4 || wordAt(bytes, start) !== BITCODE_MAGIC) {
    throw source.malformed('the wrapper header does not point to bitcode');
  }
  return bytes.subarray(start, end);
}

function readIdentification(stream: BitstreamReader, source: Source): void {
  stream.enterBlock();
  for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
    if (code === IdentificationCode.Producer) source.producer = stream.text();
    else if (code === IdentificationCode.Epoch && stream.length > 0 && stream.operands[0] !== 0) {
      throw source.error(`the bitcode is of epoch ${stream.unsigned(0)}, and only epoch 0 can be read`);
    }
  }
}

function readStringTable(stream: BitstreamReader): Uint8Array {
  let table = stream.bytes.subarray(0, 0);
  stream.enterBlock();
  for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
    if (code === SOLE_RECORD) table = stream.bytes.subarray(stream.blobStart, stream.blobEnd);
  }
  return table;
}

/** Finds the module and its string table, which comes after it. */
function scanFile(stream: BitstreamReader, source: Source): { position: number; strings: StringBlob } {
  let position = -1;
  let table: Uint8Array | null = null;
  stream.position = 32;
  // Archivers and linkers leave padding at the end.
  while (stream.remainingBits > 64 && (position < 0 || stream.bytes[stream.position >>> 3] !== 0)) {
    if (stream.next() !== Entry.SubBlock) stream.fail('a record stands outside any block');
    if (stream.blockId === Block.Identification) readIdentification(stream, source);
    else if (stream.blockId === Block.StringTable) table = readStringTable(stream);
    else {
      if (stream.blockId === Block.Module) {
        if (position >= 0) throw source.error('the file holds several modules; split it with llvm-modextract');
        position = stream.position;
      }
      stream.skipBlock();
    }
  }
  if (position < 0) stream.fail('the file ends before its module');
  return { position, strings: new StringBlob(table ?? new Uint8Array(0)) };
}

/**
 * Reads a module from LLVM bitcode and upgrades it to LLVM 22's IR. It does not verify the module. A file that is
 * corrupt, or needs what is not supported, throws a `DiagnosticError`.
 */
export function readBitcode(bytes: Uint8Array, options: ReadBitcodeOptions = {}): Module {
  const source = new Source(options.fileName);
  const stream = new BitstreamReader(unwrap(bytes, source));
  stream.makeError = (problem) => source.malformed(problem);
  const { position, strings } = scanFile(stream, source);
  const module = new Module(options.fileName, options.context, '');
  const reader = new ModuleReader(new ReaderState(stream, source, module), strings);
  source.guard(() => reader.read(position, !options.discardValueNames));
  if (!options.lazy) module.materializeAll();
  return module;
}
