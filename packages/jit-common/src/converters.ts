// How values of IR types appear in JavaScript, and their conversion to and from a few native types.

import { Attribute, type AttributeSet, type Type, TypeKind, UsageError } from '@tsllvm/ir-core';

export type NativeType = 'void' | 'int32' | 'int64' | 'float' | 'double' | 'pointer';

/** A string or a view passes as a pointer to its bytes, valid during the call. A null pointer comes back as null. */
export type NativeValue = number | bigint | string | ArrayBufferView | null | undefined;

/** `boolean` for i1, `number` for other integers up to i32 and for floats, `bigint` for wider integers and pointers. */
export type JitValue = boolean | number | bigint;

/** A struct, array or vector is an array of its members. */
export type JitData = JitValue | readonly JitData[];

/**
 * A pointer may also be null, something with an `address`, or a view, buffer or string (as UTF-8), whose bytes it points
 * to during the call. `Jit` takes a function for a pointer that is called, and an array for a struct, array or vector.
 */
export type JitArgument =
  | JitValue
  | null
  | ArrayBufferView
  | ArrayBuffer
  | SharedArrayBuffer
  | string
  | { readonly address: bigint }
  | AnyFunction
  | readonly JitArgument[];

/** The class of a typed array, or `DataView`. */
export interface ViewClass<View extends ArrayBufferView> {
  new (buffer: ArrayBuffer, byteOffset?: number, length?: number): View;
  readonly BYTES_PER_ELEMENT?: number;
}

export type JitFunction = (...values: JitArgument[]) => JitValue | undefined;
export type AnyFunction = (...values: never[]) => unknown;

export interface Converter {
  readonly native: NativeType;
  /** For messages. */
  readonly expected: string;
  /** Returns undefined if the value does not fit the type. */
  toNative(value: unknown): NativeValue;
  fromNative(value: NativeValue): JitValue | undefined;
}

const VOID: Converter = { native: 'void', expected: 'nothing', toNative: () => 0, fromNative: () => undefined };

const BOOLEAN: Converter = {
  native: 'int32',
  expected: 'a boolean',
  toNative: (value) => (value === true || value === 1 ? 1 : value === false || value === 0 ? 0 : undefined),
  fromNative: (value) => ((value as number) & 1) === 1,
};

/** An address that must stay valid: one that a callback returns, or that a variable holds. */
const ADDRESS: Converter = {
  native: 'pointer',
  expected: 'a bigint address or null',
  toNative(value) {
    const address =
      typeof value === 'object' ? (value === null ? 0n : (value as { address?: unknown }).address) : value;
    return typeof address === 'bigint' ? address : undefined;
  },
  fromNative: (value) => (value as bigint | null) ?? 0n,
};

const POINTER: Converter = {
  ...ADDRESS,
  expected: 'a typed array, a buffer, a string, a bigint address or null',
  toNative(value) {
    if (ArrayBuffer.isView(value)) return extentOf(value) < 0 ? undefined : value;
    if (typeof value === 'string') return value;
    return isBuffer(value) ? viewOfBuffer(value) : ADDRESS.toNative(value);
  },
};

/** From this realm or another. */
function isBuffer(value: unknown): value is ArrayBuffer {
  return typeof value === 'object' && /^\[object (Shared)?ArrayBuffer\]$/.test(Object.prototype.toString.call(value));
}

function viewOfBuffer(buffer: ArrayBuffer): Uint8Array | undefined {
  try {
    return new Uint8Array(buffer);
  } catch {
    return undefined;
  }
}

export function floatConverter(native: 'float' | 'double'): Converter {
  const toNative = (value: unknown): NativeValue => (typeof value === 'number' ? value : undefined);
  return { native, expected: 'a number', toNative, fromNative: (value) => value as number };
}

