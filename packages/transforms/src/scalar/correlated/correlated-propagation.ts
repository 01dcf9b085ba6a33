// Correlated value propagation, as one forward walk of the dominator tree. Each integer gets a range where it is
// defined, which branches then narrow. The walk reaches a block after all its predecessors but those of back edges, so
// a phi's range is the union of what its edges brought; around a loop, only a counter that moves one way has one.

import {
  type BasicBlock,
  type BranchInst,
  constantInt,
  type DominatorTree,
  filledArray,
  type Instruction,
  Intrinsic,
  type IRFunction,
  inversePredicate,
  isBinaryInst,
  Opcode,
  type PhiInst,
  type Predicate,
  type SwitchInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { ConstantRange } from '../../analysis/value/constant-range.ts';
import { isNullValid, keepsNonNull } from '../../analysis/value/non-zero.ts';
import { isNeverUndef } from '../../analysis/value/poison.ts';
import { instructionRange, monotonicRange } from '../../analysis/value/value-range.ts';
import { CFG, dominatorAnalysis, functionPass, type PassContext } from '../../pass-manager/index.ts';
import { isRemovable } from '../../utils/dead-code.ts';
import { FoldingBuilder } from '../../utils/folding-builder.ts';
import { nullArray } from '../../utils/null-array.ts';
import { isLocal } from '../../utils/scoped-table.ts';
import { foldTerminator, removeCases } from '../../utils/terminators.ts';
import { makeDefaultUnreachable } from '../simplifycfg/switches.ts';
import { Facts, isTracked } from './facts.ts';
import { refineByRanges } from './range-rules.ts';

const MAX_PHI_OPERANDS = 64;
const MAX_POINTER_USES = 8;

/** The values that the branch at the end of `from` lets `value` bring to `to`, whatever else is known. */
function rangeOnBackEdge(value: Value, from: BasicBlock, to: BasicBlock, facts: Facts): ConstantRange | null {
  const branch = from.last!;
  if (branch.opcode !== Opcode.Br || !branch.isConditional || branch.successor(0) === branch.successor(1)) return null;
  const test = branch.condition;
  if (test.opcode !== Opcode.ICmp || test.left !== value) return null;
  return ConstantRange.allowedBy(
    branch.successor(0) === to ? test.predicate : inversePredicate(test.predicate),
    facts.rangeOf(test.right),
  );
}

class Propagation {
  changed = false;
  changedEdges = false;
  private readonly facts: Facts;
  private readonly builder: FoldingBuilder;
  /** By the id of a phi: the union of what the edges seen so far bring. */
  private readonly incoming: (ConstantRange | null)[];
  /** By block id: 1 once the block's edges have been added to `incoming`. */
  private readonly isDone: number[];
  private readonly deadCases: (readonly [SwitchInst, ConstantRange])[] = [];

  constructor(
    fn: IRFunction,
    private readonly dominators: DominatorTree,
    private readonly context: PassContext,
  ) {
    this.facts = new Facts(fn);
    this.builder = new FoldingBuilder(fn.parent!);
    this.incoming = nullArray<ConstantRange>(fn.valueIdLimit);
    this.isDone = filledArray(fn.blockIdLimit, 0);
  }

  run(): void {
    const { dominators, facts } = this;
    for (const block of dominators.blocksInPreorder()) {
      facts.enter(block, dominators.depth[dominators.graph.indexOf(block)]);
      for (let instruction = block.first, next = instruction; instruction !== null; instruction = next) {
        next = instruction.next;
        this.visit(instruction);
      }
      this.leave(block);
    }
    for (const [instruction, range] of this.deadCases) {
      const removed = removeCases(instruction, (value) => !range.has(value.unsigned));
      const isCovered = BigInt(instruction.caseCount) === range.size && makeDefaultUnreachable(instruction);
      if (removed || isCovered) this.changedEdges = true;
      if (removed || isCovered) foldTerminator(instruction.parent!);
    }
  }

  private visit(instruction: Instruction): void {
    const facts = this.facts;
    switch (instruction.opcode) {
      case Opcode.Phi:
        if (isTracked(instruction) && instruction.operandCount <= MAX_PHI_OPERANDS) this.visitPhi(instruction);
        return;
      case Opcode.Load:
      case Opcode.Store:
        if (!instruction.isVolatile) facts.assumeDereferenced(instruction.pointer);
        return;
      case Opcode.GetElementPtr:
        return;
      case Opcode.Br:
      case Opcode.Switch:
        if (instruction.operandCount > 1) this.visitBranch(instruction);
        return;
      case Opcode.Call:
        if (instruction.intrinsic === Intrinsic.Assume) facts.assume(instruction.operand(0), true, 0);
        if (instruction.intrinsic === Intrinsic.None) return;
    }
    const firstNewId = instruction.function!.valueIdLimit;
    const refined = this.context.shouldExecute()
      ? refineByRanges(instruction, facts, this.builder.moveBefore(instruction))
      : null;
    const range =
      instruction.type.kind === TypeKind.Integer && instruction.opcode !== Opcode.ICmp
        ? this.rangeOfResult(instruction)
        : null;
    const value =
      range?.isSingle && isRemovable(instruction)
        ? constantInt(instruction.type, range.lower)
        : (refined ?? instruction);
    if (range !== null && value.kind === ValueKind.Instruction && (value === instruction || value.id >= firstNewId))
      facts.define(value, range);
    if (refined !== null) this.changed = true;
    if (value !== instruction) this.replace(instruction, value);
  }

  private rangeOfResult(instruction: Instruction): ConstantRange | null {
    if (instruction.opcode === Opcode.Select && instruction.condition.opcode === Opcode.ICmp) {
      const test = instruction.condition;
      const armRange = (arm: Value, predicate: Predicate): ConstantRange => {
        const range = this.facts.rangeOf(arm);
        return arm === test.left && isNeverUndef(arm)
          ? range.intersect(ConstantRange.allowedBy(predicate, this.facts.rangeOf(test.right)))
          : range;
      };
      return armRange(instruction.trueValue, test.predicate).union(
        armRange(instruction.falseValue, inversePredicate(test.predicate)),
      );
    }
    return instruction.isTerminator ? null : instructionRange(instruction, this.facts.rangeOf);
  }

  private replace(instruction: Instruction, value: Value): void {
    instruction.replaceAndErase(value);
    this.context.count('Number of instructions simplified');
    this.changed = true;
  }

  private visitPhi(phi: PhiInst): void {
    const block = phi.parent!;
    const entering = this.incoming[phi.id];
    let range = entering;
    for (let index = 0; index < phi.operandCount && range !== null && !range.isFull; index++) {
      const source = phi.incomingBlocks[index];
      if (this.isDone[source.id] === 1 || !this.dominators.isReachable(source)) continue;
      const value = phi.operand(index);
      if (value === phi) continue;
      let own = this.facts.rangeOf(value);
      if (phi.type.kind === TypeKind.Integer) {
        const isStep = isBinaryInst(value) && value.left === phi && phi.operandCount === 2;
        own = own
          .intersect((isStep ? monotonicRange(value, entering!) : null) ?? own)
          .intersect(rangeOnBackEdge(value, source, block, this.facts) ?? own);
      } else if (!entering!.has(0n) && this.staysNonNull(value, phi, source)) continue;
      range = range.union(own);
    }
    if (range === null) return;
    if (range.isSingle && phi.type.kind === TypeKind.Integer) this.replace(phi, constantInt(phi.type, range.lower));
    else this.facts.define(phi, range);
  }

  /** Whether the pointer that comes around a loop is not null, given that the phi was not. */
  private staysNonNull(value: Value, phi: PhiInst, latch: BasicBlock): boolean {
    if (value.opcode === Opcode.GetElementPtr && value.pointer === phi)
      return keepsNonNull(value) && phi.operandCount === 2;
    if (!isLocal(value) || isNullValid(latch.parent, value.type)) return false;
    let budget = MAX_POINTER_USES;
    for (let use = value.firstUse; use !== null && budget-- > 0; use = use.next) {
      const user = use.user;
      if (user.opcode === Opcode.Load && !user.isVolatile && this.dominators.dominates(user.parent!, latch))
        return true;
    }
    return false;
  }

  private visitBranch(terminator: BranchInst | SwitchInst): void {
    const { condition } = terminator;
    if (!isLocal(condition)) return;
    const range = this.facts.rangeOf(condition);
    if (range.isSingle) {
      terminator.setOperand(0, constantInt(condition.type, range.lower));
      this.changed = true;
    } else if (terminator.opcode === Opcode.Switch && !range.isFull && !range.isEmpty)
      this.deadCases.push([terminator, range]);
  }

  private leave(block: BasicBlock): void {
    const terminator = block.last!;
    for (let edge = 0, count = terminator.successorCount; edge < count; edge++) {
      const successor = terminator.successor(edge);
      const first = successor.first!;
      if (
        first.opcode !== Opcode.Phi ||
        first.operandCount > MAX_PHI_OPERANDS ||
        this.isDone[successor.id] === 1 ||
        successor === block
      )
        continue;
      this.facts.onEdge(terminator, successor, () => this.addIncoming(block, successor));
    }
    this.isDone[block.id] = 1;
  }

  private addIncoming(block: BasicBlock, successor: BasicBlock): void {
    for (let phi = successor.first; phi?.opcode === Opcode.Phi; phi = phi.next) {
      const before = this.incoming[phi.id];
      if (!isTracked(phi) || before?.isFull) continue;
      const range = this.facts.rangeOf(phi.incomingValueFor(block)!);
      this.incoming[phi.id] = before === null ? range : before.union(range);
    }
    for (let phi = successor.first; phi?.opcode === Opcode.Phi; phi = phi.next) this.restoreVariable(phi, block);
  }

  /** `phi [0, where X is 0], [X]` is X, which is what is left when a null check only guards a conversion. */
  private restoreVariable(phi: PhiInst, block: BasicBlock): void {
    if (phi.operandCount !== 2 || !isTracked(phi) || phi.incomingBlocks[0] === phi.incomingBlocks[1]) return;
    const index = phi.incomingBlocks.indexOf(block);
    const constant = phi.operand(index);
    const other = phi.operand(1 - index);
    if (
      !(constant.kind === ValueKind.ConstantInt || constant.kind === ValueKind.ConstantNull) ||
      !isLocal(other) ||
      other.opcode === Opcode.Invoke
    )
      return;
    if (other.kind === ValueKind.Instruction && !this.dominators.properlyDominates(other.parent!, phi.parent!)) return;
    if (!this.facts.rangeOf(other).equals(this.facts.rangeOf(constant))) return;
    phi.setOperand(index, other);
    this.changed = true;
  }
}

export const correlatedPropagation = functionPass(
  'correlated-propagation',
  { description: 'Use the ranges and orderings that branches establish', idempotent: true },
  (fn, context) => {
    if (fn.firstBlock === fn.lastBlock && fn.parent!.getFunction('llvm.assume') === null) return false;
    const propagation = new Propagation(fn, context.get(dominatorAnalysis, fn), context);
    propagation.run();
    return propagation.changedEdges || (propagation.changed && CFG);
  },
);
