// Finding and erasing instructions that nothing needs.

import {
  type CallInst,
  type Instruction,
  Intrinsic,
  isUndefOrPoison,
  mayHaveSideEffects,
  mayWriteMemory,
  Opcode,
  type PhiInst,
  TailCallKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isRemovableAllocation } from '../analysis/memory/allocations.ts';
import { isOne } from '../analysis/value/match.ts';
import { salvageDebugRecords } from './debug-records.ts';

function isDeadCall(call: CallInst): boolean {
  switch (call.intrinsic) {
    case Intrinsic.None:
      break;
    case Intrinsic.Stacksave:
    case Intrinsic.LaunderInvariantGroup:
    case Intrinsic.AllowRuntimeCheck:
    case Intrinsic.AllowUbsanCheck:
      return true;
    case Intrinsic.LifetimeStart:
    case Intrinsic.LifetimeEnd:
      return isUndefOrPoison(call.operand(call.argumentCount - 1));
    case Intrinsic.Assume:
      return isOne(call.operand(0)) && !call.hasBundles;
    default:
      return !mayHaveSideEffects(call);
  }
  if (call.tailCallKind === TailCallKind.MustTail) return false;
  return !mayHaveSideEffects(call) || isRemovableAllocation(call);
}

/** Whether the instruction could be erased if its result had no uses. */
export function isRemovable(instruction: Instruction): boolean {
  switch (instruction.opcode) {
    case Opcode.Call:
      return isDeadCall(instruction);
    case Opcode.Store:
      return false;
    default:
      return !instruction.isTerminator && !instruction.isEHPad && !mayWriteMemory(instruction);
  }
}

export function isTriviallyDead(instruction: Instruction): boolean {
  return instruction.firstUse === null && isRemovable(instruction);
}

/** Erases an instruction that has no uses, keeping what can be kept of the variables that it held. */
export function eraseDead(instruction: Instruction): void {
  if (instruction.handle !== null) salvageDebugRecords(instruction);
  instruction.eraseFromParent();
}

/** Erases an instruction that has no uses, then whatever that leaves dead. */
export function eraseWithOperands(instruction: Instruction): void {
  const pending: Instruction[] = [];
  for (let current: Instruction | undefined = instruction; current !== undefined; current = pending.pop()) {
    if (current !== instruction && (current.parent === null || !isTriviallyDead(current))) continue;
    if (current.parent === null) continue;
    for (let index = 0; index < current.operandCount; index++) {
      const operand = current.operand(index);
      if (operand.kind === ValueKind.Instruction) pending.push(operand);
    }
    eraseDead(current);
  }
}

/** Erases `value` if it is a dead instruction, then whatever that leaves dead. */
export function deleteIfDead(value: Value): boolean {
  if (value.kind !== ValueKind.Instruction || value.parent === null || !isTriviallyDead(value)) return false;
  eraseWithOperands(value);
  return true;
}

const MAX_CYCLE_LENGTH = 12;

/** The phi and all that it feeds, if none of that has an effect. Otherwise null. */
export function deadCycleOf(phi: PhiInst): Instruction[] | null {
  const members: Instruction[] = [phi];
  for (let at = 0; at < members.length; at++) {
    for (let use = members[at].firstUse; use !== null; use = use.next) {
      const user = use.user as Instruction;
      if (members.includes(user)) continue;
      if (!isRemovable(user) || members.push(user) > MAX_CYCLE_LENGTH) return null;
    }
  }
  return members;
}
