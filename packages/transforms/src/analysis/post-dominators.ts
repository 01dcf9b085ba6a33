import {
  type Adjacency,
  type BasicBlock,
  type ControlFlowGraph,
  filledArray,
  type IRFunction,
  immediateDominators,
  reverseEdges,
} from '@tsllvm/ir-core';
import { type Analysis, CFG, defineAnalysis, dominatorAnalysis } from '../pass-manager/analysis.ts';

/** The graph with one more node, which every block that leaves the function, and one of each endless loop, leads to. */
function withVirtualExit({ successors, predecessors, blocks }: ControlFlowGraph): Adjacency {
  const count = blocks.length;
  const isRoot = filledArray(count, 0);
  const reached = filledArray(count, 0);
  const addRoot = (root: number): void => {
    isRoot[root] = reached[root] = 1;
    for (const pending = [root]; pending.length > 0; ) {
      const node = pending.pop()!;
      for (let edge = predecessors.start[node]; edge < predecessors.start[node + 1]; edge++) {
        const source = predecessors.targets[edge];
        if (reached[source] === 0) pending.push(source);
        reached[source] = 1;
      }
    }
  };
  for (let node = 0; node < count; node++) if (successors.start[node] === successors.start[node + 1]) addRoot(node);
  for (let node = count - 1; node >= 0; node--) if (reached[node] === 0) addRoot(node);
  const start = [0];
  const targets: number[] = [];
  for (let node = 0; node < count; node++) {
    for (let edge = successors.start[node]; edge < successors.start[node + 1]; edge++) {
      targets.push(successors.targets[edge]);
    }
    if (isRoot[node] === 1) targets.push(count);
    start.push(targets.length);
  }
  start.push(targets.length);
  return { start, targets };
}

/** A snapshot over the reachable blocks. Arrays are indexed by a block's place in `graph.blocks`. */
export class PostDominatorTree {
  /** `graph.blocks.length` stands for the function's exit, which is the root. */
  readonly parent: readonly number[];
  private readonly forward: Adjacency;
  private readonly preorder: number[];
  private readonly size: number[];
  private frontiers: BasicBlock[][] | null = null;

  constructor(readonly graph: ControlFlowGraph) {
    const exit = graph.blocks.length;
    this.forward = withVirtualExit(graph);
    const parent = immediateDominators(reverseEdges(this.forward), this.forward, exit);
    const firstChild = filledArray(exit + 1, -1);
    const nextSibling = filledArray(exit + 1, -1);
    for (let node = 0; node < exit; node++) {
      nextSibling[node] = firstChild[parent[node]];
      firstChild[parent[node]] = node;
    }
    const order: number[] = [];
    this.preorder = filledArray(exit + 1, 0);
    for (const pending = [exit]; pending.length > 0; ) {
      const node = pending.pop()!;
      this.preorder[node] = order.push(node) - 1;
      for (let child = firstChild[node]; child >= 0; child = nextSibling[child]) pending.push(child);
    }
    this.size = filledArray(exit + 1, 1);
    for (let index = exit; index > 0; index--) this.size[parent[order[index]]] += this.size[order[index]];
    this.parent = parent;
  }

  /** Null if the paths from `block` meet only at the function's exit. */
  immediatePostDominator(block: BasicBlock): BasicBlock | null {
    const node = this.graph.indexOf(block);
    return node < 0 ? null : (this.graph.blocks[this.parent[node]] ?? null);
  }

  /** Whether every path from `block` to the function's exit passes `postDominator`. */
  postDominates(postDominator: BasicBlock, block: BasicBlock): boolean {
    const above = this.graph.indexOf(postDominator);
    const node = this.graph.indexOf(block);
    if (above < 0 || node < 0) return postDominator === block;
    const distance = this.preorder[node] - this.preorder[above];
    return distance >= 0 && distance < this.size[above];
  }

  /** The blocks whose branches decide whether `block` runs. */
  frontier(block: BasicBlock): readonly BasicBlock[] {
    this.frontiers ??= this.computeFrontiers();
    return this.frontiers[this.graph.indexOf(block)] ?? [];
  }

  private computeFrontiers(): BasicBlock[][] {
    const { blocks } = this.graph;
    const { start, targets } = this.forward;
    const frontiers = blocks.map((): BasicBlock[] => []);
    for (let node = 0; node < blocks.length; node++) {
      for (let edge = start[node]; edge < start[node + 1]; edge++) {
        for (let runner = targets[edge]; runner !== this.parent[node]; runner = this.parent[runner]) {
          if (frontiers[runner].at(-1) === blocks[node]) break;
          frontiers[runner].push(blocks[node]);
        }
      }
    }
    return frontiers;
  }
}

export const postDominatorAnalysis: Analysis<IRFunction, PostDominatorTree> = defineAnalysis(
  'postdomtree',
  { dependsOn: CFG },
  (fn, context) => new PostDominatorTree(context.get(dominatorAnalysis, fn).graph),
);
