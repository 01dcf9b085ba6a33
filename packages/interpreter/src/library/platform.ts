// What the C library of a module's target is like, as far as a program can tell.

import { type FloatFormat, floatFormats } from '@tsllvm/ir-core';
import type { TypeWidths } from '../c/conversions.ts';
import type { Caller } from './caller.ts';

export type ErrorName = 'EBADF' | 'ENOMEM' | 'EINVAL' | 'EDOM' | 'ERANGE';

export interface Platform extends TypeWidths {
  readonly pointerSize: number;
  readonly wideCharacter: number;
  readonly longDouble: FloatFormat;
  readonly errors: Readonly<Record<ErrorName, number>>;
}

const UNIX_ERRORS = { EBADF: 9, ENOMEM: 12, EINVAL: 22, EDOM: 33, ERANGE: 34 };
const WASI_ERRORS = { EBADF: 8, ENOMEM: 48, EINVAL: 28, EDOM: 18, ERANGE: 68 };

/** By triple. The first that matches counts. */
const LONG_DOUBLES: readonly (readonly [RegExp, keyof typeof floatFormats])[] = [
  [/msvc|^(aarch64|arm64).*-(apple|windows)/, 'double'],
  [/^$|^(x86_64|amd64|i\d86)/, 'x86_fp80'],
  [/^(aarch64|wasm|riscv|s390x|mips64|loongarch|sparcv9)/, 'fp128'],
  [/^(powerpc|ppc)/, 'ppc_fp128'],
];

export function platformOf({ module: { targetTriple: triple }, layout }: Caller): Platform {
  const pointer = layout.indexBits();
  const isWindows = /windows|mingw/.test(triple);
  const int = Math.min(Math.max(pointer, 16), 32);
  return {
    int,
    long: isWindows ? 32 : Math.max(pointer, 32),
    pointer,
    pointerSize: layout.pointerBits() / 8,
    wideCharacter: isWindows ? 16 : int,
    longDouble: floatFormats[LONG_DOUBLES.find(([pattern]) => pattern.test(triple))?.[1] ?? 'double'],
    errors: triple.includes('wasi') ? WASI_ERRORS : UNIX_ERRORS,
  };
}
