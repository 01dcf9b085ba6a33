// An exception that leaves a coroutine leaves it as if at its final suspension, to be destroyed from there. No edge says
// so, and an optimiser may delete a final suspension that nothing else reaches, with the code that destroys. So each
// such exit becomes a suspension of its own, which goes on unwinding.

import {
  BasicBlock,
  type CallLike,
  constantInt,
  constantNull,
  createSwitch,
  createUnreachable,
  DominatorTree,
  Intrinsic,
  type IRFunction,
  isNullValue,
  Opcode,
} from '@tsllvm/ir-core';
import { addPredecessorLike } from '../utils/blocks.ts';
import { Inserter } from '../utils/inserter.ts';
import { callsIn } from '../utils/intrinsic-calls.ts';
import { SSAUpdater } from '../utils/ssa-updater.ts';
import { switchDestination } from '../utils/terminators.ts';

export function isUnwinding(end: CallLike): boolean {
  return !isNullValue(end.operand(1));
}

/** Where a suspension goes on when resumed and when destroyed, if a switch says so straight after it. */
export function continuationsOf(suspend: CallLike): BasicBlock[] | null {
  const choice = suspend.next!;
  if (choice.opcode !== Opcode.Switch || choice.condition !== suspend || !suspend.hasOneUse) return null;
  return [0, 1].map((outcome) => switchDestination(choice, constantInt(suspend.type, outcome)));
}

/** What was computed only on the way to the final suspension is poison on the new edges. */
function restoreDominance(fn: IRFunction): void {
  const dominators = new DominatorTree(fn);
  for (const value of fn.instructions) {
    const broken = value.uses.filter((use) => !dominators.dominatesUse(value, use));
    if (broken.length === 0) continue;
    const updater = new SSAUpdater(value.type, value.name);
    updater.addDefinition(value.parent!, value);
    for (const use of broken) updater.rewriteUse(use);
  }
}

/** An exit within a funclet cannot branch out of it, and is left to the splitting. */
export function suspendAtUnwindingExits(id: CallLike): void {
  const fn = id.function!;
  const { context } = fn;
  const ends = callsIn(fn, Intrinsic.CoroEnd).filter((end) => isUnwinding(end) && !end.hasBundles);
  const final = callsIn(fn, Intrinsic.CoroSuspend).find((suspend) => suspend.operand(1) === context.true);
  const begin = callsIn(fn, Intrinsic.CoroBegin).find((call) => call.operand(0) === id);
  if (ends.length === 0 || final === undefined || begin === undefined || continuationsOf(final) === null) return;
  const dominators = new DominatorTree(fn);
  for (const end of ends.filter((each) => dominators.isAvailableAt(begin, each))) {
    const block = end.parent!;
    const rest = block.splitAt(end.next!, 'coro.unwind');
    const never = fn.insertBlock(new BasicBlock(context, 'coro.never'), rest);
    never.append(createUnreachable(context));
    const at = new Inserter(end);
    at.store(constantNull(begin.type), begin);
    const outcome = at.intrinsic(Intrinsic.CoroSuspend, [constantNull(context.token), context.false]);
    const [, destroy] = continuationsOf(final)!;
    const choice = at.insert(createSwitch(outcome, rest));
    choice.addCase(constantInt(context.i8, 0), never);
    choice.addCase(constantInt(context.i8, 1), destroy);
    addPredecessorLike(destroy, block, final.parent!);
    while (block.last !== choice) block.last!.eraseFromParent();
  }
  restoreDominance(fn);
}
