/**
 * Splits an interval that spans blocks into the region where it should have a register, and the rest.
 *
 * Edges that share a source or a target form a bundle, and the value is in one place across a whole bundle, so no move
 * ever falls on an edge. For a given register, each block where the value is live then pulls the bundles at its two ends
 * towards that register (it has a use) or away (the register is taken), or just wants them to agree. The cheapest
 * choice is a minimum cut.
 */
import { filled, scratch } from '../machine/arrays.ts';
import type { MachineLoop } from '../machine/block.ts';
import { type MachineFunction, NO_REGISTER } from '../machine/function.ts';
import type { Assignment } from './assignment.ts';
import { type Intervals, WEIGHT_PADDING } from './intervals.ts';
import { MinimumCut } from './minimum-cut.ts';
import { type Numbering, Step } from './numbering.ts';
import type { Splitter } from './split.ts';

/** The part of one range that lies in one block, if it reaches either end of the block. */
enum Segment {
  Start,
  End,
  /** The nodes of the bundles at its ends, or -1 where it does not reach the block's end. */
  In,
  Out,
  FirstUse,
  EndUse,
  /** The last position at which the value may move, for the move to count on all outgoing edges. */
  LastSplit,
  /** The registers that are free throughout. */
  Free,
  Size,
}

/** The registers tried for an interval with few segments. Others get only the least blocked, which is nearly as good. */
const CANDIDATES = 3;
const FEW_SEGMENTS = 32;
/** How much better a later candidate must be than one that is less blocked, or hinted. */
const HINT_MARGIN = 1.05;
/** Segments examined for each point of the function, after which intervals are only split within blocks. */
const BUDGET_PER_POINT = 24;
/** How many times denser in uses than the whole interval a loop must be, to be split off and compete by itself. */
const LOOP_GAIN = 2;

export class RegionSplitter {
  /** After `cut`: the register that is free for the region, or NO_REGISTER if it has yet to win one. */
  register: number = NO_REGISTER;
  private fn!: MachineFunction;
  private readonly numbering: Numbering;
  private readonly intervals: Intervals;
  private readonly assignment: Assignment;
  private readonly splitter: Splitter;
  private readonly graph = new MinimumCut();
  private budget = 0;
  private hasBundles = false;
  /** For block b: 2b is its entry and 2b + 1 its exit. */
  private bundle = new Int32Array(128);
  private nodeOfBundle = new Int32Array(128);
  private bundleOfNode = new Int32Array(128);
  private nodeCount = 0;
  private inRegister = new Uint8Array(128);
  private segments = new Int32Array(1024);
  private segmentsEnd = 0;
  private initialLean = new Float64Array(128);
  private readonly blockedCost = new Float64Array(32);

  constructor(numbering: Numbering, intervals: Intervals, assignment: Assignment, splitter: Splitter) {
    this.numbering = numbering;
    this.intervals = intervals;
    this.assignment = assignment;
    this.splitter = splitter;
  }

  reset(fn: MachineFunction): void {
    this.fn = fn;
    this.hasBundles = false;
    this.budget = BUDGET_PER_POINT * this.numbering.pointCount + 1000;
  }

  /** Gives the splitter the cuts of the best region, if any is worth having. */
  cut(interval: number, candidates: number, hinted: number, hintGain: Float64Array): void {
    if (this.budget < 0) return;
    if (!this.hasBundles) this.findBundles();
    const bank = this.assignment.bankOf(interval);
    this.collectSegments(interval, bank, candidates);
    this.budget -= this.segmentsEnd / Segment.Size;
    this.inRegister = filled(this.inRegister, this.nodeCount, 0);
    this.register = NO_REGISTER;

    for (let rest = hinted & candidates; rest !== 0; rest &= rest - 1) {
      const register = 31 - Math.clz32(rest & -rest);
      this.blockedCost[register] -= hintGain[register];
    }

    const limit = this.segmentsEnd <= FEW_SEGMENTS * Segment.Size ? CANDIDATES : 1;
    let bestGain = 0;
    for (let tried = 0, rest = candidates; tried < limit && rest !== 0; tried++) {
      const register = this.leastBlocked(bank, rest);
      rest &= ~(1 << register);
      const gain = this.solve(register);
      if (gain <= bestGain * HINT_MARGIN) continue;
      bestGain = gain;
      this.register = register;
      for (let node = 0; node < this.nodeCount; node++) this.inRegister[node] = this.graph.isInside(node) ? 1 : 0;
    }
    const loop = this.densestUnservedLoop(interval);
    if (loop !== undefined) this.selectLoop(loop);
    if (loop !== undefined || this.register !== NO_REGISTER) this.addCuts();
    for (let node = 0; node < this.nodeCount; node++) this.nodeOfBundle[this.bundleOfNode[node]] = -1;
  }