/** IR integers have no sign, so both the signed and the unsigned range are accepted. */
export function integerConverter(width: number, isUnsigned: boolean): Converter {
  const expected = `an integer that fits i${width}`;
  const limit = width > 64 ? 1n << BigInt(width) : 2 ** width;
  const minimum = typeof limit === 'bigint' ? -limit / 2n : -limit / 2;
  const fits = (value: unknown): value is number | bigint =>
    (typeof value === 'bigint' || Number.isSafeInteger(value)) &&
    (value as number) >= minimum &&
    (value as number) < limit;
  if (width > 32) {
    const extend = (value: NativeValue): bigint =>
      (isUnsigned ? BigInt.asUintN : BigInt.asIntN)(width, BigInt(value as number));
    return {
      native: 'int64',
      expected,
      toNative: (value) => (fits(value) ? extend(value) : undefined),
      fromNative: extend,
    };
  }
  const shift = 32 - width;
  const extend = (value: NativeValue): number =>
    isUnsigned ? (Number(value) << shift) >>> shift : (Number(value) << shift) >> shift;
  return {
    native: 'int32',
    expected,
    toNative(value) {
      if (shift === 0 && typeof value === 'number' && (value | 0) === value) return value;
      return fits(value) ? extend(value) | 0 : undefined;
    },
    fromNative: extend,
  };
}

/** `isBorrowed`: a pointer is needed only for the length of a call. */
export function converterFor(type: Type, isBorrowed: boolean, attributes?: AttributeSet): Converter | undefined {
  if (type.isVoid) return VOID;
  if (type.isPointer()) return isBorrowed ? POINTER : ADDRESS;
  if (type.kind === TypeKind.Float || type.kind === TypeKind.Double)
    return floatConverter(type.kind === TypeKind.Float ? 'float' : 'double');
  if (!type.isInteger() || type.bitWidth > 64) return undefined;
  if (type.bitWidth > 1) return integerConverter(type.bitWidth, attributes?.has(Attribute.ZExt) === true);
  if (!attributes?.has(Attribute.SExt)) return BOOLEAN;
  return { ...BOOLEAN, toNative: (value) => (BOOLEAN.toNative(value) === 1 ? -1 : BOOLEAN.toNative(value)) };
}

export function convert(converter: Converter, value: unknown, what: () => string): NativeValue {
  const converted = converter.toNative(value);
  if (converted !== undefined) return converted;
  if (converter === POINTER && (ArrayBuffer.isView(value) || isBuffer(value)))
    throw new UsageError(`${what()} has no memory: its buffer was transferred, detached or shrunk`);
  throw mismatch(what(), converter.expected, value);
}

export function mismatch(what: string, expected: string, value: unknown): UsageError {
  const kinds: Readonly<Record<string, string>> = { string: 'a string', function: 'a function' };
  const given =
    typeof value === 'object' && value !== null
      ? `an instance of ${value.constructor?.name}`
      : (kinds[typeof value] ?? String(value));
  return new UsageError(`${what} must be ${expected}, but it is ${given}`);
}

/** How many bytes of its buffer a view needs; -1 if it lies outside it, or the buffer is detached. */
export function extentOf(view: ArrayBufferView): number {
  try {
    // Unlike a DataView, a typed array in that state has a length, which is 0.
    if (view.byteLength === 0) (view as Partial<Uint8Array>).at?.(0);
    return view.byteOffset + view.byteLength;
  } catch {
    return -1;
  }
}

export function wrongCount(name: string, expected: number, given: number, advice = ''): UsageError {
  return new UsageError(`'${name}' takes ${expected} argument${expected === 1 ? '' : 's'}, but got ${given}${advice}`);
}

/** Converts the arguments of a call of `name`, in place. */
export function convertArguments(name: string, parameters: readonly Converter[], values: unknown[]): NativeValue[] {
  if (values.length !== parameters.length) throw wrongCount(name, parameters.length, values.length);
  for (let index = 0; index < values.length; index++) {
    values[index] = parameters[index].toNative(values[index]) ?? refuseArgument(name, parameters, values, index);
  }
  return values as NativeValue[];
}

function refuseArgument(name: string, parameters: readonly Converter[], values: unknown[], index: number): NativeValue {
  return convert(parameters[index], values[index], () => `argument ${index + 1} of '${name}'`);
}

/** The error for a function whose signature has no converters. */
export function uncallable(name: string, reason: string): UsageError {
  return new UsageError(
    `'${name}' cannot be called from or written in JavaScript, as it ${reason}: wrap it in an IR function that takes integers up to i64, floats, doubles and pointers`,
  );
}
