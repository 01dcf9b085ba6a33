// What C can say directly. Legalisation expands the rest, and its calls of the compiler's run time go to the prelude.

import type { Legality, LibraryAdapter } from '@tsllvm/codegen';
import {
  AtomicOperation,
  type CallLike,
  constantFloat,
  type GlobalValue,
  type Instruction,
  Intrinsic,
  Opcode,
  type Type,
} from '@tsllvm/ir-core';
import { PREFIX } from './runtime/prelude.ts';

/** Starts the name of a declaration that stands for a function of the prelude. No symbol has it. */
const HELPER_MARK = '\0';

export function helperNameOf({ name }: GlobalValue): string | undefined {
  return name[0] === HELPER_MARK ? PREFIX + name.slice(1) : undefined;
}

/** By the name in <stdatomic.h>. @timeless */
export const ATOMIC_UPDATES: Readonly<Partial<Record<AtomicOperation, string>>> = {
  [AtomicOperation.Xchg]: 'exchange',
  [AtomicOperation.Add]: 'fetch_add',
  [AtomicOperation.Sub]: 'fetch_sub',
  [AtomicOperation.And]: 'fetch_and',
  [AtomicOperation.Or]: 'fetch_or',
  [AtomicOperation.Xor]: 'fetch_xor',
};

/** The generated file needs only the library that C11 has. */
const adaptLibraryCall: LibraryAdapter = (rewriter, name, result, args) => {
  const helper = (stem: string): ReturnType<LibraryAdapter> => rewriter.call(HELPER_MARK + stem, result, args);
  if (/^__u?(div|mod)ti3$/.test(name)) return helper(name.slice(2));
  const stem = /^__(add|sub|mul|div|eq|[gl][te]|unord|powi|extend|trunc|fixuns|fix|floatun|float)/.exec(name)?.[1];
  if (stem !== undefined) {
    const format = [args[0].type, result].find(isComputedFloat)!;
    return helper(`${stem}_f${format.bitWidth}`);
  }
  if (name.startsWith('exp10'))
    return rewriter.call(name.replace('exp10', 'pow'), result, [constantFloat(result, 10), ...args]);
  // A `long` may have 32 bits, and the rounding mode is the default one.
  return rewriter.call(name.replace(/^l(?=round|rint)/, 'll').replace('roundeven', 'nearbyint'), result, args);
};

function isComputedFloat(type: Type): boolean {
  return type.isFloatingPoint() && type.bitWidth > 16;
}

/** Whether C's operators and casts work on it. */
function isArithmetic({ scalar }: Type): boolean {
  return scalar.isFloatingPoint() ? isComputedFloat(scalar) : scalar.bitWidth <= 64;
}

function isLegalVectorOperation(instruction: Instruction): boolean {
  const { opcode, type } = instruction;
  if (opcode === Opcode.ShuffleVector || opcode === Opcode.Select || opcode === Opcode.FNeg) return true;
  return (
    opcode !== Opcode.BitCast &&
    opcode !== Opcode.FRem &&
    isArithmetic(type) &&
    isArithmetic(instruction.operand(0).type)
  );
}

export function legalityFor(isWritten: (intrinsic: Intrinsic) => boolean): Legality {
  return {
    fusesMultiplyAdd: false,
    widestAtomicBits: 64,
    hasExtendedFloat: true,
    adaptLibraryCall,
    isLegalVectorOperation,
    isLegalConversion: ({ value, type }) => isArithmetic(value.type) && isArithmetic(type),
    isLegalAtomicUpdate: ({ operation }) => ATOMIC_UPDATES[operation] !== undefined,
    isLegalIntrinsic: ({ intrinsic, type }: CallLike) =>
      intrinsic === Intrinsic.Bswap ? type.isInteger() && [16, 32, 64].includes(type.bitWidth) : isWritten(intrinsic),
  };
}
