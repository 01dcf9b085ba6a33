// Replaces short conditional code by selects, and joins the conditions of branches that share a destination.

import {
  type BasicBlock,
  type BranchInst,
  createBr,
  createCondBr,
  type Instruction,
  Intrinsic,
  inversePredicate,
  isConstant,
  MetadataKind,
  Opcode,
  type Value,
} from '@tsllvm/ir-core';
import { onlyRenamesBits } from '../../analysis/code-size.ts';
import { isSafeToSpeculate } from '../../analysis/legality/speculation.ts';
import { logicalAndRight, logicalOrRight, minMaxPredicate } from '../../analysis/value/match.ts';
import { addPredecessorLike, countPredecessors, isAddressTaken, phisAgree } from '../../utils/blocks.ts';
import { firstArmProbability, setBranchWeights } from '../../utils/branch-weights.ts';
import { forgettingRecords, hasDebugInfo, insertRecord } from '../../utils/debug-records.ts';
import type { FoldingBuilder } from '../../utils/folding-builder.ts';
import { copyLoopId } from '../../utils/loop-id.ts';
import { speculateBefore } from '../../utils/metadata.ts';
import { deleteDeadBlocks, replaceTerminator } from '../../utils/terminators.ts';

/** For the two arms of an `if` that is all that leads to its join. */
const DIAMOND_BUDGET = 4;
const MAX_SELECTS = 3;
/** For an arm whose join has other predecessors, and for what a joined condition needs beside itself. */
const ARM_BUDGET = 1;
const EXPENSIVE = 4;
/** A branch that goes one way this often is cheaper than any speculation. */
const PREDICTABLE = 0.99;

function speculationCost(instruction: Instruction): number {
  if (!isSafeToSpeculate(instruction)) return Infinity;
  if (onlyRenamesBits(instruction)) return 0;
  switch (instruction.opcode) {
    case Opcode.GetElementPtr:
      return instruction.operandCount === 2 && isConstant(instruction.operand(1)) ? 0 : 1;
    case Opcode.UDiv:
    case Opcode.SDiv:
    case Opcode.URem:
    case Opcode.SRem:
    case Opcode.FDiv:
    case Opcode.FRem:
      return 2 * EXPENSIVE;
    case Opcode.FAdd:
    case Opcode.FSub:
    case Opcode.FMul:
      return 2;
    case Opcode.Call: {
      const id = instruction.intrinsic;
      return minMaxPredicate(id) !== null ||
        id === Intrinsic.Abs ||
        id === Intrinsic.Fabs ||
        id === Intrinsic.Bswap ||
        id === Intrinsic.Fshl
        ? 1
        : id === Intrinsic.Ctlz || id === Intrinsic.Cttz || id === Intrinsic.UsubSat
          ? 2
          : 2 * EXPENSIVE;
    }
    default:
      return 1;
  }
}

/** Of all of a block but its terminator and `except`; anything above the largest budget counts as infinite. */
function blockCost(block: BasicBlock | null, except: Value | null = null): number {
  let cost = 0;
  let count = 0;
  for (
    let instruction = block?.first ?? null;
    instruction !== null && instruction.next !== null;
    instruction = instruction.next
  ) {
    const own = speculationCost(instruction);
    if (instruction !== except || own >= EXPENSIVE) cost += own;
    if (cost > DIAMOND_BUDGET || ++count > 10) return Infinity;
  }
  return cost;
}

function isPredictable(branch: BranchInst): boolean {
  const probability = firstArmProbability(branch);
  return (
    probability !== null &&
    Math.max(probability, 1 - probability) >= PREDICTABLE &&
    branch.getMetadata(MetadataKind.Unpredictable) === null
  );
}

/** Where an arm, which only `head` leads to, goes on to; null if the block is no arm. */
function exitOfArm(block: BasicBlock): BasicBlock | null {
  const last = block.last!;
  return last.opcode === Opcode.Br && !last.isConditional && block.singlePredecessor !== null && !isAddressTaken(block)
    ? last.successor(0)
    : null;
}

function speculateArm(arm: BasicBlock, position: Instruction): void {
  if (hasDebugInfo(arm)) for (const record of forgettingRecords(arm.instructions)) insertRecord(record, position);
  while (arm.first !== arm.last) speculateBefore(arm.first!, position);
}

