// What the code at one point of a program may touch. These rules are what keeps a program well defined:
//
// - An object enters the scope only once it is initialised, and leaves before it dies.
// - A pointer only points to objects that entered the scope before it did.
// - Expressions have no effects, so their order does not matter.
// - A function calls only earlier ones, and every loop is counted, so the cost of running it is known.

import type { Random } from '../random.ts';
import type { Element, Scalar, Span, Type } from './types.ts';

export interface Variable {
  readonly name: string;
  readonly type: Type;
  /** It is the only name for its memory, other than pointers that lack this mark. */
  readonly isDistinct?: boolean;
  /** It is, or may point to, an automatic object of this function. */
  readonly isAutomatic?: boolean;
  readonly isReadOnly?: boolean;
  readonly isVolatile?: boolean;
  /** A local pointer that may be assigned to, or a global one to which objects are lent. */
  readonly pointer?: 'local' | 'global';
}

/** What a function may do besides using its locals. Those with 'arguments' may have `restrict` parameters. */
export type Effects = 'const' | 'pure' | 'arguments' | 'any';

export interface Callee {
  readonly name: string;
  readonly effects: Effects;
  /** A span is passed as a pointer. */
  readonly parameters: readonly Type[];
  readonly result: Type | undefined;
  readonly hasRestrict: boolean;
  /** It has a first parameter, not listed, that counts down. */
  readonly isRecursive: boolean;
  /** It may leave by `longjmp` or by an exception. */
  readonly raises: boolean;
  /** A bound on the statements that one call runs. */
  cost: number;
}

export interface Dialect {
  readonly isCpp: boolean;
  /** The rounding mode changes. */
  readonly accessesFenv: boolean;
  /** Compiled with -fno-builtin, so `abs` is the harness's own. */
  readonly isFreestanding: boolean;
  readonly mayUseAvx2: boolean;
}

export interface Program extends Dialect {
  readonly random: Random;
  /** Few, so that an object of the type that is wanted is usually at hand. */
  readonly elements: readonly Element[];
  readonly scalars: readonly Scalar[];
  readonly globals: Variable[];
  readonly callees: Callee[];
  /** By how much each kind of statement is more or less common in this program. */
  readonly emphasis: Map<StatementMaker, number>;
  statementCount: number;
  newName(prefix: string): string;
}

/** A variable that is at least 0 and below `limit`. */
export interface Index {
  readonly name: string;
  readonly limit: number;
}

export interface Scope {
  readonly program: Program;
  readonly random: Random;
  readonly fn: Callee;
  readonly variables: Variable[];
  readonly indices: readonly Index[];
  /** Integers that hold the addresses of live objects. */
  readonly addresses: string[];
  /** The ways to jump out of here. */
  readonly exits: readonly ((scope: Scope) => string)[];
  readonly nesting: number;
  /** How many times this point may run in one call. */
  readonly repeats: number;
  readonly mayRaise: boolean;
  readonly isLending: boolean;
  readonly usesAvx2: boolean;
}

/** Makes one statement, and adds what it declares to the scope. Undefined if it does not fit there. */
export type StatementMaker = (scope: Scope) => string | undefined;

export const MAX_COST = 20_000;
export const MAX_RECURSION = 4;

export const inner = (scope: Scope, changes: Partial<Scope> = {}): Scope => ({
  ...scope,
  variables: [...scope.variables],
  addresses: [...scope.addresses],
  nesting: scope.nesting + 1,
  ...changes,
});

export const hasEffects = ({ fn }: Scope): boolean => fn.effects === 'arguments' || fn.effects === 'any';
export const isWritable = (variable: Variable): boolean => !variable.isReadOnly;

export const randomSpan = ({ random, elements }: Program, lengths: readonly number[]): Span => {
  const element = random.pick(elements);
  return { kind: 'span', element, length: Math.min(random.pick(lengths), element.kind === 'struct' ? 4 : Infinity) };
};

/** Chooses by weight, until a choice gives something. */
export function firstOf<T>(
  random: Random,
  choices: readonly (readonly [weight: number, make: () => T | undefined])[],
): T {
  const total = choices.reduce((sum, [weight]) => sum + weight, 0);
  for (;;) {
    let left = random.below(total);
    const made = choices.find(([weight]) => {
      left -= weight;
      return left < 0;
    })![1]();
    if (made !== undefined) return made;
  }
}
