/**
 * Builds each virtual register's live ranges by walking up from its uses to its definitions. The work is proportional
 * to the size of the ranges, and nothing is stored for each block and register.
 */
import { filled, scratch } from '../machine/arrays.ts';
import type { MachineLoop } from '../machine/block.ts';
import {
  FIRST_VIRTUAL_REGISTER,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  OperandKind,
} from '../machine/function.ts';
import { type Intervals, Stage } from './intervals.ts';
import { type Numbering, Step } from './numbering.ts';

export class Liveness {
  private readonly numbering: Numbering;
  private readonly intervals: Intervals;
  private predecessorStart = new Int32Array(64);
  private predecessors = new Int32Array(64);
  // By block: the register for which the fact was last found to hold.
  private liveIn = new Int32Array(64);
  private liveOut = new Int32Array(64);
  private listed = new Int32Array(64);
  private blockList = new Int32Array(64);
  private worklist = new Int32Array(64);

  constructor(numbering: Numbering, intervals: Intervals) {
    this.numbering = numbering;
    this.intervals = intervals;
  }

  run(fn: MachineFunction): void {
    const { intervals, numbering } = this;
    intervals.reset(fn.registerCount);
    this.prepareBlocks(fn);
    this.listUses(fn);
    const { firstUse, endUse, uses, stage, value } = intervals;
    const { occurrenceOperand, occurrencePosition, blockAt } = numbering;
    const { operandKind, constantDefinition } = fn;
    for (let register = FIRST_VIRTUAL_REGISTER; register < fn.registerCount; register++) {
      const first = firstUse[register];
      const end = endUse[register];
      value[register] = register;
      if (first === end) continue;
      intervals.firstRange[register] = intervals.endRange[register] = intervals.rangeCount;
      const firstKind = operandKind[occurrenceOperand[uses[first]]];
      if (constantDefinition[register] !== NO_INSTRUCTION) {
        const loop = numbering.hoistedLoops.get(register);
        if (loop !== undefined) this.coverLoop(register, loop);
        stage[register] = loop === undefined ? Stage.Spilled : Stage.New;
        continue;
      }
      if (end === first + 1 && (firstKind === OperandKind.FixedDef || firstKind === OperandKind.CopyDef)) continue;
      const block = blockAt[occurrencePosition[uses[first]] >> 2];
      if (firstKind > LAST_USE_KIND && block === blockAt[occurrencePosition[uses[end - 1]] >> 2]) {
        this.addBlockRanges(fn, register, first, end, -1, -1);
      } else if (!this.addGlobalRanges(fn, register)) continue;
      stage[register] = Stage.New;
    }
  }

  private prepareBlocks({ blocks }: MachineFunction): void {
    const count = blocks.length;
    this.liveIn = filled(this.liveIn, count, 0);
    this.liveOut = filled(this.liveOut, count, 0);
    this.listed = filled(this.listed, count, 0);
    this.blockList = scratch(this.blockList, count);
    this.worklist = scratch(this.worklist, count);
    this.predecessorStart = scratch(this.predecessorStart, count + 1);
    let edgeCount = 0;
    for (let i = 0; i < count; i++) edgeCount += blocks[i].predecessors.length;
    this.predecessors = scratch(this.predecessors, edgeCount);
    let next = 0;
    for (let i = 0; i < count; i++) {
      const edges = blocks[i].predecessors;
      this.predecessorStart[i] = next;
      for (let j = 0; j < edges.length; j++) this.predecessors[next++] = edges[j].from.index;
    }
    this.predecessorStart[count] = next;
  }

  /** Sorts the occurrences by register, keeping their order. */
  private listUses({ operandValue, registerCount }: MachineFunction): void {
    const { intervals } = this;
    const { occurrenceCount, occurrenceOperand } = this.numbering;
    intervals.uses = scratch(intervals.uses, occurrenceCount);
    const { firstUse, endUse, uses } = intervals;
    endUse.fill(0, 0, registerCount);
    for (let i = 0; i < occurrenceCount; i++) endUse[operandValue[occurrenceOperand[i]]]++;
    let total = 0;
    for (let register = FIRST_VIRTUAL_REGISTER; register < registerCount; register++) {
      firstUse[register] = total;
      total += endUse[register];
      endUse[register] = firstUse[register];
    }
    for (let i = 0; i < occurrenceCount; i++) uses[endUse[operandValue[occurrenceOperand[i]]]++] = i;
  }

