/**
 * Orders the blocks so that likely edges fall through, after Pettis and Hansen: edges, heaviest first, join chains of
 * blocks end to end. Loops are done from the inside out, and each is closed up into one chain before any edge that
 * leaves it is considered, with its cold blocks left for the end of the function. A loop is rotated simply by letting
 * its unconditional back edge fall through.
 */
import { filled, scratch } from './arrays.ts';
import { EdgeKind, type MachineBlock, type MachineEdge, type MachineLoop } from './block.ts';
import { computePredecessors } from './control-flow.ts';
import { InstructionFlag, type MachineFunction, NO_INSTRUCTION, Pseudo } from './function.ts';

/** Falling through in place of a jump saves an instruction as well as a taken branch. */
const JUMP_WEIGHT = 2.5;
/** A block is cold if it runs this rarely for each entry to its loop or function. */
const COLD_IN_LOOP = 1 / 5;
const COLD_IN_FUNCTION = 1 / 256;
/** Padding pays if a block is reached this many times more often by a backward branch than from above. */
const ALIGNMENT_GAIN = 4;
const LOOP_ALIGNMENT = 16;
/** A loop of at most this many instructions likely fits in one aligned window. */
const TIGHT_LOOP = 10;
const TIGHT_LOOP_ALIGNMENT = 32;
/** A sort key is a weight's rank times this, plus the edge's number. */
const CANDIDATE_LIMIT = 2 ** 31;
const RANKS_PER_DOUBLING = 64;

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
  // Edges are numbered twice their source's index, plus one for its first or only edge.
  private firstCandidate = new Int32Array(64);
  private nextCandidate = new Int32Array(128);
  private weights = new Float64Array(128);
  private keys = new Float64Array(128);

  /** Takes blocks in analysis order, with their loops, inner ones first. */
  run(fn: MachineFunction, loops: readonly MachineLoop[], alignsLoops: boolean): void {
    this.byIndex = fn.blocks;
    threadJumps(fn);
    const count = this.byIndex.length;
    this.next = filled(this.next, count, -1);
    this.previous = filled(this.previous, count, -1);
    this.otherEnd = scratch(this.otherEnd, count);
    this.otherEnd.fill(-1, 0, count);
    for (let i = 0; i < fn.blocks.length; i++) this.otherEnd[fn.blocks[i].index] = fn.blocks[i].index;

    this.collectCandidates(fn);
    for (let i = 0; i < loops.length; i++) {
      this.joinAlong(loops[i].header.index);
      this.closeLoop(loops[i]);
    }
    this.joinAlong(0);
    fn.blocks = this.orderChains(fn.blocks);
    computePredecessors(fn.blocks);
    if (alignsLoops && loops.length > 0) chooseAlignment(fn);
  }

  /** Lists each edge that could fall through under the header of the innermost loop that holds it, or under the entry. */
  private collectCandidates({ blocks, opcode }: MachineFunction): void {
    const count = this.byIndex.length;
    this.firstCandidate = filled(this.firstCandidate, count, -1);
    this.nextCandidate = scratch(this.nextCandidate, 2 * count);
    this.weights = scratch(this.weights, 2 * count);
    this.keys = scratch(this.keys, 2 * count);
    const { firstCandidate, nextCandidate, weights } = this;
    for (let i = 0; i < blocks.length; i++) {
      const { successors, index, last, frequency } = blocks[i];
      const isJump = opcode[last] === Pseudo.Jump;
      if (!isJump && opcode[last] !== Pseudo.Branch) continue;
      for (let j = 0; j < successors.length; j++) {
        const edge = successors[j];
        // A conditional back edge is a taken branch either way, and costs least at the bottom of its loop.
        if (isJump ? edge.kind !== EdgeKind.Normal : edge.to.index <= index) continue;
        const candidate = 2 * index + (isJump ? 1 : 1 - j);
        const list = commonLoop(edge)?.header.index ?? 0;
        weights[candidate] = frequency * edge.probability * (isJump ? JUMP_WEIGHT : 1);
        nextCandidate[candidate] = firstCandidate[list];
        firstCandidate[list] = candidate;
      }
    }
  }

  /** Among equal weights, later blocks and first edges win, which keeps an if-else in its order. */
  private joinAlong(list: number): void {
    const { keys, weights, nextCandidate } = this;
    let count = 0;
    for (let candidate = this.firstCandidate[list]; candidate >= 0; candidate = nextCandidate[candidate]) {
      const rank = Math.round(RANKS_PER_DOUBLING * (Math.log2(weights[candidate] + Number.MIN_VALUE) + 1100));
      keys[count++] = rank * CANDIDATE_LIMIT + candidate;
    }
    if (count > 1) keys.subarray(0, count).sort();
    while (count > 0) {
      const candidate = (keys[--count] % CANDIDATE_LIMIT) | 0;
      const from = candidate >> 1;
      const { successors } = this.byIndex[from];
      let edge = 1 - (candidate & 1);
      while (successors[edge].kind !== EdgeKind.Normal) edge++;
      const to = successors[edge].to.index;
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
    for (let i = 0; i < blocks.length; i++) {
      const { index } = blocks[i];
      if (!this.isHead(index)) continue;
      const list = index === 0 || this.hottestFrom(index, COLD_IN_FUNCTION) >= COLD_IN_FUNCTION ? warm : cold;
      for (let at = index; at >= 0; at = this.next[at]) list.push(this.byIndex[at]);
    }
    return cold.length === 0 ? warm : warm.concat(cold);
  }
}

/** Whether the loop is short enough that it matters whether it crosses a fetch window. */
function isTight(fn: MachineFunction, top: MachineBlock): boolean {
  let budget = TIGHT_LOOP;
  for (let index = top.index; index < fn.blocks.length && fn.blocks[index].loop === top.loop; index++) {
    for (let instruction = fn.blocks[index].first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      if (--budget < 0 || fn.flags[instruction] & InstructionFlag.Call) return false;
    }
  }
  return true;
}

function chooseAlignment(fn: MachineFunction): void {
  for (let index = 1; index < fn.blocks.length; index++) {
    const block = fn.blocks[index];
    const { loop, predecessors } = block;
    if (loop === undefined) continue;
    let backward = 0;
    let fallingThrough = 0;
    for (let i = 0; i < predecessors.length; i++) {
      const edge = predecessors[i];
      if (edge.from.index >= index) backward += edge.frequency;
      else if (edge.from.index === index - 1) fallingThrough += edge.frequency;
    }
    if (backward < 1 || backward * ALIGNMENT_GAIN < loop.header.frequency || backward < fallingThrough * ALIGNMENT_GAIN)
      continue;
    block.alignment = loop.isInnermost && isTight(fn, block) ? TIGHT_LOOP_ALIGNMENT : LOOP_ALIGNMENT;
  }
}
