// The vocabulary in which the tables of this folder say what each argument may be.

import { closestMatch, describeArgument, isObjectLiteral } from '@tsllvm/ir-core';
import { asUserCode } from './user-code.ts';

export interface Check {
  /** Completes "must be". */
  readonly expected: string;
  /** Whether the value is of this sort at all. `anyOf` chooses by it. */
  claims(value: unknown): boolean;
  /** Completes a sentence about a claimed value, if something within it is wrong. `self` is the method's object. */
  inspect?(value: unknown, self: unknown, all: readonly unknown[]): string | undefined;
  /** What to do about a value that is not claimed. */
  advise?(value: unknown): string | undefined;
  /** What the library gets in the value's place. */
  adapt?(value: unknown): unknown;
  /** The function does little but call back into this value, so the checks stay on while it runs. */
  readonly isUserCode?: boolean;
}

/** A check for each member of a type, so that a new member without one does not compile. */
export type Members<Shape> = { readonly [Key in keyof Shape]-?: Check };

export function mismatch(expected: string, value: unknown, advice?: string): string {
  return ` must be ${expected}, not ${describeArgument(value)}${advice ? `: ${advice}` : ''}`;
}

/** What is wrong with a value, as the words that follow its name. */
export function faultOf(check: Check, value: unknown, self: unknown, all: readonly unknown[]): string | undefined {
  if (!check.claims(value)) return mismatch(check.expected, value, check.advise?.(value));
  return check.inspect?.(value, self, all);
}

export function satisfying(expected: string, claims: Check['claims'], advise?: Check['advise']): Check {
  return { expected, claims, advise };
}

/** Adds a rule, which sees only values that pass `check`. */
export function refined<Value, Self = unknown>(
  check: Check,
  rule: (value: Value, self: Self, all: readonly unknown[]) => string | undefined,
): Check {
  return {
    ...check,
    inspect: (value, self, all) => check.inspect?.(value, self, all) ?? rule(value as Value, self as Self, all),
  };
}

export function anyOf(...checks: Check[]): Check {
  const choose = (value: unknown): Check | undefined => checks.find((check) => check.claims(value));
  return {
    expected: checks.map(({ expected }) => expected).join(', or '),
    claims: (value) => choose(value) !== undefined,
    inspect: (value, self, all) => choose(value)!.inspect?.(value, self, all),
    advise: (value) => checks.map((check) => check.advise?.(value)).find(Boolean),
    adapt: checks.some(({ adapt }) => adapt) ? (value) => choose(value)!.adapt?.(value) ?? value : undefined,
  };
}

export function optional(check: Check): Check {
  return { ...anyOf(nothing, check), expected: check.expected };
}

export function nullable(check: Check): Check {
  return anyOf(check, { expected: 'null', claims: (value) => value === null });
}

export function instanceOf(type: abstract new (...values: never[]) => unknown, expected: string): Check {
  return satisfying(expected, (value) => value instanceof type);
}

function suggest(word: unknown, candidates: readonly string[]): string | undefined {
  if (typeof word !== 'string') return undefined;
  const plain = (text: string): string => text.toLowerCase().replace(/[-_]/g, '');
  const parts = word.split(/(?=[A-Z])|[-_]/).map(plain);
  const abbreviates = (candidate: string): boolean => parts.every((part) => plain(candidate).includes(part));
  return closestMatch(word, candidates) ?? (word.length > 2 ? candidates.find(abbreviates) : undefined);
}

export function oneOf(...choices: readonly (string | number)[]): Check {
  const spell = (choice: string | number): string => (typeof choice === 'string' ? `'${choice}'` : String(choice));
  return satisfying(`one of ${choices.map(spell).join(', ')}`, (value) => choices.includes(value as string));
}

/** A member of a numeric enum. `name` is the enum's. */
export function memberOf(name: string, members: Readonly<Record<string, string | number>>): Check {
  const advise = (value: unknown): string | undefined => {
    const names = Object.keys(members).filter((key) => typeof members[key] === 'number');
    const match = suggest(value, names);
    return match ? `did you mean ${name}.${match}?` : `use one such as ${name}.${names[1]}`;
  };
  return satisfying(`a member of ${name}`, (value) => typeof value === 'number' && value in members, advise);
}

export function integerIn(least: number, greatest: number): Check {
  const bound = greatest === Number.MAX_SAFE_INTEGER ? '' : ` to ${greatest}`;
  const claims = (value: unknown): boolean =>
    Number.isInteger(value) && (value as number) >= least && (value as number) <= greatest;
  return satisfying(`a whole number from ${least}${bound}`, claims);
}

export function listOf(element: Check): Check {
  return {
    expected: 'an array',
    claims: Array.isArray,
    inspect(list: readonly unknown[], self, all) {
      for (let index = 0; index < list.length; index++) {
        const fault = faultOf(element, list[index], self, all);
        if (fault !== undefined) return `[${index}]${fault}`;
      }
      return undefined;
    },
    advise: (value) => (element.claims(value) ? 'put it in [ ]' : `each member is ${element.expected}`),
    adapt: element.adapt && ((list: readonly unknown[]) => list.map(element.adapt!)),
  };
}

