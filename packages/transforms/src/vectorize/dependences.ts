// Whether memory lets several iterations run at once. Vector code makes an access for all the iterations of a group
// before it makes the next, so it goes wrong only where an access meets one that stands later in the loop's body
// but belongs to an earlier iteration of the same group.

import { type LoadInst, Opcode, Predicate, type StoreInst, type Value } from '@tsllvm/ir-core';
import type { Recurrence } from '../analysis/evolution/evolution.ts';
import type { Linear } from '../analysis/evolution/linear.ts';
import type { Loop } from '../analysis/loops.ts';
import { AliasAnalysis } from '../analysis/memory/alias-analysis.ts';
import { maximum, minimum } from '../analysis/value/bits.ts';
import type { Expander } from '../loop/expander.ts';
import { locationInAnyIteration } from '../loop/loop-utils.ts';
import { declaredScopes } from '../utils/clone.ts';

export const MAX_GROUP = 64;
const MAX_CHECKS = 12;
/** A load of what was stored fewer iterations ago than this stalls, unless the two vectors line up. */
const FORWARDING_WINDOW = 32;

export interface Access {
  readonly instruction: LoadInst | StoreInst;
  /** Null unless the address moves by a constant step. */
  readonly address: Recurrence | null;
  readonly size: bigint;
}

/** Accesses a constant distance apart: all that they touch in the first iteration. */
interface Span {
  readonly start: Linear;
  readonly step: bigint;
  low: bigint;
  high: bigint;
}

export class Dependences {
  /** How many iterations may run at once. */
  maxGroup = MAX_GROUP;
  /** A vector must have a number of lanes that divides this. */
  laneMultiple = MAX_GROUP;
  private readonly spans: Span[] = [];
  /** Those to be told apart at run time; the first of each pair stands earlier in the body. */
  private readonly pairs: (readonly [Span, Span])[] = [];

  /** Whether pairs that move in step must be apart in both directions, as their order may change. */
  private isUnordered = false;
  private readonly conflicts = new Map<Access, Access[]>();

  /** `accesses` are in the order of the body. */
  constructor(accesses: readonly Access[], loop: Loop) {
    const aliases = new AliasAnalysis(loop.function);
    const hasScopes = declaredScopes(loop.blocks).length > 0;
    const locations = accesses.map(({ instruction }) => locationInAnyIteration(instruction, hasScopes));
    for (let second = 0; second < accesses.length && this.maxGroup > 1; second++) {
      for (let first = 0; first <= second; first++) {
        const [early, late] = [accesses[first], accesses[second]];
        if (early.instruction.opcode === Opcode.Load && late.instruction.opcode === Opcode.Load) continue;
        if (aliases.mayAlias(locations[first], locations[second])) this.addPair(early, late);
      }
    }
    if (this.pairs.length > MAX_CHECKS) this.maxGroup = 1;
  }

  get checkCount(): number {
    return this.pairs.length;
  }

  /** Makes it safe, if it can, for two accesses to change places. */
  allowExchange(first: Access, second: Access): boolean {
    if (!this.conflicts.get(first)?.includes(second) && !this.conflicts.get(second)?.includes(first)) return true;
    if (first.address === null || second.address === null) return false;
    const distance = second.address.start.minus(first.address.start);
    if (!distance.isConstant) {
      this.isUnordered = true;
      return true;
    }
    const step = first.address.step.constant;
    const phase = ((distance.constant % step) + step) % step;
    return phase >= first.size && phase + second.size <= step;
  }

  private addPair(early: Access, late: Access): void {
    if (!this.conflicts.get(early)?.push(late)) this.conflicts.set(early, [late]);
    if (early.address === null || late.address === null) {
      // The lanes of one store are written in order.
      if (early !== late) this.maxGroup = 1;
      return;
    }
    const step = early.address.step.constant;
    const distance = late.address.start.minus(early.address.start);
    if (!distance.isConstant || step !== late.address.step.constant) {
      const [first, second] = [this.spanOf(early), this.spanOf(late)];
      const isKnown = ([a, b]: readonly [Span, Span]): boolean =>
        (a === first && b === second) || (a === second && b === first && a.step !== b.step);
      if (distance.isConstant) this.maxGroup = 1;
      else if (!this.pairs.some(isKnown)) this.pairs.push([first, second]);
      return;
    }
    const meetsAfter = (iterations: number): boolean => {
      const gap = distance.constant - BigInt(iterations) * step;
      return gap > -late.size && gap < early.size;
    };
    for (let apart = 1; apart < MAX_GROUP; apart++) {
      const isBackward = meetsAfter(apart);
      if (isBackward) this.maxGroup = Math.min(this.maxGroup, apart);
      const reader = isBackward ? early : meetsAfter(-apart) ? late : null;
      if (reader?.instruction.opcode === Opcode.Load && apart < FORWARDING_WINDOW)
        this.laneMultiple = Math.min(this.laneMultiple, apart & -apart);
    }
  }

  private spanOf({ address, size }: Access): Span {
    const { start, step } = address!;
    let span = this.spans.find(
      (other) => other.step === step.constant && other.start.equals(start.offset(-start.constant)),
    );
    if (span === undefined) {
      span = { start: start.offset(-start.constant), step: step.constant, low: start.constant, high: start.constant };
      this.spans.push(span);
    }
    span.low = minimum(span.low, start.constant);
    span.high = maximum(span.high, start.constant + size);
    return span;
  }

  /** Conditions under each of which the vector loop must not run. `count` is that of the back edges. */
  emitChecks(expander: Expander, group: number, count: Linear): Value[] {
    const { builder } = expander;
    return this.pairs.map(([early, late]) => {
      if (early.step === late.step) {
        // Moving in step, they conflict only if they start within a group's reach of each other.
        const reach = early.step * BigInt(group - 1);
        const reaches = [this.isUnordered ? -reach : early.step, reach];
        const least = reaches.reduce(minimum) + early.low - late.high + 1n;
        const greatest = reaches.reduce(maximum) + early.high - late.low - 1n;
        return builder.compare(
          Predicate.Ule,
          expander.expand(late.start.minus(early.start).offset(-least)),
          greatest - least,
        );
      }
      const [[lowA, highA], [lowB, highB]] = [early, late].map(({ start, step, low, high }) => {
        const last = start.plus(count, step);
        return [(step < 0n ? last : start).offset(low), (step < 0n ? start : last).offset(high)].map((end) =>
          expander.expand(end),
        );
      });
      return builder.and(builder.compare(Predicate.Ult, lowA, highB), builder.compare(Predicate.Ult, lowB, highA));
    });
  }
}
