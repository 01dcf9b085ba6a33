// What branches and assumptions say that values equal, in the blocks that they dominate.

import {
  type BasicBlock,
  constantBool,
  type Instruction,
  type IRFunction,
  Opcode,
  Predicate,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { logicalAndRight, logicalOrRight, notOperand } from '../../analysis/value/match.ts';
import { isNullValid } from '../../analysis/value/non-zero.ts';
import { isLocal, ScopedTable } from '../../utils/scoped-table.ts';

const MAX_CONDITION_DEPTH = 6;
const MAX_PHI_OPERANDS = 64;

export class Equalities {
  private readonly table: ScopedTable<Value>;

  constructor(private readonly fn: IRFunction) {
    this.table = new ScopedTable(fn.valueIdLimit);
  }

  /** Blocks come in preorder of the dominator tree. */
  enter(block: BasicBlock, depth: number): void {
    this.table.enter(depth);
    const terminator = block.singlePredecessor?.last;
    if (terminator?.opcode === Opcode.Br) {
      if (terminator.isConditional) this.assume(terminator.condition, terminator.successor(0) === block);
    } else if (terminator?.opcode === Opcode.Switch && terminator.defaultDestination !== block) {
      for (let use = block.firstUse; use !== null; use = use.next) {
        if (use.user === terminator) this.equate(terminator.condition, terminator.operand(use.index - 1));
      }
    }
  }

  valueOf(value: Value): Value | null {
    return isLocal(value) ? this.table.get(value.id) : null;
  }

  assume(condition: Value, isTrue: boolean, depth = 0): void {
    this.equate(condition, constantBool(condition.type.context, isTrue));
    if (condition.kind !== ValueKind.Instruction || depth >= MAX_CONDITION_DEPTH) return;
    if (condition.opcode === Opcode.ICmp) {
      if (condition.predicate === (isTrue ? Predicate.Eq : Predicate.Ne))
        this.equateOperands(condition.left, condition.right);
      return;
    }
    const second = isTrue ? logicalAndRight(condition) : logicalOrRight(condition);
    if (second !== null) {
      this.assume(condition.operand(0), isTrue, depth + 1);
      this.assume(second, isTrue, depth + 1);
    } else if (notOperand(condition) !== null) this.assume(condition.operand(0), !isTrue, depth + 1);
  }

  private equateOperands(left: Value, right: Value): void {
    // Equal pointers may still belong to different objects; null belongs to none, unless it is a valid address.
    if (left.type.kind === TypeKind.Pointer) {
      // Lifetime markers must name their alloca, even where they cannot run.
      if (right.kind === ValueKind.ConstantNull && left.opcode !== Opcode.Alloca && !isNullValid(this.fn, left.type))
        this.equate(left, right);
    } else if (right.kind === ValueKind.ConstantInt) this.equate(left, right);
    else if (left.kind === ValueKind.ConstantInt) this.equate(right, left);
  }

  private equate(value: Value, constant: Value): void {
    if (isLocal(value)) this.table.set(value.id, constant);
  }

  /** Puts constants in place of the operands of an instruction that is no phi. */
  rewriteOperands(instruction: Instruction): boolean {
    if (this.table.isEmpty) return false;
    let changed = false;
    for (let index = 0; index < instruction.operandCount; index++) {
      const operand = instruction.operand(index);
      const constant = operand.kind <= ValueKind.Argument ? this.table.get(operand.id) : null;
      if (constant === null) continue;
      instruction.setOperand(index, constant);
      changed = true;
    }
    return changed;
  }

  /** Does the same for what phis take from `block`. */
  rewriteOutgoing(block: BasicBlock): boolean {
    const terminator = block.last!;
    let changed = false;
    for (let edge = 0, count = terminator.successorCount; edge < count; edge++) {
      const first = terminator.successor(edge).first!;
      if (first.opcode === Opcode.Phi && first.operandCount <= MAX_PHI_OPERANDS && this.rewritePhis(first, block, edge))
        changed = true;
    }
    return changed;
  }

  private rewritePhis(first: Instruction, block: BasicBlock, edge: number): boolean {
    const terminator = block.last!;
    const condition =
      terminator.opcode === Opcode.Br && terminator.isConditional && terminator.successor(0) !== terminator.successor(1)
        ? terminator.condition
        : null;
    let changed = false;
    for (let phi = first; phi.opcode === Opcode.Phi; phi = phi.next!) {
      for (let index = 0; index < phi.operandCount; index++) {
        if (phi.incomingBlocks[index] !== block) continue;
        const value = phi.operand(index);
        const constant =
          value === condition && isLocal(value) ? constantBool(block.type.context, edge === 0) : this.valueOf(value);
        if (constant === null) continue;
        phi.setOperand(index, constant);
        changed = true;
      }
    }
    return changed;
  }
}
