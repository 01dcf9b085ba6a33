// The intrinsics of automatic reference counting are the functions of the Objective-C run time, under other names.

import { type CallLike, createCall, type IRFunction, isCallLike, type Module, type Value } from '@tsllvm/ir-core';
import { pointAfter, replaceCall } from '../utils/calls.ts';
import { Inserter } from '../utils/inserter.ts';

const ATTACHED = 'clang.arc.attachedcall';
/** These only tell an optimiser how long an object must live. */
const MARKERS = /^llvm\.objc\.(clang\.arc|arc\.annotation)\./;

function runtimeFunction(intrinsic: IRFunction): Value {
  const module = intrinsic.parent!;
  const name = intrinsic.name.replace(/^llvm\./, '').replaceAll('.', '_');
  return module.getGlobalValue(name) ?? module.addFunction(name, intrinsic.functionType);
}

export function lowerObjectiveC(call: CallLike): void {
  if (MARKERS.test(call.callee.name)) call.eraseFromParent();
  else call.callee = runtimeFunction(call.callee as IRFunction);
}

/** A bundle that names a function to claim the result becomes a call of it. Without a marker, that takes its slow way. */
export function lowerAttachedCalls(module: Module): void {
  for (const claim of module.functions) {
    for (const { user, index } of claim.uses) {
      if (!isCallLike(user) || index < user.argumentCount || user.callee === claim) continue;
      const bundles = user.bundles.filter(({ tag, inputs }) => tag !== ATTACHED || inputs[0] !== claim);
      if (bundles.length === user.bundles.length) continue;
      const call = replaceCall(user, user.functionType, user.callee, user.arguments, user.attributes, bundles);
      user.replaceAndErase(call);
      if (!call.type.isVoid)
        new Inserter(pointAfter(call)).insert(createCall(claim.functionType, claim, [call], null, bundles));
    }
  }
}
