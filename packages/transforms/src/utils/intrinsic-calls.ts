import { type CallLike, type Intrinsic, type IRFunction, isCallLike, type Module } from '@tsllvm/ir-core';

/** The calls in a function of one intrinsic, in order. */
export function callsIn(fn: IRFunction, id: Intrinsic): CallLike[] {
  return fn.instructions.filter((call): call is CallLike => isCallLike(call) && call.intrinsic === id);
}

/** The calls of the function with this name, if the module has one. */
export function callsOf(module: Module, name: string): CallLike[] {
  const callee = module.getFunction(name);
  if (callee === null) return [];
  return callee.users.filter((user): user is CallLike => isCallLike(user) && user.callee === callee).reverse();
}
