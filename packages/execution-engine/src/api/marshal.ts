// Calls between JavaScript and native code.

import { Attribute, CallingConvention, type IRFunction } from '@tsllvm/ir-core';
import { type Converter, convert, convertArguments, converterFor, type JitValue, uncallable } from '@tsllvm/jit-common';
import type { Convention } from '../cpus/cpu.ts';
import type { NativeFunction, NativeSignature } from '../executor/executor.ts';
import { PARAMETER_LIMIT } from '../executor/koffi.ts';
import { renewClaims } from '../executor/streams.ts';
import { guardingLoan, loan } from './loans.ts';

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
      throw uncallable(fn.name, reason);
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
    const converted = convertArguments(this.name, this.parameters, values);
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

  /** Turns a JavaScript function into the handler of a callback. */
  adapt(implementation: (...values: never[]) => unknown): NativeFunction {
    const what = (): string => `the result of '${this.name}'`;
    return (...values) => {
      const converted = values.map((value, index) => this.parameters[index].fromNative(value));
      return convert(this.result, guardingLoan(this.name, implementation, converted), what);
    };
  }
}
