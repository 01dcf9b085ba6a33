import { BitcodeWriter } from '@tsllvm/bitcode';
import { writeModule, writeOutput } from '@tsllvm/cli';
import { type DominatorTree, type IRFunction, type Module, Verifier, type VerifierProblem } from '@tsllvm/ir-core';
import type { Pipeline } from '@tsllvm/transforms';
import type { LoadedInput } from './input.ts';
import type { Command } from './settings.ts';

/** Whether one body may refer into another, so that neither is finished before both are. */
function mayTieBodies(module: Module): boolean {
  return module.context.constants.hasBlockAddresses || module.getFunction('llvm.localescape') !== null;
}

/** Checks and writes the result. A body that is handed over early is let go, so memory holds one at a time. */
export class Output {
  private writer: BitcodeWriter | null = null;
  private problems: VerifierProblem[] = [];
  private readonly globalCount: number | null;

  constructor(
    private readonly options: Command['options'],
    private readonly input: LoadedInput,
    pipeline: Pipeline,
  ) {
    // Function passes can only add globals.
    this.globalCount = pipeline.some(({ kind }) => kind === 'module') ? null : input.module.globalValues.length;
  }

  finishBody(fn: IRFunction, dominators: DominatorTree | null): void {
    const { module, verifier } = this.input;
    if (verifier === undefined || this.options.S || this.problems.length > 0 || mayTieBodies(module)) return;
    this.problems = verifier.verifyBody(fn, dominators);
    if (this.problems.length > 0) return;
    this.writer ??= new BitcodeWriter(module);
    this.writer.addBody(fn);
    fn.releaseBody();
  }

  verify(): VerifierProblem[] {
    const { module } = this.input;
    // Function passes leave alone what functions share, so the first verifier's findings about that still hold.
    const verifier = this.writer === null ? new Verifier(module) : this.input.verifier!;
    const hasSameGlobals = this.writer !== null && this.globalCount === module.globalValues.length;
    let problems =
      this.problems.length > 0 || hasSameGlobals ? this.problems : verifier.verifyModule({ bodies: false });
    for (const fn of module.functions) {
      if (problems.length === 0 && fn.firstBlock !== null) problems = verifier.verifyBody(fn);
    }
    return problems;
  }

  write(): void {
    const { o: path, S: text, f: force } = this.options;
    if (this.writer === null) writeModule(path, this.input.module, { text, force });
    else writeOutput(path, this.writer.finish());
  }
}
