import { type ConstantInt, isEqualityPredicate, isSignedPredicate, Predicate } from '@tsllvm/ir-core';
import { lowMask, minimum, powerOfTwo, signBit } from './bits.ts';
import { isLessPredicate, isStrictPredicate } from './match.ts';

/** A comparison with a constant, made after adding `offset`. */
interface RangeTest {
  readonly predicate: Predicate;
  readonly bound: bigint;
  readonly offset: bigint;
}

/** The `size` consecutive integers of `width` bits from `lower` on, wrapping around. Immutable. */
export class ConstantRange {
  readonly isEmpty: boolean;
  readonly isSingle: boolean;

  constructor(
    readonly width: number,
    /** Unsigned; 0 for the full and the empty range. */
    readonly lower: bigint,
    readonly size: bigint,
    readonly isFull: boolean,
  ) {
    this.isEmpty = size === 0n;
    this.isSingle = size === 1n;
  }

  static full(width: number): ConstantRange {
    return width < FULL_RANGES.length ? FULL_RANGES[width] : new ConstantRange(width, 0n, powerOfTwo(width), true);
  }

  static empty(width: number): ConstantRange {
    return new ConstantRange(width, 0n, 0n, false);
  }

  static of(constant: ConstantInt): ConstantRange {
    return new ConstantRange(constant.type.bitWidth, constant.unsigned, 1n, false);
  }

  static sized(width: number, lower: bigint, size: bigint): ConstantRange {
    if (size <= 0n) return ConstantRange.empty(width);
    if (size >= powerOfTwo(width)) return ConstantRange.full(width);
    return new ConstantRange(width, lower & lowMask(width), size, false);
  }

  /** The mathematical integers from `least` to `greatest`, both included, wrapped to the width. */
  static between(width: number, least: bigint, greatest: bigint): ConstantRange {
    return ConstantRange.sized(width, least, greatest - least + 1n);
  }

  /** From `lower` up to but without `upper`, as the IR writes ranges. Equal bounds give the full range. */
  static halfOpen(width: number, lower: bigint, upper: bigint): ConstantRange {
    return lower === upper
      ? ConstantRange.full(width)
      : ConstantRange.sized(width, lower, (upper - lower) & lowMask(width));
  }

  /** Exactly the X for which `X predicate bound` holds. */
  static satisfying(predicate: Predicate, bound: ConstantInt): ConstantRange {
    return ConstantRange.allowedBy(predicate, ConstantRange.of(bound));
  }

  /** The X for which `X predicate Y` holds for some Y of `other`. */
  static allowedBy(predicate: Predicate, other: ConstantRange): ConstantRange {
    const width = other.width;
    if (predicate === Predicate.Eq || other.isEmpty) return other;
    if (predicate === Predicate.Ne) return other.isSingle ? other.inverse() : ConstantRange.full(width);
    const signed = isSignedPredicate(predicate);
    const gap = isStrictPredicate(predicate) ? 1n : 0n;
    if (isLessPredicate(predicate))
      return ConstantRange.between(width, signed ? -signBit(width) : 0n, other.max(signed) - gap);
    return ConstantRange.between(width, other.min(signed) + gap, lowMask(signed ? width - 1 : width));
  }

  /** One past the last member, wrapped. */
  get upper(): bigint {
    return (this.lower + this.size) & lowMask(this.width);
  }

  /** The least member, read as signed or as unsigned. */
  min(signed: boolean): bigint {
    const width = this.width;
    if (this.isSingle) return this.only(signed);
    if (!signed) return this.isFull || this.lower + this.size > powerOfTwo(width) ? 0n : this.lower;
    if (this.isFull) return -signBit(width);
    const first = BigInt.asIntN(width, this.lower);
    return first + this.size > signBit(width) ? -signBit(width) : first;
  }

  private only(signed: boolean): bigint {
    return signed && this.lower >= signBit(this.width) ? this.lower - powerOfTwo(this.width) : this.lower;
  }

  max(signed: boolean): bigint {
    if (this.isSingle) return this.only(signed);
    const limit = lowMask(signed ? this.width - 1 : this.width);
    if (this.isFull) return limit;
    return minimum((signed ? BigInt.asIntN(this.width, this.lower) : this.lower) + this.size - 1n, limit);
  }

  get isNonNegative(): boolean {
    return !this.isFull && this.lower + this.size <= signBit(this.width);
  }

  get isNegative(): boolean {
    return this.lower >= signBit(this.width) && this.lower + this.size <= powerOfTwo(this.width);
  }

