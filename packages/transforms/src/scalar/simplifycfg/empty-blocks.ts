// Bypasses blocks that do nothing but pass control on.

import {
  type BasicBlock,
  type BranchInst,
  type Constant,
  type DataLayout,
  edgeSource,
  foldCompare,
  type Instruction,
  isConstant,
  Opcode,
  type PhiInst,
  type SwitchInst,
  type Value,
} from '@tsllvm/ir-core';
import { isLifetimeMarker } from '../../analysis/value/match.ts';
import { blockOfUse, canRedirectEdges, hasPhis, isAddressTaken, valueOnEdge } from '../../utils/blocks.ts';
import { skipAssignments } from '../../utils/debug-records.ts';
import { copyLoopId, hasLoopHints } from '../../utils/loop-id.ts';
import { destinationFor, threadEdges } from '../../utils/threading.ts';

/** Beyond this, a block with phis stays: its operands would be copied into each phi of the successor. */
const MAX_NEW_PHI_ENTRIES = 1000;

/** Whether the phis of a block are used only by phis of `successor`, along the edge between them. */
function phisOnlyFeed(block: BasicBlock, successor: BasicBlock): boolean {
  for (let phi = block.first; phi?.opcode === Opcode.Phi; phi = phi.next) {
    for (let use = phi.firstUse; use !== null; use = use.next) {
      const user = use.user as Instruction;
      if (user.opcode !== Opcode.Phi || user.parent !== successor || user.incomingBlocks[use.index] !== block)
        return false;
    }
  }
  return true;
}

function hasEdge(from: BasicBlock, to: BasicBlock): boolean {
  const terminator = from.last!;
  if (terminator.successorCount > 8) return hasPhis(to) && (to.first as PhiInst).incomingBlocks.includes(from);
  for (let index = terminator.successorCount - 1; index >= 0; index--)
    if (terminator.successor(index) === to) return true;
  return false;
}

/** Whether `predecessor` already gives the successor's phis other values than it would by way of `block`. */
function conflicts(predecessor: BasicBlock, block: BasicBlock, successor: BasicBlock): boolean {
  if (!hasEdge(predecessor, successor)) return false;
  for (let phi = successor.first; phi?.opcode === Opcode.Phi; phi = phi.next) {
    if (phi.incomingValueFor(predecessor) !== valueOnEdge(phi.incomingValueFor(block)!, predecessor, block))
      return true;
  }
  return false;
}

/** Leads the predecessors of a block that holds only phis and a branch straight to its successor. */
export function bypassEmptyBlock(block: BasicBlock, successor: BasicBlock): boolean {
  if (block === successor || block.previous === null || block.firstNonPhi !== block.last || isAddressTaken(block))
    return false;
  if (!phisOnlyFeed(block, successor)) return false;
  const predecessors = block.predecessors;
  if (!predecessors.every(canRedirectEdges)) return false;
  if (hasLoopHints(block.last!) && predecessors.some(({ last }) => hasLoopHints(last!))) return false;
  if (hasPhis(successor)) {
    const phis = successor.phis;
    if ((predecessors.length - 1) * (phis.length - 1) > MAX_NEW_PHI_ENTRIES) return false;
    if (predecessors.some((predecessor) => conflicts(predecessor, block, successor))) return false;
    for (const phi of phis) {
      const index = phi.incomingBlocks.indexOf(block);
      const value = phi.operand(index);
      const inner = value.opcode === Opcode.Phi && value.parent === block ? value : null;
      const sources = inner?.incomingBlocks ?? predecessors;
      phi.incomingBlocks[index] = sources[0];
      phi.setOperand(index, inner?.operand(0) ?? value);
      for (let edge = 1; edge < sources.length; edge++) phi.addIncoming(inner?.operand(edge) ?? value, sources[edge]);
    }
  }
  for (const predecessor of predecessors) copyLoopId(block.last!, predecessor.last!);
  for (let use = block.firstUse, next = use; use !== null; use = next) {
    next = use.next;
    if (edgeSource(use) !== null) use.user.setOperand(use.index, successor);
  }
  if (block.last!.debugRecords !== null) skipAssignments([block], successor);
  block.eraseFromParent();
  return true;
}

/** Whether nothing outside a block uses its values, but for the phis of its successors. */
function hasNoLiveOut(block: BasicBlock): boolean {
  for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
    for (let use = instruction.firstUse; use !== null; use = use.next) if (blockOfUse(use) !== block) return false;
  }
  return true;
}

/** Whether a block holds, beside its phis and its terminator, at most a few lifetime markers and `test`. */
function isDispatchOnly(block: BasicBlock, test: Value): boolean {
  let budget = 6;
  for (let instruction = block.firstNonPhi!; instruction.next !== null; instruction = instruction.next) {
    if (--budget < 0 || (instruction !== test && !isLifetimeMarker(instruction))) return false;
  }
  return true;
}

/** Where a block only branches on one of its phis, leads the edges that bring a constant straight to their target. */
export function threadConstantPhi(
  block: BasicBlock,
  terminator: BranchInst | SwitchInst,
  isLoopHeader: (block: BasicBlock) => boolean,
  layout: DataLayout,
): boolean {
  const condition = terminator.condition;
  const test =
    condition.opcode === Opcode.ICmp && condition.parent === block && isConstant(condition.right) ? condition : null;
  const phi = test?.left ?? condition;
  if (phi.opcode !== Opcode.Phi || phi.parent !== block || isLoopHeader(block) || !isDispatchOnly(block, condition))
    return false;
  const groups = new Map<BasicBlock, Set<BasicBlock>>();
  for (let index = 0; index < phi.operandCount; index++) {
    const value = phi.operand(index);
    const source = phi.incomingBlocks[index];
    if (!isConstant(value) || !canRedirectEdges(source)) continue;
    const destination = destinationFor(
      terminator,
      test === null ? value : foldCompare(test.predicate, value, test.right as Constant, layout),
    );
    if (destination !== null && destination !== block)
      groups.set(destination, (groups.get(destination) ?? new Set()).add(source));
  }
  if (groups.size === 0 || !hasNoLiveOut(block)) return false;
  for (const [destination, sources] of groups) threadEdges(block, [...sources], destination, layout);
  return true;
}
