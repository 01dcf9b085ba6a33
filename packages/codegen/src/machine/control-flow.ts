/**
 * Control flow analysis of machine functions: reachability, predecessors and loops.
 *
 * Loops come from one depth-first search and a union-find pass over the headers, innermost first (after Havlak), which
 * needs no dominators and copes with irreducible flow. The blocks are left in analysis order: reverse postorder, with
 * the blocks of each loop gathered behind its header.
 */
import { filled, scratch } from './arrays.ts';
import { EdgeKind, type MachineBlock, type MachineEdge, MachineLoop } from './block.ts';
import { type MachineFunction, NO_INSTRUCTION, Pseudo } from './function.ts';

/** Makes a block that only jumps to `target`. Leaves `target.predecessors` to the caller. */
export function newJumpBlock(fn: MachineFunction, target: MachineBlock): MachineBlock {
  const block = fn.newBlock();
  fn.insert(block, fn.newInstruction(Pseudo.Jump, 0), NO_INSTRUCTION);
  block.addEdge(target);
  return block;
}

export function computePredecessors(blocks: readonly MachineBlock[]): void {
  for (let i = 0; i < blocks.length; i++) {
    blocks[i].index = i;
    blocks[i].predecessors = NO_EDGES;
  }
  for (let i = 0; i < blocks.length; i++) {
    const { successors } = blocks[i];
    for (let j = 0; j < successors.length; j++) {
      const edge = successors[j];
      if (edge.to.predecessors === NO_EDGES) edge.to.predecessors = [edge];
      else edge.to.predecessors.push(edge);
    }
  }
}

const NO_EDGES: MachineEdge[] = [];

export class ControlFlowAnalysis {
  /** Inner loops come before the loops around them. */
  loops: MachineLoop[] = [];
  private preorder = new Int32Array(64);
  private lastDescendant = new Int32Array(64);
  private nextEdge = new Int32Array(64);
  private representative = new Int32Array(64);
  private byPreorder: MachineBlock[] = [];
  private hasBackEdge = false;

  /** Drops unreachable blocks, and puts the rest in reverse postorder with their predecessors. */
  orderBlocks(fn: MachineFunction): void {
    this.preorder = filled(this.preorder, fn.blockIdCount, -1);
    this.lastDescendant = filled(this.lastDescendant, fn.blockIdCount, -1);
    this.nextEdge = scratch(this.nextEdge, fn.blockIdCount);
    const { preorder, lastDescendant, nextEdge } = this;
    const entry = fn.blocks[0];
    const byPreorder = [entry];
    const postorder: MachineBlock[] = [];
    const stack = [entry];
    preorder[entry.id] = 0;
    nextEdge[entry.id] = entry.successors.length;
    this.hasBackEdge = false;
    while (stack.length > 0) {
      const block = stack[stack.length - 1];
      // The last edge is followed first, so that reverse postorder keeps the order of the edges.
      if (nextEdge[block.id] === 0) {
        lastDescendant[block.id] = byPreorder.length - 1;
        postorder.push(stack.pop()!);
        continue;
      }
      const { to } = block.successors[--nextEdge[block.id]];
      if (preorder[to.id] < 0) {
        preorder[to.id] = byPreorder.push(to) - 1;
        nextEdge[to.id] = to.successors.length;
        stack.push(to);
      } else if (lastDescendant[to.id] < 0) this.hasBackEdge = true;
    }
    this.byPreorder = byPreorder;
    fn.blocks = postorder.reverse();
    computePredecessors(fn.blocks);
  }

