// Expressions without effects. They compute in u32 or u64; signed and floating operations get operands too narrow to
// overflow.

import { pureCall } from './calls.ts';
import { findPlace, findPointer, recentElement } from './places.ts';
import { firstOf, type Scope } from './scope.ts';
import { fromScalar, INTEGERS, isScalar } from './types.ts';

export type Word = 'u32' | 'u64';

/** In a form, W is the word, S its signed type, H a signed type of half its width, and N its width. */
const FORMS = [
  ...['+', '+', '+', '-', '-', '*', '^', '^', '&', '|'].map((operator) => `$a ${operator} $b`),
  ...['+', '-', '*'].map((operator) => `(S)(H)$a ${operator} (S)(H)$b`),
  ...['/', '%'].flatMap((operator) => [`$a ${operator} ($b | 1)`, `(S)$a ${operator} (S)(($b & 255) + 1)`]),
  ...['$a << ($b & (N - 1))', '$a >> ($b & (N - 1))', '(S)$a >> ($b & (N - 1))', '$a << 3', '$a >> 5', '~$a', '-$a'],
  ...['$a < $b ? $a : $b', '(S)$a > (S)$b ? $a : $b', '(S)$a < 0 ? -$a : $a', '$a > $b ? $a - $b : 0'],
  ...['__builtin_popcountll($a)', '__builtin_clzll($a | 1)', '__builtin_bswapN($a)', '$a << 7 | $a >> (N - 7)'],
  '(unsigned __int128)$a * $b >> N',
  '(i32)((float)(i8)$a * 0.25f + (float)(i16)$b)',
];
/** These depend on the rounding mode. */
const INEXACT_FORMS = [
  '(i64)rint((i16)$a * 0.25)',
  '(i64)library_rint((i16)$a * 0.25)',
  '(i64)nearbyint((i16)$a * 0.5)',
  '(i64)(float)(i32)$a',
  '(i64)((float)(i16)$a / 3 * 0x1p30f)',
];

export function constant({ random }: Pick<Scope, 'random'>, word: Word): string {
  const value = random.chance(50) ? BigInt(random.below(9)) : random.integer(word === 'u32' ? 32 : 64);
  return word === 'u32' ? `${BigInt.asUintN(32, value)}u` : `${BigInt.asUintN(64, value)}ul`;
}

function leaf(scope: Scope, word: Word, constantChance = 25): string {
  const { random, indices } = scope;
  if (indices.length > 0 && random.chance(15)) return `(${word})${random.pick(indices).name}`;
  const place = random.chance(constantChance) ? undefined : findPlace(scope, isScalar);
  return place ? fromScalar(place.type, word, place.text) : constant(scope, word);
}

function fillForm(scope: Scope, form: string, word: Word, depth: number): string {
  const bits = word === 'u32' ? 32 : 64;
  const names: Record<string, string> = { S: `i${bits}`, H: `i${bits / 2}`, N: `${bits}` };
  const operand = (name: string): string => {
    names[name] ??= expression(scope, word, scope.random.below(depth));
    return names[name];
  };
  return `(${word})(${form.replace(/\$[ab]|[SHN]/g, operand)})`;
}

export function inexactExpression(scope: Scope): string {
  return fillForm(scope, scope.random.pick(INEXACT_FORMS), 'u32', 1);
}

export function expression(scope: Scope, word: Word, depth = 2): string {
  if (depth === 0) return leaf(scope, word);
  const { random } = scope;
  const operand = (type: Word = word): string => expression(scope, type, depth - 1);
  return firstOf(random, [
    [5, () => leaf(scope, word)],
    [12, () => fillForm(scope, random.pick(FORMS), word, depth)],
    [1, () => `(${word})(${random.pick(INTEGERS).name})${operand(random.pick('u32 u64'))}`],
    [1, () => `(${condition(scope, depth - 1)} ? ${operand()} : ${operand()})`],
    [1, () => `(${word})${condition(scope, depth - 1)}`],
    [2, () => pureCall(scope, word)],
  ]);
}

export function compareAddresses(scope: Scope): string | undefined {
  const { random, addresses } = scope;
  const span = recentElement(scope);
  const [left, right] = [findPointer(scope, span), findPointer(scope, span)];
  if (!left || !right) return undefined;
  if (addresses.length > 0 && random.chance(60)) return `(${random.pick(addresses)} == address_of(${left.text}))`;
  const form = random.pick(['($a == $b)', '($a != $b)', '((u64)$a == (u64)$b)', 'is_same($a, $b)']);
  return form.replace('$a', () => left.text).replace('$b', () => right.text);
}

export function condition(scope: Scope, depth = 1): string {
  const { random } = scope;
  const word = random.pick<Word>('u32 u32 u64');
  const operand = (): string => expression(scope, word, depth);
  const unknown = (): string => (random.chance(60) ? leaf(scope, word, 0) : operand());
  const cast = random.pick(['', '', '(i32)', '(i8)', '(float)(i16)']);
  return firstOf(random, [
    [6, () => `(${cast}${unknown()} ${random.pick('< <= > >= == !=')} ${cast}${operand()})`],
    [4, () => `((${unknown()} & ${random.pick('1 2 3 4')}) ${random.pick('== !=')} 0)`],
    [2, () => compareAddresses(scope)],
    [depth > 0 ? 2 : 0, () => `(${condition(scope, 0)} ${random.pick('&& || & |')} ${condition(scope, 0)})`],
  ]);
}

/** A value that is right for a u32 or a u64 alike. */
export const anyValue = (scope: Scope, depth = 2): string => expression(scope, scope.random.pick('u32 u32 u64'), depth);
