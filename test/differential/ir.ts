// Random IR over odd widths and vectors, its results compared with LLVM's. The interpreter gives a second opinion.

import { ModuleGenerator } from './ir-generator.ts';
import { Random } from './random.ts';
import {
  attempt,
  interpret,
  isC,
  isWasmJit,
  LEVELS,
  linkAndRun,
  outputOf,
  RELOCATION,
  runnableCpus,
  save,
  TARGET,
} from './toolchain.ts';

function referenceOutput(input: string, ...flags: string[]): string | null {
  const { status } = attempt(['llc-22', ...flags, RELOCATION, '-filetype=obj', input, '-o', 'theirs.o']);
  return status === 0 ? linkAndRun('theirs.o') : null;
}

/** LLVM miscompiles some odd vectors, and fails on others. Without its vector lowering it is a sounder judge. */
function scalarOutput(input: string): string | null {
  const { status } = attempt(['opt-22', '-passes=expand-reductions,scalarizer', input, '-o', 'scalar.bc']);
  return status === 0 ? referenceOutput('scalar.bc', '-O1') : null;
}

export function testIr(seed: number): 'skip' | undefined {
  const generator = new ModuleGenerator(new Random(seed), TARGET.triple, TARGET.isX86 && !isWasmJit);
  const input = save('random.ll', generator.module());
  const cpus = runnableCpus();
  const cpu = cpus[seed % cpus.length];
  const reference = referenceOutput(input, '-O0') ?? scalarOutput(input);
  if (reference === null) return 'skip';
  const outputs = LEVELS.map((level) => [`-O${level} -mcpu=${cpu}`, outputOf(input, level, cpu)]);
  if (TARGET.isX86 && !isC && !isWasmJit) outputs.push(['the interpreter:', interpret(input)]);
  for (const [maker, output] of outputs) {
    if (output === reference) continue;
    const second = scalarOutput(input) ?? reference;
    for (const { start, end, source } of generator.observations) {
      const [got, ...wanted] = [output, reference, second].map((bytes) =>
        Buffer.from(bytes.slice(start, end), 'latin1').toString('hex'),
      );
      if (!wanted.includes(got))
        throw new Error(`${maker} ${source.slice(0, 200)}\n  got  ${got}\n  want ${wanted[0]}`);
    }
  }
  return undefined;
}
