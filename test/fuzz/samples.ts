// What the fuzzers start from: each valid module among the test files, with the larger ones cut into single functions.

import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { parseAssembly } from '../../packages/asm-parser/src/index.ts';
import { readBitcode, writeBitcode } from '../../packages/bitcode/src/index.ts';
import { DiagnosticError, type Module, printModule, textToBytes } from '../../packages/ir-core/src/index.ts';
import { extractGlobals } from '../../packages/ir-tools/src/index.ts';

/** A mutant of a small module runs fast, and is easy to read when it fails. */
const SMALL = 400;

/** A byte a character. */
function textOf(module: Module): string {
  return Buffer.from(textToBytes(printModule(module))).toString('latin1');
}

const withoutComments = (text: string): string => text.replace(/^\s*;.*\n|^(target|source_filename) .*\n|^\n/gm, '');

function validModule(text: string): Module | null {
  try {
    return parseAssembly(Buffer.from(text, 'latin1'));
  } catch (error) {
    if (error instanceof DiagnosticError) return null;
    throw error;
  }
}

function piecesOf(text: string): string[] {
  const module = validModule(text);
  if (module === null || text === '') return [];
  if (text.length <= SMALL) return [text];
  const bytes = writeBitcode(module);
  const pieces = module.functions.flatMap((fn, index) => {
    if (fn.isDeclaration) return [];
    const copy = readBitcode(bytes);
    extractGlobals(copy, [copy.functions[index]]);
    return [withoutComments(textOf(copy))];
  });
  return [text, ...pieces.filter(validModule)];
}

export function loadSamples(folders: readonly string[]): string[] {
  const files = folders.flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: 'utf8' })
      // What the test runner left there would make the samples depend on earlier runs.
      .filter((name) => !name.split(sep).includes('Output'))
      .sort()
      .map((name) => join(folder, name)),
  );
  const sections = files
    .filter((file) => /\.(ll|test)$/.test(file))
    .flatMap((file) => readFileSync(file, 'latin1').split(/^;--- .*/m));
  return [...new Set(sections.map(withoutComments).flatMap(piecesOf))];
}

/** Any sample, but a large one seldom, so that each gets about the same time. */
export function pickSample(samples: readonly string[], random): number {
  for (;;) {
    const index = random.below(samples.length);
    if (random.below(samples[index].length) < SMALL) return index;
  }
}
