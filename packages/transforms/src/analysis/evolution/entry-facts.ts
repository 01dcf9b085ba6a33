// What is known of invariant values on entry to a loop, from the branches that lead there. Questions about order
// and overflow are answered by lifting both sides to exact integers, and bounding their difference.

import {
  type BasicBlock,
  type CompareInst,
  type Instruction,
  inversePredicate,
  isConstant,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  type Predicate,
  swappedPredicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { countPredecessors } from '../../utils/blocks.ts';
import type { Loop, LoopInfo } from '../loops.ts';
import { lowMask, maximum, minimum, signBit } from '../value/bits.ts';
import { ConstantRange } from '../value/constant-range.ts';
import { regionWithoutAddend, withoutAddend } from '../value/implied.ts';
import { isLessPredicate, isStrictPredicate, logicalAndRight, logicalOrRight } from '../value/match.ts';
import { valueRange } from '../value/value-range.ts';
import type { LoopEvolution } from './evolution.ts';
import { type Atom, AtomKind, EXACT, Linear } from './linear.ts';

const MAX_BLOCKS = 40;
const MAX_GUARDS = 12;

export interface Bounds {
  readonly least: bigint;
  readonly greatest: bigint;
}

export function boundsOfType(width: number, signed: boolean): Bounds {
  return signed ? { least: -signBit(width), greatest: signBit(width) - 1n } : { least: 0n, greatest: lowMask(width) };
}

export function isWithin(inner: Bounds, outer: Bounds): boolean {
  return inner.least >= outer.least && inner.greatest <= outer.greatest;
}

/** A comparison that is known to hold. */
export interface Comparison {
  readonly predicate: Predicate;
  readonly left: Value;
  readonly right: Value;
}

/** Adds the comparisons that hold when `condition` is `isTrue`. Returns whether nothing else is needed for that. */
export function collectComparisons(
  condition: Value,
  isTrue: boolean,
  found: (Comparison & { source: CompareInst })[],
  depth = 0,
): boolean {
  if (condition.opcode === Opcode.ICmp) {
    const { predicate, left, right } = condition;
    found.push({ predicate: isTrue ? predicate : inversePredicate(predicate), left, right, source: condition });
    return true;
  }
  const second = depth > 2 ? null : isTrue ? logicalAndRight(condition) : logicalOrRight(condition);
  if (second === null) return false;
  const isFirstKnown = collectComparisons((condition as Instruction).operand(0), isTrue, found, depth + 1);
  return collectComparisons(second, isTrue, found, depth + 1) && isFirstKnown;
}

/** Walks up the dominator tree without having one, for as long as the shape of the code makes that easy. */
class DominatorClimber {
  private budget = MAX_BLOCKS;

  constructor(private readonly loops: LoopInfo) {}

  above(block: BasicBlock): BasicBlock | null {
    if (--this.budget < 0) return null;
    if (this.loops.isHeader(block)) return this.loops.loopOf(block)!.predecessor;
    const count = countPredecessors(block, 3);
    if (count !== 2) return count === 1 ? block.singlePredecessor : null;
    const [first, second] = block.predecessors.map((source): (BasicBlock | null)[] => [source]);
    for (let [mine, theirs] = [first, second]; first.at(-1) || second.at(-1); [mine, theirs] = [theirs, mine]) {
      const top = mine.at(-1);
      if (!top) continue;
      if (theirs.includes(top)) return top;
      mine.push(this.above(top));
    }
    return null;
  }
}

function findGuards(loop: Loop): Comparison[] {
  const guards: (Comparison & { source: CompareInst })[] = [];
  const climber = new DominatorClimber(loop.info);
  let block = loop.header;
  for (let above = climber.above(block); above !== null && guards.length < MAX_GUARDS; above = climber.above(block)) {
    const branch = above.last!;
    const isOnlyWayIn = loop.info.isHeader(block) || block.singlePredecessor === above;
    if (isOnlyWayIn && branch.opcode === Opcode.Br && branch.isConditional) {
      collectComparisons(branch.condition, branch.successor(0) === block, guards);
    }
    block = above;
  }
  return guards;
}

export class EntryFacts {
  private knownGuards: Comparison[] | null = null;
  /** Exact sums that are at least zero. */
  private knownRelations: Linear[] | null = null;
  private readonly ranges = new Map<Value, ConstantRange>();

  constructor(
    private readonly loop: Loop,
    /** What takes the compared values apart. */
    private readonly evolution: Pick<LoopEvolution, 'of' | 'exact'>,
  ) {}

  private get guards(): readonly Comparison[] {
    this.knownGuards ??= findGuards(this.loop);
    return this.knownGuards;
  }

  private get relations(): readonly Linear[] {
    if (this.knownRelations !== null) return this.knownRelations;
    this.knownRelations = [];
    const relations: Linear[] = [];
    for (const { predicate, left, right } of this.guards) {
      if (isEqualityPredicate(predicate) || (isConstant(right) && left.kind !== ValueKind.Instruction)) continue;
      const signed = isSignedPredicate(predicate);
      const [low, high] = isLessPredicate(predicate) ? [left, right] : [right, left];
      if (this.evolution.of(low) === null || this.evolution.of(high) === null) continue;
      // The two readings differ where only flags show that a sum does not wrap.
      for (const read of [
        (value: Value) => this.exact(this.evolution.of(value)!.start, signed),
        (value: Value) => this.evolution.exact(value, signed)!.start,
      ]) {
        const margin = read(high)
          .minus(read(low))
          .offset(isStrictPredicate(predicate) ? -1n : 0n);
        if (!relations.at(-1)?.equals(margin)) relations.push(margin);
      }
    }
    this.knownRelations = relations;
    return relations;
  }

  private rangeOfValue(value: Value, width: number): ConstantRange {
    let range = this.ranges.get(value);
    if (range !== undefined) return range;
    range = value.type.isInteger() ? valueRange(value, 2) : ConstantRange.full(width);
    for (const { predicate, left, right } of value.type.isInteger() ? this.guards : []) {
      if (right.kind === ValueKind.ConstantInt && withoutAddend(left) === value) {
        range = range.intersect(regionWithoutAddend(predicate, left, right));
      } else if (left === value) range = range.intersect(ConstantRange.allowedBy(predicate, valueRange(right, 3)));
      else if (right === value)
        range = range.intersect(ConstantRange.allowedBy(swappedPredicate(predicate), valueRange(left, 3)));
    }
    if (range.isEmpty) range = ConstantRange.full(width);
    this.ranges.set(value, range);
    return range;
  }

  /** Of an atom that is not exact. */
  private rangeOfAtom({ kind, width, value, operands }: Atom): ConstantRange {
    if (value !== null) return this.rangeOfValue(value, width);
    if (kind === AtomKind.Mul || kind === AtomKind.Trunc) return ConstantRange.full(width);
    if (kind >= AtomKind.BitLength) return ConstantRange.between(width, 0n, BigInt(width));
    const signed = kind === AtomKind.SExt || kind === AtomKind.SMax || kind === AtomKind.SMin;
    const [a, b] = operands.map((operand) => this.boundsOf(operand, signed));
    if (b === undefined) return ConstantRange.between(width, a.least, a.greatest);
    if (kind === AtomKind.UDiv) return ConstantRange.between(width, a.least / b.least, a.greatest / b.least);
    const pick = kind === AtomKind.SMax || kind === AtomKind.UMax ? maximum : minimum;
    return ConstantRange.between(width, pick(a.least, b.least), pick(a.greatest, b.greatest));
  }

  private boundsOfExactAtom({ kind, operands }: Atom): Bounds {
    if (kind === AtomKind.Mul) {
      const [a, b] = operands.map((operand) => this.bounds(operand));
      const products = [a.least * b.least, a.least * b.greatest, a.greatest * b.least, a.greatest * b.greatest];
      return { least: products.reduce(minimum), greatest: products.reduce(maximum) };
    }
    const signed = kind === AtomKind.SExt;
    const inner = operands[0].soleAtom;
    if (inner === null) return boundsOfType(operands[0].width, signed);
    const range = this.rangeOfAtom(inner);
    return { least: range.min(signed), greatest: range.max(signed) };
  }

  /** Of an exact sum. */
  bounds(sum: Linear): Bounds {
    let least = sum.constant;
    let greatest = least;
    if (sum.isConstant) return { least, greatest };
    for (const { atom, factor } of sum.terms) {
      const bounds = this.boundsOfExactAtom(atom);
      least += factor * (factor > 0n ? bounds.least : bounds.greatest);
      greatest += factor * (factor > 0n ? bounds.greatest : bounds.least);
    }
    for (const relation of this.relations) {
      if (sum.hasTermsOf(relation, 1n)) least = maximum(least, sum.constant - relation.constant);
      else if (sum.hasTermsOf(relation, -1n)) greatest = minimum(greatest, sum.constant + relation.constant);
    }
    return { least, greatest };
  }

  /** Of a sum that wraps, read as signed or as unsigned. */
  boundsOf(sum: Linear, signed: boolean): Bounds {
    return this.bounds(this.exact(sum, signed));
  }

  /** The integer that a sum stands for. Its terms stay apart if it is sure not to wrap. */
  exact(linear: Linear, signed: boolean): Linear {
    const sum = linear.integer;
    const { width, constant } = sum;
    if (sum.isConstant) return new Linear(EXACT, signed ? constant : BigInt.asUintN(width, constant));
    const sole = sum.soleAtom;
    if (sole !== null) return this.exactAtom(sole, signed);
    const allowed = boundsOfType(width, signed);
    for (const reading of [signed, !signed]) {
      let lifted = new Linear(EXACT, constant);
      for (const { atom, factor } of sum.terms) lifted = lifted.plus(this.exactAtom(atom, reading), factor);
      if (isWithin(this.bounds(lifted), allowed)) return lifted;
    }
    return Linear.atom(signed ? AtomKind.SExt : AtomKind.ZExt, EXACT, [sum]);
  }

  private exactAtom(atom: Atom, signed: boolean): Linear {
    if (atom.kind === AtomKind.ZExt) return this.exact(atom.operands[0], false);
    // Where both extensions are the same, the zero extension is the canonical one.
    const isNonNegative = this.rangeOfAtom(atom).isNonNegative;
    if (atom.kind === AtomKind.SExt && (signed || isNonNegative)) return this.exact(atom.operands[0], true);
    const whole = new Linear(atom.width, 0n, [{ atom, factor: 1n }]);
    return Linear.atom(signed && !isNonNegative ? AtomKind.SExt : AtomKind.ZExt, EXACT, [whole]);
  }

  /** A sum at another width. */
  resize(sum: Linear, width: number, signed: boolean): Linear {
    return width <= sum.width ? sum.truncated(width) : this.exact(sum, signed).truncated(width);
  }
}
