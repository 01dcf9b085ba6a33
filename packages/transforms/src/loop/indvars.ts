// Simplifies induction variables, and what is computed from them.

import {
  constantBool,
  Flag,
  type Instruction,
  mayHaveSideEffects,
  Opcode,
  type PhiInst,
  type Use,
  ValueKind,
} from '@tsllvm/ir-core';
import { LoopEvolution, type Recurrence, valueInIteration } from '../analysis/evolution/evolution.ts';
import type { Atom, Linear } from '../analysis/evolution/linear.ts';
import { isNeverPoison } from '../analysis/value/poison.ts';
import { CFG } from '../pass-manager/analysis.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { type LoopPass, loopPass } from '../pass-manager/pass.ts';
import { blockOfUse } from '../utils/blocks.ts';
import { deleteIfDead } from '../utils/dead-code.ts';
import { Expander, expansionCost } from './expander.ts';
import { usesOutside } from './lcssa.ts';
import { deleteDeadPhis, LOOP_PASS, loopInstructions } from './loop-utils.ts';
import { widenInductionVariables } from './widening.ts';

const MAX_PHIS = 24;

function foldComparisons(
  evolution: LoopEvolution,
  instructions: readonly Instruction[],
  context: PassContext,
): boolean {
  const results: [Instruction, boolean][] = [];
  for (const comparison of instructions) {
    if (comparison.opcode !== Opcode.ICmp || comparison.parent === null) continue;
    const left = evolution.of(comparison.left);
    const right = left && evolution.of(comparison.right);
    if (right === null || (left!.step.isZero && right.step.isZero)) continue;
    const result = evolution.compare(comparison.predicate, comparison.left, comparison.right);
    if (result !== null && context.shouldExecute()) results.push([comparison, result]);
  }
  for (const [comparison, result] of results) comparison.replaceAllUsesWith(constantBool(comparison.context, result));
  for (const [comparison] of results) if (comparison.parent !== null) deleteIfDead(comparison);
  context.count('Number of IV comparisons eliminated', results.length);
  return results.length > 0;
}

/** Gives increments the flags that the loop's bounds prove, for the passes that know nothing of loops. */
function strengthenIncrements(evolution: LoopEvolution, phis: readonly PhiInst[]): boolean {
  let changed = false;
  for (const phi of phis) {
    const increment = phi.incomingValueFor(evolution.latch)!;
    if (increment.opcode !== Opcode.Add || increment.left !== phi || increment.right.kind !== ValueKind.ConstantInt)
      continue;
    for (const flag of increment.right.number > 0 ? [Flag.NoSignedWrap, Flag.NoUnsignedWrap] : [Flag.NoSignedWrap]) {
      if (increment.flags & flag) continue;
      const [before, after] = [phi, increment].map((value) => evolution.exact(value, flag === Flag.NoSignedWrap));
      if (before === null || after === null || !after.start.equals(before.start.offset(increment.right.signed)))
        continue;
      increment.flags |= flag;
      changed = true;
    }
  }
  return changed;
}

/** Replaces each phi that counts just as an earlier one does. */
function mergeCongruentPhis(evolution: LoopEvolution, phis: readonly PhiInst[], context: PassContext): boolean {
  const incrementOf = (phi: PhiInst): Instruction => phi.incomingValueFor(evolution.latch) as Instruction;
  const counters = phis.filter(
    (phi) => evolution.of(phi)?.step.isZero === false && incrementOf(phi).operand(0) === phi,
  );
  const kept: PhiInst[] = [];
  for (const phi of counters) {
    const { start, step } = evolution.of(phi)!;
    const twin = kept.find((other) => {
      const theirs = evolution.of(other)!;
      const startsAlike = other.incomingValueFor(evolution.preheader) === phi.incomingValueFor(evolution.preheader);
      return (
        startsAlike &&
        theirs.start.equals(start) &&
        theirs.step.equals(step) &&
        incrementOf(other).isSameOperationAs(incrementOf(phi)) &&
        incrementOf(other).operand(1) === incrementOf(phi).operand(1)
      );
    });
    if (twin === undefined) {
      kept.push(phi);
      continue;
    }
    incrementOf(twin).flags &= incrementOf(phi).flags;
    phi.replaceAllUsesWith(twin);
    context.count('Number of congruent IVs eliminated');
  }
  return kept.length < counters.length;
}

/** Whether a value is fine in the first iteration although its step is poison, which its closed form would not be. */
function mayHidePoisonStep({ start, step }: Recurrence): boolean {
  const isHarmless = (atom: Atom): boolean =>
    start.terms.some((term) => term.atom.equals(atom)) ||
    (atom.value === null
      ? atom.operands.every(({ terms }) => terms.every((term) => isHarmless(term.atom)))
      : isNeverPoison(atom.value));
  return !step.terms.every(({ atom }) => isHarmless(atom));
}

/** Computes in closed form what is used after the loop, if that is free or leaves the loop with nothing to do. */
function replaceExitValues(
  evolution: LoopEvolution,
  instructions: readonly Instruction[],
  context: PassContext,
): boolean {
  const { loop, facts } = evolution;
  const backEdgeCount = loop.exitingBlocks.length === 1 ? evolution.exits.backEdgeCount : null;
  if (backEdgeCount === null) return false;
  const finals: { uses: Use[]; value: Linear }[] = [];
  let becomesDead = true;
  for (const instruction of instructions) {
    if (instruction.parent === null) continue;
    becomesDead &&= !mayHaveSideEffects(instruction);
    const uses = usesOutside(instruction, loop) ?? [];
    // A phi of an exit block counts as a use within the loop.
    for (let use = instruction.firstUse; use !== null; use = use.next) {
      const user = use.user;
      if (user.opcode === Opcode.Phi && !loop.contains(user.parent!) && loop.contains(blockOfUse(use))) uses.push(use);
    }
    const recurrence = uses.length === 0 ? null : evolution.of(instruction);
    if (recurrence === null || (mayHidePoisonStep(recurrence) && facts.boundsOf(backEdgeCount, false).least === 0n))
      becomesDead &&= uses.length === 0;
    else
      finals.push({
        uses,
        value: valueInIteration(recurrence, facts.resize(backEdgeCount, recurrence.step.width, false)),
      });
  }
  const expander = Expander.atEndOf(evolution.preheader);
  const chosen = finals.filter(({ value }) => expansionCost(value) <= (becomesDead ? 16 : 0));
  for (const { uses, value } of chosen) {
    const final = expander.expand(value);
    for (const use of uses) use.user.setOperand(use.index, final);
  }
  context.count('Number of exit values replaced', chosen.length);
  return chosen.length > 0;
}

export const indvars: LoopPass = loopPass(
  'indvars',
  {
    ...LOOP_PASS,
    preserves: CFG,
    description: 'Simplify and widen induction variables, and compute their final values',
  },
  (loop, context) => {
    let evolution = LoopEvolution.for(loop);
    const phis = loop.header.phis.slice(0, MAX_PHIS);
    if (evolution === null || !phis.some((phi) => evolution!.of(phi) !== null)) return false;
    const instructions = loopInstructions(loop);
    let changed = strengthenIncrements(evolution, phis);
    const refresh = (): void => {
      changed = true;
      evolution = new LoopEvolution(loop);
    };
    if (mergeCongruentPhis(evolution, phis, context)) refresh();
    if (replaceExitValues(evolution, instructions, context)) changed = true;
    if (foldComparisons(evolution, instructions, context)) refresh();
    if (widenInductionVariables(evolution, context)) changed = true;
    if (changed) deleteDeadPhis(loop.header);
    return changed;
  },
);
