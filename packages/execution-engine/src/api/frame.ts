// Calls that koffi cannot make. JavaScript lays the arguments out in memory, a frame, and a small function that is
// compiled for the signature, a thunk, loads them and makes the call. So each signature means what it does in LLVM.
//
// JavaScript does not know where a buffer is. Those that a call borrows go to the thunk as arguments of its own, and
// the frame starts with the offsets at which it is to store their addresses.

import {
  Attribute,
  type AttributeSet,
  CallingConvention,
  type DataLayout,
  formatAttribute,
  formatCallingConvention,
  type Type,
  UsageError,
} from '@tsllvm/ir-core';
import { type AnyFunction, type ByteAccess, type Codec, codecFor, type JitData, wrongCount } from '@tsllvm/jit-common';
import { alignUp, type NativeFunction, type NativeSignature, type NativeValue, viewOf } from '../executor/executor.ts';
import { PARAMETER_LIMIT } from '../executor/koffi.ts';
import { BOUNDARY } from '../faults/table.ts';
import { guardingLoan } from './loans.ts';
import { type Signature, spell } from './signature.ts';

/** The thunk's other parameters are the callee, a function to call first or null, and the frame. */
const BORROW_LIMIT = PARAMETER_LIMIT - 3;
/** Those that are a part of a signature. */
const PASSING_ATTRIBUTES = [
  Attribute.ZExt,
  Attribute.SExt,
  Attribute.InReg,
  Attribute.ByVal,
  Attribute.StructRet,
  Attribute.Alignment,
  Attribute.StackAlignment,
  Attribute.Nest,
  Attribute.SwiftSelf,
  Attribute.SwiftAsync,
];
/** These need an argument that only its caller's own code can make. */
const REFUSED_ATTRIBUTES = [Attribute.InAlloca, Attribute.Preallocated, Attribute.SwiftError];
const PROCESSOR_ATTRIBUTES = ['target-cpu', 'target-features', 'use-soft-float'];

/** Of the function by which a thunk calls JavaScript. */
export const FRAME_CALLBACK: NativeSignature = { result: 'void', parameters: ['int64'] };

interface Slot {
  readonly type: string;
  readonly attributes: string;
  readonly codec: Codec;
  offset: number;
  readonly size: number;
}

function spellAttributes(attributes: AttributeSet, kinds: readonly (Attribute | string)[]): string {
  return kinds
    .flatMap((kind) => attributes.get(kind) ?? [])
    .map((entry) => formatAttribute(entry, false, spell))
    .join(' ');
}

const addressOf = (name: string, offset: number): string => `%${name}.at = getelementptr i8, ptr %frame, i64 ${offset}`;
const load = (name: string, { type, offset }: Pick<Slot, 'type' | 'offset'>): string =>
  `${addressOf(name, offset)}\n%${name} = load ${type}, ptr %${name}.at, align 1`;
const store = (name: string, { type, offset }: Slot): string =>
  `${addressOf(name, offset)}\nstore ${type} %${name}, ptr %${name}.at, align 1`;

/** A call that is ready to be made. */
export interface PackedCall {
  readonly frame: Uint8Array;
  /** The thunk's last arguments. */
  readonly borrowed: NativeValue[];
  /** The same, at the places of the arguments that they are part of, as far as there is room. */
  readonly lent: unknown[];
}

export class FrameLayout {
  /** Of the thunk that calls native code. */
  readonly signature: NativeSignature;
  private readonly parameters: readonly Slot[];
  private readonly result: Slot | undefined;
  private readonly borrowCount: number;
  private readonly size: number;

  /** `extra`: the types of a variadic function's further arguments. */
  constructor(
    private readonly fn: Signature,
    layout: DataLayout,
    extra: readonly Type[] = [],
  ) {
    const { name, functionType, attributes } = fn;
    const slotFor = (type: Type, set: AttributeSet, isBorrowed: boolean): Slot => {
      const codec = codecFor(type, layout, isBorrowed, set);
      const refused = spellAttributes(set, REFUSED_ATTRIBUTES) || (codec ? '' : String(type));
      if (refused)
        throw new UsageError(`'${name}' cannot be called from or written in JavaScript, which has no ${refused}`);
      const size = layout.storeSize(type);
      return {
        type: spell(type),
        attributes: spellAttributes(set, PASSING_ATTRIBUTES),
        codec: codec!,
        offset: 0,
        size,
      };
    };
    const { parameters, returnType } = functionType;
    this.parameters = [...parameters, ...extra].map((type, index) => slotFor(type, attributes.parameter(index), true));
    this.result = returnType.isVoid ? undefined : slotFor(returnType, attributes.result, false);
    const pointerCount = this.parameters.reduce((sum, { codec }) => sum + codec.pointerCount, 0);
    this.borrowCount = Math.min(pointerCount, BORROW_LIMIT);
    // An unused offset is 0, where a word is left free.
    let size = 8 + 8 * this.borrowCount;
    for (const slot of [...this.parameters, ...(this.result ? [this.result] : [])]) {
      slot.offset = size;
      size = alignUp(size + slot.size, 8);
    }
    this.size = size;
    this.signature = {
      result: 'void',
      parameters: ['int64', 'int64', ...new Array(1 + this.borrowCount).fill('pointer')],
    };
  }

