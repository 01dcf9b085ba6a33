import { expect, test } from 'vitest';
import { splitWindowsWords } from '../src/response-file.ts';

test.each([
  [String.raw`C:\a\b.ll -o "D:\my files\c.o"`, [String.raw`C:\a\b.ll`, '-o', String.raw`D:\my files\c.o`]],
  [String.raw`a\\b d"e f"g h`, [String.raw`a\\b`, 'de fg', 'h']],
  [String.raw`a\\\"b c`, [String.raw`a\"b`, 'c']],
  [String.raw`a\\\\"b c" d`, [String.raw`a\\b c`, 'd']],
  [`"a""b" "" it's\r\nlast`, ['a"b', '', "it's", 'last']],
])('Windows splits %s', (text, words) => {
  expect(splitWindowsWords(text)).toEqual(words);
});
