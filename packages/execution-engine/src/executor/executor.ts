// All that the JIT does to the process that runs the code goes through `Executor`, so that this process may be
// another one. Addresses are numbers: user space ends well below 2^53.

import type { NativeType, NativeValue } from '@tsllvm/jit-common';
import type { Host } from '../systems/system.ts';

/** `mprotect`'s values. There is none that is both writable and executable. */
export enum Protection {
  None = 0,
  Read = 1,
  ReadWrite = 3,
  ReadExecute = 5,
}

export type { NativeType, NativeValue };

export interface NativeSignature {
  readonly result: NativeType;
  readonly parameters: readonly NativeType[];
}

export type NativeFunction = (...values: NativeValue[]) => NativeValue;
/** As a list, the arguments need not be copied at each step of a call. */
export type NativeCall = (values: readonly NativeValue[]) => NativeValue;

/** An argument of a system function. */
export type Word = number | string | ArrayBufferView;

export interface Extent {
  readonly address: number;
  readonly size: number;
}

export interface Executor {
  readonly host: Host;
  /** The executor for this process, which may be this one. */
  readonly local: Executor;
  readonly processId: number;
  readonly pageSize: number;
  readonly canPatchCode: boolean;
  /** The features, spelt as in `-mattr`, that the processor, the system and the code generator all support. */
  features(): readonly string[];
  /** Reserves inaccessible pages, at `hint` if that is free. */
  reserve(size: number, hint: number): number;
  /** Gives reserved pages their first contents, `bytes` and then zeros, and their protection. */
  commit(address: number, size: number, protection: Protection, bytes: Uint8Array): void;
  /** Writes to code pages that other threads may be running, if it `canPatchCode`. */
  patchCode(address: number, bytes: Uint8Array): void;
  /** Drops the contents of pages. They stay reserved. */
  decommit(address: number, size: number): void;
  release(address: number, size: number): void;
  read(address: number, size: number): Uint8Array;
  write(address: number, bytes: Uint8Array): void;
  /** As `dlsym`: library 0 is the global scope, and the result is 0 if there is no such symbol. */
  findSymbol(library: number, name: string): number;
  /** Tells the unwinder of zero-terminated `.eh_frame` sections, or of `.pdata` sections that count from `base`. */
  registerUnwindTables(tables: readonly Extent[], base: number): void;
  deregisterUnwindTables(tables: readonly Extent[], base: number): void;
  /** Calls a system function of integers and pointers, by address or name. An `int` result needs `| 0`. */
  invoke(callee: number | string, ...words: Word[]): number;
  /** A function that calls the user's code. It throws what a callback throws, abandoning the frames between. */
  bind(address: number, signature: NativeSignature): NativeCall;
  /** Returns the address of a native function that runs `handler`. */
  createCallback(signature: NativeSignature, handler: NativeFunction): number;
  releaseCallback(address: number): void;
  close(): void;
}

export function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}

/** Stores a signed integer of up to 53 bits as 64. */
export function setWord(view: DataView, offset: number, value: number): void {
  view.setUint32(offset, value >>> 0, true);
  view.setInt32(offset + 4, Math.floor(value / 2 ** 32), true);
}

export function getWord(view: DataView, offset: number): number {
  return view.getInt32(offset + 4, true) * 2 ** 32 + view.getUint32(offset, true);
}

export function viewOf(bytes: ArrayBufferView): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function wordsToBytes(words: readonly number[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(words.length * 8));
  for (let index = 0; index < words.length; index++) setWord(view, index * 8, words[index]);
  return new Uint8Array(view.buffer);
}

export function readWords(executor: Executor, address: number, count: number): number[] {
  const view = viewOf(executor.read(address, count * 8));
  return Array.from({ length: count }, (_, index) => getWord(view, index * 8));
}

export function readCString(executor: Executor, address: number): string {
  return new TextDecoder().decode(executor.read(address, executor.invoke('strlen', address)));
}
