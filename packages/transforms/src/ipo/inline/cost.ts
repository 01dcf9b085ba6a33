// What inlining a call would add to its caller. The callee is walked as it would be after inlining: with constant
// arguments folded, dead blocks skipped, and accesses to the caller's allocas free as long as those stay promotable.
// The units and the bonuses are LLVM's, so that its thresholds, and code tuned to them, mean the same here.

import {
  Attribute,
  type BasicBlock,
  type CallLike,
  type CompareInst,
  constantBool,
  type DataLayout,
  edgeSource,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isConstant,
  isEqualityPredicate,
  isNullValue,
  Opcode,
  type PhiInst,
  Predicate,
  type SwitchInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isFreeAddress, isFreeIntrinsic } from '../../analysis/code-size.ts';
import {
  allocaSize,
  type BaseAndOffset,
  constantOffsetOf,
  stripConstantOffsets,
} from '../../analysis/memory/pointers.ts';
import { intrinsicOf, isMemorySet, isMemoryTransfer, layoutOf } from '../../analysis/value/match.ts';
import { isKnownNonZero } from '../../analysis/value/non-zero.ts';
import { foldWithOperands, knownSuccessor } from './body.ts';

const INSTRUCTION = 5;
const CALL_PENALTY = 25;
const MAX_FRAME = 1 << 30;
const MAX_RECURSIVE_FRAME = 1024;
/** Free instructions do not end the walk, so their number is bounded apart. */
const MAX_VISITS_PER_UNIT = 4;

/** A pointer into something that the caller passes. The offset is NaN if it is not a constant. */
type Address = BaseAndOffset;

const isConstantIndex = (operand: Value, position: number): boolean => position === 0 || isConstant(operand);

function callCost(call: CallLike, layout: DataLayout): number {
  let cost = INSTRUCTION + CALL_PENALTY;
  for (let index = 0; index < call.argumentCount; index++) {
    const copied = call.attributes.parameter(index).getType(Attribute.ByVal);
    cost += copied === undefined ? INSTRUCTION : 2 * INSTRUCTION * Math.min(Math.ceil(layout.allocSize(copied) / 8), 8);
  }
  return cost;
}

function switchCost(terminator: SwitchInst): number {
  const count = terminator.caseCount;
  let least = Number.POSITIVE_INFINITY;
  let greatest = Number.NEGATIVE_INFINITY;
  const destinations = new Set<BasicBlock>();
  for (let index = 0; index < count; index++) {
    least = Math.min(least, terminator.caseValue(index).number);
    greatest = Math.max(greatest, terminator.caseValue(index).number);
    destinations.add(terminator.caseDestination(index));
  }
  const span = greatest - least + 1;
  const hasDefault = terminator.defaultDestination.first!.opcode !== Opcode.Unreachable;
  if (span <= 64 && destinations.size <= 3 && count > 2 * destinations.size) return 2 * INSTRUCTION;
  if (count >= 4 && span <= 10 * count) return (span + (hasDefault ? 4 : 2)) * INSTRUCTION;
  return 2 * INSTRUCTION * (count <= 3 ? count - (hasDefault ? 0 : 1) : (3 * count) / 2 - 1);
}

/** By the id of a local value. An array written far past its end would turn into a slow dictionary. */
class SparseTable<T> {
  private readonly entries: (T | undefined)[] = [];

  get isEmpty(): boolean {
    return this.entries.length === 0;
  }

  of({ kind, id }: Value): T | undefined {
    return id < this.entries.length && kind <= ValueKind.Argument ? this.entries[id] : undefined;
  }

  set(id: number, entry: T): void {
    while (this.entries.length <= id) this.entries.push(undefined);
    this.entries[id] = entry;
  }
}