  /** Finds the loops of blocks fresh from `orderBlocks`, and puts the blocks in analysis order. */
  findLoops(fn: MachineFunction): void {
    this.loops = [];
    if (!this.hasBackEdge) return;
    this.representative = scratch(this.representative, fn.blocks.length);
    const { byPreorder, representative } = this;
    for (let i = 0; i < byPreorder.length; i++) {
      representative[i] = i;
      byPreorder[i].loop = undefined;
    }
    const entries = new Map<MachineBlock, MachineEdge[]>();
    for (let i = byPreorder.length - 1; i > 0; i--) this.collectLoop(byPreorder[i], entries);
    for (let i = this.loops.length - 1; i >= 0; i--) {
      const loop = this.loops[i];
      if (loop.parent !== undefined) loop.depth = loop.parent.depth + 1;
    }
    this.gatherLoops(fn);
    for (const loop of this.loops) {
      const edges = entries.get(loop.header)!;
      if (
        edges.length === 1 &&
        fn.opcode[edges[0].from.last] === Pseudo.Jump &&
        edges[0].from.successors.length === 1
      ) {
        loop.preheader = edges[0].from;
      }
    }
  }

  /** Gives a preheader to each loop that can have one, and analyses again if that changed anything. */
  insertPreheaders(fn: MachineFunction): void {
    const count = fn.blocks.length;
    for (const loop of this.loops) {
      if (loop.preheader !== undefined || !loop.isReducible) continue;
      const entering = loop.header.predecessors.filter((edge) => !loop.contains(edge.from));
      if (entering.some((edge) => edge.kind !== EdgeKind.Normal)) continue;
      const preheader = newJumpBlock(fn, loop.header);
      for (const edge of entering) edge.to = preheader;
    }
    if (fn.blocks.length === count) return;
    this.orderBlocks(fn);
    this.findLoops(fn);
  }

  /** `entries` holds, for each header seen so far, the edges that enter its loop. */
  private collectLoop(header: MachineBlock, entries: Map<MachineBlock, MachineEdge[]>): void {
    const { preorder, representative, byPreorder } = this;
    const first = preorder[header.id];
    const last = this.lastDescendant[header.id];
    let isHeader = false;
    for (let i = 0; i < header.predecessors.length && !isHeader; i++) {
      const from = preorder[header.predecessors[i].from.id];
      isHeader = from >= first && from <= last;
    }
    if (!isHeader) return;

    const loop = new MachineLoop(header);
    const entering: MachineEdge[] = [];
    const pending = header.predecessors.slice();
    header.loop = loop;
    while (pending.length > 0) {
      const edge = pending.pop()!;
      let from = preorder[edge.from.id];
      if (from < first || from > last) {
        entering.push(edge);
        if (edge.to !== header) loop.isReducible = false;
        continue;
      }
      while (representative[from] !== from) from = representative[from] = representative[representative[from]];
      if (from === first) continue;
      representative[from] = first;
      const member = byPreorder[from];
      let edges = member.predecessors;
      if (member.loop === undefined) member.loop = loop;
      else {
        member.loop.parent = loop;
        loop.isInnermost = false;
        edges = entries.get(member)!;
      }
      for (let i = 0; i < edges.length; i++) pending.push(edges[i]);
    }
    entries.set(header, entering);
    this.loops.push(loop);
  }

  /** Each block takes the next free place in its loop; each header reserves room for its whole loop. */
  private gatherLoops(fn: MachineFunction): void {
    const { blocks } = fn;
    const size = this.nextEdge.fill(0, 0, fn.blockIdCount);
    for (const block of blocks) if (block.loop !== undefined) size[block.loop.header.id]++;
    for (const loop of this.loops) if (loop.parent !== undefined) size[loop.parent.header.id] += size[loop.header.id];
    const ordered = blocks.slice();
    let nextOutside = 0;
    for (const block of blocks) {
      const { loop } = block;
      const isHeader = loop !== undefined && loop.header === block;
      const container = isHeader ? loop.parent : loop;
      const count = isHeader ? size[block.id] : 1;
      if (container === undefined) {
        block.index = nextOutside;
        nextOutside += count;
      } else {
        block.index = container.lastIndex + 1;
        container.lastIndex += count;
      }
      if (isHeader) loop.lastIndex = block.index;
      ordered[block.index] = block;
    }
    fn.blocks = ordered;
  }
}
