// Mutated assembly must be accepted, or refused with a diagnostic. TSLLVM_FUZZ=first:count chooses the seeds.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { mutant, outcomeOf } from './mutation.ts';

const [FIRST, COUNT] = (process.env.TSLLVM_FUZZ ?? '1:600').split(':').map(Number);
const FILES = ['Inputs/globals.ll', 'Inputs/instructions.ll', 'Inputs/debug-info.ll', 'old-syntax.ll'];

test('no mutant of the assembler tests crashes the parser, verifier, printer or bitcode', {
  timeout: 60_000 + COUNT * 20,
}, () => {
  const sources = FILES.map((file) =>
    readFileSync(new URL(`../../../test/assembler/${file}`, import.meta.url), 'latin1'),
  );
  const outcomes = new Set();
  for (let seed = FIRST; seed < FIRST + COUNT; seed++) {
    const source = mutant(sources, seed);
    try {
      outcomes.add(outcomeOf(source));
    } catch (cause) {
      throw new Error(`seed ${seed}:\n${source}`, { cause });
    }
  }
  expect(outcomes).toEqual(new Set(['accepted', 'refused']));
});
