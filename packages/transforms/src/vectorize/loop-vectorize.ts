import { optimizesForSize } from '../analysis/code-size.ts';
import { LoopEvolution } from '../analysis/evolution/evolution.ts';
import { LOOP_PASS } from '../loop/loop-utils.ts';
import { loopPass } from '../pass-manager/pass.ts';
import { describeUnit } from '../pass-manager/units.ts';
import { loopHint, replaceLoopHints } from '../utils/loop-id.ts';
import { chooseShape } from './loop-cost.ts';
import { LoopEmitter } from './loop-emitter.ts';
import { LoopPlan } from './loop-plan.ts';
import { vectorTargetAnalysis } from './vector-target.ts';

export const loopVectorize = loopPass(
  'loop-vectorize',
  {
    ...LOOP_PASS,
    description: 'Do several iterations of an innermost loop at once, in vector registers',
    options: {
      width: { default: 0, help: 'The number of lanes, in place of the cost model', flag: 'force-vector-width' },
      interleave: { default: 0, help: 'The number of vectors for each iteration', flag: 'force-vector-interleave' },
    },
  },
  (loop, context, options) => {
    const evolution = loop.isInnermost ? LoopEvolution.for(loop) : null;
    if (evolution === null || loopHint(loop, 'isvectorized')) return false;
    const isEnabled = loopHint(loop, 'vectorize.enable');
    const requested = {
      lanes: options.width || (loopHint(loop, 'vectorize.width') ?? 0),
      parts: options.interleave || (loopHint(loop, 'interleave.count') ?? 0),
    };
    if (isEnabled === 0 || requested.lanes === 1 || (optimizesForSize(loop.function) && !isEnabled)) return false;
    const target = context.get(vectorTargetAnalysis, loop.function);
    const plan = target === null ? 'the target has no vectors that we know' : LoopPlan.make(evolution, target);
    const shape = typeof plan === 'string' ? null : chooseShape(plan, requested);
    if (typeof plan === 'string' || shape === null) {
      context.debug(
        () => `not vectorising the ${describeUnit(loop)}: ${typeof plan === 'string' ? plan : 'it would not pay'}`,
      );
      return false;
    }
    if (!context.shouldExecute()) return false;
    context.debug(
      () =>
        `vectorising the ${describeUnit(loop)}: ${shape.parts} x ${shape.lanes} lanes, ${plan.dependences.checkCount} checks`,
    );
    const vectorLoop = new LoopEmitter(plan, shape).emit();
    for (const latch of [vectorLoop.latch!, evolution.latch]) {
      replaceLoopHints(latch, ['vectorize.', 'interleave.'], ['isvectorized', 'unroll.runtime.disable']);
    }
    context.count('Number of loops vectorized');
    return true;
  },
);
