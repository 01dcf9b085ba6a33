// Random C programs from Csmith, which print a checksum of their state.

import { attempt, compile, file, LEVELS, linkAndRun, must, runnableCpus } from './toolchain.ts';

export function testCsmith(seed: number): 'skip' | undefined {
  must('csmith', '--seed', `${seed}`, '-o', 'random.c');
  const cpus = runnableCpus();
  const cpu = cpus[seed % cpus.length];
  // Odd seeds test the code generator on optimised IR, even ones on the front end's own.
  must(
    'clang-22',
    '-w',
    '-I/usr/include/csmith',
    `-march=${cpu}`,
    '-O2',
    ...(seed % 2 ? [] : ['-Xclang', '-disable-llvm-passes']),
    '-emit-llvm',
    '-c',
    'random.c',
  );
  must('llc-22', '-O0', '-relocation-model=pic', '-filetype=obj', 'random.bc', '-o', 'theirs.o');
  must('gcc', 'theirs.o', '-o', 'reference');
  const reference = attempt([file('reference')], 1);
  // Csmith's programs need not end.
  if (reference.status !== 0) return 'skip';
  for (const level of LEVELS) {
    const output = linkAndRun(compile(file('random.bc'), level));
    if (output !== reference.stdout)
      throw new Error(`-O${level} printed ${output.trim()}, not ${reference.stdout.trim()}`);
  }
  return undefined;
}
