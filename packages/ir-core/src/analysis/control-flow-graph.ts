import type { BasicBlock, IRFunction } from '../model/index.ts';

/** Edges in compressed rows: node N's are `targets[start[N]]` up to `targets[start[N + 1]]`. */
export interface Adjacency {
  readonly start: readonly number[];
  readonly targets: readonly number[];
}

/** An array of small integers. For the usual small function it is much cheaper to make than a typed array. */
export function filledArray(length: number, value: number): number[] {
  const array = new Array<number>(length);
  for (let index = 0; index < length; index++) array[index] = value;
  return array;
}

export function reverseEdges({ start, targets }: Adjacency): Adjacency {
  const count = start.length - 1;
  const reversedStart = filledArray(count + 1, 0);
  for (let edge = 0; edge < targets.length; edge++) reversedStart[targets[edge]]++;
  for (let node = 1; node <= count; node++) reversedStart[node] += reversedStart[node - 1];
  const sources = filledArray(targets.length, 0);
  for (let node = count - 1; node >= 0; node--) {
    for (let edge = start[node + 1] - 1; edge >= start[node]; edge--) sources[--reversedStart[targets[edge]]] = node;
  }
  return { start: reversedStart, targets: sources };
}

/** The blocks that the entry reaches, each before its successors but for back edges. */
export function reversePostOrder(fn: IRFunction): BasicBlock[] {
  const order: BasicBlock[] = [];
  if (fn.firstBlock === null) return order;
  if (fn.firstBlock === fn.lastBlock) return [fn.firstBlock];
  // Holds, for each block seen, how many of its successors are still to visit.
  const remaining = filledArray(fn.blockIdLimit, -1);
  const path = [fn.firstBlock];
  remaining[fn.firstBlock.id] = fn.firstBlock.last?.successorCount ?? 0;
  for (let depth = 0; depth >= 0; ) {
    const block = path[depth];
    if (remaining[block.id] === 0) {
      order.push(block);
      depth--;
      continue;
    }
    // The last successor first, so that the first one comes first in the result.
    const successor = block.last!.successor(--remaining[block.id]);
    if (successor.parent !== fn || remaining[successor.id] >= 0) continue;
    remaining[successor.id] = successor.last?.successorCount ?? 0;
    path[++depth] = successor;
  }
  return order.reverse();
}

/** A snapshot of the reachable blocks and their edges, with each block known by its place in reverse post-order. */
export class ControlFlowGraph {
  /** In reverse post-order. */
  readonly blocks: readonly BasicBlock[];
  readonly successors: Adjacency;
  readonly predecessors: Adjacency;
  private readonly indices: number[];

  constructor(fn: IRFunction) {
    const blocks = reversePostOrder(fn);
    const indices = filledArray(fn.blockIdLimit, -1);
    for (let index = 0; index < blocks.length; index++) indices[blocks[index].id] = index;
    const start = filledArray(blocks.length + 1, 0);
    const targets: number[] = [];
    for (let index = 0; index < blocks.length; index++) {
      const last = blocks[index].last;
      for (let edge = 0, count = last?.successorCount ?? 0; edge < count; edge++) {
        const successor = last!.successor(edge);
        if (successor.parent === fn) targets.push(indices[successor.id]);
      }
      start[index + 1] = targets.length;
    }
    this.blocks = blocks;
    this.indices = indices;
    this.successors = { start, targets };
    this.predecessors = targets.length === 0 ? this.successors : reverseEdges(this.successors);
  }

  /** @internal Whether a new snapshot would be the same. Finding that out is much cheaper than making one. */
  isCurrent(fn: IRFunction): boolean {
    const { blocks } = this;
    const { start, targets } = this.successors;
    for (let index = 0; index < blocks.length; index++) {
      const block = blocks[index];
      const { last } = block;
      const first = start[index];
      const count = start[index + 1] - first;
      if (block.parent !== fn || this.indexOf(block) !== index || last?.successorCount !== count) return false;
      for (let edge = 0; edge < count; edge++) if (last.successor(edge) !== blocks[targets[first + edge]]) return false;
    }
    return blocks[0] === fn.firstBlock;
  }

  /** The place of `block` in `blocks`; -1 if it is unreachable, or newer than this snapshot. */
  indexOf(block: BasicBlock): number {
    return block.id < this.indices.length ? this.indices[block.id] : -1;
  }
}
