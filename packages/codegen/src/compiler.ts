// The code generator's pipeline. Each function is checked, legalised and handed to the target's back end on its own.

import { Attribute, DiagnosticError, type IRFunction, type Module, UsageError } from '@tsllvm/ir-core';
import type { Fragment, ObjectFile } from '@tsllvm/object';
import { lowerForExecution } from '@tsllvm/transforms';
import { AttributeChecker } from './attributes/checker.ts';
import { integerModuleFlag } from './attributes/module-flags.ts';
import { prepareFunclets } from './funclets/prepare.ts';
import { instrumentEntryAndExits } from './legalize/instrument.ts';
import { legalize } from './legalize/legalize.ts';
import type { CodeGenOptions } from './options.ts';
import { type Backend, isElfTriple, type OutputKind, type Target } from './target.ts';

/** The value of the module flag "Code Model" for each model that needs 64-bit addresses. */
const FAR_CODE_MODELS = [3, 4];

function withModuleChoices(options: CodeGenOptions, module: Module): CodeGenOptions {
  const isFar = FAR_CODE_MODELS.includes(integerModuleFlag(module, 'Code Model'));
  return {
    ...options,
    // Only ELF has code that is not position-independent.
    relocationModel: isElfTriple(module.targetTriple) ? (options.relocationModel ?? 'pic') : 'pic',
    codeModel: options.codeModel ?? (isFar ? 'large' : 'small'),
    isPie: options.isPie ?? integerModuleFlag(module, 'PIE Level') !== 0,
  };
}

/**
 * Compiles one module, whole or a function at a time. Functions are rewritten in place into equivalent IR that suits
 * the target, and the module gains declarations of the library functions that they then call.
 */
export class ModuleCompiler {
  readonly backend: Backend;
  private readonly attributeChecker: AttributeChecker;
  private readonly optimizes: boolean;

  /** The module must have the target's data layout. */
  constructor(
    readonly target: Target,
    readonly module: Module,
    private readonly options: CodeGenOptions,
    output: OutputKind,
  ) {
    lowerForExecution(module, !target.neverUnwinds);
    const attributeChecker = new AttributeChecker(target.attributeRules);
    attributeChecker.checkModule(module, options.features ?? []);
    this.attributeChecker = attributeChecker;
    this.optimizes = options.optimizationLevel !== 0;
    this.backend = target.createBackend({
      module,
      options: withModuleChoices(options, module),
      output,
      attributeChecker,
    });
  }

  /** The functions that have code in the output. */
  get definitions(): IRFunction[] {
    return this.module.functions.filter((fn) => !fn.isDeclarationForLinker);
  }

  compileFunction(fn: IRFunction): Fragment {
    let isLegal = false;
    try {
      const optimizes = this.legalize(fn);
      isLegal = true;
      this.options.onStage?.('legalisation', () => ({ 'Number of IR instructions': fn.instructions.length }));
      return this.backend.compileFunction(fn, optimizes);
    } catch (cause) {
      if (cause instanceof DiagnosticError || cause instanceof UsageError) throw cause;
      const step = isLegal ? this.backend.step : 'legalise';
      throw new Error(`while running the code generator's step '${step}' on @${fn.name}`, { cause });
    }
  }

  /** Returns whether to spend time on better code. */
  private legalize(fn: IRFunction): boolean {
    fn.materialize();
    this.attributeChecker.checkFunction(fn);
    instrumentEntryAndExits(fn, false);
    instrumentEntryAndExits(fn, true);
    const attributes = fn.attributes.fn;
    // Optimising would hoist arithmetic past the calls that change the rounding mode.
    const optimizes = this.optimizes && !attributes.has(Attribute.OptimizeNone) && !attributes.has(Attribute.StrictFP);
    this.backend.prepare?.(fn);
    const legality = this.backend.legalityOf(fn);
    if (legality.hasFunclets) prepareFunclets(fn);
    legalize(fn, legality, optimizes);
    return optimizes;
  }

  /** Frees the body of a function that will not be compiled again. It stays a definition, but cannot be read. */
  releaseBody(fn: IRFunction): void {
    for (let block = fn.firstBlock; block !== null; block = block.next) if (block.address !== null) return;
    fn.releaseBody();
  }

  /** An object with just these functions. It refers to all else by name. */
  compileFunctions(functions: readonly IRFunction[]): ObjectFile {
    return this.backend.toObject(functions.map((fn) => this.compileFunction(fn)));
  }

  /** An object with these functions and all of the module that is not a function. */
  compileGlobals(functions: readonly IRFunction[]): ObjectFile {
    return this.backend.finish(functions.map((fn) => this.compileFunction(fn))) as ObjectFile;
  }

  /** The output file, given the fragments of all functions: its bytes, or the pieces of its text. */
  writeFile(functions: readonly Fragment[]): Uint8Array | string[] {
    const result = this.backend.finish(functions);
    return Array.isArray(result) || result instanceof Uint8Array ? result : this.target.writeObject(result);
  }
}