type Fields = Readonly<Record<string, unknown>>;

/** Values from another realm have other prototypes, but the same tags. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

function isRecord(value: unknown): value is Fields {
  return typeof value === 'object' && ['Object', 'AbortSignal', 'Module'].includes(tagOf(value));
}

/** An object that has these members, and may have others. */
export function shape(expected: string, members: Readonly<Record<string, Check>>): Check {
  const entries = Object.entries(members);
  const adapted = entries.filter(([, { adapt }]) => adapt);
  return {
    expected,
    claims: isRecord,
    inspect(record: Fields, self, all) {
      for (const [key, check] of entries) {
        const fault = faultOf(check, record[key], self, all);
        if (fault !== undefined) return `.${key}${fault}`;
      }
      return undefined;
    },
    adapt(record: Fields) {
      if (!adapted.some(([key]) => record[key])) return record;
      const copy = Object.fromEntries(entries.map(([key]) => [key, record[key]]));
      for (const [key, { adapt }] of adapted) {
        const member = record[key];
        copy[key] = member && adapt!(typeof member === 'function' ? member.bind(record) : member);
      }
      return copy;
    },
  };
}

export function unknownOption(key: string, known: readonly string[]): string {
  const match = suggest(key, known);
  const list = known.length === 0 ? 'there are none' : `it may have ${known.join(', ')}`;
  return ` has no option '${key}': ${match ? `did you mean '${match}'?` : list}`;
}

/** An object of options, none of them needed. Null has always stood for a callback or a switch that is not given. */
export function options<Shape>(members: Members<Shape>): Check {
  const known = Object.keys(members);
  const lenient = (check: Check): Check =>
    optional(check === callback || check === boolean ? { ...nullable(check), expected: check.expected } : check);
  const checks = Object.entries<Check>(members).map(([key, check]) => [key, lenient(check)]);
  const whole = shape(`an object of options (${known.join(', ')})`, Object.fromEntries(checks));
  return {
    ...whole,
    // What prints as something else is one of the library's own objects, such as a module.
    claims: (value) => isRecord(value) && !(Symbol.for('nodejs.util.inspect.custom') in value),
    inspect(record: Fields, self, all) {
      // An instance of a class may have members of its own.
      const unknown = isObjectLiteral(record) ? Object.keys(record).find((key) => !known.includes(key)) : undefined;
      return unknown === undefined ? whole.inspect!(record, self, all) : unknownOption(unknown, known);
    },
  };
}

/** An object whose keys are the caller's to choose. */
export function recordOf(member: Check): Check {
  return refined<Fields>(satisfying('an object', isRecord), (record, self, all) =>
    Object.keys(record)
      .map((key) => faultOf(member, record[key], self, all)?.replace(/^/, () => `['${key}']`))
      .find(Boolean),
  );
}

const nothing = satisfying('undefined', (value) => value === undefined);
/** For what the callee checks by itself, in words that know more. */
export const checkedWithin = satisfying('anything', () => true);
export const string = satisfying('a string', (value) => typeof value === 'string');
export const number = satisfying('a number', (value) => typeof value === 'number');
export const bigint = satisfying('a bigint, such as 1n', (value) => typeof value === 'bigint');
export const boolean = satisfying('true or false', (value) => typeof value === 'boolean' || value === 0 || value === 1);
export const integer = satisfying('a whole number', (value) => typeof value === 'bigint' || Number.isInteger(value));
export const count = integerIn(0, Number.MAX_SAFE_INTEGER);
export const unsigned32 = integerIn(0, 2 ** 32 - 1);
export const unsigned64 = satisfying(
  'a whole number from 0 to 2^64 - 1',
  (value) => integer.claims(value) && (value as number) >= 0 && (value as number) < 2 ** 64,
);

export const callback: Check = {
  expected: 'a function',
  claims: (value) => typeof value === 'function',
  adapt: (value) => asUserCode(value as () => unknown),
};

const adviseOnBytes = (value: unknown): string | undefined => {
  if (typeof value === 'string') return 'convert it with textToBytes';
  return Array.isArray(value) ? 'convert it with Uint8Array.from' : undefined;
};
export const bytes = satisfying('a Uint8Array', (value) => tagOf(value) === 'Uint8Array', adviseOnBytes);
export const view = satisfying('a typed array or a DataView', ArrayBuffer.isView, adviseOnBytes);
/** Bytes to read, in any form. */
export const binary: Check = {
  expected: 'a Uint8Array or an ArrayBuffer',
  claims: (value) => ArrayBuffer.isView(value) || tagOf(value).endsWith('ArrayBuffer'),
  advise: adviseOnBytes,
  adapt(value: ArrayBufferView | ArrayBuffer) {
    if (value instanceof Uint8Array) return value;
    return 'buffer' in value ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength) : new Uint8Array(value);
  },
};
