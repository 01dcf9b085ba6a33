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

const EXTREMES = [0n, 1n, 0x7fffffffn, 0x80000000n, 0xffffffffn, 0xfffffffdn, 1n << 20n, 1n << 32n, (1n << 64n) - 1n];

/** The file with one or two records changed, dropped or repeated. Unlike flipped bits, this reaches deep checks. */
export function withMutatedRecords(file: Container, random): Uint8Array {
  const blocks = blocksOf(file).filter(
    ({ id }) => id !== Block.MetadataKinds && id !== Block.ValueNames && id !== Block.Identification,
  );
  const originals = blocks.map((block) => block.entries);
  const places = blocks.flatMap((block) => block.entries.map((_, index) => ({ block, index })));
  for (let count = 1 + random(2); count > 0; count--) {
    const { block, index } = places[random(places.length)];
    const entry = block.entries[index];
    const choice = random(12);
    if (entry === undefined) continue;
    if (choice === 0) block.entries = block.entries.toSpliced(index, 1);
    else if (choice === 1) block.entries = block.entries.toSpliced(random(block.entries.length), 0, entry);
    else if ('code' in entry && entry.blob === undefined) {
      const operands = [...entry.operands];
      const at = random(Math.min(operands.length, random(2) ? 8 : 1000));
      if (choice === 2) operands.length = at;
      else if (choice === 3) operands.push(BigInt(random(8)));
      else if (choice < 7) operands[at] = EXTREMES[random(EXTREMES.length)];
      else if (choice < 9) operands[at] = BigInt(random(40));
      else if (choice < 11) operands[at] = BigInt.asUintN(64, (operands[at] ?? 0n) + BigInt(random(7) - 3));
      block.entries = block.entries.with(index, { code: choice === 11 ? random(68) : entry.code, operands });
    }
  }
  const bytes = putTogether(file);
  for (const [index, block] of blocks.entries()) block.entries = originals[index];
  return bytes;
}
