// The uses of a value that need it to be neither poison nor undefined.

import type { Machine } from './machine.ts';
import { UndefinedBehavior } from './stops.ts';
import { type Datum, isKnown, isLane, type Known, type Lane, Poison, type Undefined } from './values.ts';

/** `use` names the value, as in 'the condition of a branch'. */
export function badValue(lane: Poison | Undefined, use: string, rule?: string): UndefinedBehavior {
  const isPoison = lane instanceof Poison;
  const origin = isPoison ? lane : lane.origin;
  const { place } = origin;
  const notes = [
    { place, message: `the ${isPoison ? 'poison comes' : 'undefined bits come'} from here: ${origin.explain()}` },
  ];
  const message = `${use} ${isPoison ? 'is poison' : 'has undefined bits'}`;
  return new UndefinedBehavior(rule ?? (isPoison ? 'poison' : 'undef'), message, notes);
}

/** As `noundef` does. */
export function requireDefined(datum: Datum, use: string, rule?: string): void {
  if (!isLane(datum)) for (const member of datum) requireDefined(member, use, rule);
  else if (!isKnown(datum) && (datum instanceof Poison || !datum.isFrozen)) throw badValue(datum, use, rule);
}

/** The values that have the bits of `bits` outside `mask`. */
export function completions(bits: bigint, mask: bigint): bigint[] {
  const values = [bits & ~mask];
  for (let part = -mask & mask; part !== 0n; part = (part - mask) & mask) values.push(values[0] | part);
  return values;
}

export function hasFewBits(mask: bigint, limit: number): boolean {
  let left = mask;
  for (let count = 0; count < limit; count++) left &= left - 1n;
  return left === 0n;
}

/**
 * The one value that the program goes on with. Where all choices are covered, a value with too many of them counts
 * as undefined, which covers anything.
 */
export function requireKnown(machine: Machine, lane: Lane, use: string): Known {
  if (isKnown(lane)) return lane;
  if (lane instanceof Poison || !lane.isFrozen || !hasFewBits(lane.mask, 4)) throw badValue(lane, use);
  const values = completions(lane.samples[0], lane.mask);
  return values[machine.pick(values.length)];
}
