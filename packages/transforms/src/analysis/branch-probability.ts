import {
  Attribute,
  type BasicBlock,
  type ControlFlowGraph,
  type IRFunction,
  Opcode,
  Predicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Analysis, defineAnalysis, dominatorAnalysis } from '../pass-manager/analysis.ts';
import { getBranchWeights } from '../utils/branch-weights.ts';
import { type LoopInfo, loopAnalysis } from './loops.ts';

// How much a block is expected to run, by what it holds or must lead to.
const NEVER = 1 / (1 << 20);
const COLD = 1 / 16;
const USUAL = 1;
/** A loop is taken to go round this many times. */
const TRIP_COUNT = 31;
const LIKELY = 20 / 32;

function ownWeight(block: BasicBlock): number {
  if (block.last!.opcode === Opcode.Unreachable || block.isEHPad) return NEVER;
  for (let call = block.first; call !== null; call = call.next) {
    if (call.opcode === Opcode.Call && call.hasFnAttribute(Attribute.Cold)) return COLD;
  }
  return USUAL;
}

/** Ball and Larus's guesses: values are rarely equal, null, zero, negative or NaN. */
function chanceOfTrue(condition: Value): number {
  if (condition.opcode !== Opcode.ICmp && condition.opcode !== Opcode.FCmp) return 0.5;
  const { predicate, right } = condition;
  if (predicate === Predicate.FUno) return NEVER;
  if (predicate === Predicate.FOrd) return 1 - NEVER;
  const bound = right.kind === ValueKind.ConstantInt ? right.number : Number.NaN;
  if (!right.type.isInteger() || bound === 0 || bound === -1) {
    if (predicate === Predicate.Eq || predicate === Predicate.FOeq || predicate === Predicate.FUeq) return 1 - LIKELY;
    if (predicate === Predicate.Ne || predicate === Predicate.FOne || predicate === Predicate.FUne) return LIKELY;
  }
  if (predicate === Predicate.Slt && (bound === 0 || bound === 1)) return 1 - LIKELY;
  return predicate === Predicate.Sgt && (bound === 0 || bound === -1) ? LIKELY : 0.5;
}

/** How likely each edge is to be taken: from `!prof` where there is one, otherwise by heuristics. */
export class BranchProbabilities {
  /** Parallel to `graph.successors.targets`. */
  readonly edges: number[] = [];

  constructor(
    readonly graph: ControlFlowGraph,
    loops: LoopInfo,
  ) {
    const { blocks, successors } = graph;
    const blockWeights = blocks.map(() => USUAL);
    for (let node = blocks.length - 1; node >= 0; node--) {
      let heaviest = successors.start[node] === successors.start[node + 1] ? USUAL : NEVER;
      for (let edge = successors.start[node]; edge < successors.start[node + 1]; edge++) {
        heaviest = Math.max(heaviest, blockWeights[successors.targets[edge]]);
      }
      blockWeights[node] = Math.min(heaviest, ownWeight(blocks[node]));
    }
    for (let node = 0; node < blocks.length; node++) {
      const terminator = blocks[node].last!;
      const count = successors.start[node + 1] - successors.start[node];
      if (count === 1) this.edges.push(1);
      if (count <= 1) continue;
      let weights = getBranchWeights(terminator);
      if (weights === null || weights.length !== count || !weights.some((weight) => weight > 0)) {
        const loop = loops.loopOf(blocks[node]);
        weights = successors.targets
          .slice(successors.start[node], successors.start[node + 1])
          .map((target) => blockWeights[target] / (loop === null || loop.contains(blocks[target]) ? 1 : TRIP_COUNT));
        if (terminator.opcode === Opcode.Br && weights[0] === weights[1]) {
          const chance = chanceOfTrue(terminator.condition);
          weights = [chance, 1 - chance];
        }
      }
      const total = weights.reduce((sum, weight) => sum + weight);
      for (const weight of weights) this.edges.push(weight / total);
    }
  }

  /** The chance, from 0 to 1, that `block` goes on to its successor at `index`. */
  probability(block: BasicBlock, index: number): number {
    const node = this.graph.indexOf(block);
    return node < 0 ? 1 / block.last!.successorCount : this.edges[this.graph.successors.start[node] + index];
  }
}

export const branchProbabilityAnalysis: Analysis<IRFunction, BranchProbabilities> = defineAnalysis(
  'branch-prob',
  {},
  (fn, context) => new BranchProbabilities(context.get(dominatorAnalysis, fn).graph, context.get(loopAnalysis, fn)),
);
