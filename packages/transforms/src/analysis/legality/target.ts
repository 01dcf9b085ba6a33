// What the target, by the module's triple, has of a C library, and how a call of it is made.

import type { IRFunction, Module } from '@tsllvm/ir-core';

export interface TargetLibrary {
  /** Matches the names of the known functions that it lacks. */
  readonly missing: RegExp | null;
  readonly intBits: number;
  /** Whether the caller extends an `int` argument to the width of a register. */
  readonly extendsIntArguments: boolean;
  /** Whether the callee does so for its result. */
  readonly extendsIntResults: boolean;
}

const USUAL_LIBRARY: TargetLibrary = {
  missing: null,
  intBits: 32,
  extendsIntArguments: false,
  extendsIntResults: false,
};

/** Each row that matches the triple applies. */
const DIFFERENCES: readonly (readonly [triple: RegExp, difference: Partial<TargetLibrary>])[] = [
  [/-(darwin|macos|ios|tvos|watchos|xros)/, { missing: /^(mempcpy|memrchr|roundevenf?|\w+64)$/ }],
  // In the Windows run time these are absent, or have other names or meanings.
  [
    /-(windows|win32|mingw32|uefi)/,
    {
      missing:
        /^(bcmp|bzero|stpcpy|mempcpy|memrchr|strn?casecmp|strndup|ffs|aligned_alloc|roundevenf?|gettimeofday|[fl]?stat(64)?|read|write|__\w+_chk)$/,
    },
  ],
  [/^(amdgcn|r600|nvptx|spir|dxil|bpf)/, { missing: /^/ }],
  [/^(avr|msp430)/, { intBits: 16 }],
  [
    /^(s390x|systemz|powerpc64|ppc64|sparcv9|sparc64|riscv64|loongarch64)/,
    { extendsIntArguments: true, extendsIntResults: true },
  ],
  [/^mips/, { extendsIntArguments: true }],
];

/** Holds only what follows from each triple. */
const libraries = new Map<string, TargetLibrary>();

export function targetLibrary({ targetTriple }: Module): TargetLibrary {
  let library = libraries.get(targetTriple);
  if (library === undefined) {
    library = USUAL_LIBRARY;
    for (const [triple, difference] of DIFFERENCES)
      if (triple.test(targetTriple)) library = { ...library, ...difference };
    libraries.set(targetTriple, library);
  }
  return library;
}

/** Whether code in `fn` may be assumed to have, and may be given new calls of, the library's function `name`. */
export function allowsBuiltin(fn: IRFunction, name: string): boolean {
  const attributes = fn.attributes.fn;
  if (attributes.get('no-builtins') !== undefined || attributes.get(`no-builtin-${name}`) !== undefined) return false;
  return targetLibrary(fn.parent!).missing?.test(name) !== true;
}

/** Whether a pass may make a call that comes down to the function `name`, in code that had none. */
export function mayIntroduceCall(fn: IRFunction, name: string): boolean {
  // Each of these may be written in terms of the others.
  const isOwnJob = fn.name === name || (/^mem(set|cpy|move)$/.test(fn.name) && name.startsWith('mem'));
  return !isOwnJob && allowsBuiltin(fn, name);
}
