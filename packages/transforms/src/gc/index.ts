// The passes for garbage collectors. No default pipeline runs them: they come after all optimisation.

import { modulePass } from '../pass-manager/pass.ts';
import { lowerShadowStack } from './shadow-stack.ts';
import { dropPromisesOfStillness, rewriteStatepoints, usesStatepoints } from './statepoints.ts';

export const shadowStackLowering = modulePass(
  'shadow-stack-gc-lowering',
  { description: 'Keep the roots of gc "shadow-stack" in a list of frames', required: true },
  (module) => lowerShadowStack(module),
);

export const rewriteStatepointsForGc = modulePass(
  'rewrite-statepoints-for-gc',
  { description: 'Make each call a statepoint that relocates the managed pointers', required: true },
  (module, context) => {
    const functions = module.functions.filter((fn) => !fn.isDeclaration && usesStatepoints(fn));
    if (functions.length === 0) return false;
    for (const fn of module.functions) dropPromisesOfStillness(fn);
    for (const fn of functions) context.count('Number of statepoints made', rewriteStatepoints(fn));
    return true;
  },
);
