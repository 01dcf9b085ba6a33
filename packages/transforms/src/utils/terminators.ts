// Removing edges: folding terminators, and erasing the blocks that are then out of reach.

import {
  type BasicBlock,
  type CallInst,
  type ConstantInt,
  createBr,
  createCall,
  createCompare,
  createCondBr,
  createUnreachable,
  filledArray,
  type Instruction,
  type InvokeInst,
  type IRFunction,
  MetadataKind,
  Opcode,
  Predicate,
  poison,
  type SwitchInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isZero } from '../analysis/value/match.ts';
import { hasPhis } from './blocks.ts';
import { getBranchWeights, setBranchWeights } from './branch-weights.ts';
import { deleteIfDead } from './dead-code.ts';

/** Takes one edge from `from` out of the phis of `to`. A phi that is left with no entry becomes poison. */
export function removeEdge(from: BasicBlock, to: BasicBlock): void {
  to.removePredecessor(from);
  for (let phi = to.first; phi?.opcode === Opcode.Phi && phi.operandCount === 0; phi = to.first)
    phi.replaceAndErase(poison(phi.type));
}

/** Ends a block with `replacement`, erasing the old terminator and what only it used. Phis are the caller's to mend. */
export function replaceTerminator<T extends Instruction>(block: BasicBlock, replacement: T): T {
  const old = block.last!;
  replacement.debugLocation = old.debugLocation;
  const loop = old.getMetadata(MetadataKind.Loop);
  if (loop !== null && replacement.successorCount > 0) replacement.setMetadata(MetadataKind.Loop, loop);
  const first = old.operandCount > 0 ? old.operand(0) : null;
  old.eraseFromParent();
  block.append(replacement);
  if (first !== null) deleteIfDead(first);
  return replacement;
}

/** Makes a block that ends in a branch, switch or indirectbr go straight to `target`, one of its successors. */
export function redirectTerminator(block: BasicBlock, target: BasicBlock): void {
  const terminator = block.last!;
  let isKept = false;
  for (let index = 0, count = terminator.successorCount; index < count; index++) {
    const successor = terminator.successor(index);
    if (successor === target && !isKept) isKept = true;
    else removeEdge(block, successor);
  }
  replaceTerminator(block, isKept ? createBr(target) : createUnreachable(block.type.context));
}

/** Where a switch goes for a constant. */
export function switchDestination(instruction: SwitchInst, value: Value): BasicBlock {
  for (let index = 0, count = instruction.caseCount; index < count; index++) {
    if (instruction.caseValue(index) === value) return instruction.caseDestination(index);
  }
  return instruction.defaultDestination;
}

/** Removes the chosen cases with their edges, keeping the order and weights of the rest. */
export function removeCases(
  instruction: SwitchInst,
  shouldRemove: (value: ConstantInt, destination: BasicBlock) => boolean,
): boolean {
  const count = instruction.caseCount;
  let weights: number[] | null = null;
  let kept = 0;
  for (let index = 0; index < count; index++) {
    const destination = instruction.caseDestination(index);
    if (shouldRemove(instruction.caseValue(index), destination)) {
      if (kept === index) weights = getBranchWeights(instruction);
      if (weights !== null && destination === instruction.defaultDestination) weights[0] += weights[index + 1];
      removeEdge(instruction.parent!, destination);
      continue;
    }
    if (kept < index) {
      instruction.setOperand(2 * kept + 2, instruction.caseValue(index));
      instruction.setOperand(2 * kept + 3, destination);
      if (weights !== null) weights[kept + 1] = weights[index + 1];
    }
    kept++;
  }
  if (kept === count) return false;
  instruction.truncateOperands(2 * kept + 2);
  setBranchWeights(instruction, weights?.slice(0, kept + 1) ?? null);
  return true;
}

/** Whether reaching the block is at once undefined behaviour. */
export function isUnreachableBlock(block: BasicBlock): boolean {
  return block.last!.opcode === Opcode.Unreachable && block.firstNonPhi === block.last;
}

function foldSwitch(block: BasicBlock, instruction: SwitchInst): boolean {
  const { condition, defaultDestination } = instruction;
  if (condition.kind === ValueKind.ConstantInt) {
    redirectTerminator(block, switchDestination(instruction, condition));
    return true;
  }
  const changed = removeCases(instruction, (_, destination) => destination === defaultDestination);
  const count = instruction.caseCount;
  let only: BasicBlock | null =
    count === 0 ? defaultDestination : isUnreachableBlock(defaultDestination) ? instruction.caseDestination(0) : null;
  for (let index = 1; only !== null && index < count; index++)
    if (instruction.caseDestination(index) !== only) only = null;
  if (only !== null) redirectTerminator(block, only);
  else if (count === 1) {
    const test = createCompare(Predicate.Eq, instruction.condition, instruction.caseValue(0)).insertBefore(instruction);
    test.debugLocation = instruction.debugLocation;
    const weights = getBranchWeights(instruction);
    setBranchWeights(
      replaceTerminator(block, createCondBr(test, instruction.caseDestination(0), defaultDestination)),
      weights?.reverse() ?? null,
    );
  } else return changed;
  return true;
}

