// Calls between JavaScript and native code that koffi can make directly. `frame.ts` has all others.

import { Attribute, CallingConvention } from '@tsllvm/ir-core';
import { type Converter, convert, convertArguments, converterFor, type JitValue, uncallable } from '@tsllvm/jit-common';
import type { Convention } from '../cpus/cpu.ts';
import type { NativeCall, NativeFunction, NativeSignature } from '../executor/executor.ts';
import { PARAMETER_LIMIT } from '../executor/koffi.ts';
import { renewClaims } from '../executor/streams.ts';
import { guardingLoan, lending } from './loans.ts';
import type { Signature } from './signature.ts';

/** @timeless */
const C_LIKE_CONVENTIONS = [
  CallingConvention.C,
  CallingConvention.Fast,
  ...(process.platform === 'win32' ? [] : [CallingConvention.Cold, CallingConvention.X86_64_SysV]),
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

/** Why koffi cannot pass the arguments, if it cannot. `convention` is given if the function is native code. */
export function obstacleTo(fn: Signature, convention?: Convention, limit = PARAMETER_LIMIT): string | undefined {
  const { isVarArg, returnType, parameters } = fn.functionType;
  if (isVarArg) return 'is variadic';
  if (parameters.length > limit) return `has more than ${limit} parameters`;
  if (!C_LIKE_CONVENTIONS.includes(fn.callingConvention)) return "does not use C's calling convention";
  if (!converterFor(returnType, false)) return `returns ${returnType}`;
  let integers = 0;
  for (const [index, type] of parameters.entries()) {
    const attributes = fn.attributes.parameter(index);
    if (type.isInteger() || type.isPointer()) integers++;
    const isPacked = type.isInteger() && type.bitWidth <= 16 && integers > (convention?.packsIntegersAfter ?? Infinity);
    const isApart = attributes.has(Attribute.StructRet) && convention?.passesResultAddressFirst === false;
    if (isPacked || isApart || PLACEMENT_ATTRIBUTES.some((kind) => attributes.has(kind)))
      return `passes argument ${index + 1} in a special place`;
    if (!converterFor(type, true)) return `takes ${type}`;
  }
  return undefined;
}

/** What direct calls between JavaScript and an IR function need to know of it. */
export class Prototype {
  readonly signature: NativeSignature;
  private readonly name: string;
  private readonly takesPointers: boolean;
  private readonly result: Converter;
  private readonly parameters: readonly Converter[];

  constructor(fn: Signature) {
    const { name, functionType, attributes } = fn;
    const obstacle = obstacleTo(fn);
    if (obstacle) throw uncallable(name, obstacle);
    this.name = name;
    this.takesPointers = functionType.parameters.some((type) => type.isPointer());
    this.result = converterFor(functionType.returnType, false, attributes.result)!;
    this.parameters = functionType.parameters.map((type, at) => converterFor(type, true, attributes.parameter(at))!);
    this.signature = { result: this.result.native, parameters: this.parameters.map(({ native }) => native) };
  }

  call(native: NativeCall, values: unknown[]): JitValue | undefined {
    const converted = convertArguments(this.name, this.parameters, values);
    if (this.takesPointers) return this.result.fromNative(lending(this.name, converted, native, converted));
    renewClaims();
    return this.result.fromNative(native(converted));
  }

  /** Turns a JavaScript function into the handler of a callback. */
  adapt(implementation: (...values: never[]) => unknown): NativeFunction {
    const what = (): string => `the result of '${this.name}'`;
    return (...values) => {
      const converted = values.map((value, index) => this.parameters[index].fromNative(value));
      return convert(this.result, guardingLoan(this.name, implementation, converted), what);
    };
  }
}
