// After Wu and Larus (1994): flow is pushed through each loop, inner ones first, to find how much of it comes back
// to the header. That gives the factor by which the header multiplies what enters it.

import type { BasicBlock, IRFunction } from '@tsllvm/ir-core';
import { type Analysis, defineAnalysis } from '../pass-manager/analysis.ts';
import { type BranchProbabilities, branchProbabilityAnalysis } from './branch-probability.ts';
import { type LoopInfo, loopAnalysis } from './loops.ts';

const MAX_LOOP_SCALE = 4096;
/** Deeper loops count as running once, which bounds the time that a nest takes. */
const MAX_DEPTH = 16;

/** How often each block is expected to run, for one run of the function. */
export class BlockFrequencies {
  private readonly frequencies: number[];

  constructor(
    private readonly probabilities: BranchProbabilities,
    loops: LoopInfo,
  ) {
    const { graph, edges } = probabilities;
    const { start, targets } = graph.successors;
    const flow = graph.blocks.map(() => 0);
    const scales = graph.blocks.map(() => 1);
    const propagate = (nodes: readonly number[]): number => {
      let returned = 0;
      for (const node of nodes) flow[node] = 0;
      flow[nodes[0]] = 1;
      for (const node of nodes) {
        flow[node] *= scales[node];
        for (let edge = start[node]; edge < start[node + 1]; edge++) {
          if (targets[edge] > node) flow[targets[edge]] += flow[node] * edges[edge];
          else if (targets[edge] === nodes[0]) returned += flow[node] * edges[edge];
        }
      }
      return returned;
    };
    for (const loop of loops.innermostFirst) {
      if (loop.depth > MAX_DEPTH) continue;
      const nodes = loop.blocks.map((block) => graph.indexOf(block)).sort((left, right) => left - right);
      scales[nodes[0]] = 1 / Math.max(1 - propagate(nodes), 1 / MAX_LOOP_SCALE);
    }
    propagate([...graph.blocks.keys()]);
    this.frequencies = flow;
  }

  /** 1 for the entry block; 0 for an unreachable one. */
  frequency(block: BasicBlock): number {
    return this.frequencies[this.probabilities.graph.indexOf(block)] ?? 0;
  }
}

export const blockFrequencyAnalysis: Analysis<IRFunction, BlockFrequencies> = defineAnalysis(
  'block-freq',
  {},
  (fn, context) => new BlockFrequencies(context.get(branchProbabilityAnalysis, fn), context.get(loopAnalysis, fn)),
);
