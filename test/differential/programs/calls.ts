// Calls of the functions that were generated earlier.

import { anyValue, expression, type Word } from './expressions.ts';
import { declareObject } from './objects.ts';
import { findPlace, findPointer } from './places.ts';
import { type Callee, type Effects, MAX_COST, MAX_RECURSION, type Scope, type Variable } from './scope.ts';
import { fromScalar, type Type, toScalar } from './types.ts';

const MAY_CALL: Record<Effects, readonly Effects[]> = {
  const: ['const'],
  pure: ['const', 'pure'],
  arguments: ['const', 'arguments'],
  any: ['const', 'pure', 'arguments', 'any'],
};

const onlyReads = ({ effects }: Callee): boolean => effects === 'const' || effects === 'pure';

function pickCallee(scope: Scope, isWanted: (callee: Callee) => boolean): Callee | undefined {
  const { fn, repeats, random } = scope;
  const callees = scope.program.callees.filter(
    (callee) =>
      isWanted(callee) &&
      MAY_CALL[fn.effects].includes(callee.effects) &&
      (scope.mayRaise || !callee.raises) &&
      callee.cost * repeats < MAX_COST,
  );
  if (callees.length === 0) return undefined;
  const callee = random.pick(callees);
  fn.cost += callee.cost * repeats;
  return callee;
}

/** A value of `type`, from the objects in scope. */
export function findValue(scope: Scope, type: Type, isAllowed?: (variable: Variable) => boolean): string | undefined {
  if (type.kind === 'scalar') return toScalar(type, anyValue(scope, scope.random.below(2)));
  return (type.kind === 'span' ? findPointer(scope, type, isAllowed) : findPlace(scope, (part) => part === type))?.text;
}

/** With `declarations`, an object is made where none fits. Without, there may be no call. */
export function callText(scope: Scope, callee: Callee, declarations?: string[], depth?: string): string | undefined {
  const passed = new Set<Variable>();
  const mayPass = (variable: Variable): boolean =>
    (onlyReads(callee) || !variable.isReadOnly) &&
    (!callee.hasRestrict || (variable.isDistinct === true && !passed.has(variable)));
  const find = (type: Type): string | undefined => {
    if (type.kind !== 'span') return findValue(scope, type);
    const pointer = findPointer(scope, type, mayPass);
    if (pointer) passed.add(pointer.variable);
    return pointer?.text;
  };
  const words = callee.isRecursive ? [depth ?? `${expression(scope, 'u32', 0)} % ${MAX_RECURSION}`] : [];
  for (const type of callee.parameters) {
    let word = find(type);
    if (word === undefined) {
      if (!declarations) return undefined;
      declarations.push(declareObject(scope, type));
      passed.add(scope.variables.at(-1)!);
      word = scope.variables.at(-1)!.name;
    }
    words.push(word);
  }
  const target = declarations && scope.random.chance(10) ? `HIDE(${callee.name})` : callee.name;
  return `${target}(${words.join(', ')})`;
}

export function pureCall(scope: Scope, word: Word): string | undefined {
  const callee = pickCallee(scope, (each) => onlyReads(each) && each.result?.kind === 'scalar');
  const call = callee && callText(scope, callee);
  return call && fromScalar(callee.result!, word, call);
}

/** Declares a variable for the result of a call. */
export function bindResult(scope: Scope, type: Type | undefined, call: string): string {
  if (type === undefined) return `${call};`;
  const name = scope.program.newName('r');
  scope.variables.push({ name, type, isAutomatic: true, isDistinct: type.kind !== 'span' });
  return `${type.kind === 'span' ? `${type.element.name} *` : `${type.name} `}${name} = ${call};`;
}

export function callStatement(scope: Scope, wanted?: Callee): string | undefined {
  const callee = pickCallee(scope, (each) => each === (wanted ?? each));
  if (!callee) return undefined;
  const lines: string[] = [];
  const call = callText(scope, callee, lines)!;
  // The order of the call and of an index on the left would be unspecified, so the target is a whole variable.
  const target = scope.variables.findLast(({ type, isReadOnly }) => type === callee.result && !isReadOnly);
  const assigns = target && target.type.kind !== 'span' && scope.random.chance(40);
  return [...lines, assigns ? `${target.name} = ${call};` : bindResult(scope, callee.result, call)].join('\n');
}
