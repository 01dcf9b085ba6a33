// Jump threading: where the way into a block decides the branch at its end, that way gets its own copy of the block,
// which jumps straight to the destination.

import {
  type BasicBlock,
  type BranchInst,
  type CallInst,
  type Constant,
  type ConstantInt,
  constantBool,
  type DataLayout,
  type DominatorTree,
  filledArray,
  type Instruction,
  Intrinsic,
  type IRFunction,
  integerCompare,
  isBinaryInst,
  isCastInst,
  isConstant,
  isEqualityPredicate,
  Opcode,
  Predicate,
  type SwitchInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isDuplicable } from '../analysis/legality/placement.ts';
import { simplifyCompare } from '../analysis/simplify/compare.ts';
import { simplifyInstruction } from '../analysis/simplify/instruction.ts';
import { impliedComparison, impliedCondition } from '../analysis/value/implied.ts';
import { isLifetimeMarker } from '../analysis/value/match.ts';

import { dominatorAnalysis, functionPass, type PassContext } from '../pass-manager/index.ts';
import {
  canRedirectEdges,
  countPredecessors,
  distinctPredecessors,
  foldSingleEntryPhis,
  hasPhis,
  isAddressTaken,
  mergeIntoPredecessor,
  valueOnEdge,
} from '../utils/blocks.ts';
import { isLocal } from '../utils/scoped-table.ts';
import {
  deleteDeadBlocks,
  foldTerminator,
  redirectTerminator,
  removeUnreachableBlocks,
  switchDestination,
} from '../utils/terminators.ts';
import { destinationFor, findLoopHeaders, threadEdges } from '../utils/threading.ts';

const MAX_COPIED_COST = 6;
const MAX_COPIED_PHIS = 76;
const MAX_PREDECESSORS = 512;
const MAX_EVALUATION_DEPTH = 4;
/** How many dominating blocks are searched for a branch that says something of a value. */
const MAX_GUARD_STEPS = 10;
const MAX_ROUNDS = 3;

function copyCost(block: BasicBlock): number {
  // Skipping a switch saves more than skipping a branch.
  let cost = block.last!.opcode === Opcode.Switch ? -MAX_COPIED_COST : 0;
  let phis = 0;
  for (
    let instruction = block.first!;
    instruction !== block.last && cost <= MAX_COPIED_COST;
    instruction = instruction.next!
  ) {
    if (!isDuplicable(instruction) || instruction.opcode === Opcode.Alloca) return Infinity;
    if (instruction.opcode === Opcode.Phi) phis++;
    else if (instruction.opcode === Opcode.Call)
      cost += instruction.intrinsic === Intrinsic.None ? 4 : isFreeIntrinsic(instruction) ? 0 : 2;
    else if (!isFreeToCopy(instruction)) cost++;
  }
  return phis > MAX_COPIED_PHIS ? Infinity : cost;
}

function isFreeIntrinsic(call: CallInst): boolean {
  return (
    isLifetimeMarker(call) ||
    call.intrinsic === Intrinsic.Assume ||
    call.intrinsic === Intrinsic.ExperimentalNoaliasScopeDecl
  );
}

function isFreeToCopy(instruction: Instruction): boolean {
  const opcode = instruction.opcode;
  if (opcode === Opcode.GetElementPtr) return isConstant(instruction.operand(instruction.operandCount - 1));
  return (
    opcode === Opcode.Trunc ||
    opcode === Opcode.BitCast ||
    opcode === Opcode.PtrToInt ||
    opcode === Opcode.IntToPtr ||
    opcode === Opcode.Freeze
  );
}

/** What `left predicate right` is on the edges from a block to `to`, by the block's terminator. */
function comparisonOnEdge(
  terminator: Instruction,
  to: BasicBlock,
  predicate: Predicate,
  left: Value,
  right: Value,
): boolean | null {
  if (terminator.opcode === Opcode.Br) {
    if (!terminator.isConditional || terminator.successor(0) === terminator.successor(1)) return null;
    return impliedComparison(terminator.condition, terminator.successor(0) === to, predicate, left, right);
  }
  if (
    terminator.opcode !== Opcode.Switch ||
    terminator.condition !== left ||
    right.kind !== ValueKind.ConstantInt ||
    terminator.caseCount > 256
  )
    return null;
  if (terminator.defaultDestination === to) {
    return isEqualityPredicate(predicate) && switchDestination(terminator, right) !== to
      ? predicate === Predicate.Ne
      : null;
  }
  let result: boolean | null = null;
  for (let index = 0; index < terminator.caseCount; index++) {
    if (terminator.caseDestination(index) !== to) continue;
    const own = integerCompare(predicate, right.type.bitWidth, terminator.caseValue(index).unsigned, right.unsigned);
    if (own !== (result ?? own)) return null;
    result = own;
  }
  return result;
}