  private findBundles(): void {
    const { blocks } = this.fn;
    const count = 2 * blocks.length;
    this.bundle = scratch(this.bundle, count);
    this.nodeOfBundle = filled(this.nodeOfBundle, count, -1);
    this.bundleOfNode = scratch(this.bundleOfNode, count);
    const { bundle } = this;
    for (let i = 0; i < count; i++) bundle[i] = i;
    for (let i = 0; i < blocks.length; i++) {
      const { successors } = blocks[i];
      for (let j = 0; j < successors.length; j++) bundle[this.find(2 * successors[j].to.index)] = this.find(2 * i + 1);
    }
    for (let i = 0; i < count; i++) bundle[i] = this.find(i);
    this.hasBundles = true;
  }

  private find(border: number): number {
    const { bundle } = this;
    let current = border;
    while (bundle[current] !== current) current = bundle[current] = bundle[bundle[current]];
    return current;
  }

  private nodeAt(border: number): number {
    const bundle = this.bundle[border];
    if (this.nodeOfBundle[bundle] < 0) {
      this.bundleOfNode[this.nodeCount] = bundle;
      this.nodeOfBundle[bundle] = this.nodeCount++;
    }
    return this.nodeOfBundle[bundle];
  }

  private collectSegments(interval: number, bank: number, candidates: number): void {
    const { intervals, splitter, blockedCost } = this;
    const { blockAt, blockStart, lastSplit, frequencyAt } = this.numbering;
    this.segments = scratch(this.segments, 2 * this.fn.blocks.length * Segment.Size);
    const { segments } = this;
    const endUse = intervals.endUse[interval];
    let use = intervals.firstUse[interval];
    let segment = 0;
    this.nodeCount = 0;
    blockedCost.fill(0);
    for (let range = intervals.firstRange[interval]; range < intervals.endRange[interval]; range++) {
      const rangeEnd = intervals.rangeEnd[range];
      let start = intervals.rangeStart[range];
      for (let block = blockAt[start >> 2]; start < rangeEnd; start = blockStart[++block]) {
        const blockEnd = blockStart[block + 1];
        const end = Math.min(rangeEnd, blockEnd);
        const firstUse = use;
        while (use < endUse && splitter.positionOf(use) < end) use++;
        const isLiveOut = end === blockEnd && start <= blockEnd - Step.Count;
        if (start !== blockStart[block] && !isLiveOut) continue;
        const free = this.assignment.busy.absent(bank, candidates, start, end);
        segments[segment + Segment.Start] = start;
        segments[segment + Segment.End] = end;
        segments[segment + Segment.In] = start === blockStart[block] ? this.nodeAt(2 * block) : -1;
        segments[segment + Segment.Out] = isLiveOut ? this.nodeAt(2 * block + 1) : -1;
        segments[segment + Segment.FirstUse] = firstUse;
        segments[segment + Segment.EndUse] = use;
        segments[segment + Segment.LastSplit] = start <= lastSplit[block] ? lastSplit[block] : blockEnd - Step.Count;
        segments[segment + Segment.Free] = free;
        segment += Segment.Size;
        const cost = frequencyAt[start >> 2] * (use > firstUse ? 3 : 1);
        for (let rest = candidates & ~free; rest !== 0; rest &= rest - 1)
          blockedCost[31 - Math.clz32(rest & -rest)] += cost;
      }
    }
    this.segmentsEnd = segment;
  }

