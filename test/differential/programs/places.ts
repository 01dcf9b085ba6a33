// Lvalues and pointers, always within the bounds of a live object.

import { expression } from './expressions.ts';
import type { Scope, Variable } from './scope.ts';
import { contains, type Span, spanOf, type Type, U32 } from './types.ts';

export interface Place<Found extends Type = Type> {
  readonly text: string;
  readonly type: Found;
  readonly variable: Variable;
  readonly hasAddress: boolean;
}

type Filter = (variable: Variable) => boolean;

/** A number below `limit`: where it can be, an affine function of a loop's counter. */
export function indexBelow(scope: Scope, limit: number): string {
  const { random } = scope;
  const fitting = scope.indices.filter((index) => index.limit <= limit);
  if (fitting.length > 0 && random.chance(85)) {
    const { name, limit: range } = random.chance(75) ? fitting.at(-1)! : random.pick(fitting);
    if (random.chance(10)) return `${limit - 1} - ${name}`;
    if (range * 2 <= limit && random.chance(15)) return `2 * ${name} + ${random.below(2)}`;
    return random.chance(60) ? name : `${name} + ${random.below(Math.min(limit - range, 5) + 1)}`;
  }
  if (limit > 1 && random.chance(20)) return `${expression(scope, 'u32', 0)} % ${limit}`;
  return `${random.below(random.chance(60) ? Math.min(limit, 2) : limit)}`;
}

export function findPlace<Found extends Type = Type>(
  scope: Scope,
  isWanted: (type: Type) => boolean,
  isAllowed: Filter = () => true,
): Place<Found> | undefined {
  const { random } = scope;
  const candidates = scope.variables.filter((variable) => isAllowed(variable) && contains(variable.type, isWanted));
  if (candidates.length === 0) return undefined;
  // Accesses that meet in one object are what the optimiser can get wrong, so the newest few get most of them.
  const variable = random.pick(random.chance(65) ? candidates.slice(-3) : candidates);
  let { name: text, type } = variable;
  let hasAddress = !variable.isVolatile;
  while (!isWanted(type)) {
    if (type.kind === 'span') [text, type] = [`${text}[${indexBelow(scope, type.length)}]`, type.element];
    else if (type.kind === 'struct') {
      const field = random.pick(type.fields.filter((each) => contains(each.type, isWanted)));
      [text, type, hasAddress] = [`${text}.${field.name}`, field.type, !field.bits];
    }
  }
  return { text, type: type as Found, variable, hasAddress };
}

/** One element of the type of a variable that was declared lately. */
export function recentElement({ random, variables }: Scope): Span {
  const type = random.pick(variables.slice(-3))?.type ?? U32;
  return spanOf(type.kind === 'span' ? type.element : type, 1);
}

/** A pointer to as many elements as `span` has. */
export function findPointer(scope: Scope, span: Span, isAllowed?: Filter): Place<Span> | undefined {
  const { element, length } = span;
  const holds = (type: Type): boolean =>
    type.kind === 'span' ? type.element === element && type.length >= length : length === 1 && type === element;
  const place = findPlace(scope, holds, isAllowed);
  if (!place?.hasAddress) return undefined;
  const { text, type } = place;
  if (type.kind !== 'span') return { ...place, type: span, text: `&${text}` };
  const offset = scope.random.chance(50) ? '0' : indexBelow(scope, type.length - length + 1);
  return { ...place, type: span, text: `&${text}[${offset}]` };
}
