// Groups the cases of a switch into clusters, each of which is one test: a range, a jump table or a bit test.
// The target then finds the cluster by binary search.

import type { BasicBlock, SwitchInst } from '@tsllvm/ir-core';

interface CaseRange {
  /** Both ends included. */
  readonly low: bigint;
  high: bigint;
  readonly destination: BasicBlock;
  weight: number;
}

export enum ClusterKind {
  Range,
  JumpTable,
  BitTest,
}

export interface Cluster {
  readonly kind: ClusterKind;
  readonly low: bigint;
  readonly high: bigint;
  readonly ranges: readonly CaseRange[];
  readonly weight: number;
}

const SMALLEST_TABLE = 4;
/** A table may have this many entries for each range in it. */
const ENTRIES_PER_RANGE = 10;
const LARGEST_TABLE = 1 << 20;
/** How many ranges a cluster may skip in search of a denser stretch. It keeps the planning linear. */
const LOOKAHEAD = 32;
const WORD_BITS = 64;
/** By the number of destinations, how many comparisons a bit test must replace. */
const BIT_TEST_THRESHOLDS = [0, 3, 5, 6];

/** Whether the cases lie closer together as signed numbers than as unsigned ones. */
export function prefersSignedOrder(instruction: SwitchInst): boolean {
  const cases = Array.from({ length: instruction.caseCount }, (_, index) => instruction.caseValue(index).number);
  const span = (values: number[]): number =>
    values.reduce((a, b) => Math.max(a, b)) - values.reduce((a, b) => Math.min(a, b));
  const modulus = 2 ** instruction.condition.type.bitWidth;
  return (
    cases.some((value) => value < 0) &&
    span(cases) * 2 < span(cases.map((value) => (value < 0 ? value + modulus : value)))
  );
}

function sortedRanges(instruction: SwitchInst, weights: readonly number[] | null, isSigned: boolean): CaseRange[] {
  const cases: CaseRange[] = [];
  for (let index = 0; index < instruction.caseCount; index++) {
    const value = instruction.caseValue(index)[isSigned ? 'signed' : 'unsigned'];
    const destination = instruction.caseDestination(index);
    if (destination !== instruction.defaultDestination)
      cases.push({ low: value, high: value, destination, weight: weights?.[index + 1] ?? 1 });
  }
  cases.sort((left, right) => (left.low < right.low ? -1 : 1));
  const ranges: CaseRange[] = [];
  for (const next of cases) {
    const last = ranges.at(-1);
    if (last?.destination === next.destination && last.high + 1n === next.low) {
      last.high = next.high;
      last.weight += next.weight;
    } else ranges.push(next);
  }
  return ranges;
}

/** How many ranges from `start` on make a table that is dense enough. */
function tableLength(ranges: readonly CaseRange[], start: number): number {
  let best = 0;
  let cases = 0;
  for (let end = start; end < ranges.length && end - start - best < LOOKAHEAD; end++) {
    const span = Number(ranges[end].high - ranges[start].low) + 1;
    if (span > LARGEST_TABLE) break;
    cases += Math.min(Number(ranges[end].high - ranges[end].low) + 1, ENTRIES_PER_RANGE);
    if (span <= cases * ENTRIES_PER_RANGE) best = end - start + 1;
  }
  return best >= SMALLEST_TABLE ? best : 0;
}

/** How many ranges from `start` on are worth testing by masks. */
function bitTestLength(ranges: readonly CaseRange[], start: number): number {
  const destinations = new Set<BasicBlock>();
  let best = 0;
  let comparisons = 0;
  for (let end = start; end < ranges.length && ranges[end].high - ranges[start].low < WORD_BITS; end++) {
    if (destinations.add(ranges[end].destination).size >= BIT_TEST_THRESHOLDS.length) break;
    comparisons += ranges[end].low === ranges[end].high ? 1 : 2;
    if (comparisons >= BIT_TEST_THRESHOLDS[destinations.size]) best = end - start + 1;
  }
  return best;
}

/** The clusters in ascending order. `weights` are those of the switch's successors. */
export function planSwitch(
  instruction: SwitchInst,
  weights: readonly number[] | null,
  isSigned: boolean,
  allowsTables: boolean,
): Cluster[] {
  const all = sortedRanges(instruction, weights, isSigned);
  const fitsWord = instruction.condition.type.bitWidth <= WORD_BITS;
  const clusters: Cluster[] = [];
  for (let start = 0; start < all.length; ) {
    const table = allowsTables && fitsWord ? tableLength(all, start) : 0;
    const bits = fitsWord ? bitTestLength(all, start) : 0;
    const kind = table > bits ? ClusterKind.JumpTable : bits > 0 ? ClusterKind.BitTest : ClusterKind.Range;
    const ranges = all.slice(start, start + Math.max(table, bits, 1));
    const weight = ranges.reduce((sum, range) => sum + range.weight, 0);
    clusters.push({ kind, low: ranges[0].low, high: ranges[ranges.length - 1].high, ranges, weight });
    start += ranges.length;
  }
  return clusters;
}
