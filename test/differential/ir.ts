// Random IR over odd widths and vectors, its results compared with LLVM's. The interpreter gives a second opinion.

import { ModuleGenerator } from './ir-generator.ts';
import { Random } from './random.ts';
import { attempt, compile, interpret, LEVELS, linkAndRun, runnableCpus, save } from './toolchain.ts';

function referenceOutput(input: string, ...flags: string[]): string | null {
  const { status } = attempt(['llc-22', ...flags, '-relocation-model=pic', '-filetype=obj', input, '-o', 'theirs.o']);
  return status === 0 ? linkAndRun('theirs.o') : null;
}

export function testIr(seed: number): 'skip' | undefined {
  const generator = new ModuleGenerator(new Random(seed));
  const input = save('random.ll', generator.module());
  const cpus = runnableCpus();
  const cpu = cpus[seed % cpus.length];
  const reference = referenceOutput(input, '-O0') ?? referenceOutput(input, '-O1', `-mcpu=${cpus.at(-1)}`);
  if (reference === null) return 'skip';
  const outputs = LEVELS.map((level) => [`-O${level} -mcpu=${cpu}`, linkAndRun(compile(input, level, cpu))]);
  for (const [maker, output] of [...outputs, ['the interpreter:', interpret(input)]]) {
    if (output === reference) continue;
    // LLVM has faults of its own on such types, so a result must differ from two of its opinions.
    const second = referenceOutput(input, '-O2', `-mcpu=${cpus.at(-1)}`) ?? reference;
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