/** The constant that `value` is on the edges from a block to `to`, by the block's terminator. */
function constantOnEdge(terminator: Instruction, to: BasicBlock, value: Value): Constant | null {
  if (terminator.opcode === Opcode.Switch) {
    if (terminator.condition !== value || to.singlePredecessor === null || terminator.defaultDestination === to)
      return null;
    return terminator.operand(terminator.operands.indexOf(to) - 1) as ConstantInt;
  }
  if (
    terminator.opcode !== Opcode.Br ||
    !terminator.isConditional ||
    terminator.successor(0) === terminator.successor(1)
  )
    return null;
  const { condition } = terminator;
  const isTrue = terminator.successor(0) === to;
  if (value.type === condition.type) {
    const implied = impliedCondition(condition, isTrue, value);
    return implied === null ? null : constantBool(value.type.context, implied);
  }
  const isEqual =
    condition.opcode === Opcode.ICmp &&
    condition.left === value &&
    condition.predicate === (isTrue ? Predicate.Eq : Predicate.Ne);
  return isEqual && condition.right.kind === ValueKind.ConstantInt ? condition.right : null;
}

class JumpThreader {
  private readonly layout: DataLayout;
  private readonly isHeader: number[];
  /** By block id: 1 once a copy bypasses the block, which then no longer dominates what it did. */
  private readonly isBypassed: number[];

  constructor(
    private readonly fn: IRFunction,
    private readonly dominators: DominatorTree,
    private readonly context: PassContext,
  ) {
    this.layout = context.layout;
    this.isHeader = findLoopHeaders(fn, dominators.graph.blocks);
    this.isBypassed = filledArray(fn.blockIdLimit, 0);
  }

  run(): boolean {
    let changed = false;
    for (const block of this.dominators.graph.blocks) {
      if (block.parent === null) continue;
      if (block.previous !== null && !block.hasPredecessors) deleteDeadBlocks([block]);
      else while (block.parent !== null && this.visit(block)) changed = true;
    }
    if (changed) removeUnreachableBlocks(this.fn);
    return changed;
  }

  private isLoopHeader(block: BasicBlock): boolean {
    return block.id < this.isHeader.length && this.isHeader[block.id] === 1;
  }

  /** A block that all paths to `block` pass. */
  private above(block: BasicBlock): BasicBlock | null {
    let result = block.singlePredecessor;
    if (result !== null) return result;
    result = this.dominators.immediateDominator(block);
    while (result !== null && (result.parent === null || this.isBypassed[result.id] === 1))
      result = this.dominators.immediateDominator(result);
    return result;
  }

  /** The first answer that `ask` gives of the edge from `from` to `to`, or of an edge that all paths there take. */
  private searchGuards<T>(
    from: BasicBlock,
    to: BasicBlock,
    subject: Value,
    ask: (terminator: Instruction, to: BasicBlock) => T | null,
  ): T | null {
    const home = subject.kind === ValueKind.Instruction ? subject.parent : null;
    let answer = ask(from.last!, to);
    let block: BasicBlock | null = from;
    for (let steps = 0; answer === null && block !== null && block !== home && steps < MAX_GUARD_STEPS; steps++) {
      const source: BasicBlock | null = block.uniquePredecessor;
      if (source !== null) answer = ask(source.last!, block);
      block = source ?? this.above(block);
    }
    return answer;
  }

  private compareOnEdge(
    predicate: Predicate,
    left: Value,
    right: Value,
    from: BasicBlock,
    to: BasicBlock,
  ): Constant | null {
    const simplified = simplifyCompare(predicate, left, right, 0, this.layout);
    if (simplified !== null && isConstant(simplified)) return simplified;
    if (left.hasOneUse || !isLocal(left) || left.type.kind === TypeKind.Vector) return null;
    const result = this.searchGuards(from, to, left, (terminator, target) =>
      comparisonOnEdge(terminator, target, predicate, left, right),
    );
    return result === null ? null : constantBool(left.type.context, result);
  }

  /** What a value of `block`, or from before it, is when control comes from `from`: a constant if one can be found. */
  private evaluate(value: Value, from: BasicBlock, block: BasicBlock, depth: number): Value | null {
    if (value.kind !== ValueKind.Instruction || value.parent !== block || value.opcode === Opcode.Phi) {
      const incoming = valueOnEdge(value, from, block);
      if (!isLocal(incoming) || incoming.type.kind !== TypeKind.Integer || (depth > 0 && incoming.type.bitWidth > 1))
        return incoming;
      if (incoming.opcode === Opcode.ICmp && incoming.hasOneUse) return incoming;
      return (
        this.searchGuards(from, block, incoming, (terminator, target) =>
          constantOnEdge(terminator, target, incoming),
        ) ?? incoming
      );
    }
    if (depth >= MAX_EVALUATION_DEPTH) return null;
    if (value.opcode === Opcode.ICmp) {
      const left = this.evaluate(value.left, from, block, depth + 1);
      const right = left && this.evaluate(value.right, from, block, depth + 1);
      return left !== null && right !== null ? this.compareOnEdge(value.predicate, left, right, from, block) : null;
    }
    if (
      !(
        isBinaryInst(value) ||
        isCastInst(value) ||
        value.opcode === Opcode.Select ||
        value.opcode === Opcode.Freeze ||
        value.opcode === Opcode.ExtractValue
      )
    )
      return null;
    // What a branch implies of a value holds only if that is not poison, and a `freeze` must agree with itself.
    if (
      value.opcode === Opcode.Freeze &&
      !(depth === 0 && value.hasOneUse) &&
      !isConstant(valueOnEdge(value.value, from, block))
    )
      return null;
    // An operand that has no value yet stands for itself: folds that hold whatever it is still apply.
    const operands = value.operands.map((operand) => this.evaluate(operand, from, block, depth + 1) ?? operand);
    const isUseful = operands.some(
      (operand, index) =>
        operand !== value.operand(index) && (isConstant(operand) || operand.opcode === Opcode.InsertValue),
    );
    const result = isUseful ? simplifyInstruction(value, this.layout, operands) : null;
    return result !== null && isConstant(result) ? result : null;
  }

