// The passes that lower coroutines. None runs on a module that has none.

import { Intrinsic, type Module } from '@tsllvm/ir-core';
import { isCoroutine } from '../analysis/legality/control.ts';
import { CFG } from '../pass-manager/analysis.ts';
import { functionPass, modulePass, sccPass } from '../pass-manager/pass.ts';
import { callsIn } from '../utils/intrinsic-calls.ts';
import { elideCoroutine } from './elide.ts';
import { lowerHandleOperations, lowerRemainingIntrinsics, usesCoroutines } from './handles.ts';
import { splitCoroutine } from './split.ts';

const definesCoroutines = (module: Module): boolean => module.getFunction('llvm.coro.id') !== null;

export const coroEarly = modulePass(
  'coro-early',
  { description: 'Lower the operations on the handles of coroutines', required: true, appliesTo: usesCoroutines },
  (module) => void lowerHandleOperations(module),
);

export const coroSplit = sccPass(
  'coro-split',
  { description: 'Split each coroutine into a ramp and resumers', required: true, appliesTo: definesCoroutines },
  (scc, context) => {
    const coroutines = scc.filter(isCoroutine);
    for (const fn of coroutines) {
      const split = splitCoroutine(fn);
      if (split === null) continue;
      context.debug(`the frame of @${fn.name} takes ${split.frameSize} bytes`);
      context.count('Number of coroutines split');
      context.revisits.push(...split.resumers, fn);
    }
    return coroutines.length > 0;
  },
);

export const coroElide = functionPass(
  'coro-elide',
  {
    description: "Put a coroutine's frame on the stack of the caller that destroys it",
    preserves: CFG,
    appliesTo: definesCoroutines,
  },
  (fn, context) => {
    const outcomes = callsIn(fn, Intrinsic.CoroId).map(elideCoroutine);
    context.count('Number of frames elided', outcomes.filter((outcome) => outcome === 'elided').length);
    return outcomes.some((outcome) => outcome !== null);
  },
);

export const coroCleanup = modulePass(
  'coro-cleanup',
  { description: 'Lower the intrinsics that split coroutines leave', required: true, appliesTo: usesCoroutines },
  (module) => lowerRemainingIntrinsics(module),
);