class CostWalk {
  cost = 0;
  private readonly layout: DataLayout;
  private readonly constants = new SparseTable<Value>();
  private readonly addresses = new SparseTable<Address>();
  /** For each alloca of the caller that may yet be promoted, what that saves. */
  private readonly savings = new Map<Value, number>();
  /** For each block seen, its one successor if its branch was folded. */
  private readonly live = new Map<BasicBlock, BasicBlock | null>();
  private readonly dead = new Set<BasicBlock>();
  private operands: Value[] = [];
  private frameSize = 0;
  private hasReturned = false;

  constructor(
    private readonly call: CallLike,
    private readonly isCallerRecursive: boolean,
  ) {
    this.layout = layoutOf(call);
    this.cost = -callCost(call, this.layout);
    for (const argument of call.calledFunction!.arguments) {
      const actual = call.operand(argument.index);
      if (isConstant(actual)) {
        if (!argument.attributes.has(Attribute.ByVal)) this.constants.set(argument.id, actual);
      } else if (actual.type.kind === TypeKind.Pointer) {
        const address = stripConstantOffsets(actual, this.layout);
        this.addresses.set(argument.id, address);
        if (address.base.opcode === Opcode.Alloca) this.savings.set(address.base, 0);
      }
    }
  }

  /** How far the cost lies above the threshold, with its bonuses; infinite if the walk was cut short. */
  run(threshold: number, hasBonuses: boolean): number {
    let singleBlockBonus = hasBonuses ? threshold / 2 : 0;
    const vectorBonus = hasBonuses ? threshold * 1.5 : 0;
    let budget = MAX_VISITS_PER_UNIT * Math.max(threshold - this.cost, 100);
    let count = 0;
    let vectorCount = 0;
    this.live.set(this.call.calledFunction!.entryBlock, null);
    for (const block of this.live.keys()) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        count++;
        if (instruction.type.kind === TypeKind.Vector || instruction.opcode === Opcode.ExtractElement) vectorCount++;
        const cost = this.visit(instruction);
        this.cost += cost;
        // Vector code shows itself early, so the rest need not be walked in the hope of that bonus.
        const hopedFor = vectorCount > 0 ? vectorBonus : 0;
        if (this.cost >= threshold + singleBlockBonus + hopedFor || --budget < 0) return Number.POSITIVE_INFINITY;
      }
      if (this.followEdges(block)) singleBlockBonus = 0;
    }
    const earned = vectorCount > count / 2 ? vectorBonus : vectorCount > count / 10 ? vectorBonus / 2 : 0;
    return this.cost - Math.max(1, threshold + singleBlockBonus + earned);
  }

  /** Returns whether more than one way leads on. */
  private followEdges(block: BasicBlock): boolean {
    const last = block.last!;
    const count = last.successorCount;
    const only = count > 1 && !isCallLike(last) ? knownSuccessor(last, this.simplified(last.operand(0))) : null;
    this.live.set(block, only);
    for (let index = 0; index < count; index++) {
      const successor = last.successor(index);
      if (only !== null && successor !== only) this.markIfDead(successor);
      else if (!this.live.has(successor)) this.live.set(successor, null);
    }
    return only === null && count > 1;
  }

  private isDeadEdge(from: BasicBlock, to: BasicBlock): boolean {
    return this.dead.has(from) || (this.live.get(from) ?? to) !== to;
  }

  private markIfDead(start: BasicBlock): void {
    const pending = [start];
    for (let budget = 32; budget > 0 && pending.length > 0; budget--) {
      const block = pending.pop()!;
      let use = block.firstUse;
      while (use !== null && this.isDeadEdge(edgeSource(use)!, block)) use = use.next;
      if (use !== null || this.dead.has(block)) continue;
      this.dead.add(block);
      if (block.last!.successorCount <= 2) pending.push(...block.successors);
    }
  }

  private simplified(value: Value): Value {
    return this.constants.of(value) ?? value;
  }

  private addressOf(value: Value): Address | undefined {
    return this.addresses.of(value);
  }

  /** The value is used in a way that keeps its alloca, if it has one, in memory. */
  private escape(value: Value): void {
    const base =
      this.savings.size > 0 && value.type.kind === TypeKind.Pointer ? this.addressOf(value)?.base : undefined;
    if (base === undefined) return;
    this.cost += this.savings.get(base) ?? 0;
    this.savings.delete(base);
  }

  private accessCost(pointer: Value, isSimple: boolean): number {
    if (!isSimple) this.escape(pointer);
    const base = this.savings.size > 0 ? this.addressOf(pointer)?.base : undefined;
    const saved = base === undefined ? undefined : this.savings.get(base);
    if (saved === undefined) return INSTRUCTION;
    this.savings.set(base!, saved + INSTRUCTION);
    return 0;
  }

  private visit(instruction: Instruction): number {
    if (instruction.opcode === Opcode.Phi) return this.visitPhi(instruction);
    if (instruction.opcode === Opcode.Switch)
      return isConstant(this.simplified(instruction.condition)) ? 0 : switchCost(instruction);
    const operands = new Array<Value>(instruction.operandCount);
    let hasNewConstant = false;
    this.operands = operands;
    for (let index = 0; index < operands.length; index++) {
      operands[index] = this.simplified(instruction.operand(index));
      if (operands[index] !== instruction.operand(index)) hasNewConstant = true;
    }
    if (hasNewConstant && !instruction.isTerminator && !instruction.type.isVoid) {
      const folded = foldWithOperands(instruction, operands, this.layout);
      if (folded !== null && isConstant(folded)) this.constants.set(instruction.id, folded);
      if (folded !== null) return 0;
    }
    switch (instruction.opcode) {
      case Opcode.Load:
        return this.accessCost(instruction.pointer, instruction.isSimple);
      case Opcode.Store:
        this.escape(instruction.value);
        return this.accessCost(instruction.pointer, instruction.isSimple);
      case Opcode.GetElementPtr: {
        const address = this.addressOf(instruction.pointer);
        if (address !== undefined) {
          if (!operands.every(isConstantIndex)) this.escape(instruction.pointer);
          this.addresses.set(instruction.id, {
            base: address.base,
            offset: address.offset + constantOffsetOf(instruction, this.layout),
            flags: 0,
          });
        }
        return isFreeAddress(instruction, operands, this.layout) ? 0 : INSTRUCTION;
      }
      case Opcode.ICmp:
        return this.visitComparison(instruction);
      case Opcode.Call:
      case Opcode.Invoke:
        return this.visitCall(instruction);
      case Opcode.Alloca:
        this.frameSize += instruction.isStatic ? allocaSize(instruction, this.layout) : Number.NaN;
        return this.frameSize <= (this.isCallerRecursive ? MAX_RECURSIVE_FRAME : MAX_FRAME)
          ? INSTRUCTION
          : Number.POSITIVE_INFINITY;
      case Opcode.Br:
        return instruction.isConditional && !isConstant(operands[0]) ? INSTRUCTION : 0;
      case Opcode.Ret: {
        const cost = this.hasReturned ? INSTRUCTION : 0;
        this.hasReturned = true;
        return cost;
      }
      case Opcode.Unreachable:
      case Opcode.ExtractValue:
      case Opcode.Freeze:
      case Opcode.BitCast:
      case Opcode.IntToPtr:
      case Opcode.Trunc:
        return 0;
      case Opcode.PtrToInt:
        this.escape(operands[0]);
        return 0;
      case Opcode.ZExt:
      case Opcode.SExt: {
        const isImplicit = instruction.opcode === Opcode.ZExt && operands[0].type.bitWidth === 32;
        return isImplicit || operands[0].opcode === Opcode.Load ? 0 : INSTRUCTION;
      }
      default:
        for (const operand of operands) this.escape(operand);
        return feedsOnlyAssumptions(instruction) ? 0 : INSTRUCTION;
    }
  }

  private visitPhi(phi: PhiInst): number {
    let only: Value | null = null;
    for (let index = 0; index < phi.operandCount && !this.constants.isEmpty; index++) {
      if (this.isDeadEdge(phi.incomingBlocks[index], phi.parent!)) continue;
      const value = this.simplified(phi.operand(index));
      if (!isConstant(value) || (only ?? value) !== value) return 0;
      only = value;
    }
    if (only !== null) this.constants.set(phi.id, only);
    return 0;
  }

  private visitComparison(comparison: CompareInst): number {
    const { left, right, predicate } = comparison;
    const address = left.type.kind === TypeKind.Pointer ? this.addressOf(left) : undefined;
    if (address !== undefined && isEqualityPredicate(predicate)) {
      const other = this.addressOf(right);
      let isEqual: boolean | null = null;
      if (other?.base === address.base && !Number.isNaN(address.offset + other.offset))
        isEqual = address.offset === other.offset;
      else if (isNullValue(right) && (address.base.opcode === Opcode.Alloca || this.isNonNullArgument(left)))
        isEqual = false;
      if (isEqual !== null) {
        this.constants.set(comparison.id, constantBool(left.context, isEqual === (predicate === Predicate.Eq)));
        return 0;
      }
    }
    this.escape(left);
    this.escape(right);
    return feedsOnlyAssumptions(comparison) ? 0 : INSTRUCTION;
  }

  private isNonNullArgument(value: Value): boolean {
    return value.kind === ValueKind.Argument && isKnownNonZero(this.call.operand(value.index));
  }

  private visitCall(call: CallLike): number {
    const id = call.intrinsic;
    if (call.hasFnAttribute(Attribute.NoDuplicate)) return Number.POSITIVE_INFINITY;
    if (id === Intrinsic.IsConstant)
      this.constants.set(call.id, constantBool(call.context, isConstant(this.operands[0])));
    if (isFreeIntrinsic(id)) return 0;
    // SROA sees through these.
    if (isMemoryTransfer(id) || isMemorySet(id)) return INSTRUCTION;
    for (let index = 0; index < call.argumentCount; index++) this.escape(call.operand(index));
    if (id !== Intrinsic.None || call.callee.kind === ValueKind.InlineAsm) return INSTRUCTION;
    const cost = INSTRUCTION * (call.argumentCount + 1) + CALL_PENALTY;
    // A call that becomes direct may then be inlined in turn.
    return this.operands[call.operandCount - 1] === call.callee ? cost : -cost;
  }
}

