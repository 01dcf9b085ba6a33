import { expect, test } from 'vitest';
import { diffLines } from '../src/pass-manager/diff.ts';

test('finds the one changed line among many that are all alike', () => {
  const before = Array(600).fill('same');
  const changed = diffLines(before, before.with(300, 'other')).filter(({ mark }) => mark !== ' ');
  expect(changed).toEqual([
    { mark: '-', text: 'same' },
    { mark: '+', text: 'other' },
  ]);
});
