// Can control leave here other than by falling through, and who then sees memory?
//
// The control-flow graph does not show all paths. A call may unwind; one that is not `willreturn` may also run for
// ever, exit, suspend a coroutine, or `longjmp`, even if it is `nounwind`. A `longjmp` lands in a caller, or after a
// call of this very function that returns twice.

import {
  Attribute,
  type BasicBlock,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  mayThrow,
  Opcode,
  willReturn,
} from '@tsllvm/ir-core';
import { intrinsicOf } from '../value/match.ts';

/** The ways out of an instruction that are no edges, as bits. */
export enum Exit {
  None = 0,
  Unwind = 1,
  /** Any other way in which a call fails to return. */
  Jump = 2,
}

export function hiddenExits(instruction: Instruction): Exit {
  const unwinds = mayThrow(instruction) ? Exit.Unwind : Exit.None;
  return isCallLike(instruction) && !willReturn(instruction) ? unwinds | Exit.Jump : unwinds;
}

/** Whether, once the instruction starts, the next one or a successor block is sure to be reached. */
export function transfersExecution(instruction: Instruction): boolean {
  const opcode = instruction.opcode;
  if (opcode === Opcode.Unreachable || opcode === Opcode.Ret) return false;
  return !mayThrow(instruction) && willReturn(instruction);
}

/** Whether code at the end of a block is the last thing to run before a successor: its terminator only branches. */
export function endsInPlainBranch(block: BasicBlock): boolean {
  const opcode = block.last!.opcode;
  return opcode === Opcode.Br || opcode === Opcode.Switch || opcode === Opcode.IndirectBr;
}

/** After a suspension the coroutine may be in another thread, or, on the path that returns, already destroyed. */
export function isSuspension(instruction: Instruction): boolean {
  const id = intrinsicOf(instruction);
  return id === Intrinsic.CoroSuspend || id === Intrinsic.CoroSuspendAsync || id === Intrinsic.CoroSuspendRetcon;
}

export function isCoroutine(fn: IRFunction): boolean {
  return fn.attributes.fn.has(Attribute.PresplitCoroutine);
}

export function returnsTwice(instruction: Instruction): boolean {
  if (!isCallLike(instruction)) return false;
  return instruction.hasFnAttribute(Attribute.ReturnsTwice) || instruction.intrinsic === Intrinsic.EhSjljSetjmp;
}

/** Whether a `longjmp` may lead back into the function, so that its graph says nothing of what runs after what. */
export function mayBeReentered(fn: IRFunction): boolean {
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next)
      if (returnsTwice(instruction)) return true;
  }
  return false;
}