function feedsOnlyAssumptions(instruction: Instruction): boolean {
  return instruction.hasOneUse && intrinsicOf(instruction.firstUse!.user) === Intrinsic.Assume;
}

/** No call of the function costs more, whatever it passes. That settles most calls without a walk of their own. */
export function costBound(callee: IRFunction): number {
  let cost = 0;
  let frameSize = 0;
  for (let block = callee.firstBlock; block !== null; block = block.next) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      cost += INSTRUCTION;
      if (instruction.opcode === Opcode.Switch) cost += Math.max(switchCost(instruction), 0);
      else if (instruction.opcode === Opcode.Alloca)
        frameSize += instruction.isStatic ? allocaSize(instruction, layoutOf(instruction)) : Number.NaN;
      else if (instruction.opcode === Opcode.Call || instruction.opcode === Opcode.Invoke) {
        if (instruction.hasFnAttribute(Attribute.NoDuplicate)) return Number.POSITIVE_INFINITY;
        if (instruction.intrinsic === Intrinsic.None) cost += INSTRUCTION * instruction.argumentCount + CALL_PENALTY;
      }
    }
  }
  return frameSize <= MAX_FRAME ? cost : Number.POSITIVE_INFINITY;
}

/** Negative if inlining costs less than the threshold allows. Bonuses favour straight-line and vector code. */
export function costAboveThreshold(
  call: CallLike,
  threshold: number,
  hasBonuses: boolean,
  isCallerRecursive: boolean,
): number {
  return new CostWalk(call, isCallerRecursive).run(threshold, hasBonuses);
}