  private leastBlocked(bank: number, candidates: number): number {
    const { order } = this.assignment.banks[bank];
    let best = -1;
    for (let i = 0; i < order.length; i++) {
      if ((candidates & (1 << order[i])) === 0) continue;
      if (best < 0 || this.blockedCost[order[i]] < this.blockedCost[best]) best = order[i];
    }
    return (bank << 5) + best;
  }

  /** Finds the best region for the register. Returns the moves that it saves over having none. */
  private solve(register: number): number {
    const { graph, segments, segmentsEnd, nodeCount } = this;
    const { frequencyAt } = this.numbering;
    graph.reset(nodeCount, segmentsEnd / Segment.Size);
    const { lean } = graph;
    for (let segment = 0; segment < segmentsEnd; segment += Segment.Size) {
      const frequency = frequencyAt[segments[segment + Segment.Start] >> 2];
      const entry = segments[segment + Segment.In];
      const exit = segments[segment + Segment.Out];
      if ((segments[segment + Segment.Free] & (1 << register)) === 0) this.leanAround(segment, register, frequency);
      else if (this.isLink(segment)) graph.link(entry, exit, frequency);
      else {
        // A segment without uses, open at one end, is where a piece meets its sibling: it has no preference.
        const pull = segments[segment + Segment.FirstUse] < segments[segment + Segment.EndUse] ? frequency : 0;
        if (entry >= 0) lean[entry] += pull;
        if (exit >= 0) lean[exit] += pull;
      }
    }
    this.initialLean = scratch(this.initialLean, nodeCount);
    const { initialLean } = this;
    for (let node = 0; node < nodeCount; node++) initialLean[node] = lean[node];
    graph.solve();

    let gain = 0;
    for (let node = 0; node < nodeCount; node++) if (graph.isInside(node)) gain += initialLean[node];
    for (let segment = 0; segment < segmentsEnd && gain > 0; segment += Segment.Size) {
      if ((segments[segment + Segment.Free] & (1 << register)) === 0 || !this.isLink(segment)) continue;
      if (graph.isInside(segments[segment + Segment.In]) !== graph.isInside(segments[segment + Segment.Out])) {
        gain -= frequencyAt[segments[segment + Segment.Start] >> 2];
      }
    }
    return gain;
  }

  private isLink(segment: number): boolean {
    const { segments } = this;
    const hasUses = segments[segment + Segment.FirstUse] < segments[segment + Segment.EndUse];
    return !hasUses && segments[segment + Segment.In] >= 0 && segments[segment + Segment.Out] >= 0;
  }

  /** With the register taken somewhere in the segment, each end gains only if a use comes between it and there. */
  private leanAround(segment: number, register: number, frequency: number): void {
    const { segments, splitter } = this;
    const { lean } = this.graph;
    const { busy } = this.assignment;
    const start = segments[segment + Segment.Start];
    const end = segments[segment + Segment.End];
    const firstUse = segments[segment + Segment.FirstUse];
    const endUse = segments[segment + Segment.EndUse];
    const entry = segments[segment + Segment.In];
    const exit = segments[segment + Segment.Out];
    if (entry >= 0) {
      const taken = busy.first(register, start, end);
      if (taken < start + Step.Count) lean[entry] = -Infinity;
      else lean[entry] += firstUse < endUse && splitter.positionOf(firstUse) < taken ? frequency : -frequency;
    }
    if (exit >= 0) {
      const taken = busy.last(register, start, end);
      if (taken >= segments[segment + Segment.LastSplit]) lean[exit] = -Infinity;
      else lean[exit] += firstUse < endUse && (splitter.positionOf(endUse - 1) & ~3) > taken ? frequency : -frequency;
    }
  }

