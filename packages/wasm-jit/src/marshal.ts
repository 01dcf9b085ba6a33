// Calls between JavaScript and the code. The values are `Jit`'s; what lies outside the memory is copied around the call.

import { type IRFunction, textToBytes, UsageError } from '@tsllvm/ir-core';
import {
  type AnyFunction,
  type Converter,
  convert,
  convertArguments,
  converterFor,
  extentOf,
  type JitValue,
  type NativeValue,
  uncallable,
} from '@tsllvm/jit-common';
import type { WasmFunction, WasmValue } from './engine.ts';
import type { Runtime } from './runtime.ts';

/** A copy keeps the alignment that its original has within its buffer, up to this. */
const ALIGNMENT = 16;

interface Copy {
  /** The span of the buffer that the views cover. */
  readonly start: number;
  readonly original: Uint8Array;
  readonly block: number;
}

/** The memory that one call's arguments are lent. Views of one buffer share a copy, so they overlap as they did. */
export class Loans {
  private readonly copies = new Map<ArrayBufferLike, Copy>();
  private readonly strings: number[] = [];

  constructor(
    private readonly runtime: Runtime,
    private readonly callee: string,
    private readonly values: readonly NativeValue[],
  ) {}

  private allocate(size: number): number {
    const address = this.runtime.heap.allocate(size);
    if (address === 0)
      throw new UsageError(
        `the arguments of '${this.callee}' do not fit the JIT's memory: give it a larger memorySize`,
      );
    return address;
  }

  addressOf(value: string | ArrayBufferView): number {
    const { memory } = this.runtime;
    if (typeof value === 'string') {
      const bytes = textToBytes(`${value}\0`);
      this.strings.push(this.allocate(bytes.length));
      memory.write(this.strings.at(-1)!, bytes);
      return this.strings.at(-1)!;
    }
    if (value.buffer === memory.bytes.buffer) return value.byteOffset;
    const { start, block } = this.copies.get(value.buffer) ?? this.copy(value.buffer);
    return block + (start % ALIGNMENT) + value.byteOffset - start;
  }

  private copy(buffer: ArrayBufferLike): Copy {
    const views = this.values.filter(
      (value): value is ArrayBufferView => ArrayBuffer.isView(value) && value.buffer === buffer,
    );
    const start = Math.min(...views.map(({ byteOffset }) => byteOffset));
    const original = new Uint8Array(buffer, start, Math.max(...views.map(extentOf)) - start);
    const copy = { start, original, block: this.allocate(original.length + ALIGNMENT) };
    this.runtime.memory.write(copy.block + (start % ALIGNMENT), original);
    this.copies.set(buffer, copy);
    return copy;
  }

  /** Only the views' own bytes go back: a callback may have changed those between them. */
  repay(): void {
    const { memory, heap } = this.runtime;
    let isLost = false;
    for (const value of this.values) {
      if (!ArrayBuffer.isView(value) || !this.copies.has(value.buffer)) continue;
      const { original, start } = this.copies.get(value.buffer)!;
      if (extentOf(original) < 0 || extentOf(value) < 0) isLost = true;
      else {
        const size = Math.min(value.byteLength, start + original.length - value.byteOffset);
        original.set(memory.view(this.addressOf(value), size), value.byteOffset - start);
      }
    }
    for (const { block } of this.copies.values()) heap.free(block);
    for (const address of this.strings) heap.free(address);
    if (isLost)
      throw new UsageError(`a callback shrank or detached a buffer that '${this.callee}' has: do that after the call`);
  }
}

const needsLoan = (value: NativeValue): value is string | ArrayBufferView =>
  typeof value === 'string' || typeof value === 'object';

/** A function whose arguments and result are each one value of WebAssembly. */
export class Prototype {
  private readonly name: string;
  private readonly result: Converter;
  private readonly parameters: readonly Converter[];
  private readonly isNarrow: boolean;

  constructor(fn: IRFunction) {
    if (fn.functionType.isVarArg) throw uncallable(fn.name, 'is variadic');
    this.name = fn.name;
    this.isNarrow = fn.parent!.dataLayout.pointerBits() <= 32;
    this.result = converterFor(fn.returnType, false, fn.attributes.result)!;
    this.parameters = fn.arguments.map(({ type, attributes }) => converterFor(type, true, attributes)!);
  }

  private toWasm({ native }: Converter, value: NativeValue): WasmValue {
    if (native !== 'pointer') return value as WasmValue;
    return this.isNarrow ? Number(value) : BigInt(value as WasmValue);
  }

  private fromWasm(converter: Converter, value: WasmValue | undefined): JitValue | undefined {
    if (converter.native !== 'pointer') return converter.fromNative(value);
    return BigInt.asUintN(this.isNarrow ? 32 : 64, BigInt(value!));
  }

  call(runtime: Runtime, code: WasmFunction, given: unknown[]): JitValue | undefined {
    const values = convertArguments(this.name, this.parameters, given);
    const loans = values.some(needsLoan) ? new Loans(runtime, this.name, values) : undefined;
    try {
      const args = values.map((value, index) =>
        this.toWasm(this.parameters[index], needsLoan(value) ? loans!.addressOf(value) : value),
      );
      return this.fromWasm(
        this.result,
        runtime.enter(() => code(...args)),
      );
    } finally {
      loans?.repay();
    }
  }

  /** Turns a JavaScript function into an import. */
  adapt(implementation: AnyFunction): WasmFunction {
    const what = (): string => `the result of '${this.name}'`;
    return (...values) => {
      const converted = values.map((value, index) => this.fromWasm(this.parameters[index], value));
      return this.toWasm(this.result, convert(this.result, implementation(...(converted as never[])), what));
    };
  }
}
