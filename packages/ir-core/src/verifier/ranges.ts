import type { MDNode } from '../metadata/index.ts';
import type { ConstantInt, Type, Value } from '../model/index.ts';
import { fail, noteAt } from './problem.ts';
import { integerAt } from './values.ts';

/** Half-open, and it may wrap around. Equal bounds stand for all values. */
type Interval = readonly [lower: ConstantInt, upper: ConstantInt];

function contains([lower, upper]: Interval, value: ConstantInt): boolean {
  const distance = (to: ConstantInt): bigint => BigInt.asUintN(lower.type.bitWidth, to.unsigned - lower.unsigned);
  return lower === upper || distance(value) < distance(upper);
}

function problemBetween(a: Interval, b: Interval): string | undefined {
  if (contains(a, b[0]) || contains(b, a[0])) return 'the intervals of a range overlap';
  return a[1] === b[0] || b[1] === a[0] ? 'the intervals of a range are contiguous, and must be merged' : undefined;
}

function findProblem(node: MDNode, type: Type, mayBeFull: boolean): string | undefined {
  const count = node.operands.length;
  if (count % 2 !== 0) return 'a range needs an upper limit for each lower limit';
  if (count === 0) return 'a range must have at least one interval';
  const intervals: Interval[] = [];
  for (let index = 0; index < count; index += 2) {
    const lower = integerAt(node, index);
    const upper = integerAt(node, index + 1);
    if (lower === null || upper === null) return 'the limits of a range must be integers';
    if (lower.type !== type || upper.type !== type) return `the limits of this range must have type ${type}`;
    if (lower === upper && !(mayBeFull && lower.number === -1))
      return 'the upper and lower limits of a range cannot be the same value';
    const previous = intervals.at(-1);
    const problem = previous && problemBetween(previous, [lower, upper]);
    if (problem !== undefined) return problem;
    if (previous !== undefined && lower.signed <= previous[0].signed)
      return 'the intervals of a range are not in order';
    intervals.push([lower, upper]);
  }
  return intervals.length > 2 ? problemBetween(intervals[0], intervals.at(-1)!) : undefined;
}

/** A list of intervals, as in `!range`, whose limits must have `type`. */
export function checkRanges(node: MDNode, type: Type, subject: Value, mayBeFull = false): void {
  const problem = findProblem(node, type, mayBeFull);
  if (problem !== undefined) fail(subject, problem, noteAt(node, 'the range is here'));
}
