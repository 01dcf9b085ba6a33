// Blocks, the plainest statements, and how often each kind of statement is chosen.

import { callStatement } from './calls.ts';
import { anyValue, compareAddresses, condition, expression } from './expressions.ts';
import * as extensions from './extensions.ts';
import * as loops from './loops.ts';
import * as objects from './objects.ts';
import { findPlace } from './places.ts';
import { firstOf, hasEffects, inner, isWritable, type Program, type Scope, type StatementMaker } from './scope.ts';
import { fromScalar, isScalar, type Scalar, toScalar } from './types.ts';
import * as unwinding from './unwinding.ts';

const MAX_NESTING = 2;
/** Past this, a program gets no more nested statements. */
const ENOUGH_STATEMENTS = 70;

function assign(scope: Scope): string | undefined {
  const { random } = scope;
  const place = findPlace<Scalar>(scope, isScalar, isWritable);
  if (!place) return undefined;
  const old = fromScalar(place.type, 'u64', place.text);
  const value = random.chance(40) ? `(${old} ${random.pick('+ - ^')} ${anyValue(scope, 1)})` : anyValue(scope);
  return `${place.text} = ${toScalar(place.type, value)};`;
}

function observe(scope: Scope): string | undefined {
  if (scope.fn.effects !== 'any') return undefined;
  const whole = scope.random.chance(50) ? scope.random.pick(scope.variables.slice(-3)) : undefined;
  return `observe(${whole ? objects.digest(whole) : anyValue(scope, 1)});`;
}

function observeAddresses(scope: Scope): string | undefined {
  const comparison = hasEffects(scope) ? compareAddresses(scope) : undefined;
  return comparison && `observe(${comparison});`;
}

function ifStatement(scope: Scope): string {
  const otherwise = scope.random.chance(50) ? ` else ${block(inner(scope))}` : '';
  return `if (${condition(scope)}) ${block(inner(scope))}${otherwise}`;
}

/** Arms that start or end alike invite the optimiser to hoist and sink. */
function ifWithLikeArms(scope: Scope): string {
  const { random } = scope;
  const arm = inner(scope, { nesting: MAX_NESTING });
  const common = statements(arm, 1 + random.below(2));
  const own = (within: Scope): string => (random.chance(50) ? block(inner(within)) : '');
  const side = (): string => {
    const before = inner(scope, { nesting: MAX_NESTING });
    const first = statements(before, random.below(2));
    return `{\n${first}\n{\n${common}\n${own(arm)}\n}\n${own(before)}\n${useVariables(before, scope.variables.length)}\n}`;
  };
  return `if (${condition(scope)}) ${side()} else ${side()}`;
}

function switchStatement(scope: Scope): string {
  const { random } = scope;
  const labels = [...random.list(2 + random.below(3), (index) => `case ${index}`), 'default'];
  const arms = labels.map((label) => `${label}: ${block(inner(scope), 0)}${random.chance(75) ? ' break;' : ''}`);
  return `switch (${expression(scope, 'u32', 1)} % ${labels.length + 1}) {\n${arms.join('\n')}\n}`;
}

function blockWithExit(scope: Scope): string {
  const label = scope.program.newName('end');
  return `${block(inner(scope, { exits: [...scope.exits, () => `goto ${label};`] }), 2)}\n${label}:;`;
}

function leave(scope: Scope): string | undefined {
  if (scope.exits.length === 0 || scope.nesting === 0) return undefined;
  return `if (${condition(scope)}) ${scope.random.pick(scope.exits)(scope)}`;
}

type Weighted = readonly [weight: number, make: StatementMaker];

// Functions, because the modules of this folder import one another.
const simpleKinds = (): Weighted[] => [
  [20, assign],
  [8, observe],
  [3, observeAddresses],
  [14, callStatement],
  [4, leave],
  [10, objects.declareAnyObject],
  [4, objects.variableLengthArray],
  [4, objects.declarePointer],
  [3, objects.assignPointer],
  [2, objects.keepAddress],
  [8, objects.copyStruct],
  [4, objects.callMemoryFunction],
  [8, loops.arrayLoop],
  [2, loops.unrolledStatements],
  [4, unwinding.raise],
  [4, unwinding.declareGuard],
  [2, extensions.checkOverflow],
  [1, extensions.updateAtomically],
  [2, extensions.computeWithVectors],
  [1, extensions.punThroughUnion],
  [8, extensions.changeRounding],
  [3, extensions.callOwnAbs],
];
const nestingKinds = (): Weighted[] => [
  [6, ifStatement],
  [4, ifWithLikeArms],
  [2, switchStatement],
  [2, blockWithExit],
  [6, objects.initialiseOnEachPath],
  [4, objects.heapObject],
  [3, objects.lendObject],
  [5, loops.generalLoop],
  [1, loops.irreducibleLoop],
  [4, unwinding.tryStatement],
  [2, unwinding.callLambda],
  [2, extensions.runAssembly],
];

/**
 * A program that has all kinds of statement seldom has two that interact, and some kinds block the optimiser. So each
 * leaves out many and dwells on a few (swarm testing, after Groce and others).
 */
function emphasisOf({ emphasis, random }: Program, make: StatementMaker): number {
  const mayLack = make !== objects.declareAnyObject;
  if (!emphasis.has(make)) emphasis.set(make, random.pick(mayLack ? [0, 0, 0, 1, 1, 1, 3, 10] : [1]));
  return emphasis.get(make)!;
}

export function statements(scope: Scope, count: number): string {
  const mayNest = scope.nesting < MAX_NESTING && scope.program.statementCount < ENOUGH_STATEMENTS;
  scope.program.statementCount += count;
  const kinds = [...simpleKinds(), ...(mayNest ? nestingKinds() : [])];
  const choices = kinds.map(([weight, make]) => [weight * emphasisOf(scope.program, make), () => make(scope)] as const);
  scope.fn.cost += count * scope.repeats;
  return scope.random.list(count, () => firstOf(scope.random, choices)).join('\n');
}

/** Makes some of the variables from the `first` on count for the result. The stores to the others are dead. */
export function useVariables(scope: Scope, first: number): string {
  const used = scope.variables.slice(first).filter(() => scope.random.chance(65));
  if (used.length === 0) return '';
  const hash = used.map(objects.digest).join(' + ');
  if (scope.fn.effects === 'any' || (hasEffects(scope) && scope.random.chance(20))) return `observe(${hash});`;
  const place = findPlace<Scalar>(scope, isScalar, (each) => isWritable(each) && scope.variables.indexOf(each) < first);
  return place
    ? `${place.text} = ${toScalar(place.type, `(${fromScalar(place.type, 'u64', place.text)} + ${hash})`)};`
    : '';
}

export function block(scope: Scope, more = 1): string {
  const first = scope.variables.length;
  return `{\n${statements(scope, 1 + scope.random.below(more + 1) + (more >> 1))}\n${useVariables(scope, first)}\n}`;
}
