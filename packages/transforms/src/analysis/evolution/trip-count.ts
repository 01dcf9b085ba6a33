// How long a loop runs, from the comparisons of induction variables that guard its back edge.

import {
  Attribute,
  type BasicBlock,
  type CallLike,
  type CompareInst,
  type Instruction,
  isBinaryInst,
  isCallLike,
  isEqualityPredicate,
  isSignedPredicate,
  mayHaveSideEffects,
  mayWriteMemory,
  Opcode,
  Predicate,
  swappedPredicate,
  type Value,
} from '@tsllvm/ir-core';
import { loopHint } from '../../utils/loop-id.ts';
import { isFreeIntrinsic } from '../code-size.ts';
import { transfersExecution } from '../legality/control.ts';
import type { Loop } from '../loops.ts';
import { isLowMask, lowMask, minimum } from '../value/bits.ts';
import { maskedIsZero } from '../value/known-bits.ts';
import {
  integerOf,
  isAllOnes,
  isLessPredicate,
  isMemorySet,
  isMemoryTransfer,
  isOne,
  isStrictPredicate,
  isVolatileTransfer,
  isZero,
  otherOperand,
} from '../value/match.ts';

import { boundsOfType, type Comparison, collectComparisons, type EntryFacts, isWithin } from './entry-facts.ts';
import type { LoopEvolution } from './evolution.ts';
import { AtomKind, EXACT, Linear, MAX_LINEAR_WIDTH } from './linear.ts';

/** A comparison that must hold in each iteration for the loop to go on. */
export interface ExitTest {
  readonly block: BasicBlock;
  readonly comparison: CompareInst;
  /** An operand that changes. It need not be a recurrence. */
  readonly counter: Value;
  /** In how many iterations it holds before it first does not. Unsigned. */
  readonly count: Linear;
}

export interface LoopExits {
  readonly tests: readonly ExitTest[];
  /** How often the back edge is taken, if no call leaves the loop. Unsigned, and one less than the trip count. */
  readonly backEdgeCount: Linear | null;
  /** An upper bound of that. */
  readonly maxBackEdgeCount: bigint | null;
}

/** `numerator / divisor`, for an exact numerator that is not negative. */
function quotient(facts: EntryFacts, numerator: Linear, divisor: bigint, width: number): Linear | null {
  let [dividend, rest] = [numerator, divisor];
  if (numerator.terms.every(({ factor }) => factor % divisor === 0n)) {
    const remainder = ((numerator.constant % divisor) + divisor) % divisor;
    const terms = numerator.terms.map(({ atom, factor }) => ({ atom, factor: factor / divisor }));
    [dividend, rest] = [new Linear(EXACT, (numerator.constant - remainder) / divisor, terms), 1n];
  }
  const { greatest } = facts.bounds(dividend);
  const fitting = [width, MAX_LINEAR_WIDTH].find((bits) => greatest <= lowMask(bits));
  return fitting === undefined ? null : dividend.truncated(fitting).dividedBy(rest);
}

/** For a loop that goes on while the counter is on one side of `limit`. */
function countWhileOrdered(
  evolution: LoopEvolution,
  predicate: Predicate,
  counter: Value,
  limit: Value,
): Linear | null {
  const { facts } = evolution;
  const plain = evolution.of(counter)!;
  const { width } = plain.start;
  const signed = isSignedPredicate(predicate);
  const direction = isLessPredicate(predicate) ? 1n : -1n;
  const stride = plain.step.constant * direction;
  if (stride <= 0n) return null;
  // The first value that fails the test.
  const slack = isStrictPredicate(predicate) ? 0n : direction;
  const bound = evolution.exact(limit, signed)!.start.offset(slack);
  const allowed = boundsOfType(width, signed);
  const flagged = evolution.exact(counter, signed);
  if (flagged !== null && !(flagged.step.isConstant && flagged.step.constant === plain.step.constant)) return null;
  // With no flags, the counter must not be able to step over the end of its type.
  const { least, greatest } = facts.bounds(bound.offset((stride - 1n) * direction));
  if (flagged === null && (direction > 0n ? greatest > allowed.greatest : least < allowed.least)) return null;
  const start = flagged?.start ?? facts.exact(plain.start, signed);
  const numerator = (end: Linear): Linear =>
    end
      .minus(start)
      .scaled(direction)
      .offset(stride - 1n);
  const distance = facts.bounds(numerator(bound));
  if (distance.greatest < stride) return new Linear(width, 0n);
  if (distance.least >= 0n) return quotient(facts, numerator(bound), stride, width);
  // The limit may lie behind the start, and then the start is the limit.
  const nearest = start.offset(-slack);
  if (slack !== 0n && !isWithin(facts.bounds(nearest), allowed)) return null;
  const kind = direction > 0n ? (signed ? AtomKind.SMax : AtomKind.UMax) : signed ? AtomKind.SMin : AtomKind.UMin;
  const clamped = Linear.atom(kind, width, [evolution.of(limit)!.start.integer, nearest.truncated(width)]);
  const end = facts.exact(clamped, signed).offset(slack);
  return stride === 1n && slack === 0n
    ? numerator(end).truncated(width)
    : quotient(facts, numerator(end), stride, width);
}

