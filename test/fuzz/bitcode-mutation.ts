import { Block } from '../../packages/bitcode/src/format/codes.ts';
import { blocksOf, type Container, putTogether } from '../../packages/bitcode/test/records.ts';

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

export function withFlippedBit(bytes: Uint8Array, random): Uint8Array {
  const at = random(bytes.length);
  return random(20) === 0 ? bytes.subarray(0, at) : bytes.with(at, bytes[at] ^ (1 << random(8)));
}
