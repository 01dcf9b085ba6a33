// Joins two comparisons under `and` or `or` into one.
//
// All is written for `and`: for `or`, both comparisons and the result are inverted. Where the join is a select, the
// second comparison may be poison when the first decides, so what only the second uses must not be.

import {
  type CompareInst,
  constantInt,
  inversePredicate,
  isEqualityPredicate,
  isPowerOfTwo,
  isSignedPredicate,
  Opcode,
  Predicate,
  swappedPredicate,
  unsignedPredicate,
  type Value,
} from '@tsllvm/ir-core';
import { isSubset, lowMask, signBit } from '../../analysis/value/bits.ts';
import {
  outcomesPredicate,
  predicateOutcomes,
  regionWithoutAddend,
  shareOrder,
  withoutAddend,
} from '../../analysis/value/implied.ts';
import { isKnownNonNegative } from '../../analysis/value/known-bits.ts';
import {
  hasIntegerLanes,
  integerOf,
  isAllOnes,
  isImmediate,
  isZero,
  notOperand,
  signTest,
} from '../../analysis/value/match.ts';
import { isNeverPoison } from '../../analysis/value/poison.ts';
import { type Combiner, constantOperand, sourceOf } from './combiner.ts';

/** `(source & mask) == bits`, or with `isEqual` false its negation. */
interface BitTest {
  readonly source: Value;
  readonly mask: bigint;
  readonly bits: bigint;
  readonly isEqual: boolean;
}

function asBitTest(predicate: Predicate, left: Value, right: Value): BitTest | null {
  const bound = integerOf(right);
  if (bound === null) return null;
  const width = bound.type.bitWidth;
  const isNegative = signTest(predicate, right);
  if (isNegative !== null)
    return { source: left, mask: signBit(width), bits: isNegative ? signBit(width) : 0n, isEqual: true };
  if (!isEqualityPredicate(predicate)) return null;
  const masked = constantOperand(left, Opcode.And);
  const source = masked === null ? left : sourceOf(left);
  const mask = masked?.unsigned ?? lowMask(width);
  if (!isSubset(bound.unsigned, mask)) return null;
  if (predicate === Predicate.Ne && isPowerOfTwo(mask))
    return { source, mask, bits: bound.unsigned ^ mask, isEqual: true };
  return { source, mask, bits: bound.unsigned, isEqual: predicate === Predicate.Eq };
}

class Join {
  private readonly firstPredicate: Predicate;
  private readonly secondPredicate: Predicate;

  constructor(
    private readonly first: CompareInst,
    private readonly second: CompareInst,
    private readonly isAnd: boolean,
    private readonly isSelect: boolean,
    private readonly combiner: Combiner,
  ) {
    this.firstPredicate = this.oriented(first.predicate);
    this.secondPredicate = this.oriented(second.predicate);
  }

  private oriented(predicate: Predicate): Predicate {
    return this.isAnd ? predicate : inversePredicate(predicate);
  }

  private compare(predicate: Predicate, left: Value, right: Value | bigint): Value {
    return this.combiner.compare(this.oriented(predicate), left, right);
  }

  private constant(holds: boolean): Value {
    return constantInt(this.first.type, holds === this.isAnd ? -1 : 0);
  }

  private get bothDie(): boolean {
    return this.first.hasOneUse && this.second.hasOneUse;
  }

  private isSafe(value: Value): boolean {
    return !this.isSelect || isNeverPoison(value);
  }

  sameOperands(): Value | null {
    const { first, second, firstPredicate } = this;
    const isSwapped = first.left === second.right && first.right === second.left;
    if (!isSwapped && (first.left !== second.left || first.right !== second.right)) return null;
    const other = isSwapped ? swappedPredicate(this.secondPredicate) : this.secondPredicate;
    if (first.opcode === Opcode.FCmp) return this.compare(firstPredicate & other, first.left, first.right);
    if (!shareOrder(firstPredicate, other)) return null;
    const outcomes = predicateOutcomes(firstPredicate) & predicateOutcomes(other);
    if (outcomes === 0) return this.constant(false);
    return this.compare(
      outcomesPredicate(outcomes, isSignedPredicate(firstPredicate) || isSignedPredicate(other)),
      first.left,
      first.right,
    );
  }

