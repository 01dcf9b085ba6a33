// Dominators in two ways. One pass of the iterative algorithm (Cooper, Harvey and Kennedy, 2001) settles the usual,
// reducible graph. It is quadratic on some that front ends do emit, so it has a budget, and the rest go to Semi-NCA
// (Georgiadis, 2005): Lengauer and Tarjan's semidominators, then each immediate dominator as a nearest common
// ancestor. That is near linear on any graph.

import {
  type BasicBlock,
  edgeSource,
  type Instruction,
  type IRFunction,
  Opcode,
  type Use,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { type Adjacency, ControlFlowGraph, filledArray } from './control-flow-graph.ts';

const STEPS_PER_EDGE = 16;

/** For nodes numbered in reverse post-order. Null if the graph is irreducible, or the budget runs out. */
function reducibleDominators({ start, targets }: Adjacency): number[] | null {
  const count = start.length - 1;
  const parent = filledArray(count, -1);
  let budget = STEPS_PER_EDGE * targets.length;
  for (let node = 1; node < count; node++) {
    let dominator = -1;
    for (let edge = start[node], end = start[node + 1]; edge < end; edge++) {
      let other = targets[edge];
      if (other >= node) continue;
      if (dominator < 0) dominator = other;
      for (; other !== dominator; budget--) {
        if (other > dominator) other = parent[other];
        else dominator = parent[dominator];
      }
      if (budget < 0) return null;
    }
    parent[node] = dominator;
  }
  // The edges left out change nothing if each leads to a dominator of its source.
  for (let node = 1; node < count; node++) {
    for (let edge = start[node], end = start[node + 1]; edge < end; edge++) {
      let source = targets[edge];
      if (source < node) continue;
      for (; source > node; budget--) source = parent[source];
      if (source !== node || budget < 0) return null;
    }
  }
  return parent;
}

/** The immediate dominator of each node of any graph; -1 for the root and for nodes that it does not reach. */
export function immediateDominators(successors: Adjacency, predecessors: Adjacency, root: number): number[] {
  const count = successors.start.length - 1;
  const result = filledArray(count, -1);
  if (count <= 1) return result;

  // From here on a node is known by its depth-first number.
  const numberOf = filledArray(count, -1);
  const nodeOf = [root];
  const parent = [0];
  const cursor = successors.start.slice();
  numberOf[root] = 0;
  for (let node = root; ; ) {
    if (cursor[node] < successors.start[node + 1]) {
      const next = successors.targets[cursor[node]++];
      if (numberOf[next] >= 0) continue;
      numberOf[next] = nodeOf.push(next) - 1;
      parent.push(numberOf[node]);
      node = next;
    } else if (node === root) break;
    else node = nodeOf[parent[numberOf[node]]];
  }

  const reached = nodeOf.length;
  const semi = filledArray(reached, 0);
  const lowest = filledArray(reached, 0);
  const ancestor = parent.slice();
  const path: number[] = [];
  for (let node = reached - 1; node > 0; node--) {
    let best = parent[node];
    for (let edge = predecessors.start[nodeOf[node]]; edge < predecessors.start[nodeOf[node] + 1]; edge++) {
      let candidate = numberOf[predecessors.targets[edge]];
      if (candidate > node) {
        // The least semidominator on the way up through finished nodes, compressing that path.
        for (let step = candidate; ancestor[step] > node; step = ancestor[step]) path.push(step);
        while (path.length > 0) {
          const step = path.pop()!;
          lowest[step] = Math.min(lowest[step], lowest[ancestor[step]]);
          ancestor[step] = ancestor[ancestor[step]];
        }
        candidate = lowest[candidate];
      }
      if (candidate >= 0 && candidate < best) best = candidate;
    }
    semi[node] = lowest[node] = best;
  }

  const dominator = parent;
  for (let node = 1; node < reached; node++) {
    while (dominator[node] > semi[node]) dominator[node] = dominator[dominator[node]];
    result[nodeOf[node]] = nodeOf[dominator[node]];
  }
  return result;
}

/**
 * A snapshot: it stays right as instructions change, but not as edges do. As in LLVM, every block dominates an
 * unreachable one, and a block newer than the snapshot counts as unreachable. The arrays are indexed by a block's
 * place in `graph.blocks`, where a dominator always comes before what it dominates.
 */
export class DominatorTree {
  readonly graph: ControlFlowGraph;
  readonly parent: readonly number[];
  /** -1 ends these lists. Children come in reverse post-order. */
  readonly firstChild: readonly number[];
  readonly nextSibling: readonly number[];
  readonly depth: readonly number[];
  /** A block's subtree is the `size` blocks from it on, in preorder. */
  readonly preorder: readonly number[];
  readonly size: readonly number[];

  constructor(fn: IRFunction, graph: ControlFlowGraph = new ControlFlowGraph(fn)) {
    const count = graph.blocks.length;
    const parent =
      reducibleDominators(graph.predecessors) ?? immediateDominators(graph.successors, graph.predecessors, 0);
    const firstChild = filledArray(count, -1);
    const nextSibling = filledArray(count, -1);
    const size = filledArray(count, 1);
    for (let node = count - 1; node > 0; node--) {
      nextSibling[node] = firstChild[parent[node]];
      firstChild[parent[node]] = node;
      size[parent[node]] += size[node];
    }
    const preorder = filledArray(count, 0);
    const depth = filledArray(count, 0);
    for (let node = 0; node < count; node++) {
      let next = preorder[node] + 1;
      for (let child = firstChild[node]; child >= 0; child = nextSibling[child]) {
        preorder[child] = next;
        depth[child] = depth[node] + 1;
        next += size[child];
      }
    }
    this.graph = graph;
    this.parent = parent;
    this.firstChild = firstChild;
    this.nextSibling = nextSibling;
    this.depth = depth;
    this.preorder = preorder;
    this.size = size;
  }

  isReachable(block: BasicBlock): boolean {
    return this.graph.indexOf(block) >= 0;
  }

  immediateDominator(block: BasicBlock): BasicBlock | null {
    const node = this.graph.indexOf(block);
    return node > 0 ? this.graph.blocks[this.parent[node]] : null;
  }

  children(block: BasicBlock): BasicBlock[] {
    const node = this.graph.indexOf(block);
    const children: BasicBlock[] = [];
    for (let child = node < 0 ? -1 : this.firstChild[node]; child >= 0; child = this.nextSibling[child]) {
      children.push(this.graph.blocks[child]);
    }
    return children;
  }

  /** The reachable blocks, each followed at once by those that it dominates. */
  blocksInPreorder(): BasicBlock[] {
    const blocks = this.graph.blocks.slice();
    for (let node = 0; node < blocks.length; node++) blocks[this.preorder[node]] = this.graph.blocks[node];
    return blocks;
  }

  indexDominates(dominator: number, node: number): boolean {
    const distance = this.preorder[node] - this.preorder[dominator];
    return distance >= 0 && distance < this.size[dominator];
  }

  dominates(dominator: BasicBlock, block: BasicBlock): boolean {
    const node = this.graph.indexOf(block);
    if (node < 0) return true;
    const above = this.graph.indexOf(dominator);
    return above >= 0 && this.indexDominates(above, node);
  }

  properlyDominates(dominator: BasicBlock, block: BasicBlock): boolean {
    return dominator !== block && this.dominates(dominator, block);
  }

  /** Of two reachable blocks. */
  nearestCommonDominator(first: BasicBlock, second: BasicBlock): BasicBlock {
    let node = this.graph.indexOf(first);
    const other = this.graph.indexOf(second);
    while (node > 0 && !this.indexDominates(node, other)) node = this.parent[node];
    return this.graph.blocks[node];
  }

  /** Whether every path to `block` takes the one edge from `from` to `to`. */
  edgeDominates(from: BasicBlock, to: BasicBlock, block: BasicBlock): boolean {
    if (!this.dominates(to, block)) return false;
    let edges = 0;
    for (let use = to.firstUse; use !== null; use = use.next) {
      const source = edgeSource(use);
      if (source === from ? ++edges > 1 : source !== null && !this.dominates(to, source)) return false;
    }
    return true;
  }

  /** Whether `value` is available just before `position`. */
  isAvailableAt(value: Value, position: Instruction): boolean {
    if (value.kind !== ValueKind.Instruction) return true;
    const block = position.parent!;
    if (value.opcode === Opcode.Invoke) return this.edgeDominates(value.parent!, value.normalDestination, block);
    return value.parent === block
      ? value.comesBefore(position) || !this.isReachable(block)
      : this.dominates(value.parent!, block);
  }

  /** Whether `value` may be operand `index` of `user`. A phi reads its operand at the end of the incoming block. */
  dominatesOperand(value: Value, user: Instruction, index: number): boolean {
    if (value.kind !== ValueKind.Instruction) return true;
    if (user.opcode !== Opcode.Phi) return this.isAvailableAt(value, user);
    const incoming = user.incomingBlocks[index];
    if (value.opcode !== Opcode.Invoke) return this.dominates(value.parent!, incoming);
    const normal = value.normalDestination;
    return (incoming === value.parent && user.parent === normal) || this.edgeDominates(value.parent!, normal, incoming);
  }

  /** For a use by an instruction. */
  dominatesUse(value: Value, use: Use): boolean {
    return this.dominatesOperand(value, use.user as Instruction, use.index);
  }
}
