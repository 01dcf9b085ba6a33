// Puts the blocks in an order in which each loop is one stretch that starts with its header, and all other edges go
// forward. The strongly connected components of a region, without the edges to its header, are its blocks and inner
// loops in that order; each inner loop is then a region in its turn.
//
// A component with several entries is no loop yet. It gets a new header that dispatches on a local, and the edges
// that enter it or go back to an entry set that local and go there. Nothing is duplicated.

import { instruction } from '../code/instruction.ts';
import { Block, type Edge, ExitKind, NO_NODES } from '../graph/graph.ts';
import { LocalAccess, Variable } from './variable.ts';

export interface BlockOrder {
  /** Each has its place here as its index. */
  readonly blocks: readonly Block[];
  /** The first block of each loop and the one after its last, inner loops before those around them. */
  readonly loops: readonly (readonly [start: number, end: number])[];
  /** The local that dispatchers read, if there are any. */
  readonly label: Variable | null;
}

interface Vertex {
  readonly block: Block;
  /** The header of the innermost region that it is known to be in. */
  region: Vertex | null;
  /** Of the last search that reached it: the search, the times of arrival and departure, and Tarjan's low link. */
  search: number;
  arrival: number;
  departure: number;
  low: number;
  nextEdge: number;
  component: Vertex[] | null;
}

class Orderer {
  private readonly vertices: Vertex[] = [];
  private searches = 0;
  label: Variable | null = null;

  add(block: Block, region: Vertex | null): Vertex {
    const vertex = { block, region, search: 0, arrival: 0, departure: 0, low: 0, nextEdge: 0, component: null };
    block.index = this.vertices.push(vertex) - 1;
    return vertex;
  }

  /** Where an edge leads, if that is within the region and is not its header. */
  private target({ to }: Edge, header: Vertex): Vertex | null {
    const vertex = this.vertices[to.index];
    return vertex.region === header && vertex !== header ? vertex : null;
  }

  /** The last one first. The first member of each is an entry. */
  private components(header: Vertex): Vertex[][] {
    const search = ++this.searches;
    const components: Vertex[][] = [];
    const [path, open]: Vertex[][] = [[], []];
    let time = 0;
    const arrive = (vertex: Vertex): void => {
      vertex.search = search;
      vertex.arrival = vertex.low = time++;
      vertex.nextEdge = vertex.block.edges.length;
      vertex.component = null;
      path.push(vertex);
      open.push(vertex);
    };
    for (arrive(header); path.length > 0; ) {
      const vertex = path[path.length - 1];
      if (vertex.nextEdge > 0) {
        const next = this.target(vertex.block.edges[--vertex.nextEdge], header);
        if (next !== null && next.search !== search) arrive(next);
        else if (next?.component === null) vertex.low = Math.min(vertex.low, next.arrival);
        continue;
      }
      path.pop();
      vertex.departure = time++;
      if (vertex.low < vertex.arrival) path[path.length - 1].low = Math.min(path[path.length - 1].low, vertex.low);
      else {
        const component = open.splice(open.lastIndexOf(vertex));
        for (const member of component) member.component = component;
        components.push(component);
      }
    }
    return components;
  }

  /** Gives each component of the region one entry. Returns whether any had more. */
  private addDispatchers(header: Vertex, components: readonly Vertex[][]): boolean {
    const edges: [edge: Edge, to: Vertex][] = [];
    const entries = new Map<Vertex[], Set<Vertex>>();
    for (const from of components.flat()) {
      for (const edge of from.block.edges) {
        const to = this.target(edge, header);
        if (to === null || to.component!.length === 1) continue;
        const isEntering = to.component !== from.component;
        if (isEntering || to.departure >= from.departure) edges.push([edge, to]);
        if (isEntering) entries.set(to.component!, (entries.get(to.component!) ?? new Set()).add(to));
      }
    }
    const routes = new Map<Vertex, readonly [dispatcher: Block, label: number]>();
    for (const targets of entries.values()) {
      if (targets.size === 1) continue;
      this.label ??= new Variable('i32');
      const { block } = this.add(new Block(), header);
      block.code = [new LocalAccess('get', this.label)];
      block.exit = ExitKind.Table;
      block.edges = [...targets].map((target) => ({ to: target.block, args: NO_NODES }));
      block.table = block.edges.map((_, index) => index);
      for (const [label, target] of [...targets].entries()) routes.set(target, [block, label]);
    }
    for (const [edge, to] of edges) {
      if (!routes.has(to)) continue;
      const [dispatcher, label] = routes.get(to)!;
      const code = [instruction('i32', 'const', BigInt(label)), new LocalAccess('set', this.label!)];
      edge.to = this.add(Block.passage(code, dispatcher), header).block;
    }
    return routes.size > 0;
  }

  /** The parts of the region, the last one first. */
  split(header: Vertex, members: readonly Vertex[]): Vertex[][] {
    for (const member of members) member.region = header;
    const components = this.components(header);
    const hasLoops = components.some(({ length }) => length > 1);
    return hasLoops && this.addDispatchers(header, components) ? this.components(header) : components;
  }
}

/** Lets edges pass over blocks that only jump. */
function threadJumps(blocks: readonly Block[]): void {
  for (let index = blocks.length - 1; index >= 0; index--) {
    for (const edge of blocks[index].edges) {
      // Such blocks may form a ring.
      for (let hops = 0; hops < 8 && edge.to.exit === ExitKind.Jump && edge.to.code.length === 0; hops++)
        edge.to = edge.to.edges[0].to;
    }
  }
}

export function orderBlocks(all: readonly Block[]): BlockOrder {
  threadJumps(all);
  const orderer = new Orderer();
  const vertices = all.map((block) => orderer.add(block, null));
  const blocks: Block[] = [];
  const loops: [number, number][] = [];
  // A number closes the loop that starts there.
  const pending: (Vertex[] | number)[] = orderer.split(vertices[0], vertices);
  for (let part = pending.pop(); part !== undefined; part = pending.pop()) {
    if (typeof part === 'number') {
      loops.push([part, blocks.length]);
      continue;
    }
    const { block } = part[0];
    if (part.length > 1 || block.edges.some(({ to }) => to === block)) pending.push(blocks.length);
    blocks.push(block);
    if (part.length > 1) for (const inner of orderer.split(part[0], part).slice(0, -1)) pending.push(inner);
  }
  for (const [index, block] of blocks.entries()) block.index = index;
  return { blocks, loops, label: orderer.label };
}
