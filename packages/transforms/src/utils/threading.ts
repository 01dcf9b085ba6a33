// Copies a block for some of its predecessors, which is how a branch with a known outcome is bypassed.

import {
  type BasicBlock,
  type BranchInst,
  createBr,
  type DataLayout,
  filledArray,
  type Instruction,
  type IRFunction,
  Opcode,
  type SwitchInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { simplifyInstruction } from '../analysis/simplify/instruction.ts';
import { splitPredecessors } from './blocks.ts';
import { isTriviallyDead } from './dead-code.ts';
import { confineRecords, copyRecords } from './debug-records.ts';
import { mergeCopiedValue } from './ssa-updater.ts';
import { deleteDeadBlocks, replaceTerminator, switchDestination } from './terminators.ts';

/** By block id: 1 for the target of a back edge. */
export function findLoopHeaders(fn: IRFunction, order: readonly BasicBlock[]): number[] {
  const isHeader = filledArray(fn.blockIdLimit, 0);
  const isSeen = filledArray(fn.blockIdLimit, 0);
  for (const block of order) {
    isSeen[block.id] = 1;
    const terminator = block.last!;
    for (let index = 0, count = terminator.successorCount; index < count; index++) {
      const id = terminator.successor(index).id;
      if (isSeen[id] === 1) isHeader[id] = 1;
    }
  }
  return isHeader;
}

/** Where a conditional branch or a switch goes if its condition is `value`; null if that does not tell. */
export function destinationFor(terminator: BranchInst | SwitchInst, value: Value | null): BasicBlock | null {
  if (value?.kind !== ValueKind.ConstantInt) return null;
  return terminator.opcode === Opcode.Switch
    ? switchDestination(terminator, value)
    : terminator.successor(value.number === 0 ? 1 : 0);
}

/**
 * Gives `predecessors` their own copy of `block`, which ends in a branch to `destination`, one of its successors, or
 * with no destination as the block does. Their edges must be redirectable. Returns the block that holds the copy.
 */
export function threadEdges(
  block: BasicBlock,
  predecessors: readonly BasicBlock[],
  destination: BasicBlock | null,
  layout: DataLayout,
): BasicBlock {
  const isDirect =
    predecessors.length === 1 &&
    predecessors[0].last!.opcode === Opcode.Br &&
    predecessors[0].singleSuccessor === block;
  const target = isDirect ? predecessors[0] : splitPredecessors(block, predecessors, '.thread')!;
  const branch = target.last!;
  const terminator = block.last!;
  const copies = new Map<Value, Value>();
  const copyOf = (value: Value): Value => copies.get(value) ?? value;
  const clone = (original: Instruction): Instruction => {
    const copy = original.clone();
    copy.name = original.name;
    for (let index = 0; index < copy.operandCount; index++)
      if (copies.has(copy.operand(index))) copy.setOperand(index, copyOf(copy.operand(index)));
    return copy;
  };
  const added: Instruction[] = [];
  confineRecords([block]);
  for (let original = block.first!; original !== terminator; original = original.next!) {
    if (original.opcode === Opcode.Phi) {
      copies.set(original, original.incomingValueFor(target)!);
      continue;
    }
    copyRecords(original, branch, copyOf);
    const copy = clone(original).insertBefore(branch);

    copies.set(original, simplifyInstruction(copy, layout) ?? copy);
    added.push(copy);
  }
  copyRecords(terminator, branch, copyOf);
  replaceTerminator(target, destination === null ? clone(terminator) : createBr(destination));
  for (const successor of target.successors) {
    for (let phi = successor.first; phi?.opcode === Opcode.Phi; phi = phi.next)
      phi.addIncoming(copyOf(phi.incomingValueFor(block)!), target);
  }
  block.removePredecessor(target);
  for (const [original, copy] of copies) mergeCopiedValue(original as Instruction, target, copy);
  for (const copy of added.reverse()) if (isTriviallyDead(copy)) copy.eraseFromParent();
  if (!block.hasPredecessors) deleteDeadBlocks([block]);
  return target;
}
