import { type ControlFlowGraph, filledArray, type Instruction } from '@tsllvm/ir-core';

/** Later than any place in reverse post-order. */
export const NOWHERE = 0x3fffffff;

/** A bound on where control can go: nothing comes earlier in reverse post-order than the earliest block reached. */
export class Reachability {
  private readonly earliest: number[];

  constructor(private readonly graph: ControlFlowGraph) {
    const { blocks, predecessors } = graph;
    const earliest = filledArray(blocks.length, NOWHERE);
    const pending: number[] = [];
    for (let target = 0; target < blocks.length; target++) {
      for (let node: number | undefined = target; node !== undefined; node = pending.pop()) {
        for (let edge = predecessors.start[node]; edge < predecessors.start[node + 1]; edge++) {
          const source = predecessors.targets[edge];
          if (earliest[source] !== NOWHERE) continue;
          earliest[source] = target;
          pending.push(source);
        }
      }
    }
    this.earliest = earliest;
  }

  /** The earliest place that a path of at least one edge leads to. */
  earliestFrom(place: number): number {
    return this.earliest[place];
  }

  /** False only if `to` never runs after `from`. */
  mayReach(from: Instruction, to: Instruction): boolean {
    if (from.parent === to.parent && from.comesBefore(to)) return true;
    const start = this.graph.indexOf(from.parent!);
    const end = this.graph.indexOf(to.parent!);
    return start < 0 || end < 0 || this.earliest[start] <= end;
  }
}
