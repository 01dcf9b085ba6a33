// Random C programs from Csmith, which print a checksum of their state.

import { attempt, file, LEVELS, must, outputOf, RELOCATION, runnableCpus, TARGET } from './toolchain.ts';

/** A program's bitcode and its right output; undefined if it does not end within a second. */
export function csmithProgram(seed: number, cpu: string): { input: string; expected: string } | undefined {
  must('csmith', '--seed', `${seed}`, '-o', 'random.c');
  // Odd seeds give optimised IR, even ones the front end's own.
  must(
    'clang-22',
    '-w',
    '-I/usr/include/csmith',
    `--target=${TARGET.triple}`,
    `${TARGET.isX86 ? '-march' : '-mcpu'}=${cpu}`,
    // Of that CPU's features these are the ones that there is code for.
    ...(cpu === 'bleeding-edge' ? ['-mno-atomics', '-mno-exception-handling', '-mno-relaxed-simd', '-mno-fp16'] : []),
    '-O2',
    ...(seed % 2 ? [] : ['-Xclang', '-disable-llvm-passes']),
    '-emit-llvm',
    '-c',
    'random.c',
  );
  // The optimiser turns a loop that never ends into `unreachable`, and such a program has no answer either.
  must('llc-22', '-O0', '-trap-unreachable', RELOCATION, '-filetype=obj', 'random.bc', '-o', 'theirs.o');
  must(...TARGET.gcc, 'theirs.o', '-o', 'reference');
  // The limit is on processor time, so that a busy machine skips no more seeds than an idle one.
  const reference = attempt(['sh', '-c', 'ulimit -t 1; exec "$@"', 'sh', ...TARGET.emulator, file('reference')]);
  if (reference.status !== 0 || reference.error) return undefined;
  return { input: file('random.bc'), expected: reference.stdout };
}

export function testCsmith(seed: number): 'skip' | undefined {
  const cpus = runnableCpus();
  const program = csmithProgram(seed, cpus[seed % cpus.length]);
  if (program === undefined) return 'skip';
  for (const level of LEVELS) {
    const output = outputOf(program.input, level);
    if (output !== program.expected)
      throw new Error(`-O${level} printed ${output.trim()}, not ${program.expected.trim()}`);
  }
  return undefined;
}
