import { expect, test } from 'vitest';
import { abbreviation, arrayOf, blob, char6, fixed, literal, vbr } from '../src/bitstream/abbreviation.ts';
import { BitstreamReader, Entry } from '../src/bitstream/bitstream-reader.ts';
import { BitstreamWriter } from '../src/bitstream/bitstream-writer.ts';
import { seededRandom } from './records.ts';

function enter(bytes) {
  const reader = new BitstreamReader(bytes);
  expect(reader.next()).toBe(Entry.SubBlock);
  reader.enterBlock();
  return reader;
}

test('records of any 64-bit operands come back exactly, whether or not an abbreviation holds them', () => {
  const random = seededRandom(1);
  const operand = () =>
    BigInt.asUintN([1, 3, 7, 31, 32, 33, 64][random(7)], (BigInt(random(2 ** 32)) << 32n) | BigInt(random(2 ** 32)));
  const records = Array.from({ length: 3000 }, () => ({
    code: 1 + random(4),
    operands: Array.from({ length: random(4) }, operand),
  }));
  const writer = new BitstreamWriter();
  writer.enterBlock(8, [
    abbreviation(1, fixed(3), vbr(4)),
    abbreviation(1, fixed(32), literal(1)),
    abbreviation(2, vbr(32), arrayOf(fixed(7))),
    abbreviation(3, arrayOf(char6())),
    abbreviation(3, arrayOf(vbr(3))),
  ]);
  for (const { code, operands } of records) {
    for (const value of operands) writer.pushWide(value);
    writer.emit(code);
  }
  writer.leaveBlock();

  const reader = enter(writer.finish());
  const read = records.map(() => ({
    code: reader.next(),
    operands: Array.from({ length: reader.length }, (_, at) => reader.bigUnsigned(at)),
  }));
  expect(read).toEqual(records);
  expect(reader.next()).toBe(Entry.EndOfBlock);
});

test('signed operands, text and blobs come back, also from bytes that are not aligned', () => {
  const numbers = [0n, -1n, 2n ** 30n, -(2n ** 31n), 2n ** 63n - 1n, -(2n ** 63n)];
  const writer = new BitstreamWriter();
  writer.enterBlock(8, [abbreviation(3, blob())]);
  for (const number of numbers) writer.pushSigned(number);
  writer.emit(1);
  writer.emitText(2, 'naïve \udcff');
  writer.emitWithBlob(3, Uint8Array.of(1, 2, 3, 4, 5));
  writer.leaveBlock();

  const reader = enter(Uint8Array.of(0, ...writer.finish()).subarray(1));
  reader.next();
  expect(numbers.map((_, at) => reader.bigSigned(at))).toEqual(numbers);
  reader.next();
  expect(reader.text()).toBe('naïve \udcff');
  reader.next();
  expect([...reader.bytes.subarray(reader.blobStart, reader.blobEnd)]).toEqual([1, 2, 3, 4, 5]);
});

test('a record with no abbreviation comes back, whatever the size of its code and its length', () => {
  const sizes = [0, 31, 32, 1023, 1024];
  const records = sizes.flatMap((code) => sizes.map((length) => [code, length]));
  const writer = new BitstreamWriter();
  writer.enterBlock(8, [abbreviation(1)]);
  for (const [code, length] of records) {
    writer.pushAll(new Int32Array(length).fill(code));
    writer.emit(code);
  }
  writer.leaveBlock();

  const reader = enter(writer.finish());
  expect(records.map(() => [reader.next(), reader.length])).toEqual(records);
  expect(reader.operands[1023]).toBe(1024);
});