  private visit(block: BasicBlock): boolean {
    const terminator = block.last!;
    if (terminator.opcode === Opcode.Br && !terminator.isConditional) {
      return countPredecessors(block, 2) > 1 && mergeIntoPredecessor(terminator.successor(0));
    }
    if (terminator.opcode !== Opcode.Br && terminator.opcode !== Opcode.Switch) return false;
    if (isConstant(terminator.condition)) return foldTerminator(block);
    const count = countPredecessors(block, MAX_PREDECESSORS);
    if (
      count === 0 ||
      count === MAX_PREDECESSORS ||
      (count === 1 && !hasPhis(block) && this.isBypassed[block.id] === 0)
    )
      return false;
    if (
      block.isEHPad ||
      this.isLoopHeader(block) ||
      isAddressTaken(block) ||
      !mayDependOnEdge(terminator.condition, block, 0)
    )
      return false;

    const predecessors = distinctPredecessors(block);
    let groups: Map<BasicBlock, BasicBlock[]> | null = null;
    for (const from of predecessors) {
      const destination = canRedirectEdges(from)
        ? destinationFor(terminator, this.evaluate(terminator.condition, from, block, 0))
        : null;
      if (destination === null) continue;
      groups ??= new Map();
      if (groups.has(destination)) groups.get(destination)!.push(from);
      else groups.set(destination, [from]);
    }
    if (groups === null) return this.branchInPredecessor(block, terminator);
    for (const [destination, sources] of groups) {
      if (sources.length === predecessors.length) {
        redirectTerminator(block, destination);
        return true;
      }
      if (
        destination === block ||
        this.isLoopHeader(destination) ||
        copyCost(block) > MAX_COPIED_COST ||
        !this.context.shouldExecute()
      )
        continue;
      this.thread(block, sources, destination);
      return true;
    }
    return false;
  }

  private thread(block: BasicBlock, sources: readonly BasicBlock[], destination: BasicBlock | null): void {
    this.isBypassed[block.id] = 1;
    threadEdges(block, sources, destination, this.layout);
    if (block.parent !== null && block.singlePredecessor !== null) foldSingleEntryPhis(block);
    this.context.count('Number of jumps threaded');
  }

  /** A branch on a phi of conditions is better made where each condition is computed. */
  private branchInPredecessor(block: BasicBlock, terminator: BranchInst | SwitchInst): boolean {
    const phi = terminator.condition;
    if (terminator.opcode !== Opcode.Br || phi.opcode !== Opcode.Phi || phi.parent !== block || phi.operandCount < 2)
      return false;
    const source = phi.incomingBlocks.find(
      ({ last }, index) =>
        last!.opcode === Opcode.Br && last!.operandCount === 1 && phi.operand(index).opcode !== Opcode.Phi,
    );
    if (
      source === undefined ||
      copyCost(block) > 2 ||
      block.successors.some((successor) => this.isLoopHeader(successor))
    )
      return false;
    this.thread(block, [source], null);
    return true;
  }
}

/** Whether a value can be told from the way into a block: not if it comes from the block's own loads and calls. */
function mayDependOnEdge(value: Value, block: BasicBlock, depth: number): boolean {
  if (value.kind !== ValueKind.Instruction || value.parent !== block) return isLocal(value) && !value.hasOneUse;
  if (value.opcode === Opcode.Phi) return true;
  if (depth >= MAX_EVALUATION_DEPTH || value.opcode === Opcode.Load || value.opcode === Opcode.Call) return false;
  for (let index = 0; index < value.operandCount; index++)
    if (mayDependOnEdge(value.operand(index), block, depth + 1)) return true;
  return false;
}

export const jumpThreading = functionPass(
  'jump-threading',
  { description: 'Bypass branches whose outcome the way in decides', idempotent: true },
  (fn, context) => {
    if (fn.firstBlock === fn.lastBlock) return false;
    let changed = false;
    if (context.get(dominatorAnalysis, fn).graph.blocks.length < fn.blockIdLimit && removeUnreachableBlocks(fn)) {
      context.invalidate(fn);
      changed = true;
    }
    for (
      let round = 0;
      round < MAX_ROUNDS && new JumpThreader(fn, context.get(dominatorAnalysis, fn), context).run();
      round++
    ) {
      context.invalidate(fn);
      changed = true;
    }
    return changed;
  },
);
