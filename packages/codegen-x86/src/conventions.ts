// The calling conventions: which registers take arguments, and which a callee keeps.

import { type Convention, maskOf } from '@tsllvm/codegen';
import { Attribute, CallingConvention } from '@tsllvm/ir-core';
import { CALLER_SAVED_MASK } from './machine/target.ts';
import { Register } from './mc/registers.ts';

const { Rax, Rbx, Rcx, Rdx, Rsi, Rdi, Rbp, Rsp, R8, R9, R10, R11, R12, R13, R14, R15 } = Register;

export const VECTOR_REGISTERS = 0xffff;

export interface X86Convention extends Convention {
  /** Windows numbers integer and vector arguments together, and leaves room for them on the stack. */
  readonly isWindows: boolean;
  /** LLVM leaves that room out for the rarer conventions, unless there are variable arguments. */
  readonly lacksHomeArea?: boolean;
  readonly integerResults: readonly Register[];
  /** How many scalars of floating point come back in vector registers. */
  readonly floatResults: number;
  /** Whether the address of a result in memory comes back in RAX. */
  readonly returnsResultPointer: boolean;
}

export type Conventions = Readonly<Partial<Record<CallingConvention, X86Convention>>>;

export const SYSTEM_V: X86Convention = {
  integerArguments: [Rdi, Rsi, Rdx, Rcx, R8, R9],
  vectorArguments: [0, 1, 2, 3, 4, 5, 6, 7],
  specialArguments: [
    [Attribute.Nest, R10],
    [Attribute.SwiftError, R12],
    [Attribute.SwiftSelf, R13],
    [Attribute.SwiftAsync, R14],
  ],
  isWindows: false,
  integerResults: [Rax, Rdx, Rcx],
  floatResults: 2,
  returnsResultPointer: true,
  clobberedIntegers: CALLER_SAVED_MASK,
  clobberedVectors: VECTOR_REGISTERS,
  preservedIntegers: 0,
  preservedVectors: 0,
  allowsStackArguments: true,
  allowsVariableArguments: true,
};

/** @timeless */
const PRESERVE_NONE: X86Convention = {
  ...SYSTEM_V,
  integerArguments: [R12, R13, R14, R15, Rdi, Rsi, Rdx, Rcx, R8, R9, R11, Rax],
  clobberedIntegers: 0xffff & ~maskOf([Rsp, Rbp]),
  allowsVariableArguments: false,
};

/** @timeless */
const GHC: X86Convention = {
  ...PRESERVE_NONE,
  integerArguments: [R13, Rbp, R12, Rbx, R14, Rsi, Rdi, R8, R9, R15],
  vectorArguments: [1, 2, 3, 4, 5, 6],
  clobberedIntegers: 0xffff & ~(1 << Rsp),
  allowsStackArguments: false,
};

/** @timeless */
export const WIN64: X86Convention = {
  ...SYSTEM_V,
  integerArguments: [Rcx, Rdx, R8, R9],
  isWindows: true,
  clobberedIntegers: CALLER_SAVED_MASK & ~maskOf([Rsi, Rdi]),
  clobberedVectors: 0x3f,
};

/** The table of a system whose own convention is `usual`. */
function conventionsAround(usual: X86Convention, windows: X86Convention): Conventions {
  const rare = { ...usual, lacksHomeArea: true };
  const preserveMost = { ...rare, preservedIntegers: usual.clobberedIntegers & ~(1 << R11) };
  const swift: X86Convention = {
    ...usual,
    specialArguments: usual.isWindows
      ? usual.specialArguments
      : [...usual.specialArguments, [Attribute.StructRet, Rax]],
    integerResults: [Rax, Rdx, Rcx, R8],
    floatResults: 4,
    returnsResultPointer: false,
  };
  return {
    [CallingConvention.C]: usual,
    [CallingConvention.Fast]: usual,
    [CallingConvention.X86_StdCall]: usual,
    [CallingConvention.X86_FastCall]: usual,
    [CallingConvention.X86_ThisCall]: usual,
    [CallingConvention.Cold]: rare,
    [CallingConvention.CXX_FAST_TLS]: rare,
    [CallingConvention.SPIR_FUNC]: rare,
    [CallingConvention.SPIR_KERNEL]: rare,
    [CallingConvention.ARM_APCS]: rare,
    [CallingConvention.ARM_AAPCS]: rare,
    [CallingConvention.ARM_AAPCS_VFP]: rare,
    [CallingConvention.Tail]: usual,
    [CallingConvention.Swift]: swift,
    [CallingConvention.SwiftTail]: { ...swift, clobberedIntegers: usual.clobberedIntegers | maskOf([R13, R14]) },
    [CallingConvention.GHC]: GHC,
    [CallingConvention.PreserveNone]: PRESERVE_NONE,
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
    preservedIntegers: CALLER_SAVED_MASK & ~maskOf([Rax, Rdi]),
  },
};

/** @timeless */
export const WINDOWS_CONVENTIONS: Conventions = conventionsAround(WIN64, WIN64);
