/**
 * Divides the nodes of an undirected graph in two, where each node leans to one side and each link costs its weight if
 * cut. This is a minimum cut, found by Dinic's method with each node's lean as its supply or demand. The phases are
 * capped; a cut taken early is only less good.
 */
import { filled, scratch } from '../machine/arrays.ts';

const MAXIMUM_PHASES = 8;
const NEGLIGIBLE = 1e-12;

export class MinimumCut {
  /** Positive for the inside, negative for the outside. Used up by `solve`. */
  lean = new Float64Array(64);
  private nodeCount = 0;
  private arcCount = 0;
  private firstArc = new Int32Array(64);
  private nextArc = new Int32Array(128);
  private arcTarget = new Int32Array(128);
  private capacity = new Float64Array(128);
  private level = new Int32Array(64);
  private currentArc = new Int32Array(64);
  private queue = new Int32Array(64);
  private path = new Int32Array(64);
  private offered = new Float64Array(64);
  private left = new Float64Array(64);

  reset(nodeCount: number, maximumLinks: number): void {
    this.nodeCount = nodeCount;
    this.arcCount = 0;
    this.lean = filled(this.lean, nodeCount, 0);
    this.firstArc = filled(this.firstArc, nodeCount, -1);
    this.level = scratch(this.level, nodeCount);
    this.currentArc = scratch(this.currentArc, nodeCount);
    this.queue = scratch(this.queue, nodeCount);
    this.path = scratch(this.path, nodeCount);
    this.offered = scratch(this.offered, nodeCount);
    this.left = scratch(this.left, nodeCount);
    this.nextArc = scratch(this.nextArc, 2 * maximumLinks);
    this.arcTarget = scratch(this.arcTarget, 2 * maximumLinks);
    this.capacity = scratch(this.capacity, 2 * maximumLinks);
  }

  link(first: number, second: number, weight: number): void {
    if (first === second) return;
    this.addArc(first, second, weight);
    this.addArc(second, first, weight);
  }

  /** Of equally cheap cuts, finds the one with the smallest inside. */
  solve(): void {
    for (let phase = 0; ; phase++) {
      const sourceCount = this.assignLevels();
      if (sourceCount === 0 || phase === MAXIMUM_PHASES) return;
      for (let i = 0; i < sourceCount; i++) this.drain(this.queue[i]);
    }
  }

  isInside(node: number): boolean {
    return this.level[node] >= 0 && this.lean[node] > -NEGLIGIBLE;
  }

  private addArc(from: number, to: number, weight: number): void {
    const arc = this.arcCount++;
    this.arcTarget[arc] = to;
    this.capacity[arc] = weight;
    this.nextArc[arc] = this.firstArc[from];
    this.firstArc[from] = arc;
  }

  /** Searches outward from the nodes with supply, which start the queue. Returns their number, or 0 if no demand is met. */
  private assignLevels(): number {
    const { lean, level, queue, firstArc, nextArc, arcTarget, capacity, currentArc } = this;
    let end = 0;
    for (let node = 0; node < this.nodeCount; node++) {
      level[node] = -1;
      if (lean[node] <= NEGLIGIBLE) continue;
      level[node] = 0;
      queue[end++] = node;
    }
    const sourceCount = end;
    let meetsDemand = false;
    for (let i = 0; i < end; i++) {
      const node = queue[i];
      if (lean[node] <= -NEGLIGIBLE) meetsDemand = true;
      currentArc[node] = firstArc[node];
      if (lean[node] === -Infinity) continue;
      for (let arc = firstArc[node]; arc >= 0; arc = nextArc[arc]) {
        const target = arcTarget[arc];
        if (level[target] >= 0 || capacity[arc] <= NEGLIGIBLE) continue;
        level[target] = level[node] + 1;
        queue[end++] = target;
      }
    }
    return meetsDemand ? sourceCount : 0;
  }

  /** Pushes the source's supply down the levels, depth first, as far as demands take it. */
  private drain(source: number): void {
    const { lean, level, nextArc, arcTarget, capacity, currentArc, path, offered, left } = this;
    let depth = 0;
    path[0] = source;
    left[0] = lean[source];
    for (;;) {
      const node = path[depth];
      let arc = currentArc[node];
      if (left[depth] > NEGLIGIBLE) {
        while (arc >= 0 && (level[arcTarget[arc]] !== depth + 1 || capacity[arc] <= NEGLIGIBLE)) arc = nextArc[arc];
        currentArc[node] = arc;
        if (arc >= 0) {
          const target = arcTarget[arc];
          const amount = Math.min(left[depth], capacity[arc]);
          const absorbed = Math.min(amount, Math.max(0, -lean[target]));
          lean[target] += absorbed;
          path[++depth] = target;
          offered[depth] = amount;
          left[depth] = amount - absorbed;
          continue;
        }
      }
      if (depth === 0) break;
      const taken = offered[depth] - left[depth];
      const isBlocked = left[depth] > NEGLIGIBLE;
      const parent = path[--depth];
      arc = currentArc[parent];
      capacity[arc] -= taken;
      capacity[arc ^ 1] += taken;
      left[depth] -= taken;
      if (isBlocked) currentArc[parent] = nextArc[arc];
    }
    lean[source] = left[0];
  }
}
