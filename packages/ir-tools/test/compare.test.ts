import { readdirSync, readFileSync } from 'node:fs';
import { parseAssembly } from '@tsllvm/asm-parser';
import { expect, test } from 'vitest';
import { Random } from '../../../test/differential/random.ts';
import { alignSequences } from '../src/compare/alignment.ts';
import { diffModules } from '../src/compare/index.ts';

function longestCommon(left, right) {
  let above = new Array(right.length + 1).fill(0);
  for (const item of left) {
    const row = [0];
    for (const [index, other] of right.entries())
      row.push(item === other ? above[index] + 1 : Math.max(row[index], above[index + 1]));
    above = row;
  }
  return above.at(-1);
}

test.for([
  [30, 500, 1],
  [1500, 3, 0.8],
])('sequences of up to %i items align in order, with all or most of what they share', ([size, count, share]) => {
  for (let seed = 1; seed <= count; seed++) {
    const random = new Random(seed);
    const [left, right] = [0, 1].map(() => Array.from({ length: random.below(size) }, () => random.pick([...'abc'])));
    const rows = alignSequences(left, right);
    expect(rows.flatMap(([place]) => place ?? [])).toEqual([...left.keys()]);
    expect(rows.flatMap(([, place]) => place ?? [])).toEqual([...right.keys()]);
    const matches = rows.filter((row) => !row.includes(null));
    expect(matches.filter(([mine, theirs]) => left[mine] !== right[theirs])).toEqual([]);
    expect(matches.length).toBeGreaterThanOrEqual(longestCommon(left, right) * share);
  }
});

/** As an unrolled loop is: long, and with no instruction unlike all the others. */
const repetitive = (prefix, opcodeAt = () => 'add') =>
  parseAssembly(`define i32 @f(i32 %${prefix}0) {
    ${Array.from({ length: 3000 }, (_, at) => `%${prefix}${at + 1} = ${at % 2 ? 'xor' : opcodeAt(at)} i32 %${prefix}${at}, 1`).join('\n')}
    ret i32 %${prefix}3000
  }`);

test('a long block of like instructions differs from a renamed copy only where it was changed', () => {
  expect(diffModules(repetitive('a'), repetitive('b'))).toEqual([]);
  const changed = repetitive('b', (at) => (at === 10 || at === 2900 ? 'sub' : 'add'));
  expect(diffModules(repetitive('a'), changed).flatMap(({ lines }) => lines)).toEqual([
    '< %a11 = add i32 %a10, 1',
    '> %b11 = sub i32 %b10, 1',
    '< %a2901 = add i32 %a2900, 1',
    '> %b2901 = sub i32 %b2900, 1',
  ]);
});

test("a block's address follows the block, wherever that is laid out", () => {
  const module = (taken, blocks) =>
    parseAssembly(`@g = global ptr blockaddress(@f, %${taken})
      define i32 @f(ptr %p) { indirectbr ptr %p, [label %one, label %two]  ${blocks.join(' ')} }`);
  const blocks = ['one: ret i32 1', 'two: ret i32 2'];
  expect(diffModules(module('one', blocks), module('one', blocks.toReversed()))).toEqual([]);
  expect(diffModules(module('one', blocks), module('two', blocks.toReversed()))).toHaveLength(1);
});

test('no sample of the syntax differs from a copy without local names', () => {
  const folder = new URL('../../../test/assembler/Inputs/', import.meta.url);
  const samples = readdirSync(folder).filter((name) => name.endsWith('.ll'));
  expect(samples.length).toBeGreaterThan(2);
  for (const name of samples) {
    const text = readFileSync(new URL(name, folder), 'utf8');
    expect(diffModules(parseAssembly(text), parseAssembly(text, { discardValueNames: true })), name).toEqual([]);
  }
});
