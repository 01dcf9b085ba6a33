// What must be lowered, a whole module at a time, before code can be generated or run. It needs no pass manager.

import { checkModule, type Module } from '@tsllvm/ir-core';
import { lowerHandleOperations, lowerRemainingIntrinsics, usesCoroutines } from './coroutines/handles.ts';
import { splitCoroutine } from './coroutines/split.ts';

function lowerCoroutines(module: Module): void {
  for (const fn of lowerHandleOperations(module)) splitCoroutine(fn);
  lowerRemainingIntrinsics(module);
}

const LOWERINGS: readonly (readonly [isNeeded: (module: Module) => boolean, lower: (module: Module) => void])[] = [
  [usesCoroutines, lowerCoroutines],
];

export function needsLowering(module: Module): boolean {
  return LOWERINGS.some(([isNeeded]) => isNeeded(module));
}

/** It may add functions and variables. If there is anything to do, it first reads and verifies any unread bodies. */
export function lowerForExecution(module: Module): void {
  for (const [isNeeded, lower] of LOWERINGS) {
    if (!isNeeded(module)) continue;
    if (module.functions.some((fn) => fn.materializer !== null)) {
      module.materializeAll();
      checkModule(module, { file: module.name });
    }
    lower(module);
  }
}
