// Tests rewrites: of a whole module, or each pass of a pipeline.

import { type FunctionValidation, type ValidationOptions, validateRewrite } from '@tsllvm/interpreter';
import { DiagnosticError, type GlobalValue, type IRFunction, Module, printFunction, ValueKind } from '@tsllvm/ir-core';
import {
  cloneBody,
  cloneModule,
  cloneShell,
  functionsOf,
  type PassObserver,
  ValueMap,
  verifyingObserver,
} from '@tsllvm/transforms';

/** Tests that each function of `after` that has changed refines its original. Both modules must be valid. */
export function validateModules(before: Module, after: Module, options: ValidationOptions = {}): FunctionValidation[] {
  return validateRewrite(before, after, options);
}

export interface PassValidation extends FunctionValidation {
  readonly pass: string;
}

export interface PassValidator extends PassObserver {
  /** An entry for each function each time that a pass has changed it. */
  readonly results: readonly PassValidation[];
}

function isDefinition(global: GlobalValue): global is IRFunction {
  return global.kind === ValueKind.Function && !global.isDeclaration;
}

/** A copy of a module, which follows it at the cost of what changes. */
class Shadow {
  copy: Module;
  private definitions = new Map<GlobalValue, string>();

  constructor(private readonly module: Module) {
    this.copy = this.renew();
  }

  renew(): Module {
    this.definitions = new Map(this.module.functions.filter(isDefinition).map((fn) => [fn, fn.name]));
    this.copy = cloneModule(this.module);
    return this.copy;
  }

  /** Whether a function is new or has a new name, so that more may have changed than the pass was given. */
  get isOutgrown(): boolean {
    return this.module.functions.some((fn) => isDefinition(fn) && this.definitions.get(fn) !== fn.name);
  }

  follow(functions: readonly IRFunction[]): void {
    const { module, copy } = this;
    const isNew = (global: GlobalValue): boolean => copy.getGlobalValue(global.name)?.valueType !== global.valueType;
    const hasBlockAddresses = functions.some((fn) =>
      [fn, copy.getFunction(fn.name)!].some(({ blocks }) => blocks.some(({ address }) => address)),
    );
    if (
      hasBlockAddresses ||
      module.variables.some(isNew) ||
      module.functions.some((fn) => isNew(fn) && copy.getGlobalValue(fn.name))
    ) {
      this.renew();
      return;
    }
    for (const fn of module.functions)
      (copy.getFunction(fn.name) ?? (copy.add(cloneShell(fn)) as IRFunction)).attributes = fn.attributes;
    for (const variable of module.variables) copy.getVariable(variable.name)!.alignment = variable.alignment;
    const map = new ValueMap(module.context, {
      mapsConstants: true,
      mapGlobal: (global) => copy.getGlobalValue(global.name) ?? global,
    });
    for (const fn of functions) {
      const target = copy.getFunction(fn.name)!;
      target.eraseBlocks();
      target.personality = fn.personality && (map.get(fn.personality) as GlobalValue);
      cloneBody(fn, target, map);
      for (const instruction of target.instructions) map.remapInstruction(instruction);
    }
  }
}

/**
 * For `PassSettings.observers`: tests each change that a pass makes to `module`. The first that is wrong is thrown as
 * a `DiagnosticError`, which names the pass.
 */
export function validatingObserver(module: Module, options: ValidationOptions = {}): PassValidator {
  // A pipeline makes many rewrites of each function, so each gets fewer inputs.
  const { seed, inputs = 300, exhaustiveLimit = 5000 } = options;
  module.materializeAll();
  const shadow = new Shadow(module);
  const verifier = verifyingObserver(true);
  const results: PassValidation[] = [];
  const hardToRun = new Set<string>();
  const isWanted = ({ name }: IRFunction): boolean => options.functions?.includes(name) ?? true;
  return {
    results,
    afterPass(pass, unit, changed) {
      if (!changed) return;
      verifier.afterPass!(pass, unit, changed);
      const before = shadow.copy;
      // Globals are paired by their names.
      const isLocal =
        !(unit instanceof Module) && !shadow.isOutgrown && module.globalValues.every(({ name }) => name !== '');
      const changedBodies = isLocal ? functionsOf(unit).filter((fn) => fn.parent === module) : [];
      const asked = isLocal ? changedBodies : options.functions && before.functions.filter(isDefinition);
      const functions = asked?.filter(isWanted).map(({ name }) => name);
      const test = (hidesBodies: boolean): FunctionValidation[] =>
        validateRewrite(before, module, { seed, inputs, exhaustiveLimit, functions, isLocal, hidesBodies });
      // A pass on one function can be judged without its callees, if they run for too long or cannot run.
      const [only] = isLocal && pass.kind !== 'scc' ? functions! : [];
      let outcomes = test(hardToRun.has(only));
      if (only !== undefined && !hardToRun.has(only) && outcomes[0].status === 'skipped') {
        hardToRun.add(only);
        outcomes = test(true);
      }
      for (const result of outcomes) {
        if (result.status !== 'unchanged') results.push({ ...result, pass: pass.name });
        if (result.failure === undefined) continue;
        const { message, notes } = result.failure;
        const bodies = [before, module].map((version) => printFunction(version.getFunction(result.name)!).trim());
        throw new DiagnosticError({
          ...result.failure,
          message: `after the pass '${pass.name}', ${message}`,
          notes: [
            ...notes!,
            { kind: 'note', message: `before the pass:\n${bodies[0]}` },
            { kind: 'note', message: `after it:\n${bodies[1]}` },
          ],
        });
      }
      if (isLocal) shadow.follow(changedBodies);
      else shadow.renew();
    },
  };
}
