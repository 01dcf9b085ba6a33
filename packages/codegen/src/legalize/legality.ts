import type { AtomicRMWInst, CallLike, Instruction } from '@tsllvm/ir-core';

/**
 * What a target's selector takes beyond the least that any must: every operation on float and double, and on
 * integers of any width but for the multiplication and division of wide ones, and values of any type that only move.
 */
export interface Legality {
  /** Whether `llvm.fmuladd` should become `llvm.fma`. */
  readonly fusesMultiplyAdd: boolean;
  /** The widest compare-and-exchange. Wider atomics call libatomic. */
  readonly widestAtomicBits: number;
  isLegalIntrinsic(call: CallLike): boolean;
  /** For arithmetic, a comparison or a conversion whose operands and result are all packed vectors. */
  isLegalVectorOperation(instruction: Instruction): boolean;
  /** Whether an update of up to 64 bits needs no loop. */
  isLegalAtomicUpdate(update: AtomicRMWInst): boolean;
}
