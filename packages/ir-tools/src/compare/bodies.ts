// Compares two function bodies. Blocks are paired by following both control-flow graphs from their entries, and the
// instructions of a pair are aligned by shape. Aligned instructions are then equal if their operands are paired too.

import {
  type BasicBlock,
  type Instruction,
  type IRFunction,
  Opcode,
  type PhiInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { alignSequences } from './alignment.ts';
import type { Shapes } from './shapes.ts';

/** Two instructions that are aligned, or one that has no counterpart. */
type Row = readonly [left: Instruction | null, right: Instruction | null];

interface BlockDifference {
  readonly left: BasicBlock | null;
  readonly right: BasicBlock | null;
  /** Only those that differ. */
  readonly rows: readonly Row[];
}

export class BodyComparison {
  /** In both directions. */
  private readonly partners = new Map<Value, Value>();
  private readonly pairs: BlockDifference[] = [];
  private readonly unaligned: (readonly [BasicBlock, BasicBlock])[] = [];

  constructor(private readonly shapes: Shapes) {}

  compare(left: IRFunction, right: IRFunction): BlockDifference[] {
    for (const argument of left.arguments.slice(0, right.arguments.length))
      this.pair(argument, right.arguments[argument.index]);
    const [leftBlocks, rightBlocks] = [left.blocks, right.blocks];
    // The entries come first; what following them does not reach is paired in the order of the layout.
    let next = 0;
    for (const block of leftBlocks) {
      if (this.partners.has(block)) continue;
      while (next < rightBlocks.length && this.partners.has(rightBlocks[next])) next++;
      if (next === rightBlocks.length)
        this.pairs.push({ left: block, right: null, rows: block.instructions.map((only) => [only, null]) });
      else this.follow(block, rightBlocks[next]);
    }
    for (const block of rightBlocks) {
      if (!this.partners.has(block))
        this.pairs.push({ left: null, right: block, rows: block.instructions.map((only) => [null, only]) });
    }
    return this.pairs
      .map((pair) => ({
        ...pair,
        rows: pair.rows.filter(([a, b]) => a === null || b === null || !this.haveSameOperands(a, b)),
      }))
      .filter(({ rows }) => rows.length > 0);
  }

  private pair(left: Value, right: Value): void {
    this.partners.set(left, right).set(right, left);
  }

  private follow(leftStart: BasicBlock, rightStart: BasicBlock): void {
    const { unaligned, partners } = this;
    this.pair(leftStart, rightStart);
    unaligned.push([leftStart, rightStart]);
    for (const [left, right] of unaligned) {
      this.pairs.push({ left, right, rows: this.align(left.instructions, right.instructions) });
      const rightSuccessors = right.successors;
      for (const [index, successor] of left.successors.slice(0, rightSuccessors.length).entries()) {
        if (partners.has(successor) || partners.has(rightSuccessors[index])) continue;
        this.pair(successor, rightSuccessors[index]);
        unaligned.push([successor, rightSuccessors[index]]);
      }
    }
    unaligned.length = 0;
  }

  private align(left: readonly Instruction[], right: readonly Instruction[]): Row[] {
    const [leftShapes, rightShapes] = [left, right].map((side) =>
      side.map((instruction) => this.shapes.instruction(instruction)),
    );
    return alignSequences(leftShapes, rightShapes).map(([leftAt, rightAt]): Row => {
      if (leftAt === null) return [null, right[rightAt!]];
      if (rightAt === null) return [left[leftAt], null];
      this.pair(left[leftAt], right[rightAt]);
      return [left[leftAt], right[rightAt]];
    });
  }

  private isSameOperand(left: Value, right: Value): boolean {
    if (left.kind > ValueKind.BasicBlock || right.kind > ValueKind.BasicBlock)
      return this.shapes.value(left) === this.shapes.value(right);
    // Two that have no counterpart are reported where they are defined, and not again at each use.
    return this.partners.get(left) === right || !(this.partners.has(left) || this.partners.has(right));
  }

  private haveSameOperands(left: Instruction, right: Instruction): boolean {
    if (left.opcode !== Opcode.Phi)
      return left.operands.every((operand, index) => this.isSameOperand(operand, right.operand(index)));
    const incoming = new Map<Value | undefined, Value>(
      (right as PhiInst).incomingBlocks.map((block, index) => [block, right.operand(index)]),
    );
    return left.incomingBlocks.every((block, index) => {
      const value = incoming.get(this.partners.get(block));
      return value !== undefined && this.isSameOperand(left.operand(index), value);
    });
  }
}