  private coverLoop(register: number, loop: MachineLoop): void {
    const { blockStart } = this.numbering;
    const preheaderEnd = blockStart[loop.preheader!.index + 1];
    const start = blockStart[loop.header.index];
    if (preheaderEnd <= start) this.intervals.addRange(register, preheaderEnd - Step.Count, preheaderEnd);
    this.intervals.addRange(register, start, blockStart[loop.lastIndex + 1]);
    if (preheaderEnd > start) this.intervals.addRange(register, preheaderEnd - Step.Count, preheaderEnd);
  }

  /** `entry` and `exit` are the bounds of the block if the register is live there, else -1. */
  private addBlockRanges(
    fn: MachineFunction,
    register: number,
    first: number,
    last: number,
    entry: number,
    exit: number,
  ): void {
    const { intervals } = this;
    const { occurrenceOperand, occurrencePosition } = this.numbering;
    let start = entry;
    let end = entry;
    for (let use = first; use < last; use++) {
      const occurrence = intervals.uses[use];
      const position = occurrencePosition[occurrence];
      if (fn.operandKind[occurrenceOperand[occurrence]] <= LAST_USE_KIND) {
        if (position >= end) end = position + 1;
        continue;
      }
      if (start >= 0) intervals.addRange(register, start, end);
      start = position;
      // Even an unused result may be stored, which takes the rest of the point.
      end = (position | 3) + 1;
    }
    intervals.addRange(register, start, exit >= 0 ? exit : end);
  }

  /** Returns false for a register that is never defined. */
  private addGlobalRanges(fn: MachineFunction, register: number): boolean {
    const { liveIn, liveOut, listed, blockList, worklist, predecessorStart, predecessors, intervals } = this;
    const { occurrenceOperand, occurrencePosition, blockAt, blockStart } = this.numbering;
    const { uses } = intervals;
    const endUse = intervals.endUse[register];
    let count = 0;
    let pending = 0;
    let isDefined = false;
    for (let use = intervals.firstUse[register]; use < endUse; use++) {
      const block = blockAt[occurrencePosition[uses[use]] >> 2];
      const isWrite = fn.operandKind[occurrenceOperand[uses[use]]] > LAST_USE_KIND;
      if (isWrite) isDefined = true;
      if (listed[block] === register) continue;
      listed[block] = register;
      blockList[count++] = block;
      if (isWrite) continue;
      liveIn[block] = register;
      worklist[pending++] = block;
    }
    if (!isDefined) return false;

    let lowest = blockList[0];
    let highest = blockList[count - 1];
    const sortedCount = count;
    while (pending > 0) {
      const block = worklist[--pending];
      for (let edge = predecessorStart[block]; edge < predecessorStart[block + 1]; edge++) {
        const predecessor = predecessors[edge];
        liveOut[predecessor] = register;
        if (listed[predecessor] === register) continue;
        listed[predecessor] = register;
        liveIn[predecessor] = register;
        blockList[count++] = predecessor;
        worklist[pending++] = predecessor;
        if (predecessor < lowest) lowest = predecessor;
        if (predecessor > highest) highest = predecessor;
      }
    }
    if (count > sortedCount) this.sortBlocks(register, count, lowest, highest);

    let use = intervals.firstUse[register];
    for (let i = 0; i < count; i++) {
      const block = blockList[i];
      const end = blockStart[block + 1];
      const first = use;
      while (use < endUse && occurrencePosition[uses[use]] < end) use++;
      if (first === use) intervals.addRange(register, blockStart[block], end);
      else {
        const entry = liveIn[block] === register ? blockStart[block] : -1;
        this.addBlockRanges(fn, register, first, use, entry, liveOut[block] === register ? end : -1);
      }
    }
    return true;
  }

  private sortBlocks(register: number, count: number, lowest: number, highest: number): void {
    const { blockList, listed } = this;
    if (highest - lowest > 32 * count) blockList.subarray(0, count).sort();
    else
      for (let block = lowest, i = 0; block <= highest; block++) if (listed[block] === register) blockList[i++] = block;
  }
}
