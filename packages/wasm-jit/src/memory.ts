// The one memory of a JIT. It never grows, since that would detach the typed arrays in it.

import { DiagnosticError, UsageError } from '@tsllvm/ir-core';
import type { ByteAccess } from '@tsllvm/jit-common';
import { engine } from './engine.ts';
import { trapHere } from './traps.ts';

const PAGE_SIZE = 1 << 16;
const LEAST_SIZE = 1 << 20;
const DEFAULT_SIZE = 1 << 30;
/** Every address is then a positive `i32`. */
const MOST_SIZE = 2 ** 31;

function reserve(wanted: number | undefined): { readonly buffer: ArrayBuffer } {
  if (wanted !== undefined && !(wanted >= LEAST_SIZE && wanted <= MOST_SIZE))
    throw new UsageError(`the memory's size must be from 1 MiB to 2 GiB, but it is ${wanted} bytes`);
  for (let size = wanted ?? DEFAULT_SIZE; ; size /= 2) {
    try {
      const pages = Math.ceil(size / PAGE_SIZE);
      return new (engine().Memory)({ initial: pages, maximum: pages });
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      if (wanted !== undefined || size <= LEAST_SIZE)
        throw new DiagnosticError(`the host refuses WebAssembly ${size} bytes of memory`);
    }
  }
}

export class LinearMemory implements ByteAccess {
  /** What a module imports. */
  readonly object: { readonly buffer: ArrayBuffer };
  readonly bytes: Uint8Array;

  constructor(size: number | undefined) {
    this.object = reserve(size);
    this.bytes = new Uint8Array(this.object.buffer);
  }

  has(address: number, size: number): boolean {
    return size === 0 || (address > 0 && size > 0 && address + size <= this.bytes.length);
  }

  /** Returns the address. */
  check(address: number, size: number): number {
    if (this.has(address, size)) return address;
    throw trapHere(address === 0 ? 'an access through a null pointer' : 'an access outside the memory', 'SIGSEGV');
  }

  view(address: number, size: number): Uint8Array {
    return this.bytes.subarray(this.check(address, size), address + size);
  }

  read(address: number, size: number): Uint8Array {
    return this.view(address, size).slice();
  }

  write(address: number, bytes: ArrayLike<number>): void {
    if (bytes.length > 0) this.bytes.set(bytes, this.check(address, bytes.length));
  }

  copy(target: number, source: number, size: number): void {
    this.bytes.copyWithin(this.check(target, size), this.check(source, size), source + size);
  }

  fill(target: number, byte: number, size: number): void {
    this.bytes.fill(byte, this.check(target, size), target + size);
  }

  /** Of a zero-terminated string, but no more than `limit`. */
  stringLength(address: number, limit: number = Number.POSITIVE_INFINITY): number {
    const { bytes } = this;
    const end = Math.min(this.check(address, Math.min(limit, 1)) + limit, bytes.length);
    let at = address;
    while (at < end && bytes[at] !== 0) at++;
    return at - address;
  }
}
