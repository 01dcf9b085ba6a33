import { expect, test } from 'vitest';
import { compareTexts, compareTokens, rowsOf, withoutNoise } from '../src/rows.ts';
import { IR, tokenize } from '../src/tokens.ts';

test('an edited line stands beside what it became, past lines that only went or came', () => {
  const before = ['entry:', '  store i32 0, ptr %p', '  %y = mul i32 %x, 8', '  ret i32 %y'];
  const after = ['entry:', '  %y = shl i32 %x, 3', '  call void @f()', '  ret i32 %y'];
  expect(rowsOf(compareTexts(before.join('\n'), after.join('\n')))).toEqual([
    { change: 'none', before: before[0], after: after[0] },
    { change: 'replaced', before: before[1] },
    { change: 'edited', before: before[2], after: after[1] },
    { change: 'replaced', after: after[2] },
    { change: 'none', before: before[3], after: after[3] },
  ]);
});

test('within a line, only the tokens that differ are marked, and not the numbers of metadata', () => {
  const sides = compareTokens('  %y = mul i32 %x, 8, !dbg !4', '  %y = shl i32 %x, 3, !dbg !9');
  expect(sides.map((tokens) => tokens.filter((token) => token.isChanged).map((token) => token.text))).toEqual([
    ['mul', '8'],
    ['shl', '3'],
  ]);
});

test('noise is debug records and attachments, and never the inside of a string', () => {
  const text = 'define void @"a !dbg !1"() !dbg !2 {\n    #dbg_value(i32 0, !3)\n  ret void, !dbg !4, !prof !5\n}';
  expect(withoutNoise(text)).toBe('define void @"a !dbg !1"() {\n  ret void\n}');
});

test('tokens cover any line', () => {
  const line = '  %"a;b" = tail call i32 @f(ptr null) "open \u{1f600} ; end';
  const tokens = tokenize(IR, line);
  expect(tokens.map(({ text }) => text).join('')).toBe(line);
  expect(tokens.filter(({ kind }) => kind === 'keyword').map(({ text }) => text)).toEqual(['tail', 'call']);
});