/** For a loop that goes on until the counter equals `limit`. */
function countUntilEqual(
  evolution: LoopEvolution,
  counter: Value,
  limit: Value,
  isOnlyWayOut: () => boolean,
): Linear | null {
  const { start, step } = evolution.of(counter)!;
  const direction = step.constant > 0n ? 1n : -1n;
  const stride = step.constant * direction;
  const distance = evolution.of(limit)!.start.minus(start).scaled(direction);
  if (stride === 1n) return distance;
  if (distance.isConstant)
    return BigInt.asUintN(start.width, distance.constant) % stride === 0n ? distance.dividedBy(stride) : null;
  const isMultiple = (value: Value | null): boolean =>
    value?.type.isInteger() === true && maskedIsZero(value, stride - 1n);
  const isPowerOfTwo = isLowMask(stride - 1n);
  if (
    isPowerOfTwo &&
    distance.constant % stride === 0n &&
    distance.terms.every(({ atom, factor }) => factor % stride === 0n || isMultiple(atom.value))
  ) {
    return distance.dividedBy(stride);
  }
  // A counter that missed the limit would go on to wrap, or to run for ever; so if it may not, it does not miss.
  const cannotWrap = [false, true].some((signed) => evolution.exact(counter, signed)?.step.constant === step.constant);
  return (cannotWrap || (isPowerOfTwo && mustEnd(evolution.loop))) && isOnlyWayOut()
    ? distance.dividedBy(stride)
    : null;
}

/** For a loop that shifts its bits out, or clears them one by one, until none is left. */
function countBits(evolution: LoopEvolution, { predicate, left, right }: Comparison): Linear | null {
  const { loop, latch, preheader, facts } = evolution;
  const isLastBit =
    integerOf(right)?.number === (predicate === Predicate.Ugt ? 1 : predicate === Predicate.Uge ? 2 : Number.NaN);
  if (!isLastBit && !(predicate === Predicate.Ne && isZero(right))) return null;
  const phi = loop.header.phis.find(
    (candidate) => candidate === left || (!isLastBit && candidate.incomingValueFor(latch) === left),
  );
  const next = phi?.type.isInteger() && phi.type.bitWidth >= 8 ? phi.incomingValueFor(latch)! : null;
  const start = next && isBinaryInst(next) ? evolution.of(phi!.incomingValueFor(preheader)!)?.start : undefined;
  if (start === undefined) return null;
  const { width } = start;
  const isAhead = isLastBit || left === next;
  if (next!.opcode === Opcode.LShr && next!.left === phi && isOne(next!.right)) {
    return Linear.atom(AtomKind.BitLength, width, [isAhead ? start.dividedBy(2n) : start]);
  }
  const lower = otherOperand(next!, Opcode.And, phi!);
  if (isLastBit || lower?.opcode !== Opcode.Add || lower.left !== phi || !isAllOnes(lower.right)) return null;
  const population = Linear.atom(AtomKind.Population, width, [start]);
  return !isAhead ? population : facts.boundsOf(start, false).least > 0n ? population.offset(-1n) : null;
}

/** For two counters that move towards each other. */
function countUntilCrossing(evolution: LoopEvolution, { predicate, left, right }: Comparison): Linear | null {
  if (isEqualityPredicate(predicate)) return null;
  const [low, high] = (isLessPredicate(predicate) ? [left, right] : [right, left]).map((value) =>
    evolution.exact(value, isSignedPredicate(predicate)),
  );
  if (low === null || high === null) return null;
  const stride = low.step.minus(high.step);
  if (!stride.isConstant || stride.constant <= 0n) return null;
  const numerator = high.start.minus(low.start).offset(stride.constant - (isStrictPredicate(predicate) ? 1n : 0n));
  return evolution.facts.bounds(numerator).least < 0n
    ? null
    : quotient(evolution.facts, numerator, stride.constant, evolution.widthOf(left.type));
}

