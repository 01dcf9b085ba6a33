// An argument or a result is live if it has any use but to be passed on, or returned, as one that is itself dead.
// All are taken to be dead until shown live, so that what only goes round a recursion is removed too.

import {
  type Argument,
  Attribute,
  type Instruction,
  type IRFunction,
  isCallLike,
  Opcode,
  type Value,
} from '@tsllvm/ir-core';
import { type ModulePass, modulePass } from '../pass-manager/pass.ts';
import { canChangeSignature, changeSignature } from './signature.ts';

/** A function stands for its result. */
type Slot = Argument | IRFunction;

function findLiveSlots(candidates: ReadonlySet<IRFunction>): Set<Slot> {
  const live = new Set<Slot>();
  const dependents = new Map<Slot, Slot[]>();
  const survey = (slot: Slot, value: Value): void => {
    for (let use = value.firstUse; use !== null && !live.has(slot); use = use.next) {
      const user = use.user as Instruction;
      let target: Slot | undefined;
      if (user.opcode === Opcode.Ret) {
        if (candidates.has(user.function!)) target = user.function!;
      } else if (isCallLike(user) && use.index < user.argumentCount && candidates.has(user.calledFunction!)) {
        target = user.calledFunction!.arguments[use.index];
      }
      if (target === undefined) live.add(slot);
      else if (!dependents.get(target)?.push(slot)) dependents.set(target, [slot]);
    }
  };
  for (const fn of candidates) {
    for (const argument of fn.arguments) survey(argument, argument);
    if (fn.returnType.isVoid || fn.attributes.fn.has(Attribute.AllocKind)) live.add(fn);
    for (let use = fn.firstUse; use !== null; use = use.next) survey(fn, use.user);
    // What a call gives is known by such an argument, with no need for the result.
    const returned = fn.attributes.findParameter(Attribute.Returned);
    if (returned >= 0 && !dependents.get(fn)?.push(fn.arguments[returned]))
      dependents.set(fn, [fn.arguments[returned]]);
  }
  for (const slot of live) for (const dependent of dependents.get(slot) ?? []) live.add(dependent);
  return live;
}

export const deadArgumentElimination: ModulePass = modulePass(
  'deadargelim',
  { description: 'Remove the unused arguments and results of internal functions', reportsChanges: true },
  (module, context) => {
    const candidates = new Set(module.functions.filter((fn) => canChangeSignature(fn, context)));
    const live = findLiveSlots(candidates);
    let changed = false;
    for (const fn of candidates) {
      const kept = fn.arguments.filter((argument) => live.has(argument)).map((argument) => argument.index);
      if (kept.length === fn.arguments.length && live.has(fn)) continue;
      context.count('Number of unread args removed', fn.arguments.length - kept.length);
      context.count('Number of unused return values removed', live.has(fn) ? 0 : 1);
      changeSignature(fn, kept, !live.has(fn), context);
      changed = true;
    }
    return changed;
  },
);