/** Turns `if` and `if`-`else` with cheap arms into selects. */
export function convertToSelects(branch: BranchInst, builder: FoldingBuilder): boolean {
  const head = branch.parent!;
  const ifTrue = branch.successor(0);
  const ifFalse = branch.successor(1);
  const trueExit = exitOfArm(ifTrue);
  const falseExit = exitOfArm(ifFalse);
  const join =
    trueExit === ifFalse ? ifFalse : falseExit === ifTrue ? ifTrue : trueExit === falseExit ? trueExit : null;
  if (join === null || join === head) return false;
  const trueArm = ifTrue === join ? null : ifTrue;
  const falseArm = ifFalse === join ? null : ifFalse;
  const cost = blockCost(trueArm) + blockCost(falseArm);
  const isWholeJoin = countPredecessors(join, 3) === 2;
  if (cost > (isWholeJoin ? DIAMOND_BUDGET : ARM_BUDGET) || isPredictable(branch)) return false;
  const trueSource = trueArm ?? head;
  const falseSource = falseArm ?? head;
  const phis = join.phis.filter((phi) => phi.incomingValueFor(trueSource) !== phi.incomingValueFor(falseSource));
  if (phis.length > (isWholeJoin ? MAX_SELECTS : 2 - cost) || phis.some((phi) => phi.type.isAggregate())) return false;
  // A chain of conditions that feeds a branch does better as branches.
  const isChained = (value: Value): boolean => logicalAndRight(value) !== null || logicalOrRight(value) !== null;
  if (
    phis.some(
      (phi) =>
        phi.type.bitWidth === 1 &&
        phi.operands.some(isChained) &&
        join.last!.operandCount > 1 &&
        join.last!.operand(0) === phi,
    )
  )
    return false;

  if (trueArm !== null) speculateArm(trueArm, branch);
  if (falseArm !== null) speculateArm(falseArm, branch);
  builder.moveBefore(branch);
  const kept = trueArm !== null && falseArm !== null ? trueSource : head;
  for (const phi of phis) {
    const limit = head.parent!.valueIdLimit;
    const select = builder.select(
      branch.condition,
      phi.incomingValueFor(trueSource)!,
      phi.incomingValueFor(falseSource)!,
    );
    if (select.opcode === Opcode.Select && select.id >= limit) {
      select.name = phi.name;
      select.flags = phi.flags;
      select.setMetadata(MetadataKind.Prof, branch.getMetadata(MetadataKind.Prof));
      select.setMetadata(MetadataKind.Unpredictable, branch.getMetadata(MetadataKind.Unpredictable));
    }
    phi.setOperand(phi.incomingBlocks.indexOf(kept), select);
  }
  if (kept !== head) addPredecessorLike(join, head, kept);
  replaceTerminator(head, createBr(join));
  deleteDeadBlocks([trueArm, falseArm].filter((arm) => arm !== null));
  return true;
}

/** The negation of the condition of a branch that is about to be replaced. */
function invertedCondition(condition: Value, builder: FoldingBuilder): Value {
  if ((condition.opcode !== Opcode.ICmp && condition.opcode !== Opcode.FCmp) || !condition.hasOneUse)
    return builder.not(condition);
  return builder.compare(inversePredicate(condition.predicate), condition.left, condition.right, condition.flags);
}

/**
 * Where a predecessor branches either to this block or to one of its two successors, and the block computes little
 * but its own condition, makes the predecessor test both.
 */
export function joinConditions(branch: BranchInst, builder: FoldingBuilder): boolean {
  const block = branch.parent!;
  const head = block.singlePredecessor;
  const first = head?.last;
  if (head === null || head === block || first?.opcode !== Opcode.Br || !first.isConditional || isAddressTaken(block))
    return false;
  const blockSide = first.successor(0) === block ? 0 : 1;
  const common = first.successor(1 - blockSide);
  const commonSide = branch.successor(0) === common ? 0 : branch.successor(1) === common ? 1 : -1;
  if (commonSide < 0 || blockCost(block, branch.condition) > ARM_BUDGET || !phisAgree(common, head, block))
    return false;
  const firstProbability = firstArmProbability(first);
  const toBlock = firstProbability === null ? null : blockSide === 0 ? firstProbability : 1 - firstProbability;
  if (toBlock !== null && 1 - toBlock >= PREDICTABLE) return false;
  const other = branch.successor(1 - commonSide);
  if (other === block) return false;

  speculateArm(block, first);
  builder.moveBefore(first);
  // `condition` is true when the first branch goes the way that the second goes if true.
  const condition = blockSide === commonSide ? invertedCondition(first.condition, builder) : first.condition;
  const both =
    commonSide === 0 ? builder.logicalOr(condition, branch.condition) : builder.logicalAnd(condition, branch.condition);
  const joined = replaceTerminator(head, createCondBr(both, branch.successor(0), branch.successor(1)));
  copyLoopId(branch, joined);
  const secondProbability = firstArmProbability(branch);
  if (toBlock !== null || secondProbability !== null) {
    const toOther = (toBlock ?? 0.5) * (commonSide === 1 ? (secondProbability ?? 0.5) : 1 - (secondProbability ?? 0.5));
    const toTrue = commonSide === 0 ? 1 - toOther : toOther;
    setBranchWeights(joined, [toTrue * 2 ** 30, (1 - toTrue) * 2 ** 30]);
  }
  addPredecessorLike(other, head, block);
  deleteDeadBlocks([block]);
  return true;
}
