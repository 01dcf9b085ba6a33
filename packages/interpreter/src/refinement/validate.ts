// Tests that each function of a rewritten module refines its original.

import {
  type Diagnostic,
  DiagnosticError,
  type IRFunction,
  isCallLike,
  MetadataKind,
  type Module,
  Opcode,
  UsageError,
} from '@tsllvm/ir-core';
import type { Locator } from '../report.ts';
import { changedGlobals, typeShape } from './fingerprints.ts';
import { FunctionTest } from './function-test.ts';
import { type GlobalTerms, termsOf } from './shared-globals.ts';
import type { Versions } from './world.ts';

export interface ValidationOptions {
  /** Chooses the inputs. By default 0. */
  readonly seed?: number;
  /** How many seeded inputs each function gets. */
  readonly inputs?: number;
  /** A function with at most this many inputs gets all of them. */
  readonly exhaustiveLimit?: number;
  /** The names of the functions to test, whether or not they have changed. By default all that have. */
  readonly functions?: readonly string[];
}

export interface RewriteOptions extends ValidationOptions {
  /** Set if the rewrite has used nothing that it knows of a function's callers, or of what a global may hold. */
  readonly isLocal?: boolean;
  /** Set if it has used no more of a callee than its attributes, and each callee is to be taken as unknown. */
  readonly hidesBodies?: boolean;
  /** Finds the values of the rewritten module in its text. */
  readonly locate?: Locator;
}

export interface FunctionValidation {
  readonly name: string;
  readonly status: 'passed' | 'failed' | 'skipped' | 'unchanged';
  /** How many well-defined inputs it has passed on. It is 0 for a function that is tested through its callers. */
  readonly inputs: number;
  /** Whether those are all that it has. */
  readonly isExhaustive: boolean;
  /** Why it is skipped. */
  readonly reason?: string;
  /** The inputs on which it fails, and both outcomes. */
  readonly failure?: Diagnostic;
}

export const DEFAULT_INPUTS = 2000;
/** Two bytes, each of which may be poison. */
export const DEFAULT_EXHAUSTIVE_LIMIT = 70_000;

const NAME = /'[^' ]+'/;
const THROUGH_CALLERS = 'it is local or discarded, and no test of a caller runs it';

/** Why a function cannot be tested by itself, or null. */
function obstacle(before: IRFunction, after: IRFunction | null, isLocal: boolean): string | null {
  const isPrivate = before.hasLocalLinkage || after?.hasLocalLinkage === true;
  if (after === null || after.isDeclaration)
    return isPrivate || before.isDiscardableIfUnused ? THROUGH_CALLERS : 'its body is removed';
  if (typeShape(before.functionType) !== typeShape(after.functionType))
    return isPrivate ? THROUGH_CALLERS : 'its type has changed';
  if (!isPrivate || isLocal) return null;
  // A pass may fit a local function to its calls, unless code that it cannot see may call it too.
  const isEscaping = (fn: IRFunction): boolean =>
    fn.uses.some(
      ({ user, index }) =>
        isCallLike(user) &&
        index < user.argumentCount &&
        user.calledFunction?.isDeclaration === true &&
        !user.calledFunction.getMetadata(MetadataKind.Callback),
    );
  const isUnused = !before.hasUses && after.entryBlock.first!.opcode !== Opcode.Unreachable;
  return isUnused || isEscaping(after) ? null : THROUGH_CALLERS;
}