  private distanceTo(value: bigint): bigint {
    return (value - this.lower) & lowMask(this.width);
  }

  has(value: bigint): boolean {
    return this.isFull || this.distanceTo(value) < this.size;
  }

  contains(other: ConstantRange): boolean {
    if (this.isFull || other.isEmpty) return true;
    return !other.isFull && this.distanceTo(other.lower) + other.size <= this.size;
  }

  overlaps(other: ConstantRange): boolean {
    return !this.isEmpty && !other.isEmpty && (this.has(other.lower) || other.has(this.lower));
  }

  equals(other: ConstantRange): boolean {
    return this.lower === other.lower && this.size === other.size;
  }

  inverse(): ConstantRange {
    return ConstantRange.sized(this.width, this.lower + this.size, powerOfTwo(this.width) - this.size);
  }

  /** Each member plus `offset`. */
  shifted(offset: bigint): ConstantRange {
    return this.isFull ? this : ConstantRange.sized(this.width, this.lower + offset, this.size);
  }

  /** Null if the common members are two separate pieces. */
  exactIntersection(other: ConstantRange): ConstantRange | null {
    if (this.contains(other)) return other;
    if (other.contains(this)) return this;
    const toOther = this.distanceTo(other.lower);
    const toThis = other.distanceTo(this.lower);
    if (toOther < this.size) {
      return toThis < other.size ? null : ConstantRange.sized(this.width, other.lower, this.size - toOther);
    }
    return ConstantRange.sized(this.width, this.lower, other.size - toThis);
  }

  /** Null if the members of both are two separate pieces. */
  exactUnion(other: ConstantRange): ConstantRange | null {
    return this.inverse().exactIntersection(other.inverse())?.inverse() ?? null;
  }

  /** The smallest range that holds the common members. */
  intersect(other: ConstantRange): ConstantRange {
    return this.exactIntersection(other) ?? (this.size <= other.size ? this : other);
  }

  /** The smallest range that holds both. */
  union(other: ConstantRange): ConstantRange {
    if (this.contains(other)) return this;
    if (other.contains(this)) return other;
    const fromThis = this.distanceTo(other.lower) + other.size;
    const fromOther = other.distanceTo(this.lower) + this.size;
    return fromThis <= fromOther
      ? ConstantRange.sized(this.width, this.lower, fromThis)
      : ConstantRange.sized(this.width, other.lower, fromOther);
  }

  /** What `X predicate Y` is for all X of this range and Y of `other`; null if that varies. */
  compare(predicate: Predicate, other: ConstantRange): boolean | null {
    if (this.isEmpty || other.isEmpty || (this.isFull && other.isFull)) return null;
    if (isEqualityPredicate(predicate)) {
      if (!this.overlaps(other)) return predicate === Predicate.Ne;
      return this.isSingle && other.isSingle ? predicate === Predicate.Eq : null;
    }
    const signed = isSignedPredicate(predicate);
    const low = isLessPredicate(predicate) ? this : other;
    const high = low === this ? other : this;
    if (isStrictPredicate(predicate)) {
      return low.max(signed) < high.min(signed) ? true : low.min(signed) >= high.max(signed) ? false : null;
    }
    return low.max(signed) <= high.min(signed) ? true : low.min(signed) > high.max(signed) ? false : null;
  }

  /** The canonical test for membership of a range that is neither full nor empty. */
  toTest(): RangeTest {
    const { width, lower, size, upper } = this;
    const mask = lowMask(width);
    if (size === 1n) return { predicate: Predicate.Eq, bound: lower, offset: 0n };
    if (size === mask) return { predicate: Predicate.Ne, bound: upper, offset: 0n };
    if (lower === signBit(width)) return { predicate: Predicate.Slt, bound: upper, offset: 0n };
    if (upper === signBit(width)) return { predicate: Predicate.Sgt, bound: (lower - 1n) & mask, offset: 0n };
    if (upper === 0n) return { predicate: Predicate.Ugt, bound: lower - 1n, offset: 0n };
    return { predicate: Predicate.Ult, bound: size, offset: -lower & mask };
  }

  toString(): string {
    return this.isFull ? 'full-set' : this.isEmpty ? 'empty-set' : `[${this.lower},${this.upper})`;
  }
}

/** By width. Most values can be anything, so these are asked for all the time. */
const FULL_RANGES: readonly ConstantRange[] = Array.from(
  { length: 65 },
  (_, width) => new ConstantRange(width, 0n, powerOfTwo(width), true),
);
