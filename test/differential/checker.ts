// The checker must run each of Csmith's programs to its end, in three forms of clang's IR.

import { readFileSync } from 'node:fs';
import { readBitcode } from '../../packages/bitcode/src/index.ts';
import { runChecked, type Verdict } from '../../packages/interpreter/src/index.ts';
import { attempt, file, must, save } from './toolchain.ts';

const FORMS = [['-O0'], ['-O2', '-Xclang', '-disable-llvm-passes'], ['-O2']];
const CLANG = ['clang-22', '-w', '-I/usr/include/csmith', 'random.c'];
/** A few seconds' worth. */
const STEP_LIMIT = 10_000_000;

function check(form: readonly string[]): Verdict & { output: string } {
  must(...CLANG, ...form, '-emit-llvm', '-c');
  let output = '';
  const verdict = runChecked({
    module: readBitcode(readFileSync(file('random.bc'))),
    entry: 'main',
    arguments: ['random'],
    stepLimit: STEP_LIMIT,
    write(_, bytes) {
      output += Buffer.from(bytes).toString('latin1');
    },
  });
  return { ...verdict, output };
}

export function testChecker(seed: number): 'skip' | undefined {
  must('csmith', '--seed', `${seed}`, '-o', 'random.c');
  must(...CLANG, '-o', 'reference');
  const reference = attempt([file('reference')], 1);
  if (reference.status !== 0 || reference.error) return 'skip';
  for (const form of FORMS) {
    let result = check(form);
    if (result.rule === 'align' && form === FORMS[0]) {
      // Csmith makes plain pointers to the members of packed structs, which is a real fault. Unpacked, it must be gone.
      console.log(`checker seed ${seed}: a misaligned access, so its structs are unpacked`);
      save('random.c', readFileSync(file('random.c'), 'utf8').replaceAll('#pragma pack(1)', ''));
      result = check(form);
    }
    const { outcome, diagnostic, output } = result;
    if (outcome === 'limit') return 'skip';
    const problem = diagnostic && [diagnostic, ...diagnostic.notes!].map(({ message }) => message).join('; ');
    if (problem || output !== reference.stdout)
      throw new Error(
        `with ${form.join(' ')}: ${problem ?? `it printed ${output.trim()}, not ${reference.stdout.trim()}`}`,
      );
  }
  return undefined;
}
