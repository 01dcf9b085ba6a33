import {
  type BasicBlock,
  type BinaryInst,
  type BinaryOpcode,
  type CompareInst,
  type ConstantInt,
  filledArray,
  type Instruction,
  type IRFunction,
  isCallLike,
  Opcode,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { AliasAnalysis } from '../../analysis/memory/alias-analysis.ts';
import { MemoryDependence } from '../../analysis/memory/memory-dependence.ts';
import { hasBooleanLanes, integerOf } from '../../analysis/value/match.ts';
import { dropArgumentPromises } from '../../utils/attributes.ts';
import { eraseDead } from '../../utils/dead-code.ts';
import { FoldingBuilder } from '../../utils/folding-builder.ts';
import { ScopeUses } from './scope-uses.ts';

/**
 * A peephole. It returns the value that replaces the instruction; or the instruction itself, having changed or erased
 * it; or null, having done nothing. The combiner stands before the instruction.
 */
export type Rule<T extends Instruction> = (instruction: T, combiner: Combiner) => Value | null;

enum Mark {
  /** Not yet reached by the sweep, or on the worklist. */
  Waiting,
  Visited,
}

/** What rules work with: a builder, and ways to change instructions that tell the worklist. */
export class Combiner extends FoldingBuilder {
  private readonly worklist: Instruction[] = [];
  /** Made by the running rule. They are visited in the order of their making. */
  private readonly created: Instruction[] = [];
  private readonly marks: number[];
  private lazyAliases: AliasAnalysis | null = null;
  private lazyDependence: MemoryDependence | null = null;
  private lazyScopes: ScopeUses | null = null;
  /** By block id: its place in reverse post-order, or -1. */
  private readonly places: number[];

  constructor(
    readonly fn: IRFunction,
    order: readonly BasicBlock[],
  ) {
    super(fn.parent!);
    this.places = filledArray(fn.blockIdLimit, -1);
    for (let place = 0; place < order.length; place++) this.places[order[place].id] = place;
    this.marks = filledArray(fn.valueIdLimit, Mark.Waiting);
  }

  get aliases(): AliasAnalysis {
    this.lazyAliases ??= new AliasAnalysis(this.fn);
    return this.lazyAliases;
  }

  get dependence(): MemoryDependence {
    this.lazyDependence ??= new MemoryDependence(this.aliases);
    return this.lazyDependence;
  }

  get scopes(): ScopeUses {
    this.lazyScopes ??= new ScopeUses(this.fn);
    return this.lazyScopes;
  }

  override insert<T extends Instruction>(instruction: T): T {
    this.created.push(super.insert(instruction));
    return instruction;
  }

  /** Runs `build` with the builder standing before `position`. */
  at<T>(position: Instruction, current: Instruction, build: () => T): T {
    this.moveBefore(position);
    const result = build();
    this.moveBefore(current);
    return result;
  }

  isReachable(block: BasicBlock): boolean {
    return this.places[block.id] >= 0;
  }

  comesBefore(first: BasicBlock, second: BasicBlock): boolean {
    return this.isReachable(first) && this.places[first.id] < this.places[second.id];
  }

  markVisited(instruction: Instruction): void {
    while (this.marks.length <= instruction.id) this.marks.push(Mark.Visited);
    this.marks[instruction.id] = Mark.Visited;
  }

  nextPending(): Instruction | undefined {
    while (this.created.length > 0) this.revisit(this.created.pop()!);
    return this.worklist.pop();
  }

  revisit(value: Value): void {
    if (value.kind !== ValueKind.Instruction) return;
    while (this.marks.length <= value.id) this.marks.push(Mark.Visited);
    if (this.marks[value.id] === Mark.Waiting) return;
    this.marks[value.id] = Mark.Waiting;
    this.worklist.push(value);
  }

  revisitUsers(instruction: Instruction): void {
    for (let use = instruction.firstUse; use !== null; use = use.next) this.revisit(use.user);
  }

  /** A value that has lost a use may be dead, and its last user may now take it apart. */
  private released(value: Value): void {
    if (value.kind !== ValueKind.Instruction) return;
    const use = value.firstUse;
    if (use !== null && use.next === null) this.revisit(use.user);
    if (
      use === null ||
      use.next === null ||
      value.opcode === Opcode.Alloca ||
      value.opcode === Opcode.Phi ||
      value.opcode === Opcode.Call
    )
      this.revisit(value);
  }

  setOperand<T extends Instruction>(instruction: T, index: number, value: Value): T {
    const old = instruction.operand(index);
    instruction.setOperand(index, value);
    if (isCallLike(instruction)) dropArgumentPromises(instruction, index);
    this.released(old);
    return instruction;
  }

  replace(instruction: Instruction, value: Value): Instruction {
    this.revisitUsers(instruction);
    instruction.replaceAllUsesWith(value);
    return this.erase(instruction);
  }

  erase(instruction: Instruction): Instruction {
    const count = instruction.operandCount;
    if (count > 2) {
      const operands = instruction.operands;
      eraseDead(instruction);
      for (const operand of operands) this.released(operand);
      return instruction;
    }
    const first = count > 0 ? instruction.operand(0) : null;
    const second = count > 1 ? instruction.operand(1) : null;
    eraseDead(instruction);
    if (first !== null) this.released(first);
    if (second !== null) this.released(second);
    return instruction;
  }

  /** Whether computing in `to` instead of `from` is no worse for the target. */
  shouldChangeWidth(from: Type, to: Type): boolean {
    if (from.kind === TypeKind.Vector) return to.bitWidth < from.bitWidth;
    const isCommon = (width: number): boolean =>
      width === 8 || width === 16 || width === 32 || this.layout.isLegalInteger(width);
    const isLegal = (width: number): boolean => width === 1 || this.layout.isLegalInteger(width);
    if (to.bitWidth < from.bitWidth) return isCommon(to.bitWidth) || isLegal(to.bitWidth) || !isCommon(from.bitWidth);
    return isLegal(to.bitWidth);
  }
}

/** Adds flags that have been proved; null if the instruction has them all. */
export function addFlags(instruction: Instruction, flags: number): Instruction | null {
  if ((instruction.flags & flags) === flags) return null;
  instruction.flags |= flags;
  instruction.settled = 0;
  return instruction;
}

/** A rule for a commutative operation, from one that takes its operands in a given order. */
export function eitherOrder(
  rule: (first: Value, second: Value, combiner: Combiner, instruction: BinaryInst) => Value | null,
): Rule<BinaryInst> {
  return (instruction, combiner) => {
    const { left, right } = instruction;
    if (right.kind >= ValueKind.Function) return null;
    return rule(left, right, combiner, instruction) ?? rule(right, left, combiner, instruction);
  };
}

/** A rule for an operation whose right operand is an integer constant. */
export function withConstant<T extends BinaryInst | CompareInst>(
  rule: (left: Value, constant: ConstantInt, combiner: Combiner, instruction: T) => Value | null,
): Rule<T> {
  return (instruction, combiner) => {
    const constant = integerOf(instruction.right);
    return constant === null ? null : rule(instruction.left, constant, combiner, instruction);
  };
}

/** The right operand of `value`, if that is an `opcode` with an integer constant there. */
export function constantOperand(value: Value, opcode: BinaryOpcode): ConstantInt | null {
  return value.opcode === opcode ? integerOf((value as BinaryInst).right) : null;
}

/** The first operand of what is known to be an instruction. */
export function sourceOf(value: Value): Value {
  return (value as Instruction).operand(0);
}

/** The boolean that a zext or sext, as given, extends. */
export function extendedBoolean(value: Value, opcode: Opcode.ZExt | Opcode.SExt): Value | null {
  return value.opcode === opcode && hasBooleanLanes(sourceOf(value).type) ? sourceOf(value) : null;
}
