// Modules from llvm-stress, which cannot be run but must compile.

import { compile, file, LEVELS, must } from './toolchain.ts';

export function testStress(seed: number): undefined {
  must('llvm-stress-22', `-seed=${seed}`, '-size=300', '-o', 'random.ll');
  for (const level of LEVELS) compile(file('random.ll'), level, seed % 2 ? 'x86-64' : 'x86-64-v3');
}
