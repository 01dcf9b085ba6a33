import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { referencePages } from '../../../scripts/library/reference.mjs';
import * as library from '../src/index.ts';
import { ROOT } from './project.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const pinned = read('packages/tsllvm/test/exports.txt').trim().split('\n');
const pages = referencePages();
const reference = [...pages.values()].join('');

// A line may be added to exports.txt, but none may go: programs depend on each.
test('the library exports the pinned names and no others', () => {
  const entries = read('packages/tsllvm/src/index.ts') + read('packages/tsllvm/src/portable.ts');
  const lists = entries.replace(/export type \{([^}]*)\}/g, (_, names) => `{${names.replace(/\w+/g, 'type $&')}}`);
  const types = [...lists.matchAll(/[{,]\s+(type \w+)/g)].map((match) => match[1]);
  expect([...Object.keys(library), ...types].sort()).toEqual(pinned.toSorted());
  expect(entries.match(/export \*.*/g)).toEqual(["export * from './portable.ts';"]);
});

test('the reference describes every export', () => {
  expect(
    pinned.map((line) => line.replace('type ', '')).filter((name) => !reference.includes(`\n## ${name}\n`)),
  ).toEqual([]);
});

test('the reference describes every method of the builders', () => {
  const methods = ['base', 'arithmetic', 'memory', 'calls', 'control', 'ir-builder', 'di-builder'].flatMap((file) => {
    const [, members] = read(`packages/ir-core/src/builder/${file}.ts`).split(/^export (?:abstract )?class /m);
    return [...members.matchAll(/^ {2}(?:get )?(?!constructor)(\w+)[(<]/gm)].map((match) => match[1]);
  });
  expect(methods).toContain('forRange');
  expect(methods.filter((name) => !new RegExp(`^  (get |readonly )?${name}\\b`, 'm').test(reference))).toEqual([]);
});

test.for([...pages.keys()])('%s is what `npm run reference` makes', (path) => {
  expect(read(path)).toBe(pages.get(path));
});
