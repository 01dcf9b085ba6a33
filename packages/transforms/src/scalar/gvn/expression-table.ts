// Finds instructions that compute the same from the same operands.

import {
  type BasicBlock,
  type CallInst,
  type CompareInst,
  type DominatorTree,
  filledArray,
  type Instruction,
  type IRFunction,
  inversePredicate,
  isBinaryOpcode,
  isCastOpcode,
  isCommutativeOpcode,
  NO_MEMORY_EFFECTS,
  Opcode,
  onlyReadsMemory,
  type Predicate,
  swappedPredicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isMergeable } from '../../analysis/legality/placement.ts';
import { minMaxPredicate } from '../../analysis/value/match.ts';

const MAX_OLDER_COPIES = 16;

function mix(hash: number, value: number): number {
  return Math.imul(hash ^ (hash >>> 13), 0x2c1b3c6d) + value;
}

function keyOf(value: Value): number {
  return Math.imul(2 * value.id + (value.kind >= ValueKind.Function ? 1 : 0), 0x9e3779b1);
}

/** The same for both orders of the first two operands, and for all predicates. */
function hashOf(opcode: Opcode, first: Value, second: Value, last: Value): number {
  return (
    mix(mix(opcode, (keyOf(first) + keyOf(second)) | 0) | 0, first === last || second === last ? 0 : keyOf(last)) | 0
  );
}

function hashInstruction(instruction: Instruction): number {
  const count = instruction.operandCount;
  const first = instruction.operand(0);
  return hashOf(instruction.opcode, first, count > 1 ? instruction.operand(1) : first, instruction.operand(count - 1));
}

function isComparisonOf(compare: CompareInst, predicate: Predicate, left: Value, right: Value): boolean {
  if (compare.left === left && compare.right === right && compare.predicate === predicate) return true;
  return compare.left === right && compare.right === left && compare.predicate === swappedPredicate(predicate);
}

function isEquivalent(a: Instruction, b: Instruction): boolean {
  if (a.opcode !== b.opcode || a.type !== b.type || a.operandCount !== b.operandCount) return false;
  if (a.opcode === Opcode.ICmp || a.opcode === Opcode.FCmp)
    return isComparisonOf(b as CompareInst, a.predicate, a.left, a.right);
  if (a.isIdenticalTo(b)) return true;
  if (a.operandCount < 2 || a.operand(0) !== b.operand(1) || a.operand(1) !== b.operand(0)) return false;
  return a.opcode === Opcode.Call
    ? minMaxPredicate(a.intrinsic) !== null && a.isSameOperationAs(b) && a.callee === (b as CallInst).callee
    : isCommutativeOpcode(a.opcode);
}

/** Whether an instruction's result depends on its operands alone, so that one run of it can stand for a later one. */
export function isPureExpression(instruction: Instruction): boolean {
  switch (instruction.opcode) {
    case Opcode.Call:
      return isMergeableCall(instruction) && instruction.memoryEffects === NO_MEMORY_EFFECTS;
    case Opcode.GetElementPtr:
    case Opcode.ICmp:
    case Opcode.FCmp:
    case Opcode.Select:
    case Opcode.FNeg:
    case Opcode.Freeze:
    case Opcode.ExtractValue:
    case Opcode.InsertValue:
    case Opcode.ExtractElement:
    case Opcode.InsertElement:
    case Opcode.ShuffleVector:
      return true;
    default:
      return isBinaryOpcode(instruction.opcode) || isCastOpcode(instruction.opcode);
  }
}

/** Whether a call that writes nothing can stand for an identical one that sees the same memory. */
export function isMergeableCall(call: CallInst): boolean {
  return !call.type.isVoid && onlyReadsMemory(call.memoryEffects) && isMergeable(call);
}

/**
 * For a walk of the dominator tree in preorder. Of equal instructions, only the newest can then dominate the current
 * block, so nothing needs removing when a subtree is done.
 */
export class ExpressionTable {
  private readonly buckets: number[];
  private readonly entries: Instruction[] = [];
  /** By entry: the next different expression in the bucket, and the previous equal one. */
  private readonly nextInBucket: number[] = [];
  private readonly older: number[] = [];

  constructor(
    fn: IRFunction,
    private readonly dominators: DominatorTree,
  ) {
    this.buckets = filledArray(1 << (32 - Math.clz32(fn.valueIdLimit >> 1)), -1);
  }

  private bucketOf(hash: number): number {
    return (hash ^ (hash >>> 16)) & (this.buckets.length - 1);
  }

  private dominates(instruction: Instruction, block: BasicBlock): boolean {
    return instruction.parent !== null && this.dominators.dominates(instruction.parent, block);
  }

  /** The equal instruction that dominates this one; if there is none, or with `replaces`, this one is entered. */
  findOrAdd(instruction: Instruction, replaces = false): Instruction | null {
    const { entries, nextInBucket } = this;
    const bucket = this.bucketOf(hashInstruction(instruction));
    let before = -1;
    let entry = this.buckets[bucket];
    for (; entry >= 0 && !isEquivalent(instruction, entries[entry]); entry = nextInBucket[entry]) before = entry;
    const found = entry >= 0 && this.dominates(entries[entry], instruction.parent!) ? entries[entry] : null;
    if (found !== null && !replaces) return found;
    const added = entries.push(instruction) - 1;
    this.older.push(entry);
    nextInBucket.push(entry < 0 ? -1 : nextInBucket[entry]);
    if (before < 0) this.buckets[bucket] = added;
    else nextInBucket[before] = added;
    return found;
  }

  /** An instruction equal to `model`, which need not be in any block, that is available at the end of `block`. */
  findAt(model: Instruction, block: BasicBlock): Instruction | null {
    let entry = this.buckets[this.bucketOf(hashInstruction(model))];
    while (entry >= 0 && !isEquivalent(model, this.entries[entry])) entry = this.nextInBucket[entry];
    for (let budget = MAX_OLDER_COPIES; entry >= 0 && budget > 0; budget--, entry = this.older[entry]) {
      const candidate = this.entries[entry];
      if (candidate !== model && isEquivalent(model, candidate) && this.dominates(candidate, block)) return candidate;
    }
    return null;
  }

  /** The newest comparison that is true exactly when this one is false. */
  findInverse(compare: CompareInst): CompareInst | null {
    const predicate = inversePredicate(compare.predicate);
    for (
      let entry = this.buckets[this.bucketOf(hashInstruction(compare))];
      entry >= 0;
      entry = this.nextInBucket[entry]
    ) {
      const other = this.entries[entry];
      if (other.opcode !== compare.opcode || other.parent === null) continue;
      if (isComparisonOf(other as CompareInst, predicate, compare.left, compare.right)) return other as CompareInst;
    }
    return null;
  }
}
