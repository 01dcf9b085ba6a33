// The functions that programs call in their inner loops. They work on plain numbers, which is many times quicker than
// the shared library's exact values.

import { APPROXIMATE_FUNCTIONS } from '@tsllvm/interpreter';
import type { Runtime } from '../runtime.ts';

/** It is used only for a declaration with as many parameters as its `length`. */
// biome-ignore lint/suspicious/noConfusingVoidType: some have no result.
export type DirectFunction = (a: number, b: number, c: number) => number | void;
type DirectFunctions = Readonly<Record<string, DirectFunction>>;

/** A `size_t` that arrives negative is huge. */
const asLimit = (size: number): number => (size < 0 ? Number.POSITIVE_INFINITY : size);

/** Their arguments and results are integers and pointers. `failing` hears that there is no memory. */
export function integerFunctions({ memory, heap, library }: Runtime, failing: () => number): DirectFunctions {
  const { bytes } = memory;
  const compare = (left: number, right: number, limit: number, endsAtZero: boolean): number => {
    memory.check(left, Math.min(limit, 1));
    memory.check(right, Math.min(limit, 1));
    const end = Math.min(limit, bytes.length - Math.max(left, right));
    for (let index = 0; index < end; index++) {
      const byte = bytes[left + index];
      if (byte !== bytes[right + index] || (endsAtZero && byte === 0)) return byte - bytes[right + index];
    }
    return 0;
  };
  const find = (start: number, byte: number, size: number): number => {
    const end = Math.min(memory.check(start, Math.min(size, 1)) + size, bytes.length);
    for (let at = start; at < end; at++) if (bytes[at] === (byte & 0xff)) return at;
    return 0;
  };
  const move: DirectFunction = (target, source, size) => {
    memory.copy(target, source, size);
    return target;
  };
  const compareMemory: DirectFunction = (left, right, size) => compare(left, right, asLimit(size), false);
  return {
    malloc: (size) => heap.allocate(size) || failing(),
    calloc: (count, size) => heap.allocateZeroed(count < 0 ? count : count * size) || failing(),
    realloc: (old, size) => heap.reallocate(old, size) || (size === 0 ? 0 : failing()),
    free: (address) => heap.free(address),
    memcpy: move,
    memmove: move,
    memset(target, byte, size) {
      memory.fill(target, byte, size);
      return target;
    },
    memcmp: compareMemory,
    bcmp: compareMemory,
    memchr: (start, byte, size) => find(start, byte, asLimit(size)),
    strlen: (text) => memory.stringLength(text),
    strcmp: (left, right) => compare(left, right, Number.POSITIVE_INFINITY, true),
    strncmp: (left, right, size) => compare(left, right, asLimit(size), true),
    strchr: (text, byte) => find(text, byte, memory.stringLength(text) + 1),
    strcpy: (target, source) => move(target, source, memory.stringLength(source) + 1),
    putchar(byte) {
      library.streams.write(1, String.fromCharCode(byte & 0xff));
      return byte & 0xff;
    },
  };
}

/** By the name for `double`. A `float` result is rounded by WebAssembly. @timeless */
export const REAL_FUNCTIONS: Readonly<Record<string, (x: number, y: number) => number>> = {
  ...APPROXIMATE_FUNCTIONS,
  sqrt: Math.sqrt,
  fabs: Math.abs,
  floor: Math.floor,
  ceil: Math.ceil,
  trunc: Math.trunc,
  round: (x) => (x < 0 ? -Math.round(-x) : Math.round(x)),
  fmod: (x, y) => x % y,
  fmin: (x, y) => (y < x || Number.isNaN(x) ? y : x),
  fmax: (x, y) => (y > x || Number.isNaN(x) ? y : x),
};
