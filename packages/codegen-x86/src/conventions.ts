// The calling conventions: which registers take arguments, and which a callee keeps.

import { maskOf } from '@tsllvm/codegen';
import { CallingConvention } from '@tsllvm/ir-core';
import { CALLER_SAVED_MASK } from './machine/target.ts';
import { Register } from './mc/registers.ts';

const { Rcx, Rdx, Rsi, Rdi, R8, R9, R11 } = Register;

export const VECTOR_REGISTERS = 0xffff;

export interface Convention {
  readonly integerArguments: readonly Register[];
  /** Windows numbers integer and vector arguments together, and leaves room for them on the stack. */
  readonly isWindows: boolean;
  /** What a call destroys. The prologue saves the others. */
  readonly clobberedIntegers: number;
  readonly clobberedVectors: number;
  /** Those of them that a callee must keep all the same, though no unwinder restores them. */
  readonly preservedIntegers: number;
  readonly preservedVectors: number;
  readonly reservedStack: number;
}

export type Conventions = Readonly<Partial<Record<CallingConvention, Convention>>>;

export const SYSTEM_V: Convention = {
  integerArguments: [Rdi, Rsi, Rdx, Rcx, R8, R9],
  isWindows: false,
  clobberedIntegers: CALLER_SAVED_MASK,
  clobberedVectors: VECTOR_REGISTERS,
  preservedIntegers: 0,
  preservedVectors: 0,
  reservedStack: 0,
};

/** @timeless */
export const WIN64: Convention = {
  ...SYSTEM_V,
  integerArguments: [Rcx, Rdx, R8, R9],
  isWindows: true,
  clobberedIntegers: CALLER_SAVED_MASK & ~maskOf([Rsi, Rdi]),
  clobberedVectors: 0x3f,
};

/** The table of a system whose own convention is `usual`. */
function conventionsAround(usual: Convention, windows: Convention): Conventions {
  const preserveMost = { ...usual, preservedIntegers: usual.clobberedIntegers & ~(1 << R11) };
  return {
    [CallingConvention.C]: usual,
    [CallingConvention.Fast]: usual,
    [CallingConvention.X86_StdCall]: usual,
    [CallingConvention.X86_FastCall]: usual,
    [CallingConvention.X86_ThisCall]: usual,
    [CallingConvention.Cold]: usual,
    [CallingConvention.CXX_FAST_TLS]: usual,
    [CallingConvention.Tail]: { ...usual, reservedStack: 256 },
    [CallingConvention.PreserveMost]: preserveMost,
    [CallingConvention.PreserveAll]: { ...preserveMost, preservedVectors: usual.clobberedVectors },
    [CallingConvention.X86_64_SysV]: SYSTEM_V,
    [CallingConvention.Win64]: windows,
  };
}

/** An unwinder there restores only what System V keeps. @timeless */
export const UNIX_CONVENTIONS: Conventions = conventionsAround(SYSTEM_V, {
  ...WIN64,
  clobberedIntegers: CALLER_SAVED_MASK,
  clobberedVectors: VECTOR_REGISTERS,
  preservedIntegers: CALLER_SAVED_MASK & ~WIN64.clobberedIntegers,
  preservedVectors: VECTOR_REGISTERS & ~WIN64.clobberedVectors,
});

/** The function that finds a C++ thread-local variable keeps most registers there. @timeless */
export const DARWIN_CONVENTIONS: Conventions = {
  ...UNIX_CONVENTIONS,
  [CallingConvention.CXX_FAST_TLS]: {
    ...SYSTEM_V,
    preservedIntegers: CALLER_SAVED_MASK & ~maskOf([Register.Rax, Rdi]),
  },
};

/** @timeless */
export const WINDOWS_CONVENTIONS: Conventions = conventionsAround(WIN64, WIN64);
