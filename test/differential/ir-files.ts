// What the testers that take a folder of IR share.

import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseAssembly } from '../../packages/asm-parser/src/index.ts';
import { DiagnosticError, type Module, verifyModule } from '../../packages/ir-core/src/index.ts';
import { mutateModule } from './mutator.ts';
import { Random } from './random.ts';

export const FILE_OPTIONS = {
  mutants: { type: 'string' },
  every: { type: 'string', default: '1' },
  seed: { type: 'string', default: '0' },
  verbose: { type: 'boolean' },
} as const;

export interface Sample {
  /** For going on from there. */
  readonly index: number;
  readonly path: string;
  /** Says which mutant it is, too. */
  readonly name: string;
  /** A fresh copy each time. */
  load(): Module;
}

function filesIn(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ll'));
  return names.sort().map((name) => join(path, name));
}

/** The valid modules under `paths`, or with `mutants` as FIRST:COUNT, those seeds' mutants of each. */
export function* samplesIn(
  paths: readonly string[],
  options: { mutants?: string; every: string; seed: string },
  from = 0,
): Generator<Sample> {
  const [first, count = 1] = options.mutants?.split(':').map(Number) ?? [0];
  const files = paths
    .flatMap(filesIn)
    .filter((_, index) => (index + Number(options.seed)) % Number(options.every) === 0);
  for (const [position, path] of files.entries()) {
    const bytes = readFileSync(path);
    for (let mutant = first; mutant < first + count; mutant++) {
      const index = position * count + mutant - first;
      if (index < from) continue;
      const load = () => {
        const module = parseAssembly(bytes, { fileName: path });
        if (options.mutants) mutateModule(module, new Random(mutant * 7919 + bytes.length));
        return module;
      };
      try {
        const module = load();
        if (options.mutants && verifyModule(module).length > 0) continue;
      } catch (error) {
        if (error instanceof DiagnosticError) break;
        throw error;
      }
      yield { index, path, name: options.mutants ? `${path} (mutant ${mutant})` : path, load };
    }
  }
}
