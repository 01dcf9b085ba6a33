// A 32-bit counter that indexes an array has to be extended in each iteration. Where it cannot wrap, the loop can
// count in the wide type instead.

import {
  type CompareInst,
  createBinary,
  createCast,
  createPhi,
  Flag,
  type Instruction,
  type IntegerType,
  isBinaryInst,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  type PhiInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { LoopEvolution, Recurrence } from '../analysis/evolution/evolution.ts';
import { Linear } from '../analysis/evolution/linear.ts';
import type { Loop } from '../analysis/loops.ts';
import { NO_WRAP } from '../analysis/value/match.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { deleteIfDead } from '../utils/dead-code.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';
import { Expander, expansionCost } from './expander.ts';
import { loopInstructions } from './loop-utils.ts';

const MAX_OFFSET_COST = 6;

/** A narrow phi, and the wide one that takes its place. */
class WideCounter {
  readonly phi: PhiInst;
  private readonly next: Instruction;
  private readonly recurrence: Recurrence;
  /** The flags with which the two can be truncated. */
  private readonly fits: number;
  private readonly nextFits: number;

  constructor(
    private readonly evolution: LoopEvolution,
    private readonly expander: Expander,
    private readonly narrow: PhiInst,
    signed: boolean,
    type: IntegerType,
  ) {
    const exact = evolution.exact(narrow, signed)!;
    this.recurrence = narrowed(exact, type.bitWidth);
    const { start, step } = this.recurrence;
    const increment = narrow.incomingValueFor(evolution.latch) as Instruction;
    const rises = evolution.facts.bounds(exact.start).least >= 0n && evolution.facts.bounds(exact.step).least >= 0n;
    this.fits = !signed ? Flag.NoUnsignedWrap : rises ? NO_WRAP : Flag.NoSignedWrap;
    this.nextFits = evolution.exact(increment, signed)?.start.equals(exact.start.plus(exact.step)) ? this.fits : 0;
    this.phi = createPhi(type).insertBefore(narrow);
    this.phi.name = 'indvars.iv';
    this.next = createBinary(
      Opcode.Add,
      this.phi,
      expander.expand(step),
      rises ? NO_WRAP : Flag.NoSignedWrap,
    ).insertAfter(increment);
    this.next.name = 'indvars.iv.next';
    this.next.debugLocation = increment.debugLocation;
    this.phi.addIncoming(expander.expand(start), evolution.preheader);
    this.phi.addIncoming(this.next, evolution.latch);
  }

  /** `source`, whose extension has the recurrence `wanted`, computed from this counter before `position`. */
  compute(source: Value, wanted: Recurrence, position: Instruction): Value | null {
    const { start, step } = this.recurrence;
    const increment = this.narrow.incomingValueFor(this.evolution.latch);
    if (source === increment && wanted.step.equals(step) && wanted.start.equals(start.plus(step))) return this.next;
    const factor = ratio(wanted.step, step);
    const offset = factor && wanted.start.minus(start.times(factor));
    if (offset === null || expansionCost(offset) + expansionCost(factor!) > MAX_OFFSET_COST) return null;
    const builder = FoldingBuilder.before(position);
    const flags =
      factor!.isConstant && BigInt.asIntN(16, factor!.constant) === factor!.constant ? Flag.NoSignedWrap : 0;
    const scaled = builder.mul(this.phi, this.expander.expand(factor!), flags);
    // The constant goes last, where it can become part of an address.
    return builder.add(
      builder.add(scaled, this.expander.expand(offset.offset(-offset.constant)), flags),
      offset.constant,
      flags,
    );
  }

  /** What still needs the narrow counter gets the low bits of the wide one. Returns what may now be dead. */
  retireNarrow(): Value[] {
    const { narrow } = this;
    const increment = narrow.incomingValueFor(this.evolution.latch) as Instruction;
    const low = createCast(Opcode.Trunc, this.phi, narrow.type, this.fits).insertBefore(
      narrow.parent!.firstInsertionPoint!,
    );
    const nextLow = createCast(Opcode.Trunc, this.next, narrow.type, this.nextFits).insertAfter(this.next);
    increment.replaceAllUsesWith(nextLow);
    narrow.replaceAndErase(low);
    // A debugger reads just the low bits of a narrow variable, and the truncations may not last.
    low.moveHandlesTo(this.phi);
    nextLow.moveHandlesTo(this.next);
    return [increment, nextLow, low];
  }
}

function narrowed({ start, step }: Recurrence, width: number): Recurrence {
  return { start: start.truncated(width), step: step.truncated(width) };
}

/** `multiple / step`, if that plainly comes out even. */
function ratio(multiple: Linear, step: Linear): Linear | null {
  if (multiple.equals(step)) return Linear.of(step.width, 1n);
  if (!step.isConstant) return null;
  if (step.constant === 1n || step.constant === -1n) return multiple.scaled(step.constant);
  return multiple.isConstant && multiple.constant % step.constant === 0n
    ? Linear.of(step.width, multiple.constant / step.constant)
    : null;
}

/** A header phi that a value is computed from. */
function counterOf(value: Value, loop: Loop, depth = 0): PhiInst | null {
  if (value.kind !== ValueKind.Instruction || loop.isInvariant(value) || depth > 6) return null;
  if (value.opcode === Opcode.Phi) return value.parent === loop.header ? value : null;
  if (!isBinaryInst(value)) return null;
  return counterOf(value.left, loop, depth + 1) ?? counterOf(value.right, loop, depth + 1);
}

/** Compares the wide counter instead of the narrow one, which may then be left with no use. */
function widenComparison(
  comparison: CompareInst,
  counter: WideCounter,
  evolution: LoopEvolution,
  expander: Expander,
): void {
  const { predicate } = comparison;
  const index = evolution.loop.isInvariant(comparison.right) ? 0 : 1;
  const [source, limit] = [comparison.operand(index), comparison.operand(1 - index)];
  const type = counter.phi.type;
  for (const signed of isEqualityPredicate(predicate) ? [true, false] : [isSignedPredicate(predicate)]) {
    const exact = evolution.loop.isInvariant(limit) ? evolution.exact(source, signed) : null;
    const wide = exact && counter.compute(source, narrowed(exact, type.bitWidth), comparison);
    if (wide === null) continue;
    const isNonNegative = evolution.facts.bounds(evolution.exact(limit, signed)!.start).least >= 0n;
    comparison.setOperand(index, wide);
    comparison.setOperand(1 - index, expander.builder.resize(limit, type, signed && !isNonNegative));
    comparison.flags = 0;
    return;
  }
}

export function widenInductionVariables(evolution: LoopEvolution, context: PassContext): boolean {
  const { loop, layout } = evolution;
  const type = layout.intPtrType(loop.header.context);
  const isNarrow = (value: Value): boolean =>
    value.type.isInteger() && value.type.bitWidth > 1 && 2 * value.type.bitWidth <= type.bitWidth;
  if (!layout.isLegalInteger(type.bitWidth) || !loop.header.phis.some(isNarrow) || loop.header.isEHPad) return false;
  const instructions = loopInstructions(loop);
  const expander = Expander.atEndOf(evolution.preheader);
  const counters = new Map<PhiInst, WideCounter>();
  const replaced: [Instruction, Value][] = [];
  for (const extension of instructions) {
    if ((extension.opcode !== Opcode.SExt && extension.opcode !== Opcode.ZExt) || extension.type !== type) continue;
    const phi = isNarrow(extension.value) ? counterOf(extension.value, loop) : null;
    const wanted = phi && evolution.of(extension);
    if (phi === null || wanted === null || wanted.step.isZero) continue;
    if (!counters.has(phi)) {
      const prefersSigned = extension.opcode === Opcode.SExt || extension.hasFlag(Flag.NonNegative);
      const signed = [prefersSigned, !prefersSigned].find(
        (reading) => evolution.exact(phi, reading)?.step.isZero === false,
      );
      if (signed === undefined || !context.shouldExecute()) continue;
      counters.set(phi, new WideCounter(evolution, expander, phi, signed, type));
    }
    const wide = counters.get(phi)!.compute(extension.value, wanted, extension);
    if (wide !== null) replaced.push([extension, wide]);
  }
  if (counters.size === 0) return false;
  const sources: Value[] = [];
  for (const comparison of instructions) {
    if (comparison.opcode !== Opcode.ICmp) continue;
    const counter = counters.get(counterOf(comparison.left, loop) ?? counterOf(comparison.right, loop)!);
    if (counter === undefined) continue;
    sources.push(comparison.left, comparison.right);
    widenComparison(comparison, counter, evolution, expander);
  }
  for (const [extension, wide] of replaced) extension.replaceAllUsesWith(wide);
  for (const counter of counters.values()) sources.push(...counter.retireNarrow());
  for (const old of [...replaced.map(([extension]) => extension), ...sources]) {
    if (old.kind === ValueKind.Instruction && old.parent !== null) deleteIfDead(old);
  }
  context.count('Number of indvars widened', counters.size);
  return true;
}
