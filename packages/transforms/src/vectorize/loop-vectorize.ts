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
    if (!loop.isInnermost || loopHint(loop, 'isvectorized')) return false;
    const refuse = (reason: string): false => {
      context.debug(() => `not vectorising the ${describeUnit(loop)}: ${reason}`);
      context.remark('missed', loop.header.first!, () => `loop not vectorized: ${reason} (${describeUnit(loop)})`);
      return false;
    };
    const evolution = LoopEvolution.for(loop);
    if (evolution === null) return refuse('it cannot be given one way in and one way round');
    const isEnabled = loopHint(loop, 'vectorize.enable');
    const requested = {
      lanes: options.width || (loopHint(loop, 'vectorize.width') ?? 0),
      parts: options.interleave || (loopHint(loop, 'interleave.count') ?? 0),
    };
    if (isEnabled === 0 || requested.lanes === 1) return refuse('that is turned off for it');
    if (optimizesForSize(loop.function) && !isEnabled) return refuse('its function is optimised for size');
    const target = context.get(vectorTargetAnalysis, loop.function);
    const plan = target === null ? 'the target has no vectors that we know' : LoopPlan.make(evolution, target);
    if (typeof plan === 'string') return refuse(plan);
    const shape = chooseShape(plan, requested);
    if (shape === null) return refuse('it would not pay');
    if (!context.shouldExecute()) return false;
    context.debug(
      () =>
        `vectorising the ${describeUnit(loop)}: ${shape.parts} x ${shape.lanes} lanes, ${plan.dependences.checkCount} checks`,
    );
    const summary = `vectorized loop (vectorization width: ${shape.lanes}, interleaved count: ${shape.parts})`;
    context.remark('passed', loop.header.first!, summary);
    const vectorLoop = new LoopEmitter(plan, shape).emit();
    for (const latch of [vectorLoop.latch!, evolution.latch]) {
      replaceLoopHints(latch, ['vectorize.', 'interleave.'], ['isvectorized', 'unroll.runtime.disable']);
    }
    context.count('Number of loops vectorized');
    return true;
  },
);
