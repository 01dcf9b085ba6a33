import { BitcodeWriter } from '@tsllvm/bitcode';
import { writeModule, writeOutput } from '@tsllvm/cli';
import { type IRFunction, type Module, Verifier, type VerifierProblem } from '@tsllvm/ir-core';
import type { LoadedInput } from './input.ts';
import type { Command } from './settings.ts';

/** Whether one body may refer into another, so that neither is finished before both are. */
function mayTieBodies(module: Module): boolean {
  return module.context.constants.hasBlockAddresses || module.getFunction('llvm.localescape') !== null;
}

/** Checks and writes the result. A body that is handed over early is let go, so memory holds one at a time. */
export class Output {
  private writer: BitcodeWriter | null = null;

  constructor(
    private readonly options: Command['options'],
    private readonly input: LoadedInput,
  ) {}

  /** A broken body is kept, for `verify` to find. */
  finishBody(fn: IRFunction): void {
    const { module, verifier } = this.input;
    if (verifier === undefined || this.options.S || mayTieBodies(module)) return;
    if (verifier.verifyBody(fn).length > 0) return;
    this.writer ??= new BitcodeWriter(module);
    this.writer.addBody(fn);
    fn.releaseBody();
  }

  verify(): VerifierProblem[] {
    const { module } = this.input;
    const verifier = new Verifier(module);
    let problems = verifier.verifyModule({ bodies: false });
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
