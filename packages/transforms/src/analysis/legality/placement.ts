// What may not move at all, and what may not be copied or merged. Every pass that takes an instruction to another
// block, or makes one of two, asks here before it asks about memory or undefined behaviour.

import {
  Attribute,
  type CallLike,
  type Instruction,
  Intrinsic,
  isCallLike,
  isKnownIntrinsic,
  mayHaveSideEffects,
  mayReadMemory,
  mayWriteMemory,
  Opcode,
  TailCallKind,
  TypeKind,
} from '@tsllvm/ir-core';
import { intrinsicOf } from '../value/match.ts';
import { isCoroutine, isSuspension, transfersExecution } from './control.ts';
import { isSafeToSpeculate } from './speculation.ts';

/** Intrinsics whose meaning lies in where they stand. */
const PINNED_INTRINSICS: ReadonlySet<Intrinsic> = new Set([
  Intrinsic.ExperimentalDeoptimize,
  Intrinsic.Gcroot,
  Intrinsic.Localescape,
  Intrinsic.Stackprotector,
  Intrinsic.EhSjljSetjmp,
]);

/** Those that mark the one start, the suspensions and the end of a coroutine. */
function shapesCoroutine(call: CallLike): boolean {
  const id = call.intrinsic;
  return (
    id === Intrinsic.CoroBegin ||
    id === Intrinsic.CoroBeginCustomAbi ||
    id === Intrinsic.CoroEnd ||
    id === Intrinsic.CoroEndAsync ||
    isSuspension(call)
  );
}

/** Whether the instruction reads or moves the stack pointer. Two such keep their order. */
export function usesStackPointer(instruction: Instruction): boolean {
  if (instruction.opcode === Opcode.Alloca) return !instruction.isStatic;
  const id = intrinsicOf(instruction);
  return (
    id === Intrinsic.Stacksave ||
    id === Intrinsic.Stackrestore ||
    id === Intrinsic.Stackaddress ||
    id === Intrinsic.CallPreallocatedSetup ||
    id === Intrinsic.CallPreallocatedTeardown
  );
}

/** A coroutine may go on in another thread, where even a call that touches no memory can give another result. */
function mayDependOnThread(call: CallLike): boolean {
  if (!isCoroutine(call.function!)) return false;
  const id = call.intrinsic;
  return !isKnownIntrinsic(id) || id === Intrinsic.ThreadlocalAddress || id === Intrinsic.ThreadPointer;
}

/** Whether the instruction must stay in its block, and can stand for no other, whatever its operands and effects. */
export function isPinned(instruction: Instruction): boolean {
  if (instruction.type.kind === TypeKind.Token || instruction.isTerminator || instruction.isEHPad) return true;
  if (instruction.opcode !== Opcode.Call)
    return instruction.opcode === Opcode.Alloca || instruction.opcode === Opcode.Phi;
  return (
    instruction.tailCallKind === TailCallKind.MustTail ||
    instruction.hasFnAttribute(Attribute.Convergent) ||
    instruction.hasFnAttribute(Attribute.ReturnsTwice) ||
    PINNED_INTRINSICS.has(instruction.intrinsic) ||
    shapesCoroutine(instruction) ||
    (!mayWriteMemory(instruction) && mayDependOnThread(instruction))
  );
}

/** Whether one run of the instruction may stand for an identical one. */
export function isMergeable(instruction: Instruction): boolean {
  return (
    !isPinned(instruction) && !(instruction.opcode === Opcode.Call && instruction.hasFnAttribute(Attribute.NoMerge))
  );
}

/** Whether a copy of the instruction may be made, with its uses then merged by phis. */
export function isDuplicable(instruction: Instruction): boolean {
  if (instruction.type.kind === TypeKind.Token) return false;
  if (!isCallLike(instruction)) return instruction.opcode !== Opcode.IndirectBr;
  return !(
    instruction.opcode === Opcode.CallBr ||
    instruction.hasFnAttribute(Attribute.NoDuplicate) ||
    instruction.hasFnAttribute(Attribute.Convergent) ||
    shapesCoroutine(instruction)
  );
}

/** Whether the instruction is valid only in the entry block. */
export function belongsToEntry(instruction: Instruction): boolean {
  const id = intrinsicOf(instruction);
  return id === Intrinsic.Localescape || id === Intrinsic.Gcroot || id === Intrinsic.ExperimentalConvergenceEntry;
}

/**
 * Whether `later` can run just before `earlier`, without asking what either touches. If `earlier` need not return,
 * the move is a speculation: see `speculateBefore`.
 */
export function canSwap(earlier: Instruction, later: Instruction): boolean {
  if (usesStackPointer(earlier) && usesStackPointer(later)) return false;
  if (
    mayWriteMemory(earlier)
      ? mayReadMemory(later) || mayWriteMemory(later)
      : mayReadMemory(earlier) && mayWriteMemory(later)
  )
    return false;
  if (!transfersExecution(earlier)) return isSafeToSpeculate(later);
  return transfersExecution(later) || !mayHaveSideEffects(earlier);
}
