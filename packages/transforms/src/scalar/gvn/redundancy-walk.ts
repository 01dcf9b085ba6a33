// What early-cse and gvn share: one walk of the dominator tree that simplifies each instruction, applies what branches
// have established, and reuses equal expressions. They differ in what they know about memory.

import {
  type BasicBlock,
  constantBool,
  type DataLayout,
  type DominatorTree,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isConstant,
  Opcode,
  type Value,
} from '@tsllvm/ir-core';
import { simplifyInstruction } from '../../analysis/simplify/instruction.ts';
import { intrinsicOf, isZero } from '../../analysis/value/match.ts';
import type { PassContext } from '../../pass-manager/index.ts';
import { hasPhis, mergeDuplicatePhis } from '../../utils/blocks.ts';
import { eraseDead, isRemovable, isTriviallyDead } from '../../utils/dead-code.ts';
import { mergeInstructionFacts } from '../../utils/metadata.ts';
import { Equalities } from './equalities.ts';
import { ExpressionTable, isPureExpression } from './expression-table.ts';

/** Whether an instruction plainly has no simpler form and is no pure expression. */
function isOnlyEffect(instruction: Instruction): boolean {
  if (instruction.opcode === Opcode.Load) return !isConstant(instruction.pointer);
  return instruction.opcode === Opcode.Call
    ? instruction.type.isVoid && instruction.intrinsic !== Intrinsic.Assume
    : instruction.opcode === Opcode.Alloca;
}

export abstract class RedundancyWalk {
  changed = false;
  protected readonly layout: DataLayout;
  protected readonly expressions: ExpressionTable;
  private readonly equalities: Equalities;

  constructor(
    protected readonly fn: IRFunction,
    protected readonly dominators: DominatorTree,
    protected readonly context: PassContext,
  ) {
    this.layout = context.layout;
    this.expressions = new ExpressionTable(fn, dominators);
    this.equalities = new Equalities(fn);
  }

  protected abstract enterBlock(block: BasicBlock, depth: number): void;
  /** Sees each instruction that is left and is no pure expression. It may erase that one and earlier ones. */
  protected abstract visitEffect(instruction: Instruction): void;
  /** Sees each pure expression that nothing above it computes. */
  protected abstract visitNewExpression(instruction: Instruction): void;

  run(): void {
    const { dominators, equalities } = this;
    for (const block of dominators.blocksInPreorder()) {
      const depth = dominators.depth[dominators.graph.indexOf(block)];
      equalities.enter(block, depth);
      this.enterBlock(block, depth);
      if (hasPhis(block) && mergeDuplicatePhis(block)) this.changed = true;
      for (let instruction = block.first, next = instruction; instruction !== null; instruction = next) {
        next = instruction.next;
        this.visit(instruction);
      }
      if (equalities.rewriteOutgoing(block)) this.changed = true;
    }
  }

  protected replace(instruction: Instruction, value: Value, statistic: string): void {
    instruction.replaceAllUsesWith(value);
    if (isRemovable(instruction) || instruction.opcode === Opcode.Call) instruction.eraseFromParent();
    this.context.count(statistic);
    this.changed = true;
  }

  private visit(instruction: Instruction): void {
    if (instruction.opcode !== Opcode.Phi && this.equalities.rewriteOperands(instruction)) this.changed = true;
    if (instruction.opcode === Opcode.Store || instruction.isTerminator) this.visitEffect(instruction);
    else if (isTriviallyDead(instruction)) {
      eraseDead(instruction);
      this.changed = true;
    } else if (isOnlyEffect(instruction)) this.visitEffect(instruction);
    else this.visitValue(instruction);
  }

  private visitValue(instruction: Instruction): void {
    const { equalities, expressions } = this;
    const isSettled = instruction.settled > 0 && instruction.opcode !== Opcode.Phi;
    const simplified =
      instruction.firstUse === null || isSettled
        ? null
        : simplifyInstruction(instruction, this.layout, undefined, this.dominators);
    if (simplified !== null && this.context.shouldExecute()) {
      this.replace(instruction, simplified, 'Number of instructions simplified');
      return;
    }
    if (!isPureExpression(instruction)) {
      if (intrinsicOf(instruction) === Intrinsic.Assume) equalities.assume(instruction.operand(0), true);
      else this.visitEffect(instruction);
      return;
    }
    const earlier = expressions.findOrAdd(instruction);
    if (earlier !== null) {
      if (!this.context.shouldExecute()) return;
      mergeInstructionFacts(earlier, instruction, false);
      this.replace(instruction, earlier, 'Number of common subexpressions removed');
      return;
    }
    const inverse =
      instruction.opcode === Opcode.ICmp || instruction.opcode === Opcode.FCmp
        ? expressions.findInverse(instruction)
        : null;
    const known = inverse && equalities.valueOf(inverse);
    if (known !== null)
      this.replace(
        instruction,
        constantBool(instruction.type.context, isZero(known)),
        'Number of instructions simplified',
      );
    else this.visitNewExpression(instruction);
  }
}
