// The running code as the shared C library sees it. Every value is its bits, and every pointer its address.

import { type Caller, type CallerMemory, type Datum, Unsupported } from '@tsllvm/interpreter';
import type { Context, DataLayout, Module, Type } from '@tsllvm/ir-core';
import type { Table } from '../engine.ts';
import type { LinearMemory } from '../memory.ts';
import { trapHere } from '../traps.ts';

class PlainMemory implements CallerMemory {
  constructor(
    private readonly linear: LinearMemory,
    private readonly layout: DataLayout,
  ) {}

  load(pointer: bigint, type: Type): bigint {
    const bytes = this.readBytes(pointer, this.layout.storeSize(type));
    return bytes.reduceRight((bits, byte) => (bits << 8n) | BigInt(byte), 0n);
  }

  store(pointer: bigint, type: Type, datum: Datum): void {
    if (Array.isArray(datum)) {
      for (const [index, member] of datum.entries())
        this.store(pointer + BigInt(this.layout.elementOffset(type, index)), type.elementAt(index), member);
      return;
    }
    const bytes = this.readBytes(pointer, this.layout.storeSize(type));
    for (let index = 0, rest = datum as bigint; index < bytes.length; index++, rest >>= 8n)
      bytes[index] = Number(rest & 0xffn);
  }

  copy(target: bigint, source: bigint, size: number): void {
    this.linear.copy(Number(target), Number(source), size);
  }

  fill(target: bigint, byte: bigint, size: number): void {
    this.linear.fill(Number(target), Number(byte), size);
  }

  /** Not a copy. */
  readBytes(source: bigint, size: number): Uint8Array {
    return this.linear.view(Number(source), size);
  }

  readString(source: bigint, _use: string, limit?: number): Uint8Array {
    return this.readBytes(source, this.linear.stringLength(Number(source), limit));
  }

  writeBytes(target: bigint, data: ArrayLike<number>): void {
    this.linear.write(Number(target), data);
  }

  reach(pointer: bigint, size: number): void {
    this.linear.check(Number(pointer), size);
  }
}

export class PlainMachine implements Caller {
  readonly context: Context;
  readonly layout: DataLayout;
  readonly memory: CallerMemory;
  hasApproximated = false;

  /** The module gives only its triple, layout and types. */
  constructor(
    readonly module: Module,
    linear: LinearMemory,
    private readonly table: Table,
  ) {
    this.context = module.context;
    this.layout = module.dataLayout;
    this.memory = new PlainMemory(linear, this.layout);
  }

  widthOf(type: Type): number {
    if (type.isAggregate() || type.isVector()) throw new Unsupported(`a value of type ${type}`);
    return this.layout.sizeInBits(type);
  }

  integer(datum: Datum): bigint {
    return datum as bigint;
  }

  pointer(datum: Datum): bigint {
    return datum as bigint;
  }

  /** The library passes only pointers, and gets only integers back. */
  call(callee: bigint, args: readonly Datum[]): bigint {
    const fn = callee < this.table.length ? this.table.get(Number(callee)) : null;
    if (fn === null) throw trapHere('a call through a pointer that is no function', 'SIGSEGV');
    return BigInt(fn(...(this.layout.pointerBits() > 32 ? (args as bigint[]) : args.map(Number))) ?? 0);
  }

  // Nothing checks the promises of attributes.
  accessHiddenState(): void {}
  breakPromise(): void {}
}