/** Whether the language promises that the loop ends, or does something that can be seen, such as I/O. */
export function mustProgress(loop: Loop): boolean {
  const attributes = loop.function.attributes.fn;
  return (
    attributes.has(Attribute.MustProgress) ||
    attributes.has(Attribute.WillReturn) ||
    loopHint(loop, 'mustprogress') !== null
  );
}

/** Whether the instruction goes on to the next, and does nothing that counts as progress. */
export function isSilent(instruction: Instruction): boolean {
  if (isCallLike(instruction))
    return transfersExecution(instruction) && (!mayWriteMemory(instruction) || isQuietIntrinsic(instruction));
  return instruction.opcode === Opcode.Store ? instruction.isSimple : !mayHaveSideEffects(instruction);
}

function isQuietIntrinsic(call: CallLike): boolean {
  const id = call.intrinsic;
  return isMemorySet(id) || isMemoryTransfer(id) ? !isVolatileTransfer(call) : isFreeIntrinsic(id);
}

function mustEnd(loop: Loop): boolean {
  return mustProgress(loop) && everyInstruction(loop, isSilent);
}

export function everyInstruction(loop: Loop, test: (instruction: Instruction) => boolean): boolean {
  for (const block of loop.blocks) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next)
      if (!test(instruction)) return false;
  }
  return true;
}

const MAX_EXIT_TESTS = 8;

export function findExits(evolution: LoopEvolution): LoopExits {
  const { loop, latch, facts } = evolution;
  const exiting = loop.exitingBlocks;
  const tests: ExitTest[] = [];
  let isComplete = exiting.length > 0;
  for (const block of exiting) {
    const branch = block.last!;
    if (
      branch.opcode !== Opcode.Br ||
      !branch.isConditional ||
      tests.length >= MAX_EXIT_TESTS ||
      !(block === latch || loop.dominates(block, latch))
    ) {
      isComplete = false;
      continue;
    }
    const comparisons: (Comparison & { source: CompareInst })[] = [];
    const isWhole = collectComparisons(branch.condition, loop.contains(branch.successor(0)), comparisons);
    const isOnlyWayOut = (): boolean =>
      exiting.length === 1 &&
      isWhole &&
      comparisons.length === 1 &&
      loop.isInnermost &&
      everyInstruction(loop, transfersExecution);
    isComplete &&= isWhole;
    for (const comparison of comparisons) {
      const { predicate: written, left, right, source } = comparison;
      const first = evolution.of(left);
      const second = first && evolution.of(right);
      let count: Linear | null = null;
      const counter = second?.step.isZero ? left : right;
      if (
        first &&
        second &&
        first.step.isZero !== second.step.isZero &&
        first.step.isConstant &&
        second.step.isConstant
      ) {
        const [predicate, limit] = counter === left ? [written, right] : [swappedPredicate(written), left];
        if (predicate === Predicate.Ne) count = countUntilEqual(evolution, counter, limit, isOnlyWayOut);
        else if (predicate !== Predicate.Eq) count = countWhileOrdered(evolution, predicate, counter, limit);
      } else if (first === null) count = countBits(evolution, comparison);
      else if (second !== null && !second.step.isZero) count = countUntilCrossing(evolution, comparison);
      if (count === null) isComplete = false;
      else tests.push({ block, comparison: source, counter, count });
    }
  }
  if (tests.length === 0) return { tests, backEdgeCount: null, maxBackEdgeCount: null };
  const maxBackEdgeCount = tests.map(({ count }) => facts.boundsOf(count, false).greatest).reduce(minimum);
  // Of several symbolic counts, a later one may be poison when an earlier exit is taken.
  const isKnown = isComplete && (tests.length === 1 || tests.every(({ count }) => count.isConstant));
  const backEdgeCount = tests.length === 1 ? tests[0].count : Linear.of(MAX_LINEAR_WIDTH, maxBackEdgeCount);
  return { tests, backEdgeCount: isKnown ? backEdgeCount : null, maxBackEdgeCount };
}
