import type { DominatorTree } from '../analysis/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import type { IRFunction, Module, Value } from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { BodyChecker } from './body.ts';
import { checkAlias, checkIFunc, checkVariable } from './globals.ts';
import { checkNamedMetadata } from './module-metadata.ts';
import { fail, noteAt, type VerifierProblem } from './problem.ts';
import { checkFunctionAttachments, checkSignature } from './signatures.ts';
import { ModuleState } from './state.ts';

export interface VerifyOptions {
  /** With `false`, function bodies are neither read nor checked. */
  readonly bodies?: boolean;
}

function checkDeoptimizeDeclarations(module: Module): void {
  const [first, ...others] = module.functions.filter((fn) => fn.intrinsic === Intrinsic.ExperimentalDeoptimize);
  const odd = others.find((fn) => fn.callingConvention !== first.callingConvention);
  if (odd !== undefined)
    fail(
      odd,
      'all declarations of llvm.experimental.deoptimize must have the same calling convention',
      noteAt(first, 'this one has another'),
    );
}

/**
 * Checks a module against LangRef. It checks the constants, attributes and metadata that functions share only once,
 * so keep one verifier while you go through the functions of a module, and take a new one to check them again.
 */
export class Verifier {
  /** Set by `checkFunction`. Faults in shared nodes are reported only once, so no later function can be trusted. */
  foundInvalidDebugInfo = false;
  private readonly state: ModuleState;
  private readonly bodies: BodyChecker;

  constructor(readonly module: Module) {
    this.state = new ModuleState(module);
    this.bodies = new BodyChecker(this.state);
  }

  /** Whether there was debug info in what has been checked so far. */
  get sawDebugInfo(): boolean {
    return this.state.sawDebugInfo;
  }

  /** @internal Of the body that was checked last, if that took them. */
  get dominators(): DominatorTree | null {
    return this.bodies.dominators;
  }

  verifyModule({ bodies = true }: VerifyOptions = {}): VerifierProblem[] {
    const { state, module } = this;

    for (const variable of module.variables) this.attempt(checkVariable, variable);
    for (const fn of module.functions) if (!state.hasEnoughErrors) this.checkFunction(fn, bodies);
    const soundAliasees = new Set<Value>();
    for (const alias of module.aliases) state.attempt(() => checkAlias(state, alias, soundAliasees));
    for (const ifunc of module.ifuncs) state.attempt(() => checkIFunc(state, ifunc));
    for (const [name, nodes] of module.namedMetadata) state.attempt(() => checkNamedMetadata(state, name, nodes));
    state.attempt(() => checkDeoptimizeDeclarations(module));
    return state.takeProblems();
  }

  /** Reads the body if that is still in its file. */
  verifyFunction(fn: IRFunction): VerifierProblem[] {
    this.checkFunction(fn, true);
    return this.state.takeProblems();
  }

  /**
   * @internal What `verifyModule` leaves out for a definition when it is told to leave bodies. `earlierTree` saves
   * time if it is still right, which is checked.
   */
  verifyBody(fn: IRFunction, earlierTree: DominatorTree | null = null): VerifierProblem[] {
    this.checkBody(fn, earlierTree);
    return this.state.takeProblems();
  }

  private attempt<Subject>(check: (state: ModuleState, subject: Subject) => void, subject: Subject): void {
    try {
      check(this.state, subject);
    } catch (caught) {
      this.state.record(caught);
    }
  }

  private checkFunction(fn: IRFunction, includesBody: boolean): void {
    const { state } = this;
    // A body is quickest to check just after it is read, while it is in the processor's cache.
    if (includesBody) fn.materialize();
    state.fn = fn;
    this.attempt(checkSignature, fn);
    state.fn = null;
    if (includesBody || fn.isDeclaration) this.checkBody(fn, null);
  }

  private checkBody(fn: IRFunction, earlierTree: DominatorTree | null): void {
    const { state } = this;
    fn.materialize();
    state.fn = fn;
    if (fn.attachments.length > 0) this.attempt(checkFunctionAttachments, fn);
    if (fn.firstBlock !== null) this.bodies.check(fn, earlierTree);
    state.fn = null;
  }
}

/** The problems of a module, up to a limit; none if it is valid. */
export function verifyModule(module: Module, options?: VerifyOptions): VerifierProblem[] {
  return new Verifier(module).verifyModule(options);
}

export function verifyFunction(fn: IRFunction): VerifierProblem[] {
  if (fn.parent === null) throw new UsageError('a function must be added to a module before it can be verified');
  return new Verifier(fn.parent).verifyFunction(fn);
}
