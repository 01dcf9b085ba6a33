// What must be lowered, a whole module at a time, before code can be generated or run. It needs no pass manager.

import { checkModule, Intrinsic, type Module } from '@tsllvm/ir-core';
import { lowerHandleOperations, lowerRemainingIntrinsics, usesCoroutines } from '../coroutines/handles.ts';
import { splitCoroutine } from '../coroutines/split.ts';
import { lowerShadowStack, usesShadowStack } from '../gc/shadow-stack.ts';
import { callsOf } from '../utils/intrinsic-calls.ts';
import { lowerElementWise, lowerFlagAtomic } from './atomics.ts';
import { lowerAttachedCalls, lowerObjectiveC } from './objective-c.ts';

type Lowering = readonly [isNeeded: (module: Module) => boolean, lower: (module: Module, mayUnwind: boolean) => void];

function lowerCoroutines(module: Module): void {
  for (const fn of lowerHandleOperations(module)) splitCoroutine(fn);
  lowerRemainingIntrinsics(module);
}

/** These replace one call each. */
const CALL_LOWERINGS = [
  [/^llvm\.objc\./, lowerObjectiveC],
  [/^llvm\.mem(cpy|move|set)\.element\.unordered\.atomic\./, lowerElementWise],
  [/^llvm\.x86\.atomic\./, lowerFlagAtomic],
] as const;

function intrinsicsToLower({ functions }: Module): string[] {
  return functions
    .filter(
      ({ intrinsic, name }) => intrinsic !== Intrinsic.None && CALL_LOWERINGS.some(([pattern]) => pattern.test(name)),
    )
    .map(({ name }) => name);
}

function lowerCalls(module: Module): void {
  lowerAttachedCalls(module);
  for (const name of intrinsicsToLower(module)) {
    const [, lower] = CALL_LOWERINGS.find(([pattern]) => pattern.test(name))!;
    for (const call of callsOf(module, name)) lower(call);
  }
}

const LOWERINGS: readonly Lowering[] = [
  [(module) => intrinsicsToLower(module).length > 0, lowerCalls],
  [usesCoroutines, lowerCoroutines],
  [usesShadowStack, lowerShadowStack],
];

export function needsLowering(module: Module): boolean {
  return LOWERINGS.some(([isNeeded]) => isNeeded(module));
}

/** It may add functions and variables. If there is anything to do, it first reads and verifies any unread bodies. */
export function lowerForExecution(module: Module, mayUnwind = true): void {
  for (const [isNeeded, lower] of LOWERINGS) {
    if (!isNeeded(module)) continue;
    if (module.functions.some((fn) => fn.materializer !== null)) {
      module.materializeAll();
      checkModule(module, { file: module.name });
    }
    lower(module, mayUnwind);
  }
}
