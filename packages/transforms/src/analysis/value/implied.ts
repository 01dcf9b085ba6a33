// What the truth of one condition says about another.

import {
  type BasicBlock,
  type CompareInst,
  type ConstantInt,
  Flag,
  Intrinsic,
  inversePredicate,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  Predicate,
  signedPredicate,
  swappedPredicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { ConstantRange } from './constant-range.ts';
import {
  integerOf,
  isLessPredicate,
  isStrictPredicate,
  isZero,
  logicalAndRight,
  logicalOrRight,
  notOperand,
} from './match.ts';

const MAX_IMPLICATION_DEPTH = 4;
const MAX_GUARDING_BRANCHES = 3;

/** The orderings under which an integer predicate holds: 1 greater, 2 equal, 4 less. */
export function predicateOutcomes(predicate: Predicate): number {
  if (isEqualityPredicate(predicate)) return predicate === Predicate.Eq ? 2 : 5;
  return (isLessPredicate(predicate) ? 4 : 1) | (isStrictPredicate(predicate) ? 0 : 2);
}

/** The inverse of `predicateOutcomes`, for 1 to 6. */
export function outcomesPredicate(outcomes: number, signed: boolean): Predicate {
  if (outcomes === 2 || outcomes === 5) return outcomes === 2 ? Predicate.Eq : Predicate.Ne;
  return (signed ? Predicate.Sgt : Predicate.Ugt) + (outcomes & 4 ? 2 : 0) + (outcomes & 2 ? 1 : 0);
}

/** Whether two integer predicates speak of the same order. */
export function shareOrder(first: Predicate, second: Predicate): boolean {
  return (
    isEqualityPredicate(first) || isEqualityPredicate(second) || isSignedPredicate(first) === isSignedPredicate(second)
  );
}

/** What `asked` is of two integers of which `given` holds. */
export function impliedByPredicate(given: Predicate, asked: Predicate): boolean | null {
  if (!shareOrder(given, asked)) return null;
  const possible = predicateOutcomes(given);
  const agreeing = possible & predicateOutcomes(asked);
  return agreeing === possible ? true : agreeing === 0 ? false : null;
}

/** X, given `add X, constant`; any other value itself. */
export function withoutAddend(value: Value): Value {
  return value.opcode === Opcode.Add && integerOf(value.right) !== null ? value.left : value;
}

/** Exactly the values of `withoutAddend(value)` for which `value predicate bound` holds. */
export function regionWithoutAddend(predicate: Predicate, value: Value, bound: ConstantInt): ConstantRange {
  const region = ConstantRange.satisfying(predicate, bound);
  const addend = value.opcode === Opcode.Add ? integerOf(value.right) : null;
  return addend === null ? region : region.shifted(-addend.unsigned);
}

/** Whether `low <= high` by the way that one is computed from the other. */
export function isPlainlyAtMost(low: Value, high: Value, signed: boolean): boolean {
  if (low === high) return true;
  if (signed) {
    if (high.opcode === Opcode.Add && high.left === low && high.flags & Flag.NoSignedWrap)
      return (integerOf(high.right)?.number ?? -1) >= 0;
    if (low.opcode === Opcode.Add && low.left === high && low.flags & Flag.NoSignedWrap)
      return (integerOf(low.right)?.number ?? 1) <= 0;
    return hasArgument(high, Intrinsic.Smax, low) || hasArgument(low, Intrinsic.Smin, high);
  }
  switch (low.opcode) {
    case Opcode.LShr:
    case Opcode.UDiv:
    case Opcode.URem:
      if (low.left === high) return true;
      break;
    case Opcode.Sub:
      if (low.left === high && low.flags & Flag.NoUnsignedWrap) return true;
      break;
    case Opcode.And:
      if (low.left === high || low.right === high) return true;
      break;
    case Opcode.Call:
      if (hasArgument(low, Intrinsic.Umin, high) || (low.intrinsic === Intrinsic.UsubSat && low.operand(0) === high))
        return true;
  }
  if (high.opcode === Opcode.Or || (high.opcode === Opcode.Add && high.flags & Flag.NoUnsignedWrap)) {
    return high.left === low || high.right === low;
  }
  return hasArgument(high, Intrinsic.Umax, low);
}

function hasArgument(call: Value, id: Intrinsic, argument: Value): boolean {
  return (
    call.opcode === Opcode.Call &&
    call.intrinsic === id &&
    (call.operand(0) === argument || call.operand(1) === argument)
  );
}

/** Whether `a given b` proves `c asked d`, because the second pair lies at least as far apart. */
function provesByWidening(given: Predicate, a: Value, b: Value, asked: Predicate, c: Value, d: Value): boolean {
  const signed = isSignedPredicate(given);
  if (signed !== isSignedPredicate(asked) || (isStrictPredicate(asked) && !isStrictPredicate(given))) return false;
  const givenLess = isLessPredicate(given);
  const askedLess = isLessPredicate(asked);
  return (
    isPlainlyAtMost(askedLess ? c : d, givenLess ? a : b, signed) &&
    isPlainlyAtMost(givenLess ? b : a, askedLess ? d : c, signed)
  );
}

function impliedByCompare(
  known: CompareInst,
  isTrue: boolean,
  asked: Predicate,
  left: Value,
  right: Value,
): boolean | null {
  if (known.left.type !== left.type) return null;
  let given = isTrue ? known.predicate : inversePredicate(known.predicate);
  // Operands of one sign are in the same order either way.
  if (known.flags & Flag.SameSign && isSignedPredicate(asked)) given = signedPredicate(given);
  if (known.left === left && known.right === right) {
    const result = impliedByPredicate(given, asked);
    if (result !== null) return result;
  } else if (known.left === right && known.right === left) return impliedByPredicate(swappedPredicate(given), asked);

  const bound = integerOf(right);
  const knownBound = integerOf(known.right);
  if (bound !== null && knownBound !== null) {
    if (withoutAddend(left) !== withoutAddend(known.left)) return null;
    const possible = regionWithoutAddend(given, known.left, knownBound);
    const region = regionWithoutAddend(asked, left, bound);
    return region.contains(possible) ? true : region.overlaps(possible) ? null : false;
  }
  if (isEqualityPredicate(given)) return null;
  if (isEqualityPredicate(asked)) {
    const greater = given === Predicate.Ugt ? known.left : given === Predicate.Ult ? known.right : null;
    return greater === left && isZero(right) ? asked === Predicate.Ne : null;
  }
  if (provesByWidening(given, known.left, known.right, asked, left, right)) return true;
  return provesByWidening(given, known.left, known.right, inversePredicate(asked), left, right) ? false : null;
}

/** What `icmp predicate left, right` is when `known` has the value `isTrue`; null if that does not settle it. */
export function impliedComparison(
  known: Value,
  isTrue: boolean,
  predicate: Predicate,
  left: Value,
  right: Value,
  depth = 0,
): boolean | null {
  if (known.opcode === Opcode.ICmp) return impliedByCompare(known, isTrue, predicate, left, right);
  if (depth >= MAX_IMPLICATION_DEPTH || known.kind !== ValueKind.Instruction) return null;
  if (notOperand(known) !== null)
    return impliedComparison(known.operand(0), !isTrue, predicate, left, right, depth + 1);
  const second = isTrue ? logicalAndRight(known) : logicalOrRight(known);
  if (second === null) return null;
  return (
    impliedComparison(known.operand(0), isTrue, predicate, left, right, depth + 1) ??
    impliedComparison(second, isTrue, predicate, left, right, depth + 1)
  );
}

/** What the boolean `asked` is when `known` has the value `isTrue`; null if that does not settle it. */
export function impliedCondition(known: Value, isTrue: boolean, asked: Value, depth = 0): boolean | null {
  if (known === asked) return isTrue;
  if (known.type !== asked.type || depth >= MAX_IMPLICATION_DEPTH) return null;
  if (asked.opcode === Opcode.ICmp)
    return impliedComparison(known, isTrue, asked.predicate, asked.left, asked.right, depth);
  if (known.kind === ValueKind.Instruction) {
    if (notOperand(known) !== null) return impliedCondition(known.operand(0), !isTrue, asked, depth + 1);
    const second = isTrue ? logicalAndRight(known) : logicalOrRight(known);
    if (second !== null && (second === asked || known.operand(0) === asked)) return isTrue;
  }
  if (asked.kind !== ValueKind.Instruction) return null;
  if (notOperand(asked) !== null) {
    const inner = impliedCondition(known, isTrue, asked.operand(0), depth + 1);
    return inner === null ? null : !inner;
  }
  const orRight = logicalOrRight(asked);
  const second = orRight ?? logicalAndRight(asked);
  if (second === null) return null;
  const deciding = orRight !== null;
  const first = impliedCondition(known, isTrue, asked.operand(0), depth + 1);
  if (first === deciding) return deciding;
  const other = impliedCondition(known, isTrue, second, depth + 1);
  return other === deciding || other === first ? other : null;
}

/** What `condition` is in `block`, by the few branches that are the only way to it. */
export function impliedOnEntry(condition: Value, block: BasicBlock): boolean | null {
  // What only this one test looks at, no earlier branch has tested.
  if (
    condition.hasOneUse &&
    condition.opcode === Opcode.ICmp &&
    condition.left.opcode === Opcode.Load &&
    condition.left.hasOneUse
  )
    return null;
  let current = block;
  for (let steps = 0; steps < MAX_GUARDING_BRANCHES; steps++) {
    const predecessor = current.singlePredecessor;
    if (predecessor === null || predecessor === block) return null;
    const branch = predecessor.last!;
    if (branch.opcode === Opcode.Br && branch.isConditional) {
      const result = impliedCondition(branch.condition, branch.successor(0) === current, condition);
      if (result !== null) return result;
    }
    current = predecessor;
  }
  return null;
}
