// What is known of integers and pointers at one point of a walk of the dominator tree: a range for each, narrowed by
// the branches taken, and the orderings between them that those branches tested.

import {
  type BasicBlock,
  type ConstantInt,
  Flag,
  type Instruction,
  type IRFunction,
  inversePredicate,
  isBinaryInst,
  isConstant,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  Predicate,
  type SwitchInst,
  swappedPredicate,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { ConstantRange } from '../../analysis/value/constant-range.ts';
import { impliedByPredicate, isPlainlyAtMost, predicateOutcomes, shareOrder } from '../../analysis/value/implied.ts';
import { MAX_ANALYSIS_DEPTH } from '../../analysis/value/known-bits.ts';
import {
  isLessPredicate,
  isOne,
  isStrictPredicate,
  isTrueWhenEqual,
  logicalAndRight,
  logicalOrRight,
  notOperand,
} from '../../analysis/value/match.ts';
import { isKnownNonZero, isNullValid, keepsNonNull } from '../../analysis/value/non-zero.ts';
import { declaredRange } from '../../analysis/value/value-range.ts';
import { isLocal, ScopedTable } from '../../utils/scoped-table.ts';

const MAX_CONDITION_DEPTH = 6;
const MAX_RELATION_STEPS = 32;
const MAX_CHAIN_LENGTH = 3;
const MAX_SWITCH_EDGES = 64;

/** One of a list of comparisons known to hold with some value on the left. */
interface Relation {
  readonly predicate: Predicate;
  readonly other: Value;
  readonly next: Relation | null;
}

/** A pointer is tracked as one bit that says whether it is other than null. */
const NON_NULL = ConstantRange.sized(1, 1n, 1n);
const NULL = ConstantRange.sized(1, 0n, 1n);
const ANY_POINTER = ConstantRange.full(1);

export function isTracked(value: Value): boolean {
  return value.type.kind === TypeKind.Integer || value.type.kind === TypeKind.Pointer;
}

export class Facts {
  private readonly ranges: ScopedTable<ConstantRange>;
  private readonly relations: ScopedTable<Relation>;
  private budget = 0;

  constructor(private readonly fn: IRFunction) {
    this.ranges = new ScopedTable(fn.valueIdLimit);
    this.relations = new ScopedTable(fn.valueIdLimit);
  }

  enter(block: BasicBlock, depth: number): void {
    this.ranges.enter(depth);
    this.relations.enter(depth);
    const predecessor = block.uniquePredecessor;
    if (predecessor !== null) this.assumeEdge(predecessor.last!, block);
  }

  /** Runs `use` with the facts of the edges from a terminator to `to` added. */
  onEdge(terminator: Instruction, to: BasicBlock, use: () => void): void {
    const rangeMark = this.ranges.mark;
    const relationMark = this.relations.mark;
    this.assumeEdge(terminator, to);
    use();
    this.ranges.restore(rangeMark);
    this.relations.restore(relationMark);
  }

  readonly rangeOf = (value: Value): ConstantRange => {
    const known = isLocal(value) ? this.ranges.get(value.id) : null;
    if (known !== null) return known;
    if (value.type.kind === TypeKind.Pointer)
      return value.kind === ValueKind.ConstantNull ? NULL : this.isNonNull(value) ? NON_NULL : ANY_POINTER;
    if (value.kind === ValueKind.ConstantInt) return ConstantRange.of(value);
    if (value.kind === ValueKind.Poison) return ConstantRange.empty(value.type.bitWidth);
    return declaredRange(value) ?? ConstantRange.full(value.type.bitWidth);
  };

  private isNonNull(pointer: Value): boolean {
    if (
      pointer.opcode === Opcode.GetElementPtr &&
      keepsNonNull(pointer) &&
      isLocal(pointer.pointer) &&
      this.ranges.get(pointer.pointer.id) === NON_NULL
    )
      return true;
    return isKnownNonZero(pointer, MAX_ANALYSIS_DEPTH - 2);
  }

  /** Notes the range of a value where it is defined. */
  define(value: Instruction, range: ConstantRange): void {
    if (range.isFull) return;
    this.ranges.set(value.id, value.type.kind === TypeKind.Pointer && range.equals(NON_NULL) ? NON_NULL : range);
  }

  /** An access through a pointer shows that it, and what it is an offset from, is not null. */
  assumeDereferenced(pointer: Value): void {
    let base = pointer;
    for (let steps = 0; steps < 4 && base.opcode === Opcode.GetElementPtr && base.flags & Flag.InBounds; steps++)
      base = base.pointer;
    if (
      isLocal(base) &&
      base.opcode !== Opcode.Alloca &&
      !base.hasOneUse &&
      this.ranges.get(base.id) === null &&
      !isNullValid(this.fn, base.type)
    ) {
      this.ranges.set(base.id, NON_NULL);
    }
  }

  private assumeEdge(terminator: Instruction, to: BasicBlock): void {
    if (terminator.opcode === Opcode.Br) {
      if (terminator.isConditional && terminator.successor(0) !== terminator.successor(1))
        this.assume(terminator.condition, terminator.successor(0) === to, 0);
    } else if (terminator.opcode === Opcode.Switch)
      this.narrow(terminator.condition, this.switchRange(terminator, to), 0);
  }

  private switchRange(instruction: SwitchInst, to: BasicBlock): ConstantRange {
    let range = this.rangeOf(instruction.condition);
    if (instruction.defaultDestination === to) {
      for (let index = 0; index < Math.min(instruction.caseCount, MAX_SWITCH_EDGES); index++) {
        if (instruction.caseDestination(index) !== to)
          range = range.intersect(ConstantRange.of(instruction.caseValue(index)).inverse());
      }
      return range;
    }
    let cases = ConstantRange.empty(range.width);
    let budget = MAX_SWITCH_EDGES;
    for (let use = to.firstUse; use !== null; use = use.next) {
      if (--budget < 0) return range;
      if (use.user === instruction)
        cases = cases.union(ConstantRange.of(instruction.operand(use.index - 1) as ConstantInt));
    }
    return cases;
  }

  assume(condition: Value, isTrue: boolean, depth: number): void {
    if (!isLocal(condition)) return;
    if (!condition.hasOneUse) this.ranges.set(condition.id, isTrue ? NON_NULL : NULL);
    if (condition.kind !== ValueKind.Instruction || depth >= MAX_CONDITION_DEPTH) return;
    if (condition.opcode === Opcode.ICmp) {
      this.assumeComparison(
        isTrue ? condition.predicate : inversePredicate(condition.predicate),
        condition.left,
        condition.right,
      );
      return;
    }
    const second = isTrue ? logicalAndRight(condition) : logicalOrRight(condition);
    if (second !== null) {
      this.assume(condition.operand(0), isTrue, depth + 1);
      this.assume(second, isTrue, depth + 1);
    } else if (notOperand(condition) !== null) this.assume(condition.operand(0), !isTrue, depth + 1);
    else if (condition.opcode === Opcode.Trunc && condition.flags & Flag.NoUnsignedWrap) {
      this.narrow(condition.value, ConstantRange.sized(condition.value.type.bitWidth, isTrue ? 1n : 0n, 1n), 0);
    }
  }

  private assumeComparison(predicate: Predicate, left: Value, right: Value): void {
    if (right.kind === ValueKind.ConstantNull) {
      if (isLocal(left) && isEqualityPredicate(predicate))
        this.ranges.set(left.id, predicate === Predicate.Ne ? NON_NULL : NULL);
      return;
    }
    const isInteger = left.type.kind === TypeKind.Integer;
    if (isInteger) this.narrow(left, ConstantRange.allowedBy(predicate, this.rangeOf(right)), 0);
    if (right.kind === ValueKind.ConstantInt) {
      // A range cannot leave out a value in its middle.
      if (predicate === Predicate.Ne) this.relate(left, predicate, right);
      return;
    }
    if (isInteger) this.narrow(right, ConstantRange.allowedBy(swappedPredicate(predicate), this.rangeOf(left)), 0);
    this.relate(left, predicate, right);
    this.relate(right, swappedPredicate(predicate), left);
  }

  private relate(value: Value, predicate: Predicate, other: Value): void {
    if (isLocal(value) && !value.hasOneUse)
      this.relations.set(value.id, { predicate, other, next: this.relations.get(value.id) });
  }

  /** Narrows an integer, and what it is a one-to-one function of. */
  private narrow(value: Value, allowed: ConstantRange, depth: number): void {
    if (!isLocal(value) || allowed.isFull) return;
    const range = this.rangeOf(value).intersect(allowed);
    if (!value.hasOneUse) this.ranges.set(value.id, range);
    if (depth >= 2 || range.isEmpty) return;
    if (value.opcode === Opcode.Add && value.right.kind === ValueKind.ConstantInt)
      this.narrow(value.left, range.shifted(-value.right.unsigned), depth + 1);
    else if (value.opcode === Opcode.ZExt || value.opcode === Opcode.SExt) {
      this.narrow(value.value, ConstantRange.sized(value.value.type.bitWidth, range.lower, range.size), depth + 1);
    } else if (value.opcode === Opcode.Or && range.isSingle && range.lower === 0n) {
      this.narrow(value.left, range, depth + 1);
      this.narrow(value.right, range, depth + 1);
    }
  }

  /** What an `icmp` of scalars gives here; null if that is not known. */
  compare(predicate: Predicate, left: Value, right: Value): boolean | null {
    if (
      left.type.kind === TypeKind.Integer ||
      (right.kind === ValueKind.ConstantNull && isEqualityPredicate(predicate))
    ) {
      const result = this.rangeOf(left).compare(predicate, this.rangeOf(right));
      if (result !== null) return result;
    }
    if (!isLocal(left)) return null;
    let possible = 7;
    this.budget = MAX_RELATION_STEPS;
    for (let relation = this.relations.get(left.id); relation !== null && this.budget-- > 0; relation = relation.next) {
      if (relation.other !== right) continue;
      const implied = impliedByPredicate(relation.predicate, predicate);
      if (implied !== null) return implied;
      if (!isEqualityPredicate(predicate) && shareOrder(relation.predicate, predicate))
        possible &= predicateOutcomes(relation.predicate);
    }
    const agreeing = possible & predicateOutcomes(predicate);
    if (agreeing === possible || agreeing === 0) return agreeing !== 0;
    if (isConstant(right) || this.relations.isEmpty) return null;
    if (isEqualityPredicate(predicate)) {
      return this.isBelow(left, right, true, false, 0) || this.isBelow(right, left, true, false, 0)
        ? predicate === Predicate.Ne
        : null;
    }
    const signed = isSignedPredicate(predicate);
    const low = isLessPredicate(predicate) ? left : right;
    const high = low === left ? right : left;
    const isStrict = isStrictPredicate(predicate);
    return this.isBelow(low, high, isStrict, signed, 0)
      ? true
      : this.isBelow(high, low, !isStrict, signed, 0)
        ? false
        : null;
  }

  /** Whether a chain of known orderings leads from `low` up to `high`. */
  private isBelow(low: Value, high: Value, isStrict: boolean, signed: boolean, length: number): boolean {
    if (!isStrict && isPlainlyAtMost(low, high, signed)) return true;
    if (length >= MAX_CHAIN_LENGTH || !isLocal(low) || --this.budget < 0) return false;
    for (let relation = this.relations.get(low.id); relation !== null && this.budget-- > 0; relation = relation.next) {
      const { predicate, other } = relation;
      if (predicateOutcomes(predicate) & 1) continue;
      if (predicate !== Predicate.Eq && isSignedPredicate(predicate) !== signed && !this.areNonNegative(low, other))
        continue;
      if (this.isBelow(other, high, isStrict && isTrueWhenEqual(predicate), signed, length + 1)) return true;
    }
    if (low.opcode === Opcode.Add && low.right.kind === ValueKind.ConstantInt) {
      // X < Y gives X + 1 <= Y, and X - 1 < X unless that wraps.
      if (isOne(low.right) && !isStrict) return this.isBelow(low.left, high, true, signed, length + 1);
      const isDecrement =
        low.right.number < 0 &&
        (signed ? (low.flags & Flag.NoSignedWrap) !== 0 : this.rangeOf(low.left).min(false) >= -low.right.signed);
      return isDecrement && this.isBelow(low.left, high, false, signed, length + 1);
    }
    if (signed || !isBinaryInst(low) || !isPlainlyAtMost(low, low.left, false)) return false;
    return this.isBelow(low.left, high, isStrict, false, length + 1);
  }

  private areNonNegative(a: Value, b: Value): boolean {
    return a.type.kind === TypeKind.Integer && this.rangeOf(a).isNonNegative && this.rangeOf(b).isNonNegative;
  }
}
