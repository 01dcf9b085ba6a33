/**
 * Orders the blocks so that likely edges fall through, after Pettis and Hansen: edges, heaviest first, join chains of
 * blocks end to end. Loops are done from the inside out, and each is closed up into one chain before any edge that
 * leaves it is considered, with its cold blocks left for the end of the function. A loop is rotated simply by letting
 * its unconditional back edge fall through.
 */
import { filled, scratch } from './arrays.ts';
import { EdgeKind, type MachineBlock, type MachineEdge, type MachineLoop } from './block.ts';
import { computePredecessors } from './control-flow.ts';
import { type MachineFunction, Pseudo } from './function.ts';

/** Falling through in place of a jump saves an instruction as well as a taken branch. */
const JUMP_WEIGHT = 2.5;
/** A block is cold if it runs this rarely for each entry to its loop or function. */
const COLD_IN_LOOP = 1 / 5;
const COLD_IN_FUNCTION = 1 / 256;
/** Padding pays if a block is reached this many times more often by a backward branch than from above. */
const ALIGNMENT_GAIN = 4;

/** Makes edges skip blocks that only jump, and drops those blocks. The blocks keep their order. */
export function threadJumps(fn: MachineFunction): void {
  const { blocks, opcode } = fn;
  const destination: (MachineBlock | undefined)[] = new Array(blocks.length);
  let hasEmptyBlocks = false;
  // Going backward resolves forward chains of jumps in one pass. A backward jump only goes to a block that stays.
  const isPinned = new Uint8Array(blocks.length);
  for (let i = blocks.length - 1; i >= 0; i--) {
    const block = blocks[i];
    const { successors } = block;
    if (opcode[block.last] === Pseudo.Branch) {
      const taken = destination[successors[0].to.index] ?? successors[0].to;
      if (taken === (destination[successors[1].to.index] ?? successors[1].to)) {
        opcode[block.last] = Pseudo.Jump;
        successors.pop();
        successors[0].probability = 1;
      }
    }
    if (i === 0 || block.first !== block.last || opcode[block.last] !== Pseudo.Jump) continue;
    const { to } = successors[0];
    if (block.label >= 0 || isPinned[i] !== 0 || to === block) continue;
    isPinned[to.index] = 1;
    destination[i] = destination[to.index] ?? to;
    hasEmptyBlocks = true;
  }
  if (!hasEmptyBlocks) return;
  for (let i = 0; i < blocks.length; i++) {
    const { successors } = blocks[i];
    for (let j = 0; j < successors.length; j++)
      successors[j].to = destination[successors[j].to.index] ?? successors[j].to;
  }
  fn.blocks = blocks.filter((_, i) => destination[i] === undefined);
}

interface Candidate {
  readonly edge: MachineEdge;
  readonly weight: number;
}

function byWeight(a: Candidate, b: Candidate): number {
  // Of two jumps to one block, the later one falls through, which keeps an if-else in its order.
  return b.weight - a.weight || b.edge.from.index - a.edge.from.index;
}

function commonLoop({ from, to }: MachineEdge): MachineLoop | undefined {
  let loop = from.loop;
  while (loop !== undefined && !loop.contains(to)) loop = loop.parent;
  return loop;
}

export class BlockPlacement {
  // By the index that a block had in analysis order.
  private next = new Int32Array(64);
  private previous = new Int32Array(64);
  /** For a block at either end of its chain, the block at the other end. */
  private otherEnd = new Int32Array(64);
  private byIndex: MachineBlock[] = [];

  /** Takes blocks in analysis order, with their loops, inner ones first. */
  run(fn: MachineFunction, loops: readonly MachineLoop[], alignsLoops: boolean): void {
    this.byIndex = fn.blocks;
    threadJumps(fn);
    const count = this.byIndex.length;
    this.next = filled(this.next, count, -1);
    this.previous = filled(this.previous, count, -1);
    this.otherEnd = scratch(this.otherEnd, count);
    this.otherEnd.fill(-1, 0, count);
    for (const block of fn.blocks) this.otherEnd[block.index] = block.index;

    const candidates = this.collectCandidates(fn);
    for (const loop of loops) {
      this.joinAlong(candidates.get(loop));
      this.closeLoop(loop);
    }
    this.joinAlong(candidates.get(undefined));
    fn.blocks = this.orderChains(fn.blocks);
    computePredecessors(fn.blocks);
    if (alignsLoops && loops.length > 0) chooseAlignment(fn.blocks);
  }