  /** The loop whose uses most deserve a register, unless the region found so far serves them. */
  private densestUnservedLoop(interval: number): MachineLoop | undefined {
    const { segments, inRegister } = this;
    const { blockAt, blockStart, frequencyAt } = this.numbering;
    let best: MachineLoop | undefined;
    let bestDensity = this.intervals.weight[interval] * LOOP_GAIN;
    let loop: MachineLoop | undefined;
    let unserved = 0;
    for (let segment = 0; segment < this.segmentsEnd; segment += Segment.Size) {
      const entry = segments[segment + Segment.In];
      const uses = segments[segment + Segment.EndUse] - segments[segment + Segment.FirstUse];
      if (uses === 0 || entry < 0 || inRegister[entry] !== 0) continue;
      const point = segments[segment + Segment.Start] >> 2;
      const current = this.fn.blocks[blockAt[point]].loop;
      if (current === undefined) continue;
      unserved = (current === loop ? unserved : 0) + uses * frequencyAt[point];
      loop = current;
      if (unserved * loop.tripEstimate < 2 * loop.header.frequency) continue;
      const density = unserved / (blockStart[loop.lastIndex + 1] - blockStart[loop.header.index] + WEIGHT_PADDING);
      if (density <= bestDensity) continue;
      best = loop;
      bestDensity = density;
    }
    return best;
  }

  private selectLoop(loop: MachineLoop): void {
    const { segments, inRegister } = this;
    const start = this.numbering.blockStart[loop.header.index];
    const end = this.numbering.blockStart[loop.lastIndex + 1];
    this.register = NO_REGISTER;
    inRegister.fill(0, 0, this.nodeCount);
    for (let segment = 0; segment < this.segmentsEnd; segment += Segment.Size) {
      const position = segments[segment + Segment.Start];
      if (position >= start && position < end && segments[segment + Segment.In] >= 0) {
        inRegister[segments[segment + Segment.In]] = 1;
      }
    }
  }

  private addCuts(): void {
    const { segments, inRegister, register } = this;
    const { busy } = this.assignment;
    for (let segment = 0; segment < this.segmentsEnd; segment += Segment.Size) {
      const enters = segments[segment + Segment.In] >= 0 && inRegister[segments[segment + Segment.In]] !== 0;
      const leaves = segments[segment + Segment.Out] >= 0 && inRegister[segments[segment + Segment.Out]] !== 0;
      if (!enters && !leaves) continue;
      const start = segments[segment + Segment.Start];
      const end = segments[segment + Segment.End];
      const isFree = register === NO_REGISTER || (segments[segment + Segment.Free] & (1 << register)) !== 0;
      const isWhole = (enters || segments[segment + Segment.In] < 0) && (leaves || segments[segment + Segment.Out] < 0);
      if (isFree && isWhole) this.splitter.addCut(start, end, end);
      else {
        if (enters) this.cutHead(segment, isFree ? end : busy.first(register, start, end));
        if (leaves) this.cutTail(segment, isFree ? start - 1 : busy.last(register, start, end));
      }
    }
  }

  /** Keeps the register from the start of the block through the last use before `taken`. */
  private cutHead(segment: number, taken: number): void {
    const { segments, splitter } = this;
    const start = segments[segment + Segment.Start];
    const end = segments[segment + Segment.End];
    const endUse = segments[segment + Segment.EndUse];
    const limit = segments[segment + Segment.Out] < 0 ? end : segments[segment + Segment.LastSplit] + Step.Def;
    let lastFirst = -1;
    let use = segments[segment + Segment.FirstUse];
    while (use < endUse) {
      const next = splitter.endOfPoint(use, endUse, end);
      if (splitter.endAfter(use, next, end) > Math.min(taken, limit)) break;
      lastFirst = use;
      use = next;
    }
    if (lastFirst < 0) splitter.addCut(start, start + Step.Count, start + Step.Count);
    else splitter.addCutThrough(start, lastFirst, use, end);
  }

  /** Takes the register from the first use after `taken` to the end of the block. */
  private cutTail(segment: number, taken: number): void {
    const { segments, splitter } = this;
    const segmentStart = segments[segment + Segment.Start];
    const end = segments[segment + Segment.End];
    let start = segments[segment + Segment.LastSplit];
    for (let use = segments[segment + Segment.FirstUse]; use < segments[segment + Segment.EndUse]; use++) {
      const point = Math.max(splitter.positionOf(use) & ~3, segmentStart);
      if (point <= taken) continue;
      start = Math.min(start, point);
      break;
    }
    splitter.addCut(start, end, end);
  }
}
