// Each `ts` block of the docs is a module, which must type-check and run. One marked `ts continued` goes on from the
// one before, and one marked `ts fragment` is left out. A `text output` block holds what the code so far printed.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { isJitSupported } from '../src/index.ts';
import { linkedProject, ROOT, run, TSC, writeFiles } from './project.ts';

const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
].filter((page) => page.endsWith('.md') && existsSync(join(ROOT, page)));

function programsOf(page) {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const programs = [];
  for (const { 1: marks, 2: body, index } of text.matchAll(/^```(.*)\n([\s\S]*?)^```$/gm)) {
    const name = `${page.replace(/\W/g, '-')}-line-${text.slice(0, index).split('\n').length}`;
    if (marks === 'ts') programs.push({ name, code: body, output: '' });
    else if (marks === 'ts continued') programs.at(-1).code += body;
    else if (marks === 'text output') programs.at(-1).output += body;
  }
  return programs;
}

const programs = pages.flatMap(programsOf);
const project = writeFiles(linkedProject(), {
  'tsconfig.json': JSON.stringify({ extends: join(ROOT, 'examples/tsconfig.json'), include: ['*.mts'] }),
  'tsconfig.tutorial.json': JSON.stringify({
    extends: './tsconfig.json',
    compilerOptions: { noUncheckedIndexedAccess: true },
    include: ['docs-tutorial-*.mts', 'docs-jit-*.mts'],
  }),
  ...Object.fromEntries(programs.map(({ name, code }) => [`${name}.mts`, code])),
});

test('the code in the docs type-checks', () => {
  expect(programs.length).toBeGreaterThan(5);
  run(project, 'node', TSC);
  run(project, 'node', TSC, '-p', 'tsconfig.tutorial.json');
});

test('the examples type-check', () => {
  run(ROOT, 'node', TSC, '-p', 'examples');
});

test.skipIf(!isJitSupported()).for(programs)('$name runs', ({ name, code, output }) => {
  writeFiles(project, { [`${name}.mjs`]: transformSync(code, { loader: 'ts', target: 'node20' }).code });
  const printed = run(project, 'node', `${name}.mjs`);
  if (output !== '') expect(printed).toBe(output);
});
