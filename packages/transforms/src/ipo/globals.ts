// What the interprocedural passes ask about globals.

import {
  type Comdat,
  type GlobalValue,
  type Instruction,
  isCallLike,
  type Module,
  Opcode,
  TailCallKind,
  type Use,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';

/** The globals in `llvm.used` and `llvm.compiler.used`, which code that we cannot see may refer to. */
export function usedGlobals(module: Module): Set<Value> {
  const used = new Set<Value>();
  for (const name of ['llvm.used', 'llvm.compiler.used']) {
    const list = module.getVariable(name)?.initializer;
    if (list?.kind !== ValueKind.ConstantAggregate) continue;
    for (const member of list.operands)
      used.add(member.kind === ValueKind.ConstantExpression ? member.operands[0] : member);
  }
  return used;
}

export function comdatMembers(module: Module): Map<Comdat, GlobalValue[]> {
  const members = new Map<Comdat, GlobalValue[]>();
  if (module.comdats.size === 0) return members;
  for (const global of module.globalValues) {
    if (global.comdat === null) continue;
    if (!members.get(global.comdat)?.push(global)) members.set(global.comdat, [global]);
  }
  return members;
}

/** Whether a use of a function is as the callee of a call of its own type. */
export function isDirectCall(use: Use): boolean {
  const user = use.user;
  return isCallLike(user) && use.index === user.operandCount - 1 && user.calledFunction === use.value;
}

export function isMustTailCall(instruction: Instruction | null): boolean {
  return instruction?.opcode === Opcode.Call && instruction.tailCallKind === TailCallKind.MustTail;
}
