import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { formatHelp } from '../src/help.ts';
import { formatDiagnostic, option, parseCommandLine } from '../src/index.ts';

const table = {
  o: option.string('Output'),
  S: option.flag('Text'),
  verify: option.flag('Verify', { default: true }),
  gvn: option.flag('A pass', { hidden: true }),
  mem2reg: option.flag('A pass'),
  O: option.choice(['0', '2'], 'Level', { prefix: true, default: '2' }),
  l: option.list('Library', { prefix: true }),
  mattr: option.list('Features', { commaSeparated: true }),
  j: option.integer('Threads', { aliases: ['threads'], default: 1 }),
  'print-changed': option.string('Changes', { implicit: 'all' }),
};
const parse = (...words) => parseCommandLine(words, table);
const folder = mkdtempSync(join(tmpdir(), 'tsllvm-cli-'));
afterAll(() => rmSync(folder, { recursive: true }));

test.each(['-', '1e3', '', '"quoted"', "'a'", '-S', 'a=b', 'true', 'two\nlines', '007'])('-o keeps %j', (value) => {
  for (const words of [['-o', value], [`-o=${value}`], ['--o', value]]) expect(parse(...words).options.o).toBe(value);
  expect(parse('-l', value, '-l', value).options.l).toEqual([value, value]);
});

test('flags, prefixes, lists, aliases and defaults', () => {
  const { options, positionals } = parse('-S', 'false', '-verify=0', '-O0', '-lm', 'x', '-mattr=+a,-b', '-mattr', 'c');
  expect(options).toMatchObject({ S: true, verify: false, O: '0', l: ['m'], mattr: ['+a', '-b', 'c'], j: 1 });
  expect(positionals).toEqual(['false', 'x']);
  expect(parse('-j', '1', '--threads=0x10', '-S', '-S=false').options).toMatchObject({ j: 16, S: false });
  expect(parse('-print-changed', 'in')).toMatchObject({ input: 'in', options: { 'print-changed': 'all' } });
});

test('order and repeats survive', () => {
  expect(parse('-mem2reg', '--gvn', '-mem2reg').sequence.map((use) => use.name)).toEqual(['mem2reg', 'gvn', 'mem2reg']);
});

test("a program's arguments are left alone", () => {
  const { positionals } = parseCommandLine(['-S', 'a.bc', '-o', '@x', '--', '1e3'], table, { stopAtPositional: true });
  expect(positionals).toEqual(['a.bc', '-o', '@x', '--', '1e3']);
});

test('response files nest, quote, and may not loop', () => {
  const [outer, inner, loop] = ['outer', 'inner', 'loop'].map((name) => join(folder, name));
  writeFileSync(outer, `\ufeff-o "a b"\r\n@${inner} c\\ d`);
  writeFileSync(inner, "-S 'e f'");
  writeFileSync(loop, `@${loop}`);
  expect(parse(`@${outer}`)).toMatchObject({ options: { o: 'a b', S: true }, positionals: ['e f', 'c d'] });
  expect(() => parse(`@${loop}`)).toThrow('includes itself');
});

test.each([
  [['-o'], "option '-o' needs a value"],
  [['-O7'], 'expected one of 0, 2'],
  [['-j=1e3'], 'expected an integer'],
  [['-S=maybe'], 'expected true or false'],
  [['-constructor'], "unknown option '-constructor'"],
])('%j is refused', (words, message) => {
  expect(() => parse(...words)).toThrow(message);
});

test('a mistyped option gets a suggestion', () => {
  const diagnostics = [expect.objectContaining({ notes: [{ kind: 'hint', message: "did you mean '-mem2reg'?" }] })];
  expect(() => parse('-mem2rge')).toThrow(expect.objectContaining({ diagnostics }));
});

test('help lists hidden options on request', async () => {
  expect(await formatHelp('heading', table, false)).not.toContain('--gvn');
  expect(await formatHelp('heading', table, true)).toMatch(/--gvn +A pass/);
});

test('the caret follows tabs, and control characters are not echoed', () => {
  const location = { file: 'a.ll', line: 2, column: 6, length: 3, lineText: '\tret i33 \x1b' };
  const notes = [{ kind: 'hint', message: 'try i32' }];
  expect(formatDiagnostic('tool', { severity: 'error', message: 'bad', location, notes })).toBe(
    'tool: a.ll:2:6: error: bad\n\tret i33 \ufffd\n\t    ^~~\nhint: try i32\n',
  );
});
