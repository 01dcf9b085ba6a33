// Takes bitcode apart into plain blocks and records, and puts it together again, so that tests can change any field.
import { abbreviation, blob, vbr } from '../src/bitstream/abbreviation.ts';
import { BitstreamReader, Entry } from '../src/bitstream/bitstream-reader.ts';
import { BitstreamWriter } from '../src/bitstream/bitstream-writer.ts';
import { BITCODE_MAGIC, Block, MetadataCode, SOLE_RECORD } from '../src/format/codes.ts';

export interface Record {
  code: number;
  operands: bigint[];
  blob?: Uint8Array;
}

export interface Container {
  id: number;
  entries: (Record | Container)[];
}

const hasBlob = (block, code) =>
  (block === Block.StringTable && code === SOLE_RECORD) || (block === Block.Metadata && code === MetadataCode.Strings);

function readEntries(stream, id): Container {
  const entries = [];
  while (id >= 0 || stream.remainingBits > 64) {
    const code = stream.next();
    if (code === Entry.EndOfBlock) break;
    if (code !== Entry.SubBlock) {
      const operands = Array.from({ length: stream.length }, (_, index) => stream.bigUnsigned(index));
      entries.push({
        code,
        operands,
        blob: hasBlob(id, code) ? stream.bytes.slice(stream.blobStart, stream.blobEnd) : undefined,
      });
    } else if (stream.blockId === Block.Info) stream.readBlockInfo();
    else {
      stream.enterBlock();
      entries.push(readEntries(stream, stream.blockId));
    }
  }
  return { id, entries };
}

export function takeApart(bytes: Uint8Array): Container {
  const stream = new BitstreamReader(bytes);
  stream.position = 32;
  return readEntries(stream, -1);
}

function writeEntries(stream, { entries }) {
  for (const entry of entries) {
    if ('entries' in entry) {
      const withBlob = entry.entries.find((inner) => inner.blob !== undefined);
      stream.enterBlock(
        entry.id,
        withBlob && [abbreviation(withBlob.code, ...withBlob.operands.map(() => vbr(6)), blob())],
      );
      writeEntries(stream, entry);
      stream.leaveBlock();
      continue;
    }
    for (const operand of entry.operands) stream.pushWide(operand);
    if (entry.blob === undefined) stream.emit(entry.code);
    else stream.emitWithBlob(entry.code, entry.blob);
  }
}

export function putTogether(file: Container): Uint8Array {
  const stream = new BitstreamWriter();
  stream.writeWord(BITCODE_MAGIC);
  writeEntries(stream, file);
  return stream.finish();
}

/** The container itself, and every block within it. */
export function blocksOf(container: Container): Container[] {
  return [container, ...container.entries.flatMap((entry) => ('entries' in entry ? blocksOf(entry) : []))];
}

/** A generator of whole numbers below a bound. */
export function seededRandom(seed: number) {
  let state = seed;
  return (bound: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return Math.floor(((state >>> 0) / 2 ** 32) * bound);
  };
}
