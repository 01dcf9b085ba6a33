import type { AtomicRMWInst, CallLike, CastInst, Instruction, Type, Value } from '@tsllvm/ir-core';
import type { OwnCode } from './own-code.ts';
import type { Rewriter } from './rewriter.ts';

export type LibraryAdapter = (rewriter: Rewriter, name: string, result: Type, args: readonly Value[]) => Value;

/**
 * What a target's selector takes beyond the least that any must: every operation on float and double, and on
 * integers of any width but for the multiplication and division of wide ones, and values of any type that only move.
 */
export interface Legality {
  /** Whether `llvm.fmuladd` should become `llvm.fma`. */
  readonly fusesMultiplyAdd: boolean;
  /** The widest compare-and-exchange. Wider atomics call libatomic. */
  readonly widestAtomicBits: number;
  /** Whether no other thread can see memory, so that atomics are plain accesses. */
  readonly hasOneThread?: boolean;
  /** Whether `x86_fp80` is a type of the machine. */
  readonly hasExtendedFloat: boolean;
  /** For a conversion of a scalar to or from `half`, or between a float and an unsigned integer of 64 bits. */
  isLegalConversion(cast: CastInst): boolean;
  /** For a system where some library functions differ from their IR types: makes such a call, and returns its result. */
  readonly adaptLibraryCall?: LibraryAdapter;
  /** Whether the selector takes Microsoft's exception handling, once it is prepared. */
  readonly hasFunclets?: boolean;
  readonly ownCode?: OwnCode;
  isLegalIntrinsic(call: CallLike): boolean;
  /** For arithmetic, a comparison, conversion, shuffle or select on packed vectors, or a bit cast of a mask. */
  isLegalVectorOperation(instruction: Instruction): boolean;
  /** Whether an update of up to 64 bits needs no loop. */
  isLegalAtomicUpdate(update: AtomicRMWInst): boolean;
}
