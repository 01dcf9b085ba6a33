// The part of JavaScript's `WebAssembly` that the JIT uses. TypeScript has its types only among those of the DOM.

import { DiagnosticError } from '@tsllvm/ir-core';

export type WasmValue = number | bigint;
export type WasmFunction = (...values: WasmValue[]) => WasmValue | undefined;

export interface Table {
  readonly length: number;
  get(slot: number): WasmFunction | null;
  set(slot: number, value: WasmFunction): void;
  /** Returns the old length. */
  grow(count: number): number;
}

export type Imports = Record<string, Record<string, unknown>>;

interface Engine {
  Memory: new (limits: { initial: number; maximum: number }) => { readonly buffer: ArrayBuffer };
  Table: new (limits: { element: 'anyfunc'; initial: number }) => Table;
  Global: new (type: { value: 'i32'; mutable: true }, value: number) => { value: number };
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: Imports) => { readonly exports: Readonly<Record<string, unknown>> };
  RuntimeError: new () => Error;
  LinkError: new () => Error;
}

export function engine(): Engine {
  const found = (globalThis as { WebAssembly?: Engine }).WebAssembly;
  if (found === undefined) throw new DiagnosticError('this JavaScript engine has no WebAssembly');
  return found;
}
