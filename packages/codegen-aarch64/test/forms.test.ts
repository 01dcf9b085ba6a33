// Every form of the table, with several values of each operand, against LLVM's assembler, GNU's, and our own.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { conventionalSection, readElfObject } from '@tsllvm/object';
import { afterAll, expect, test } from 'vitest';
import { FORMS, formsOf, mnemonics, printInstruction } from '../src/mc/forms.ts';
import { decodeLogicalImmediate, encodeLogicalImmediate } from '../src/mc/immediates.ts';
import { MODIFIER_NAMES } from '../src/mc/references.ts';
import { AArch64ObjectStreamer } from '../src/mc/streamers.ts';

const folder = mkdtempSync(join(tmpdir(), 'tsllvm-forms-'));
afterAll(() => rmSync(folder, { recursive: true }));

const CANDIDATES = Array.from({ length: 9300 }, (_, index) => index - 1100).concat(
  0x7000,
  0x7ff8,
  0xfff0,
  0xffff,
  0xfff000,
);
const accepted = new Map();
const valuesOf = (type) =>
  accepted.get(type) ??
  accepted
    .set(
      type,
      CANDIDATES.filter((value) => type.accepts(value)),
    )
    .get(type);

/** Registers differ from each other, since the assemblers refuse some that are the same. */
function sample({ operands, mnemonic }, round) {
  return operands.map((type, position) => {
    const values = valuesOf(type);
    if (/^[wxbhsdqv]\d/.test(type.print(values[0])) && type.accepts(31) && !type.accepts(32))
      return (round * 9 + position * 2 + 1) % 31;
    // A name of a system register that cannot be written would be refused.
    if (mnemonic === 'msr') return values[3000 + round];
    return values[[0, values.length - 1, values.length >> 1, Math.floor(values.length / 3)][round]];
  });
}

/** Forms that are only reached with the stack pointer, since otherwise an earlier one has the same text. */
const STACK_ONLY = /^(mov [wx]sp|(add|sub)s? x(sp)?, xsp, x$|cm[pn] xsp, x$)/;

const lines = [];
const encoded = new AArch64ObjectStreamer();
encoded.begin('');
encoded.switchSection(conventionalSection('.text'));
for (const opcode of mnemonics().flatMap(formsOf)) {
  const info = FORMS[opcode];
  const modifiers = Object.keys(info.relocations ?? {}).map(Number);
  for (let round = 0; round < Math.max(4, modifiers.length); round++) {
    const values = sample(info, round % 4);
    if (STACK_ONLY.test(`${info.mnemonic} ${info.shape}`)) values[info.mnemonic.startsWith('cm') ? 0 : 1] = 31;
    const modifier = modifiers[round % modifiers.length];
    // Only GNU as takes this shift spelt out, and we never write it.
    if (info.shape.includes('high')) continue;
    const name = `symbol${modifier}`;
    lines.push(printInstruction(info, values, modifier ? `:${MODIFIER_NAMES[modifier]}:${name}` : name));
    encoded.instruction(opcode, values, info.relocations && { symbol: encoded.symbol(name), modifier, addend: 0 });
  }
}
const source = `${lines.join('\n')}\n`;
const [{ bytes, fixups }] = encoded.finish().pieces;

function describe(code, relocations) {
  const types = new Map(relocations.map(({ offset, type }) => [offset, type]));
  return lines.map(
    (line, index) => `${line} ${Buffer.from(code).toString('hex', 4 * index, 4 * index + 4)} ${types.get(4 * index)}`,
  );
}

function expectSame({ sections }) {
  const text = sections.find(({ name }) => name === '.text');
  const [ours, theirs] = [describe(bytes, fixups), describe(text.bytes, text.relocations)];
  expect(ours.flatMap((line, index) => (line === theirs[index] ? [] : `${line}, not ${theirs[index]}`))).toEqual([]);
}

const ORACLES = [
  ['llvm-mc-22', '-triple=aarch64', '-mattr=+v8.5a,+crypto,+fullfp16,+sha3', '-filetype=obj'],
  ['aarch64-linux-gnu-as', '-march=armv8.5-a+crypto+fp16+sha3'],
];
for (const [program, ...flags] of ORACLES) {
  const isMissing = spawnSync(program, ['--version']).error !== undefined && process.env.TSLLVM_REQUIRE_ORACLES !== '1';
  test.skipIf(isMissing)(`${program} gives the same bytes and relocations`, () => {
    const path = join(folder, 'forms.o');
    const { stderr } = spawnSync(program, [...flags, '-o', path], { input: source, encoding: 'utf8' });
    expect(stderr.slice(0, 2000)).toBe('');
    expectSame(readElfObject(readFileSync(path), path, 'aarch64'));
  });
}

test('our assembler reads each form back', () => expectSame(new AArch64ObjectStreamer().assembleFile(source)));

test('each logical immediate is found again from its value', () => {
  for (const size of [32, 64]) {
    const fields = CANDIDATES.filter(
      (value) => value >= 0 && value < 0x2000 && decodeLogicalImmediate(value, size) !== undefined,
    );
    expect(fields).toHaveLength(size === 32 ? 1302 : 5334);
    expect(fields.map((value) => encodeLogicalImmediate(decodeLogicalImmediate(value, size), size))).toEqual(fields);
    expect([0n, -1n, 5n].map((value) => encodeLogicalImmediate(value, size))).toEqual([-1, -1, -1]);
  }
});
