import { closestMatch, describeArgument, type IRFunction, type Module, UsageError } from '@tsllvm/ir-core';
import type { Loop } from '../analysis/loops.ts';
import type { Preserved } from './analysis.ts';
import type { PassContext } from './context.ts';

/** What each kind of pass runs on. An SCC is a set of functions that call each other; callees come first. */
export interface PassUnits {
  module: Module;
  scc: readonly IRFunction[];
  function: IRFunction;
  loop: Loop;
}

export type PassKind = keyof PassUnits;

/**
 * False if the pass changed nothing. True, or no value, if it may have, and kept what it declared in `preserves`.
 * Or what it kept on this run.
 */
// biome-ignore lint/suspicious/noConfusingVoidType: a pass need not return anything.
export type PassResult = boolean | Preserved | void;

export type OptionValue = boolean | number | string;

/** A setting, given as `name<key=value>` in a pipeline, or as `-name-key=value` on the command line. */
export interface PassOption {
  readonly default: OptionValue;
  readonly help: string;
  /** Its name on the command line, if not `name-key`. */
  readonly flag?: string;
  /** @internal More names on the command line. */
  readonly aliases?: readonly string[];
}

type PassOptions = Readonly<Record<string, PassOption>>;

type Widened<Literal> = Literal extends boolean ? boolean : Literal extends number ? number : string;
export type OptionValues<Options extends PassOptions> = {
  readonly [Key in keyof Options]: Widened<Options[Key]['default']>;
};

export interface PassTraits<Options extends PassOptions = PassOptions> {
  /** One line for -help. */
  readonly description?: string;
  /** What stays right when the pass changes something. By default nothing. */
  readonly preserves?: Preserved;
  /** A second run would find nothing to do, so the pass is skipped on a function that is as it left it. */
  readonly idempotent?: boolean;
  /** The pass runs even on `optnone` functions, and past -opt-bisect-limit. */
  readonly required?: boolean;
  /** For module and SCC passes: the pass calls `context.invalidate` on each function that it changes. */
  readonly reportsChanges?: boolean;
  /** For loop passes: false if the pass has no need for LCSSA form. */
  readonly needsLcssa?: boolean;
  /** @internal For module passes: false if the pass does not look at function bodies or at uses. */
  readonly needsBodies?: boolean;
  /** @internal If this says no, the pass does not run on any part of the module, and no observer hears of it. */
  readonly appliesTo?: ((module: Module) => boolean) | null;
  /** The name by which -debug-counter controls `context.shouldExecute`. By default the pass's. */
  readonly counter?: string;
  readonly options?: Options;
}

type PassBody<Kind extends PassKind, Options extends PassOptions> = (
  unit: PassUnits[Kind],
  context: PassContext,
  options: OptionValues<Options>,
) => PassResult;

export interface PassOf<Kind extends PassKind, Options extends PassOptions = PassOptions>
  extends Required<PassTraits<Options>> {
  readonly kind: Kind;
  readonly name: string;
  /** The options that `with` has set. */
  readonly parameters: Readonly<Record<string, OptionValue>>;
  run(unit: PassUnits[Kind], context: PassContext, options: OptionValues<Options>): PassResult;
  /** The same pass with some options set. */
  with(parameters: Partial<OptionValues<Options>>): PassOf<Kind, Options>;
}

export type ModulePass<Options extends PassOptions = PassOptions> = PassOf<'module', Options>;
export type SccPass<Options extends PassOptions = PassOptions> = PassOf<'scc', Options>;
export type FunctionPass<Options extends PassOptions = PassOptions> = PassOf<'function', Options>;
export type LoopPass<Options extends PassOptions = PassOptions> = PassOf<'loop', Options>;
export type Pass = ModulePass | SccPass | FunctionPass | LoopPass;

/** Passes that all run on one unit before any runs on the next: `function(...)` in a pipeline's text. */
export interface PassGroup {
  readonly kind: PassKind;
  readonly passes: Pipeline;
  /** For an SCC group: how many more times to run it while that turns indirect calls into direct ones. */
  readonly devirtualizations?: number;
  /**
   * For a function group. `if-changed`: run it only if the entry before it changed the function. `unless-inlined`,
   * in an SCC group: on a function that looks set to be inlined away, run it at the end, and only if it was not.
   */
  readonly condition?: 'if-changed' | 'unless-inlined';
}

/** Neighbouring passes of one kind form a group by themselves. */
export type Pipeline = readonly (Pass | PassGroup)[];

type PassFactory<Kind extends PassKind> = <Options extends PassOptions = Record<never, PassOption>>(
  name: string,
  traits: PassTraits<Options>,
  run: PassBody<Kind, Options>,
) => PassOf<Kind, Options>;

function checkParameters(name: string, options: PassOptions, given: unknown): void {
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw new UsageError(`the options of the pass '${name}' must be an object, not ${describeArgument(given)}`);
  for (const [key, value] of Object.entries(given)) {
    if (!Object.hasOwn(options, key)) {
      const match = closestMatch(key, Object.keys(options));
      const advice = match ? `did you mean '${match}'?` : `it has ${Object.keys(options).join(', ') || 'none'}`;
      throw new UsageError(`the pass '${name}' has no option '${key}': ${advice}`);
    }
    const sort = typeof options[key].default;
    if (value !== undefined && typeof value !== sort)
      throw new UsageError(`the option '${key}' of '${name}' must be a ${sort}, not ${describeArgument(value)}`);
  }
}

function factory<Kind extends PassKind>(kind: Kind): PassFactory<Kind> {
  return <Options extends PassOptions>(name: string, traits: PassTraits<Options>, run: PassBody<Kind, Options>) => {
    if (typeof run !== 'function') {
      throw new UsageError(`define the pass '${name}' as ${kind}Pass(name, { description }, (unit, context) => ...)`);
    }
    const create = (parameters: Readonly<Record<string, OptionValue>>): PassOf<Kind, Options> => ({
      kind,
      name,
      description: traits.description ?? '',
      preserves: traits.preserves ?? [],
      idempotent: traits.idempotent ?? false,
      required: traits.required ?? false,
      reportsChanges: traits.reportsChanges ?? false,
      needsLcssa: traits.needsLcssa ?? true,
      needsBodies: traits.needsBodies ?? true,
      appliesTo: traits.appliesTo ?? null,
      counter: traits.counter ?? name,
      options: traits.options ?? ({} as Options),
      parameters,
      run,
      with: (more) => {
        checkParameters(name, traits.options ?? {}, more);
        return create({ ...parameters, ...(more as Record<string, OptionValue>) });
      },
    });
    return create({});
  };
}

export const modulePass: PassFactory<'module'> = /* @__PURE__ */ factory('module');
export const sccPass: PassFactory<'scc'> = /* @__PURE__ */ factory('scc');
/** Runs on each function that has a body. It may add declarations and globals, but must leave other bodies alone. */
export const functionPass: PassFactory<'function'> = /* @__PURE__ */ factory('function');
/** Runs on each loop, inner ones first. Where it can be had, the loop has a preheader, one latch and its own exits. */
export const loopPass: PassFactory<'loop'> = /* @__PURE__ */ factory('loop');

export function isPass(value: unknown): value is Pass {
  const candidate = value as Partial<Pass> | null | undefined;
  return typeof candidate?.run === 'function' && typeof candidate.with === 'function' && 'kind' in candidate;
}

export function optionFlag(pass: Pass, key: string): string {
  return pass.options[key].flag ?? `${pass.name}-${key}`;
}
