// The program's memory is this process's own, so that the C library can share it. It is reached through views of
// whole gibibytes of the address space, mapped or not, which makes an access a table look-up and no native call.

import { DiagnosticError } from '@tsllvm/ir-core';
import { ProgramFault } from '../faults.ts';
import { WORD_RANGE } from '../registers.ts';
import type { Host } from './host.ts';

const WINDOW_SIZE = 1 << 30;
export const OFFSET_MASK: number = WINDOW_SIZE - 1;
/** A window reaches this far into the next, so that no access of up to this size needs two. */
const OVERLAP = 1 << 26;
/** koffi makes no view at address 0, so each starts this much early, and the first wraps around. */
const LEAD = 16;
/** Addresses have 48 bits. */
const HIGH_WORD_LIMIT = 1 << 16;
const NULL_PAGE_BITS = 12;

let sharedWindows: (DataView | undefined)[] | undefined;

export class Memory {
  private readonly windows: (DataView | undefined)[];
  /** Where pointers have 32 bits, the second word of one is undefined. */
  private readonly highMask: number;
  private readonly allocations: number[] = [];

  constructor(private readonly host: Host) {
    sharedWindows ??= new Array(4 * HIGH_WORD_LIMIT).fill(undefined);
    this.windows = sharedWindows;
    this.highMask = host.pointerBits === 64 ? -1 : 0;
  }

  /** The view in which the address with these two words is at `low & OFFSET_MASK`. */
  window(low: number, secondWord: number): DataView {
    const high = secondWord & this.highMask;
    if (high >>> 0 >= HIGH_WORD_LIMIT || (high | (low >>> NULL_PAGE_BITS)) === 0) throw invalidAddress(low, high);
    const index = (high << 2) | (low >>> 30);
    return this.windows[index] ?? this.open(index);
  }

  private open(index: number): DataView {
    const start = BigInt.asUintN(this.host.pointerBits, BigInt(index * WINDOW_SIZE - LEAD));
    const view = new DataView(this.host.koffi.view(start, LEAD + WINDOW_SIZE + OVERLAP), LEAD);
    this.windows[index] = view;
    return view;
  }

  /** The memory itself, not a copy. */
  bytes(address: number, size: number): Uint8Array {
    if (size === 0) return new Uint8Array(0);
    const { buffer } = this.window(address | 0, (address / WORD_RANGE) | 0);
    if (size > OVERLAP) return new Uint8Array(this.host.koffi.view(BigInt(address), size));
    return new Uint8Array(buffer, LEAD + (address & OFFSET_MASK), size);
  }

  view(address: number, size: number): DataView {
    const { buffer, byteOffset } = this.bytes(address, size);
    return new DataView(buffer, byteOffset, size);
  }

  read(address: number, size: number): Uint8Array {
    return this.bytes(address, size).slice();
  }

  write(address: number, bytes: Uint8Array): void {
    this.bytes(address, bytes.length).set(bytes);
  }

  readPointer(address: number): number {
    const view = this.view(address, this.host.pointerBits / 8);
    return view.getUint32(0, true) + (view.byteLength === 8 ? view.getUint32(4, true) * WORD_RANGE : 0);
  }

  writePointer(address: number, value: number): void {
    const view = this.view(address, this.host.pointerBits / 8);
    view.setUint32(0, value >>> 0, true);
    if (view.byteLength === 8) view.setUint32(4, value / WORD_RANGE, true);
  }

  /** As `memmove`. */
  move(to: number, from: number, size: number): void {
    if (size === 0) return;
    const target = this.window(to | 0, (to / WORD_RANGE) | 0);
    const source = this.window(from | 0, (from / WORD_RANGE) | 0);
    if (size > 64 || (to > from && to < from + size)) {
      this.host.invoke('memmove', to, from, size);
      return;
    }
    const [targetStart, sourceStart] = [to & OFFSET_MASK, from & OFFSET_MASK];
    let done = 0;
    for (; done + 4 <= size; done += 4) target.setInt32(targetStart + done, source.getInt32(sourceStart + done));
    for (; done < size; done++) target.setInt8(targetStart + done, source.getInt8(sourceStart + done));
  }

  fill(address: number, byte: number, size: number): void {
    if (size <= OVERLAP) this.bytes(address, size).fill(byte);
    else this.host.invoke('memset', address, byte, size);
  }

  /** Zeroed memory that lasts until `release`. */
  allocate(size: number, alignment: number): number {
    const start = size < Number.MAX_SAFE_INTEGER ? this.host.invoke('calloc', 1, size + alignment) : 0;
    if (start === 0) throw new DiagnosticError(`cannot get ${size} bytes of memory for the program`);
    this.allocations.push(start);
    return Math.ceil(start / alignment) * alignment;
  }

  release(): void {
    for (const address of this.allocations.splice(0)) this.host.invoke('free', address);
  }
}

function invalidAddress(low: number, high: number): ProgramFault {
  const address = (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
  return new ProgramFault('SIGSEGV', `access to the invalid address 0x${address.toString(16)}`);
}
