// What most of the C library needs of the machine that calls it. The checker's machine is one. Another may have plain
// memory, in which every pointer is just its address and nothing is undefined.

import type { Attribute, Context, DataLayout, MemoryEffects, ModRef, Module, Type } from '@tsllvm/ir-core';
import type { Datum, Known, Lane } from '../values.ts';

/** `use` says what the value is for, in the report if it is undefined. */
export interface CallerMemory {
  load(pointer: Lane, type: Type): Datum;
  store(pointer: Lane, type: Type, datum: Datum): void;
  copy(target: Lane, source: Lane, size: number, mayOverlap: boolean): void;
  fill(target: Lane, byte: Lane, size: number): void;
  readBytes(source: Lane, size: number, use: string, freezesUndefined?: boolean): Uint8Array;
  readString(source: Lane, use: string, limit?: number): Uint8Array;
  writeBytes(target: Lane, data: ArrayLike<number>): void;
  /** Throws unless all of the range may be accessed. */
  reach(pointer: Lane, size: number, alignment: number, kind: ModRef): unknown;
}

export interface Caller {
  readonly module: Module;
  readonly context: Context;
  readonly layout: DataLayout;
  readonly memory: CallerMemory;
  /** Set by a function whose result may differ from a real library's. */
  hasApproximated: boolean;
  widthOf(type: Type): number;
  integer(datum: Datum, use: string): bigint;
  pointer(datum: Datum, use: string): Known;
  call(callee: Lane, args: readonly Datum[]): Datum;
  // These two hold an effect against what the calls under way have promised.
  accessHiddenState(access: ModRef, what: string): void;
  breakPromise(attribute: Attribute, what: string): void;
}

export interface CallSite {
  readonly machine: Caller;
  /** Those of the arguments as they are passed, variable ones included. */
  readonly types: readonly Type[];
  readonly resultType: Type;
  readonly contract: { readonly effects: MemoryEffects };
}