  private collectCandidates(fn: MachineFunction): Map<MachineLoop | undefined, Candidate[]> {
    const candidates = new Map<MachineLoop | undefined, Candidate[]>();
    for (const block of fn.blocks) {
      const terminator = fn.opcode[block.last];
      if (terminator !== Pseudo.Jump && terminator !== Pseudo.Branch) continue;
      for (const edge of block.successors) {
        if (edge.kind !== EdgeKind.Normal) continue;
        // A conditional back edge is a taken branch either way, and costs least at the bottom of its loop.
        if (terminator === Pseudo.Branch && edge.to.index <= block.index) continue;
        const loop = commonLoop(edge);
        const candidate = { edge, weight: edge.frequency * (terminator === Pseudo.Jump ? JUMP_WEIGHT : 1) };
        if (candidates.get(loop)?.push(candidate) === undefined) candidates.set(loop, [candidate]);
      }
    }
    return candidates;
  }

  private joinAlong(candidates: Candidate[] | undefined): void {
    if (candidates === undefined) return;
    for (const { edge } of candidates.sort(byWeight)) {
      const from = edge.from.index;
      const to = edge.to.index;
      if (this.next[from] < 0 && this.previous[to] < 0 && this.otherEnd[from] !== to) this.join(from, to);
    }
  }

  private join(tail: number, head: number): void {
    const { otherEnd } = this;
    const first = otherEnd[tail];
    const last = otherEnd[head];
    this.next[tail] = head;
    this.previous[head] = tail;
    otherEnd[first] = last;
    otherEnd[last] = first;
  }

  private isHead(index: number): boolean {
    return this.previous[index] < 0 && this.otherEnd[index] >= 0;
  }

  private hottestFrom(head: number, enough: number): number {
    let hottest = 0;
    for (let at = head; at >= 0 && hottest < enough; at = this.next[at]) {
      hottest = Math.max(hottest, this.byIndex[at].frequency);
    }
    return hottest;
  }

  /** Joins the loop's warm chains: the one with the header, then the others in order. */
  private closeLoop({ header, lastIndex, tripEstimate }: MachineLoop): void {
    const warm = (header.frequency / tripEstimate) * COLD_IN_LOOP;
    let first = this.otherEnd[header.index] < 0 ? -1 : header.index;
    while (first >= 0 && this.previous[first] >= 0) first = this.previous[first];
    for (let index = header.index; index <= lastIndex; index++) {
      if (index === first || !this.isHead(index) || this.hottestFrom(index, warm) < warm) continue;
      if (first < 0) first = index;
      else this.join(this.otherEnd[first], index);
    }
  }

  private orderChains(blocks: readonly MachineBlock[]): MachineBlock[] {
    const warm: MachineBlock[] = [];
    const cold: MachineBlock[] = [];
    for (const { index } of blocks) {
      if (!this.isHead(index)) continue;
      const list = index === 0 || this.hottestFrom(index, COLD_IN_FUNCTION) >= COLD_IN_FUNCTION ? warm : cold;
      for (let at = index; at >= 0; at = this.next[at]) list.push(this.byIndex[at]);
    }
    return cold.length === 0 ? warm : warm.concat(cold);
  }
}

function chooseAlignment(blocks: readonly MachineBlock[]): void {
  for (const block of blocks) {
    if (block.loop === undefined) continue;
    let backward = 0;
    let fallingThrough = 0;
    for (const edge of block.predecessors) {
      if (edge.from.index >= block.index) backward += edge.frequency;
      else if (edge.from.index === block.index - 1) fallingThrough += edge.frequency;
    }
    const isHot = backward >= 1 && backward * ALIGNMENT_GAIN >= block.loop.header.frequency;
    block.isAligned = isHot && backward >= fallingThrough * ALIGNMENT_GAIN;
  }
}