/** Simplifies a terminator whose destination is known, or a switch that needs fewer cases. */
export function foldTerminator(block: BasicBlock): boolean {
  const terminator = block.last!;
  switch (terminator.opcode) {
    case Opcode.Br: {
      if (!terminator.isConditional) return false;
      const condition = terminator.condition;
      if (condition.kind !== ValueKind.ConstantInt && terminator.successor(0) !== terminator.successor(1)) return false;
      redirectTerminator(block, terminator.successor(isZero(condition) ? 1 : 0));
      return true;
    }
    case Opcode.Switch:
      return foldSwitch(block, terminator);
    case Opcode.IndirectBr:
      if (terminator.pointer.kind !== ValueKind.BlockAddress) return false;
      redirectTerminator(block, terminator.pointer.operands[1] as BasicBlock);
      return true;
    default:
      return false;
  }
}

/** Replaces `start` and all after it in its block by `unreachable`. `start` is no phi or pad. */
export function changeToUnreachable(start: Instruction): void {
  const block = start.parent!;
  const location = start.debugLocation;
  for (const successor of block.successors) removeEdge(block, successor);
  while (start.parent !== null) {
    const last = block.last!;
    if (last !== start) last.debugRecords = null;
    if (last.firstUse !== null) last.replaceAllUsesWith(poison(last.type));
    last.eraseFromParent();
  }
  block.append(createUnreachable(block.type.context)).debugLocation = location;
}

/** Replaces an invoke that cannot unwind, or has nothing to do then, by a call and a branch. */
export function changeInvokeToCall(invoke: InvokeInst): CallInst {
  const block = invoke.parent!;
  const call = createCall(
    invoke.functionType,
    invoke.callee,
    invoke.arguments,
    invoke.attributes,
    invoke.bundles,
  ).insertBefore(invoke);
  call.name = invoke.name;
  call.flags = invoke.flags;
  call.callingConvention = invoke.callingConvention;
  call.debugLocation = invoke.debugLocation;
  call.attachments = invoke.attachments;
  call.debugRecords = invoke.debugRecords;
  invoke.debugRecords = null;
  call.setMetadata(MetadataKind.Prof, null);
  call.setMetadata(MetadataKind.Loop, null);
  invoke.replaceAllUsesWith(call);
  removeEdge(block, invoke.unwindDestination);
  replaceTerminator(block, createBr(invoke.normalDestination));
  return call;
}

/** Erases blocks that no other block branches to. */
export function deleteDeadBlocks(blocks: readonly BasicBlock[]): void {
  const dead = new Set(blocks);
  const survivors = new Set<BasicBlock>();
  for (const block of blocks) {
    const terminator = block.last;
    for (let index = 0, count = terminator?.successorCount ?? 0; index < count; index++) {
      const successor = terminator!.successor(index);
      if (!dead.has(successor) && hasPhis(successor)) survivors.add(successor);
    }
  }
  for (const survivor of survivors) {
    for (const phi of survivor.phis) {
      for (let index = phi.operandCount - 1; index >= 0; index--)
        if (dead.has(phi.incomingBlocks[index])) phi.removeIncoming(index);
      if (phi.operandCount === 0) phi.replaceAndErase(poison(phi.type));
    }
  }
  for (const block of blocks) block.dropAllReferences();
  for (const block of blocks) block.eraseFromParent();
}

/** Erases the blocks that the entry does not reach. */
export function removeUnreachableBlocks(fn: IRFunction): boolean {
  const isReached = filledArray(fn.blockIdLimit, 0);
  const pending = [fn.entryBlock];
  isReached[fn.entryBlock.id] = 1;
  for (let block = pending.pop(); block !== undefined; block = pending.pop()) {
    const terminator = block.last!;
    for (let index = 0, count = terminator.successorCount; index < count; index++) {
      const successor = terminator.successor(index);
      if (isReached[successor.id] === 1) continue;
      isReached[successor.id] = 1;
      pending.push(successor);
    }
  }
  for (let block = fn.firstBlock; block !== null; block = block.next)
    if (isReached[block.id] === 0) pending.push(block);
  if (pending.length === 0) return false;
  deleteDeadBlocks(pending);
  return true;
}