  /** The signature as text. */
  get key(): string {
    return this.spellCall('', '');
  }

  /** The thunk by which JavaScript calls a function of this signature. */
  get callerSource(): string {
    const { parameters, result } = this;
    const { parameters: fixed, isVarArg } = this.fn.functionType;
    const borrowed = Array.from({ length: this.borrowCount }, (_, index) => index);
    const lend = (index: number): string => `${load(`offset${index}`, { type: 'i64', offset: 8 + 8 * index })}
      %place${index} = getelementptr i8, ptr %frame, i64 %offset${index}
      store ptr %borrowed${index}, ptr %place${index}, align 1`;
    const type = isVarArg ? `(${[...fixed.map(spell), '...']})` : '';
    return `define internal void @"${BOUNDARY}"(ptr %callee, ptr %first, ptr %frame${borrowed.map((index) => `, ptr %borrowed${index}`).join('')}) ${this.processor} {
      %has_first = icmp ne ptr %first, null
      br i1 %has_first, label %prepare, label %call
    prepare:
      call void %first()
      br label %call
    call:
      ${borrowed.map(lend).join('\n')}
      ${parameters.map((slot, index) => load(`argument${index}`, slot)).join('\n')}
      ${result ? '%result =' : ''} notail call ${this.spellCall(`${type} %callee`, '%argument')}
      ${result ? store('result', result) : ''}
      ret void
    }`;
  }

  /** A function of this signature, which passes its frame to the `FRAME_CALLBACK` at this address. */
  calleeSource(callback: number): string {
    const { parameters, result } = this;
    return `define internal ${this.spellCall(`@"${BOUNDARY}"`, '%argument')} ${this.processor} {
      %frame = alloca [${this.size} x i8], align 8
      ${parameters.map((slot, index) => store(`argument${index}`, slot)).join('\n')}
      call void inttoptr (i64 ${callback} to ptr)(ptr %frame)
      ${result ? `${load('result', result)}\nret ${result.type} %result` : 'ret void'}
    }`;
  }

  pack(values: readonly unknown[]): PackedCall {
    const { parameters, borrowCount } = this;
    const { name, functionType } = this.fn;
    if (values.length !== parameters.length) {
      const advice = ": list the types of a variadic call's further arguments, as in { variadic: ['i32', 'double'] }";
      throw wrongCount(name, parameters.length, values.length, functionType.isVarArg ? advice : '');
    }
    const frame = new Uint8Array(this.size);
    const view = viewOf(frame);
    const borrowed: NativeValue[] = [];
    const lent = new Array<unknown>(values.length).fill(undefined);
    for (const [index, { codec, offset }] of parameters.entries()) {
      const what = (): string => `argument ${index + 1} of '${name}'`;
      codec.write(view, offset, values[index], what, (place, value) => {
        if (borrowed.length === borrowCount)
          throw new UsageError(`a call of '${name}' can take at most ${BORROW_LIMIT} buffers and strings`);
        view.setUint32(8 * borrowed.push(value), place, true);
        lent[lent[index] === undefined ? index : lent.length] = value;
      });
    }
    while (borrowed.length < borrowCount) borrowed.push(null);
    return { frame, borrowed, lent };
  }

  unpack({ frame }: PackedCall): JitData | undefined {
    return this.result?.codec.read(viewOf(frame), this.result.offset);
  }

  /** Turns a JavaScript function into the handler of a `FRAME_CALLBACK`. */
  adapt(implementation: AnyFunction, memory: ByteAccess): NativeFunction {
    const { parameters, result, fn } = this;
    return (address) => {
      const frame = memory.read(Number(address), this.size);
      const view = viewOf(frame);
      const values = parameters.map(({ codec, offset }) => codec.read(view, offset));
      const returned = guardingLoan(fn.name, implementation, values);
      if (!result) return 0;
      result.codec.write(view, result.offset, returned, () => `the result of '${fn.name}'`);
      memory.write(Number(address) + result.offset, frame.subarray(result.offset));
      return 0;
    };
  }

  private get processor(): string {
    return spellAttributes(this.fn.attributes.fn, PROCESSOR_ATTRIBUTES);
  }

  /** What follows `call` or `define`. The arguments' names are numbered, if they have a `stem`. */
  private spellCall(callee: string, stem: string): string {
    const { callingConvention } = this.fn;
    const convention = callingConvention === CallingConvention.C ? '' : formatCallingConvention(callingConvention);
    const list = this.parameters.map(({ type, attributes }, index) => `${type} ${attributes} ${stem && stem + index}`);
    return `${convention} ${this.result?.attributes ?? ''} ${this.result?.type ?? 'void'} ${callee}(${list})`;
  }
}
