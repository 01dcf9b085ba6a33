// Counted loops: general ones, and the plain kind that becomes vector code, `memset` or `memcpy`.

import { anyValue, condition, expression } from './expressions.ts';
import { declareObject } from './objects.ts';
import { findPlace, indexBelow } from './places.ts';
import { firstOf, inner, isWritable, MAX_COST, type Scope } from './scope.ts';
import { block } from './statements.ts';
import { fromScalar, isInteger, type Span, type Type, toScalar } from './types.ts';

/** In each, the counter I stays below the count N, and `continue` makes progress. */
const HEADERS = [
  'for (T I = 0; I < N; I++)',
  'for (T I = 0; I < N; I++)',
  'for (T I = 0; I != N; I++)',
  'for (T I = 1; I < N; I++)',
  'for (T I = 0; I < N; I += 2)',
  'for (T I = N; I-- > 0;)',
  'for (i64 I = (i64)N - 1; I >= 0; I--)',
];

function countedLoop(scope: Scope, limit: number, makeBody: (body: Scope) => string): string | undefined {
  const { random, program } = scope;
  if (scope.repeats * limit * 20 > MAX_COST) return undefined;
  const names: Record<string, string> = {
    T: random.pick('i32 i32 u32 i64 u64 u8 i16'),
    I: program.newName('k'),
    N: program.newName('n'),
  };
  const unknown = expression(scope, 'u32', 0);
  const count = random.pick([limit, limit, `${unknown} % ${limit + 1}`, `${limit} - opaque(${unknown}) % 2`]);
  const body = inner(scope, {
    indices: [...scope.indices, { name: names.I, limit }],
    repeats: scope.repeats * limit,
    exits: [...scope.exits, () => 'break;', () => 'continue;'],
  });
  const header = random.pick<string>(HEADERS).replace(/[TIN]/g, (letter) => names[letter]);
  return `${names.T} ${names.N} = ${count};\n${header} ${makeBody(body)}`;
}

export function generalLoop(scope: Scope): string | undefined {
  return countedLoop(scope, scope.random.pick([2, 3, 4, 8, 16]), block);
}

/** It has two entries, so it is no natural loop. */
export function irreducibleLoop(scope: Scope): string {
  const [left, top, middle] = ['n', 'top', 'middle'].map(scope.program.newName);
  const half = (): string => block(inner(scope, { repeats: scope.repeats * 3 }));
  return `u32 ${left} = ${expression(scope, 'u32', 0)} % 3;\nif (${condition(scope)}) goto ${middle};
${top}: ${half()}\n${middle}: ${half()}\nif (${left}-- > 0) goto ${top};`;
}

const REDUCTIONS = ['A + B', 'A + B', 'A ^ B', 'A | B', 'A < B ? A : B', '(i32)A > (i32)B ? A : B', 'A * 3 + B'];

function arrayStatement(scope: Scope, limit: number): string {
  const { random } = scope;
  const fits = (type: Type): boolean => type.kind === 'span' && type.length >= limit;
  const element = (isWanted: (type: Type) => boolean, isWritten = false) => {
    const array = findPlace<Span>(scope, isWanted, isWritten ? isWritable : undefined);
    return array && { text: `${array.text}[${indexBelow(scope, array.type.length)}]`, type: array.type.element };
  };
  const operand = (): string => {
    const found = random.chance(80) ? element((type) => fits(type) && (type as Span).element.kind === 'scalar') : null;
    return found ? fromScalar(found.type, 'u32', found.text) : expression(scope, 'u32', 0);
  };
  const target = element(fits, true)!;
  const { type } = target;
  const store = (value: string): string | undefined =>
    type.kind === 'scalar' ? `${target.text} = ${toScalar(type, value)};` : undefined;
  const reduce = (): string | undefined => {
    const sum = findPlace(scope, isInteger, isWritable);
    const names = { A: `(u32)${sum?.text}`, B: operand() };
    return sum && `${sum.text} = ${random.pick<string>(REDUCTIONS).replace(/[AB]/g, (name) => names[name])};`;
  };
  scope.fn.cost += scope.repeats;
  return firstOf(random, [
    [3, () => store(random.pick(['0u', '0u', '~0ul', '0x0101010101010101ul', '7u']))],
    [3, () => `${target.text} = ${element((each) => fits(each) && (each as Span).element === type)!.text};`],
    [4, () => store(`(${operand()} ${random.pick('+ - * ^ &')} ${operand()})`)],
    [1, () => store(`(${operand()} > ${operand()} ? ${operand()} : ${operand()})`)],
    [1, () => store(anyValue(scope))],
    [1, () => store(operand())?.replace(/^/, `if (${operand()} & 1) `)],
    [3, reduce],
  ]);
}

export function arrayLoop(scope: Scope): string | undefined {
  const { random } = scope;
  const array = findPlace<Span>(scope, (type) => type.kind === 'span' && type.length >= 4, isWritable);
  if (!array) return undefined;
  const limit = array.type.length - random.pick([0, 0, 1, 2]);
  const second = random.chance(40) ? declareObject(scope, array.type) : '';
  const loop = countedLoop(scope, limit, (body) => {
    const lines = random.list(random.pick([1, 1, 2, 2, 3]), () => arrayStatement(body, limit));
    if (random.chance(8)) lines.splice(random.below(lines.length + 1), 0, `if (${condition(body, 0)}) break;`);
    return `{\n${lines.join('\n')}\n}`;
  });
  return `${second}\n${loop ?? ''}`;
}

/** The same operation on neighbouring elements, as if unrolled by hand. */
export function unrolledStatements(scope: Scope): string | undefined {
  const { random } = scope;
  if (!findPlace(scope, (type) => type.kind === 'span' && type.length >= 4, isWritable)) return undefined;
  const limit = random.pick([2, 4, 4]);
  const name = `${scope.program.newName('lane')}_`;
  const text = arrayStatement(inner(scope, { indices: [{ name, limit }], repeats: scope.repeats * limit }), limit);
  return random.list(limit, (lane) => text.replaceAll(name, `${lane}`)).join('\n');
}
