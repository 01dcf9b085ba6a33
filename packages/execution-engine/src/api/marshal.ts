// How values of IR types appear in JavaScript, and their conversion to and from the executor's few native types.

import {
  Attribute,
  type AttributeSet,
  CallingConvention,
  type IRFunction,
  type Type,
  TypeKind,
  UsageError,
} from '@tsllvm/ir-core';
import type { Convention } from '../cpus/cpu.ts';
import type { NativeFunction, NativeSignature, NativeType, NativeValue } from '../executor/executor.ts';
import { PARAMETER_LIMIT } from '../executor/koffi.ts';
import { renewClaims } from '../executor/streams.ts';
import { extentOf, guardingLoan, loan } from './loans.ts';

/** `boolean` for i1, `number` for other integers up to i32 and for floats, `bigint` for wider integers and pointers. */
export type JitValue = boolean | number | bigint;

/** A pointer may also be null, or a view, buffer or string (as UTF-8), whose bytes it points to during the call. */
export type JitArgument = JitValue | null | ArrayBufferView | ArrayBuffer | SharedArrayBuffer | string;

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
  toNative: (value) => (typeof value === 'bigint' ? value : value === null ? 0n : undefined),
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

function floatConverter(native: 'float' | 'double'): Converter {
  const toNative = (value: unknown): NativeValue => (typeof value === 'number' ? value : undefined);
  return { native, expected: 'a number', toNative, fromNative: (value) => value as number };
}

/** IR integers have no sign, so both the signed and the unsigned range are accepted. */
function integerConverter(width: number, isUnsigned: boolean): Converter {
  const expected = `an integer that fits i${width}`;
  const [minimum, limit] = [-(2 ** (width - 1)), 2 ** width];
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
    toNative: (value) => (fits(value) ? extend(value) | 0 : undefined),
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
  const given =
    typeof value === 'object' && value !== null
      ? `an instance of ${value.constructor?.name}`
      : typeof value === 'string'
        ? 'a string'
        : String(value);
  throw new UsageError(`${what()} must be ${converter.expected}, but it is ${given}`);
}

const C_LIKE_CONVENTIONS = [
  CallingConvention.C,
  CallingConvention.Fast,
  CallingConvention.Cold,
  CallingConvention.X86_64_SysV,
];
/** These pass an argument somewhere other than where C would pass a value of its type. */
const PLACEMENT_ATTRIBUTES = [
  Attribute.ByVal,
  Attribute.InAlloca,
  Attribute.Preallocated,
  Attribute.Nest,
  Attribute.SwiftSelf,
  Attribute.SwiftError,
  Attribute.SwiftAsync,
];

/** What calls between JavaScript and an IR function need to know of it. */
export class Prototype {
  readonly signature: NativeSignature;
  private readonly name: string;
  private readonly result: Converter;
  private readonly parameters: readonly Converter[];

  /** `convention` is given if the function is native code. */
  constructor(fn: IRFunction, convention?: Convention) {
    const refuse = (reason: string): never => {
      throw new UsageError(
        `'${fn.name}' cannot be called from or written in JavaScript, as it ${reason}: wrap it in an IR function that takes integers up to i64, floats, doubles and pointers`,
      );
    };
    if (fn.functionType.isVarArg) refuse('is variadic');
    if (fn.arguments.length > PARAMETER_LIMIT) refuse(`has more than ${PARAMETER_LIMIT} parameters`);
    if (!C_LIKE_CONVENTIONS.includes(fn.callingConvention)) refuse("does not use C's calling convention");
    this.name = fn.name;
    this.result = converterFor(fn.returnType, false, fn.attributes.result) ?? refuse(`returns ${fn.returnType}`);
    let integers = 0;
    this.parameters = fn.arguments.map(({ type, attributes }, index) => {
      if (type.isInteger() || type.isPointer()) integers++;
      const isPacked =
        type.isInteger() && type.bitWidth <= 16 && integers > (convention?.packsIntegersAfter ?? Infinity);
      const isApart = attributes.has(Attribute.StructRet) && convention?.passesResultAddressFirst === false;
      if (isPacked || isApart || PLACEMENT_ATTRIBUTES.some((kind) => attributes.has(kind)))
        refuse(`passes argument ${index + 1} in a special place`);
      return converterFor(type, true, attributes) ?? refuse(`takes ${type}`);
    });
    this.signature = { result: this.result.native, parameters: this.parameters.map(({ native }) => native) };
  }

  /** Makes a call from JavaScript, whose buffers stay alive and in place until it returns. */
  call(native: NativeFunction, values: unknown[]): JitValue | undefined {
    const { callee: outerCallee, values: outerValues } = loan;
    const converted = this.convertArguments(values);
    renewClaims();
    loan.callee = this.name;
    loan.values = converted;
    try {
      return this.result.fromNative(native(...converted));
    } finally {
      loan.callee = outerCallee;
      loan.values = outerValues;
    }
  }

  /** In place. */
  private convertArguments(values: unknown[]): NativeValue[] {
    const { parameters } = this;
    if (values.length !== parameters.length) {
      throw new UsageError(
        `'${this.name}' takes ${parameters.length} argument${parameters.length === 1 ? '' : 's'}, but got ${values.length}`,
      );
    }
    for (let index = 0; index < values.length; index++) {
      values[index] = parameters[index].toNative(values[index]) ?? this.refuseArgument(values[index], index);
    }
    return values as NativeValue[];
  }

  /** Turns a JavaScript function into the handler of a callback. */
  adapt(implementation: (...values: never[]) => unknown): NativeFunction {
    const what = (): string => `the result of '${this.name}'`;
    return (...values) => {
      const converted = values.map((value, index) => this.parameters[index].fromNative(value));
      return convert(this.result, guardingLoan(this.name, implementation, converted), what);
    };
  }

  private refuseArgument(value: unknown, index: number): NativeValue {
    return convert(this.parameters[index], value, () => `argument ${index + 1} of '${this.name}'`);
  }
}
