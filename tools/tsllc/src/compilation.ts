import { isBitcode } from '@tsllvm/bitcode';
import { type InputFile, readModule } from '@tsllvm/cli';
import type { CodeGenOptions, ModuleCompiler } from '@tsllvm/codegen';
import { checkFunction, type Diagnostic, type IRFunction, Verifier } from '@tsllvm/ir-core';
import type { Fragment } from '@tsllvm/object';
import { adoptHost, createCompiler, findTarget, type Output, resolveTriple, withArchitecture } from '@tsllvm/targets';

/** In the order of the values of the module flag "Code Model". */
export const CODE_MODELS = ['tiny', 'small', 'kernel', 'medium', 'large'] as const;

/** -mtriple and -march. */
interface TargetChoice {
  readonly triple: string | undefined;
  readonly architecture: string | undefined;
}

export function chooseTriple(own: string, { triple, architecture }: TargetChoice): string {
  const chosen = triple === undefined ? own : resolveTriple(triple);
  const isSettled = architecture === undefined || (chosen !== '' && findTarget(chosen)?.architecture === architecture);
  return isSettled ? chosen : withArchitecture(chosen, architecture);
}

/** All that a thread needs to compile any function of a module. */
export interface Job extends TargetChoice {
  readonly input: InputFile;
  /** The machine that -mcpu=native has described. */
  readonly cpuTriple: string | undefined;
  readonly codeModel: (typeof CODE_MODELS)[number] | undefined;
  readonly settings: CodeGenOptions;
  readonly output: Output;
}

/** One thread's copy of the module. A body is read, checked, compiled and dropped in one go, so that it dies young. */
export class Compilation {
  readonly compiler: ModuleCompiler;
  readonly functions: readonly IRFunction[];
  readonly lacksTriple: boolean;
  private readonly verifier: Verifier | undefined;

  constructor(
    private readonly job: Job,
    private readonly warn: (warning: Diagnostic) => void,
  ) {
    const module = readModule(job.input, { lazy: true, discardValueNames: true, report: warn });
    module.targetTriple = chooseTriple(module.targetTriple, job);
    if (job.cpuTriple !== undefined) adoptHost(module, job.cpuTriple);
    if (job.codeModel !== undefined) module.setIntegerFlag('Code Model', CODE_MODELS.indexOf(job.codeModel));
    this.lacksTriple = module.targetTriple === '';
    // Text is checked as it is parsed.
    this.verifier = isBitcode(job.input.bytes) ? new Verifier(module) : undefined;
    this.compiler = createCompiler(module, job.settings, job.output);
    this.functions = module.functions.filter((fn) => !fn.isDeclaration);
  }

  /** Null for a function that has a body but no code, as one that is `available_externally`. */
  compile(index: number): Fragment | null {
    const { verifier, compiler, warn } = this;
    const fn = this.functions[index];
    if (verifier !== undefined) checkFunction(fn, { verifier, file: this.job.input.name, warn });
    const { onStage } = this.job.settings;
    onStage?.('reading');
    const fragment = fn.isDeclarationForLinker ? null : compiler.compileFunction(fn);
    onStage?.('emission', () => ({ 'Number of functions': fragment === null ? 0 : 1 }));
    compiler.releaseBody(fn);
    return fragment;
  }
}
