// The calling conventions: which registers take arguments, and which a callee keeps.

import { type Convention, maskOf } from '@tsllvm/codegen';
import { Attribute, CallingConvention } from '@tsllvm/ir-core';
import { CALLEE_SAVED_MASK, CALLEE_SAVED_VECTORS, CALLER_SAVED_MASK } from './machine/target.ts';
import { Register } from './mc/registers.ts';

export interface AArch64Convention extends Convention {
  /** Where each width has registers of its own, in place of `vectorArguments`. */
  readonly vectorArgumentsByWidth?: Readonly<Record<number, readonly number[]>>;
  /** Whether stack arguments take whole words even on a system that otherwise packs them. */
  readonly neverPacksStack?: boolean;
  /** How much of each of `preservedVectors` is kept. */
  readonly preservedVectorBits: number;
}

export type Conventions = Readonly<Partial<Record<CallingConvention, AArch64Convention>>>;

const [SWIFT_SELF, SWIFT_ERROR, SWIFT_ASYNC] = [20, 21, 22];
const FIRST_EIGHT = [0, 1, 2, 3, 4, 5, 6, 7];
/** X9 to X15. */
const MOSTLY_PRESERVED = 0xfe00;

/** @timeless */
export const AAPCS64: AArch64Convention = {
  integerArguments: FIRST_EIGHT,
  vectorArguments: FIRST_EIGHT,
  specialArguments: [
    [Attribute.StructRet, Register.X8],
    [Attribute.Nest, Register.X15],
    [Attribute.SwiftSelf, SWIFT_SELF],
    [Attribute.SwiftError, SWIFT_ERROR],
    [Attribute.SwiftAsync, SWIFT_ASYNC],
  ],
  clobberedIntegers: CALLER_SAVED_MASK,
  clobberedVectors: ~CALLEE_SAVED_VECTORS,
  preservedIntegers: 0,
  preservedVectors: 0,
  preservedVectorBits: 0,
  allowsStackArguments: true,
  allowsVariableArguments: true,
};

/** @timeless */
const KEEPS_NOTHING: AArch64Convention = {
  ...AAPCS64,
  clobberedIntegers: CALLER_SAVED_MASK | CALLEE_SAVED_MASK,
  clobberedVectors: -1,
  allowsVariableArguments: false,
};

/** @timeless */
export const LINUX_CONVENTIONS: Conventions = {
  [CallingConvention.C]: AAPCS64,
  [CallingConvention.Fast]: AAPCS64,
  [CallingConvention.Cold]: AAPCS64,
  [CallingConvention.Tail]: AAPCS64,
  [CallingConvention.CXX_FAST_TLS]: AAPCS64,
  [CallingConvention.SPIR_FUNC]: AAPCS64,
  [CallingConvention.SPIR_KERNEL]: AAPCS64,
  [CallingConvention.Swift]: AAPCS64,
  [CallingConvention.SwiftTail]: {
    ...AAPCS64,
    clobberedIntegers: CALLER_SAVED_MASK | maskOf([SWIFT_SELF, SWIFT_ASYNC]),
  },
  [CallingConvention.PreserveMost]: { ...AAPCS64, preservedIntegers: MOSTLY_PRESERVED },
  [CallingConvention.PreserveAll]: {
    ...AAPCS64,
    preservedIntegers: MOSTLY_PRESERVED,
    preservedVectors: ~0xff,
    preservedVectorBits: 128,
  },
  [CallingConvention.PreserveNone]: {
    ...KEEPS_NOTHING,
    integerArguments: [20, 21, 22, 23, 24, 25, 26, 27, 28, ...FIRST_EIGHT, 10, 11, 12, 13, 14, 9, 15],
    neverPacksStack: true,
  },
  [CallingConvention.GHC]: {
    ...KEEPS_NOTHING,
    integerArguments: [19, 20, 21, 22, 23, 24, 25, 26, 27, 28],
    vectorArgumentsByWidth: { 4: [8, 9, 10, 11], 8: [12, 13, 14, 15], 16: [4, 5] },
    allowsStackArguments: false,
  },
};

/** The function that finds a C++ thread-local variable keeps X1 to X8, X10 to X14 and every D register. @timeless */
export const DARWIN_CONVENTIONS: Conventions = {
  ...LINUX_CONVENTIONS,
  [CallingConvention.CXX_FAST_TLS]: {
    ...AAPCS64,
    preservedIntegers: 0x7dfe,
    preservedVectors: ~CALLEE_SAVED_VECTORS,
    preservedVectorBits: 64,
  },
};