  ranges(): Value | null {
    const { first, second, combiner } = this;
    const firstBound = integerOf(first.right);
    const secondBound = integerOf(second.right);
    const source = withoutAddend(first.left);
    if (firstBound === null || secondBound === null || source !== withoutAddend(second.left)) return null;
    const a = regionWithoutAddend(this.firstPredicate, first.left, firstBound);
    const b = regionWithoutAddend(this.secondPredicate, second.left, secondBound);
    const both = a.exactIntersection(b);
    if (both !== null) return combiner.isInRange(source, this.isAnd ? both : both.inverse());
    // Two gaps of one size that differ in one bit are one gap once that bit is cleared.
    const gap = a.inverse();
    const otherGap = b.inverse();
    const bit = gap.lower ^ otherGap.lower;
    if (!this.bothDie || gap.size !== otherGap.size || !isPowerOfTwo(bit)) return null;
    const low = gap.lower < otherGap.lower ? gap : otherGap;
    if ((low.lower ^ (low.lower + low.size - 1n)) >= bit) return null;
    return combiner.isInRange(combiner.and(source, ~bit), this.isAnd ? low.inverse() : low);
  }

  bitTests(): Value | null {
    const a = asBitTest(this.firstPredicate, this.first.left, this.first.right);
    const b = a && asBitTest(this.secondPredicate, this.second.left, this.second.right);
    if (a === null || b === null || a.source !== b.source || !a.isEqual || !b.isEqual) return null;
    if (((a.bits ^ b.bits) & a.mask & b.mask) !== 0n) return this.constant(false);
    return this.compare(Predicate.Eq, this.combiner.and(a.source, a.mask | b.mask), a.bits | b.bits);
  }

  /** Both zero, both all ones, or both of one sign. */
  sameTest(): Value | null {
    const { first, second, firstPredicate, combiner } = this;
    if (firstPredicate !== this.secondPredicate || first.right !== second.right || !hasIntegerLanes(first.left.type))
      return null;
    if (!this.bothDie || !this.isSafe(second.left)) return null;
    const isEq = firstPredicate === Predicate.Eq;
    const wantsOnes =
      isEq && isAllOnes(first.right)
        ? true
        : isEq && isZero(first.right)
          ? false
          : signTest(firstPredicate, first.right);
    if (wantsOnes === null) return null;
    return this.compare(
      firstPredicate,
      combiner.binary(wantsOnes ? Opcode.And : Opcode.Or, first.left, second.left),
      first.right,
    );
  }

  /** `X >= 0 && X < N` is one unsigned comparison if N is not negative. */
  boundsCheck(): Value | null {
    const { first, second } = this;
    if (signTest(this.firstPredicate, first.right) !== false) return null;
    const isOnLeft = second.left === first.left;
    const predicate = isOnLeft ? this.secondPredicate : swappedPredicate(this.secondPredicate);
    const limit = isOnLeft ? second.right : second.left;
    if ((!isOnLeft && second.right !== first.left) || (predicate !== Predicate.Slt && predicate !== Predicate.Sle))
      return null;
    return this.isSafe(limit) && isKnownNonNegative(limit)
      ? this.compare(unsignedPredicate(predicate), first.left, limit)
      : null;
  }
}

export function joinComparisons(
  first: Value,
  second: Value,
  isAnd: boolean,
  isSelect: boolean,
  combiner: Combiner,
): Value | null {
  if ((first.opcode !== Opcode.ICmp && first.opcode !== Opcode.FCmp) || second.opcode !== first.opcode) return null;
  const other = second as CompareInst;
  if (first.left.type !== other.left.type) return null;
  const join = new Join(first, other, isAnd, isSelect, combiner);
  const same = join.sameOperands();
  if (same !== null || first.opcode === Opcode.FCmp) return same;
  return join.ranges() ?? join.bitTests() ?? join.sameTest() ?? join.boundsCheck();
}

/** The inverse of a value, if it is a constant, a `not`, or a comparison that has no other use. */
export function freeInverse(value: Value, combiner: Combiner): Value | null {
  if (!isFreeToInvert(value)) return null;
  if (value.opcode !== Opcode.ICmp && value.opcode !== Opcode.FCmp) return combiner.not(value);
  return combiner.compare(inversePredicate(value.predicate), value.left, value.right, value.flags);
}

export function isFreeToInvert(value: Value): boolean {
  return value.opcode === Opcode.ICmp || value.opcode === Opcode.FCmp
    ? value.hasOneUse
    : notOperand(value) !== null || isImmediate(value);
}