/** One entry for each function that `before` defines, or that is asked for. Both modules must be valid. */
export function validateRewrite(before: Module, after: Module, options: RewriteOptions = {}): FunctionValidation[] {
  const { seed = 0, inputs = DEFAULT_INPUTS, exhaustiveLimit = DEFAULT_EXHAUSTIVE_LIMIT, isLocal = false } = options;
  const [old, fresh] = [before.dataLayout, after.dataLayout];
  if (old.isBigEndian !== fresh.isBigEndian || old.pointerBits() !== fresh.pointerBits())
    throw new DiagnosticError('the two modules differ in their byte order or in the size of their pointers');
  before.materializeAll();
  after.materializeAll();
  const functions =
    options.functions?.map((name) => {
      const fn = before.getFunction(name);
      if (fn === null || fn.isDeclaration)
        throw new UsageError(`the original module does not define a function '${name}'`);
      return fn;
    }) ?? before.functions.filter((fn) => !fn.isDeclaration);
  const changed = options.functions === undefined ? changedGlobals(before, after) : null;
  const terms = new Map<string, GlobalTerms>();
  const versions: Versions = {
    before,
    after,
    hidesBodies: options.hidesBodies ?? false,
    termsOf(name) {
      if (!terms.has(name)) terms.set(name, termsOf(before, after, name, !isLocal));
      return terms.get(name)!;
    },
  };
  const settings = { seed, inputs, exhaustiveLimit, locate: options.locate ?? (() => undefined) };
  const covered = new Set<string>();
  const results = functions.map((fn): FunctionValidation => {
    const { name } = fn;
    const entry = { name, inputs: 0, isExhaustive: false };
    if (changed?.has(fn) === false) return { ...entry, status: 'unchanged' };
    const other = after.getFunction(name);
    const reason = name === '' ? 'it has no name' : obstacle(fn, other, isLocal);
    if (reason !== null) return { ...entry, status: 'skipped', reason };
    const result = new FunctionTest(fn, other!, versions, settings).run();
    if (result.failure !== null) return { ...entry, status: 'failed', failure: result.failure };
    if (result.passed === 0) return { ...entry, status: 'skipped', reason: result.reason };
    for (const callee of result.entered) covered.add(callee);
    return { name, status: 'passed', inputs: result.passed, isExhaustive: result.isExhaustive };
  });
  return results.map((result) =>
    result.reason === THROUGH_CALLERS && covered.has(result.name)
      ? { name: result.name, status: 'passed', inputs: 0, isExhaustive: false }
      : result,
  );
}

/** Counts what was tested and what was skipped, with the reasons. */
export function formatValidation(results: readonly FunctionValidation[]): string {
  const count = (test: (result: FunctionValidation) => boolean): number => results.filter(test).length;
  const [passed, failed, skipped, unchanged] = ['passed', 'failed', 'skipped', 'unchanged'].map((kind) =>
    count(({ status }) => status === kind),
  );
  const inputs = results.reduce((sum, result) => sum + result.inputs, 0);
  const plural = (number: number, word: string): string => `${number} ${word}${number === 1 ? '' : 's'}`;
  const lines = [
    `${plural(passed + failed, 'function')} tested, ${failed} failed, ${skipped} skipped, ${unchanged} unchanged`,
  ];
  const [exhaustive, indirect] = [
    count(({ isExhaustive }) => isExhaustive),
    count((each) => each.status === 'passed' && each.inputs === 0),
  ];
  if (passed > 0)
    lines.push(
      `  ${passed} passed on ${plural(inputs, 'input')}: ${exhaustive} on all their inputs, ${indirect} through their callers`,
    );
  // Reasons that differ only in a name share a line.
  const reasons = new Map<string, string[]>();
  for (const { reason } of results) {
    const kind = reason?.replace(NAME, "'...'");
    if (kind === undefined) continue;
    if (!reasons.has(kind)) reasons.set(kind, []);
    reasons.get(kind)!.push(NAME.exec(reason!)?.[0] ?? '');
  }
  for (const [kind, all] of [...reasons].sort((a, b) => b[1].length - a[1].length)) {
    const names = [...new Set(all)];
    const shown = names.slice(0, 3).join(' or ') + (names.length > 3 ? ` or one of ${names.length - 3} more` : '');
    lines.push(`  ${all.length} skipped: ${kind.replace("'...'", () => shown)}`);
  }
  return `${lines.join('\n')}\n`;
}
