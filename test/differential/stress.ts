// Modules from llvm-stress, which cannot be run but must compile.

import { compile, file, isWasm, LEVELS, must, TARGET } from './toolchain.ts';

export function testStress(seed: number): undefined {
  must('llvm-stress-22', `-seed=${seed}`, '-size=300', '-o', 'random.ll');
  const cpus = TARGET.isX86 ? ['x86-64-v3', 'x86-64'] : [isWasm ? 'bleeding-edge' : 'neoverse-n1', 'generic'];
  for (const level of LEVELS) compile(file('random.ll'), level, cpus[seed % 2]);
}
