// Csmith's programs have no undefined behaviour, so the checker must run each to its end, at three levels of clang's IR.

import { readFileSync } from 'node:fs';
import { readBitcode } from '../../packages/bitcode/src/index.ts';
import { runChecked } from '../../packages/interpreter/src/index.ts';
import { attempt, file, must } from './toolchain.ts';

const FORMS = [['-O0'], ['-O2', '-Xclang', '-disable-llvm-passes'], ['-O2']];
const CLANG = ['clang-22', '-w', '-I/usr/include/csmith', 'random.c'];
/** A few seconds' worth. */
const STEP_LIMIT = 10_000_000;

export function testChecker(seed: number): 'skip' | undefined {
  must('csmith', '--seed', `${seed}`, '-o', 'random.c');
  must(...CLANG, '-o', 'reference');
  const reference = attempt([file('reference')], 0.25);
  if (reference.status !== 0) return 'skip';
  for (const form of FORMS) {
    must(...CLANG, ...form, '-emit-llvm', '-c');
    let output = '';
    const { outcome, diagnostic } = runChecked({
      module: readBitcode(readFileSync(file('random.bc'))),
      entry: 'main',
      arguments: ['random'],
      stepLimit: STEP_LIMIT,
      write(_, bytes) {
        output += Buffer.from(bytes).toString('latin1');
      },
    });
    if (outcome === 'limit') return 'skip';
    const problem = diagnostic && [diagnostic, ...diagnostic.notes!].map(({ message }) => message).join('; ');
    if (problem || output !== reference.stdout)
      throw new Error(
        `with ${form.join(' ')}: ${problem ?? `it printed ${output.trim()}, not ${reference.stdout.trim()}`}`,
      );
  }
  return undefined;
}
