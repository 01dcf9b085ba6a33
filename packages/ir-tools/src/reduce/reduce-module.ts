// Shrinks a module while a test holds. Candidates are kept as text, so that what the test sees is exactly what a user
// gets, down to the order of uses.

import { parseAssembly } from '@tsllvm/asm-parser';
import { DiagnosticError, type Module, printModule, verifyModule } from '@tsllvm/ir-core';
import { removeUnreachableBlocks } from '@tsllvm/transforms';
import { removeInChunks } from './delta.ts';
import { type Reduction, reductions } from './reductions.ts';

export interface ReductionProgress {
  /** What is being reduced, such as 'functions'. */
  readonly stage: string;
  /** The smallest module so far. */
  readonly text: string;
  /** How often the test has run. */
  readonly tests: number;
}

type Test = (text: string) => boolean | Promise<boolean>;

export interface ReduceOptions {
  /** Hears of the start, and of each smaller module. */
  onProgress?(progress: ReductionProgress): void;
  /** Once it is aborted, the result is the smallest module so far. */
  readonly signal?: { readonly aborted: boolean };
  /** A dearer test that must hold too. It is asked after each stage, and of every step only in a stage that fails it. */
  readonly confirm?: Test;
}

/** Without blank lines and those that hold only a comment. */
export function compactText(module: Module): string {
  return printModule(module).replace(/^(;.*|source_filename = "")?\n/gm, '');
}

/** With no file name, which a module that names no source would otherwise take for one. */
export function parse(text: string): Module {
  return parseAssembly(text, { verify: false, fileName: '' });
}

function hash(text: string): string {
  let [first, second] = [0, 0];
  for (let index = 0; index < text.length; index++) {
    first = Math.imul(first ^ text.charCodeAt(index), 0x01000193);
    second = (Math.imul(second, 31) + text.charCodeAt(index)) | 0;
  }
  return `${text.length} ${first} ${second}`;
}

class Reducer {
  private tests = 0;
  private readonly rejected = new Set<string>();
  /** No module is adopted twice, so reduction ends even if reading undoes an edit. */
  private readonly adopted = new Set<string>();

  constructor(
    public best: string,
    private readonly isInteresting: Test,
    private readonly options: ReduceOptions,
  ) {}

  async run(): Promise<void> {
    const { confirm, signal } = this.options;
    this.adopt(this.best, 'start');
    for (let hasShrunk = true; hasShrunk && !signal?.aborted; ) {
      hasShrunk = false;
      for (const reduction of reductions()) {
        const before = this.best;
        if ((await this.apply(reduction)) && confirm && !signal?.aborted && !(await confirm(this.best))) {
          if (signal?.aborted) return;
          this.adopted.clear();
          this.adopt(before, reduction.name);
          await this.apply(reduction, confirm);
        }
        hasShrunk ||= this.best !== before;
      }
    }
  }

  private adopt(text: string, stage: string): void {
    this.best = text;
    this.adopted.add(hash(text));
    this.options.onProgress?.({ stage, text, tests: this.tests });
  }

  private apply(reduction: Reduction, confirm?: Test): Promise<boolean> {
    const count = (): number => (this.options.signal?.aborted ? 0 : reduction.edits(parse(this.best)).length);
    return removeInChunks(count(), async (start, end) => {
      const text = this.options.signal?.aborted ? undefined : this.candidate(reduction, start, end);
      if (text === undefined || this.adopted.has(hash(text)) || this.rejected.has(hash(text))) return undefined;
      this.tests++;
      if (!(await this.isInteresting(text)) || (confirm && !(await confirm(text))) || this.options.signal?.aborted) {
        this.rejected.add(hash(text));
        return undefined;
      }
      this.adopt(text, reduction.name);
      return count();
    });
  }

  /** Undefined if the edits make no valid module. */
  private candidate(reduction: Reduction, start: number, end: number): string | undefined {
    const module = parse(this.best);
    for (const edit of reduction.edits(module).slice(start, end)) edit();
    if (reduction.cutsEdges) for (const fn of module.functions) if (!fn.isDeclaration) removeUnreachableBlocks(fn);
    return verifyModule(module).length === 0 ? compactText(module) : undefined;
  }
}

/**
 * A module as small as delta debugging can make it while `isInteresting` holds of its text. Every module that the
 * test sees is valid. `module` is left alone.
 */
export async function reduceModule(module: Module, isInteresting: Test, options: ReduceOptions = {}): Promise<Module> {
  const text = compactText(module);
  if (!(await isInteresting(text)) && !options.signal?.aborted) {
    const message = 'the input is not interesting: the test must succeed on it';
    throw new DiagnosticError({ severity: 'error', file: module.name || undefined, message });
  }
  const reducer = new Reducer(text, isInteresting, options);
  await reducer.run();
  return parse(reducer.best);
}
