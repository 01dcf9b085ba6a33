// The C types of a generated program.

import type { Random } from '../random.ts';

export interface Scalar {
  readonly kind: 'scalar';
  readonly name: string;
}

export interface Field {
  readonly name: string;
  readonly type: Type;
  /** The width of a bit-field. */
  readonly bits?: number;
}

export interface Struct {
  readonly kind: 'struct';
  readonly name: string;
  readonly fields: readonly Field[];
}

/** An array, or what a pointer points to: at least `length` elements. */
export interface Span {
  readonly kind: 'span';
  readonly element: Element;
  readonly length: number;
}

export type Element = Scalar | Struct;
export type Type = Element | Span;

const scalar = (name: string): Scalar => ({ kind: 'scalar', name });
export const INTEGERS = ['u8', 'i8', 'u16', 'i16', 'u32', 'i32', 'u64', 'i64'].map(scalar);
export const [U32, U64] = [INTEGERS[4], INTEGERS[6]];
export const SCALARS = [...INTEGERS, U32, scalar('float'), scalar('double')];

export const spanOf = (element: Element, length: number): Span => ({ kind: 'span', element, length });
export const isScalar = (type: Type): boolean => type.kind === 'scalar';
export const isInteger = (type: Type): boolean => INTEGERS.includes(type as Scalar);

export function contains(type: Type, isWanted: (part: Type) => boolean): boolean {
  if (isWanted(type)) return true;
  if (type.kind === 'span') return contains(type.element, isWanted);
  return type.kind === 'struct' && type.fields.some((field) => contains(field.type, isWanted));
}

export const declarator = (type: Type, name: string): string =>
  type.kind === 'span' ? `${type.element.name} ${name}[${type.length}]` : `${type.name} ${name}`;

/** Converts a u32 or u64. A float gets a small multiple of a half, so that all arithmetic on it is exact. */
export const toScalar = (type: Scalar, value: string): string =>
  isInteger(type) ? `(${type.name})${value}` : `(${type.name})(i16)${value} * 0.5f`;

export const fromScalar = (type: Type, word: string, text: string): string =>
  isInteger(type) ? `(${word})${text}` : `(${word})(i32)(${text} * 2)`;

export function randomStruct(random: Random, name: string, parts: readonly Element[]): Struct {
  const fields = random.list(2 + random.below(4), (index): Field => {
    const element = random.pick(parts);
    if (random.chance(12)) return { name: `m${index}`, type: random.pick(INTEGERS), bits: 1 + random.below(8) };
    const isArray = element.kind === 'scalar' && random.chance(35);
    return { name: `m${index}`, type: isArray ? spanOf(element, random.pick([2, 3, 4, 8])) : element };
  });
  return { kind: 'struct', name, fields };
}

export function defineStruct({ name, fields }: Struct): string {
  const members = fields.map((field) => `${declarator(field.type, field.name)}${field.bits ? `: ${field.bits}` : ''};`);
  return `typedef struct ${name} { ${members.join(' ')} } ${name};`;
}

/** An initialiser whose scalars come from `value`. A long array is left to end in zeros. */
export function initialiser(type: Type, value: () => string, room = 8): string {
  if (type.kind === 'scalar') return toScalar(type, value());
  const parts =
    type.kind === 'span' ? new Array(Math.min(type.length, room)).fill(type.element) : type.fields.map((f) => f.type);
  return `{ ${parts.map((part) => initialiser(part, value, 2)).join(', ')} }`;
}
