/**
 * The allocation loop. Intervals that span blocks go first, longest first; those within a block follow in order. Each
 * takes a free register, or evicts lighter intervals, or is split, or at last is spilled. A spilled value is folded
 * into its users or passes through temporaries, which can evict anything.
 */
import { DiagnosticError } from '@tsllvm/ir-core';
import { filled } from '../machine/arrays.ts';
import {
  FIRST_VIRTUAL_REGISTER,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  NO_REGISTER,
  OperandKind,
  sizeOfClass,
} from '../machine/function.ts';
import { MaxHeap } from '../machine/heap.ts';
import type { MachineTarget } from '../machine/target.ts';
import type { Assignment } from './assignment.ts';
import { type Intervals, Stage, WEIGHT_PADDING } from './intervals.ts';
import { type Numbering, needsRegister, Step } from './numbering.ts';
import { PositionSets } from './occupancy.ts';
import { RegionSplitter } from './region.ts';
import { Splitter } from './split.ts';

const NEW_PRIORITY = 1 << 29;
const TEMPORARY_PRIORITY = 1 << 30;
/** Longer temporaries are harder to place, so they weigh more still. */
const TEMPORARY_WEIGHT = 1e30;
const MAXIMUM_EVICTIONS = 4;
const MAXIMUM_WANTING_USES = 16;
const MAXIMUM_GENERATION = 3;
/** Uses, for each run of the function, that repay saving and restoring one more register. */
const CALLEE_SAVED_COST = 2;

export class GreedyAllocator {
  /** By operand: the temporary that stands in for a spilled value, or zero. */
  temporary = new Int32Array(4096);
  private fn!: MachineFunction;
  private optimize = true;
  private readonly target: MachineTarget;
  private readonly numbering: Numbering;
  private readonly intervals: Intervals;
  private readonly assignment: Assignment;
  private readonly splitter: Splitter;
  private readonly regions: RegionSplitter;
  private readonly wanted = new PositionSets();
  private readonly queue = new MaxHeap();
  private readonly conflicts: number[] = [];
  /** By register within the bank, the moves that it would save; valid for the registers in `hinted`. */
  private readonly hintGain = new Float64Array(32);
  private hinted = 0;
  /** Whether the interval last surveyed is copied to or from one that has no register yet. */
  private awaitsPartner = false;
  private unsettled: number[] = [];
  /** The summed frequency of the uses of the interval last surveyed. */
  private useFrequency = 0.5;

  constructor(target: MachineTarget, numbering: Numbering, intervals: Intervals, assignment: Assignment) {
    this.target = target;
    this.numbering = numbering;
    this.intervals = intervals;
    this.assignment = assignment;
    this.splitter = new Splitter(numbering, intervals, assignment);
    this.regions = new RegionSplitter(numbering, intervals, assignment, this.splitter);
  }

  run(fn: MachineFunction, optimize: boolean): void {
    const { intervals, queue } = this;
    const { occurrenceCount, occurrenceOperand, owner } = this.numbering;
    this.fn = fn;
    this.splitter.fn = fn;
    this.optimize = optimize;
    this.regions.reset(fn);
    this.temporary = filled(this.temporary, fn.operandCount, 0);
    queue.size = 0;
    this.unsettled = [];

    const valueCount = fn.registerCount;
    if (optimize) this.markWantedRegisters();
    for (let value = FIRST_VIRTUAL_REGISTER; value < valueCount; value++) {
      if (intervals.stage[value] !== Stage.New) continue;
      if (!this.isLocal(value) || intervals.firstUse[value] === intervals.endUse[value]) this.enqueue(value);
    }
    this.drain(NEW_PRIORITY);
    for (let occurrence = 0; occurrence < occurrenceCount; occurrence++) {
      const value = owner[occurrenceOperand[occurrence]];
      if (value < 0 || value >= valueCount || intervals.uses[intervals.firstUse[value]] !== occurrence) continue;
      const stage = intervals.stage[value];
      if (stage === Stage.New && intervals.register[value] === NO_REGISTER) this.allocate(value);
      else if (stage === Stage.Spilled && intervals.firstRange[value] === intervals.endRange[value])
        this.spill(value, optimize);
      if (queue.size > 0) this.drain(NEW_PRIORITY);
    }
    this.drain(0);
    for (let i = 0; i < this.unsettled.length; i++) this.reconsider(this.unsettled[i]);
  }

  /** Evictions and splits free registers, and partners get theirs, so a hint missed at first may be met in the end. */
  private reconsider(interval: number): void {
    const { assignment, hintGain } = this;
    const register = this.intervals.register[interval];
    if (register === NO_REGISTER) return;
    this.survey(interval);
    const bank = register >> 5;
    const candidates = this.hinted & assignment.cheapRegisters(bank) & assignment.fitting(interval);
    const free = assignment.clearOf(assignment.busy, interval, bank, candidates);
    if (free === 0) return;
    const better = this.choose(interval, bank, free);
    if (this.hinted & (1 << register) && hintGain[register & 31] >= hintGain[better & 31]) return;
    assignment.unassign(interval);
    assignment.assign(interval, better);
  }

  /** Assigns the interval last surveyed. */
  private assign(interval: number, register: number): void {
    this.assignment.assign(interval, register);
    if (this.optimize && (this.awaitsPartner || (this.hinted & ~(1 << register)) !== 0)) this.unsettled.push(interval);
  }

  /** Notes where values could sit in the registers of their fixed operands, so that others keep out of the way. */
  private markWantedRegisters(): void {
    const { intervals, numbering, wanted } = this;
    const { operandKind, operandLocation } = this.fn;
    wanted.reset(numbering.pointCount * Step.Count);
    for (let occurrence = 0; occurrence < numbering.occurrenceCount; occurrence++) {
      const operand = numbering.occurrenceOperand[occurrence];
      const kind = operandKind[operand];
      if (kind !== OperandKind.FixedUse && kind !== OperandKind.FixedDef) continue;
      const value = numbering.owner[operand];
      if (value < 0 || intervals.stage[value] !== Stage.New) continue;
      const first = intervals.firstRange[value];
      const end = intervals.endRange[value];
      const register = operandLocation[operand];
      if (intervals.endUse[value] - intervals.firstUse[value] > MAXIMUM_WANTING_USES) continue;
      if (this.assignment.clearOf(numbering.reserved, value, register >> 5, 1 << register) === 0) continue;
      for (let range = first; range < end; range++)
        wanted.add(register, intervals.rangeStart[range], intervals.rangeEnd[range]);
    }
  }

  private drain(lowestPriority: number): void {
    const { queue } = this;
    while (queue.size > 0 && queue.topKey >= lowestPriority) this.allocate(queue.pop());
  }

  private isLocal(interval: number): boolean {
    const { blockAt, blockStart } = this.numbering;
    const start = this.intervals.start(interval);
    const block = blockAt[start >> 2];
    return start > blockStart[block] && this.intervals.end(interval) <= blockStart[block + 1];
  }

  private enqueue(interval: number): void {
    const stage = this.intervals.stage[interval];
    const base = stage === Stage.Temporary ? TEMPORARY_PRIORITY : stage === Stage.Deferred ? 0 : NEW_PRIORITY;
    this.queue.push(interval, base + this.intervals.size(interval));
  }

  private allocate(interval: number): void {
    const { intervals, assignment } = this;
    const bank = assignment.bankOf(interval);
    this.survey(interval);
    const isUnspillable = intervals.weight[interval] >= TEMPORARY_WEIGHT;
    const repaysSaving = isUnspillable || this.useFrequency >= CALLEE_SAVED_COST || !this.optimize;
    const affordable = repaysSaving ? assignment.allocatable[bank] : assignment.cheapRegisters(bank);
    const candidates = affordable & assignment.fitting(interval);
    const free = assignment.clearOf(assignment.busy, interval, bank, candidates);
    if (free !== 0) {
      this.assign(interval, this.choose(interval, bank, free));
      return;
    }
    if ((isUnspillable || intervals.evictions[interval] < MAXIMUM_EVICTIONS) && this.evict(interval, bank, candidates))
      return;
    if (isUnspillable) {
      throw new DiagnosticError(`in function @${this.fn.name}: inline assembly requires more registers than available`);
    }
    const stage = intervals.stage[interval];
    if (!this.optimize || stage === Stage.Final) this.spill(interval, false);
    else if (stage === Stage.New) {
      intervals.stage[interval] = Stage.Deferred;
      this.enqueue(interval);
    } else if (stage !== Stage.Deferred || this.isLocal(interval) || !this.splitRegion(interval, candidates)) {
      this.spill(interval, true);
    }
  }

  /** Weighs the interval, and finds the registers that would save it moves. */
  private survey(interval: number): void {
    const { intervals } = this;
    const { occurrenceOperand, occurrencePosition, frequencyAt } = this.numbering;
    const { operandKind, operandLocation } = this.fn;
    let total = 0;
    this.hinted = 0;
    this.awaitsPartner = false;
    for (let use = intervals.firstUse[interval]; use < intervals.endUse[interval]; use++) {
      const occurrence = intervals.uses[use];
      const operand = occurrenceOperand[occurrence];
      const frequency = frequencyAt[occurrencePosition[occurrence] >> 2];
      const kind = operandKind[operand];
      total += frequency;
      if (kind === OperandKind.FixedUse) this.hint(operandLocation[operand], frequency);
      // On a tie the move comes early, which frees the register that the value arrived in.
      else if (kind === OperandKind.FixedDef) this.hint(operandLocation[operand], frequency * 0.99);
      else if (kind === OperandKind.TiedDef || kind === OperandKind.CopyDef)
        this.hintLike(interval, operand + 1, frequency);
      else if (kind === OperandKind.TiedUse || kind === OperandKind.CopyUse)
        this.hintLike(interval, operand - 1, frequency);
    }
    this.useFrequency = total;
    this.weigh(interval, total);
  }

  private weigh(interval: number, useFrequency: number): void {
    const { intervals } = this;
    const size = intervals.size(interval);
    const start = intervals.start(interval);
    if (intervals.stage[interval] === Stage.Temporary) intervals.weight[interval] = TEMPORARY_WEIGHT * (size + 1);
    // A scratch register or unused result has nothing to gain from a slot, and a terminator has no room for the store.
    else if (size < Step.Count && (start & 3) !== 0 && ((start + size) & 3) === 0 && this.isScratch(interval)) {
      intervals.weight[interval] = TEMPORARY_WEIGHT * (size + 1);
    } else {
      const isConstant = this.fn.constantDefinition[intervals.value[interval]] !== NO_INSTRUCTION;
      intervals.weight[interval] = (isConstant ? useFrequency / 2 : useFrequency) / (size + WEIGHT_PADDING);
    }
  }

  private isScratch(interval: number): boolean {
    const first = this.intervals.firstUse[interval];
    return this.intervals.endUse[interval] === first + 1 && this.splitter.kindOf(first) === OperandKind.EarlyDef;
  }

  private hint(register: number, gain: number): void {
    this.hintGain[register & 31] = this.hinted & (1 << register) ? this.hintGain[register & 31] + gain : gain;
    this.hinted |= 1 << register;
  }

  private hintLike(interval: number, operand: number, gain: number): void {
    const partner = this.numbering.owner[operand];
    if (partner < 0 || partner === interval) return;
    const register = this.intervals.register[partner];
    if (register !== NO_REGISTER) this.hint(register, gain);
    else if (this.intervals.stage[partner] !== Stage.Spilled) this.awaitsPartner = true;
  }

  private choose(interval: number, bank: number, free: number): number {
    let best = -1;
    for (let rest = free & this.hinted; rest !== 0; rest &= rest - 1) {
      const register = 31 - Math.clz32(rest & -rest);
      if (best < 0 || this.hintGain[register] > this.hintGain[best]) best = register;
    }
    if (best >= 0) return (bank << 5) + best;
    const { assignment } = this;
    const cheap = this.optimize ? free & assignment.cheapRegisters(bank) : 0;
    const unwanted = (cheap & (cheap - 1)) === 0 ? 0 : assignment.clearOf(this.wanted, interval, bank, cheap);
    return assignment.preferred(bank, unwanted || free);
  }

  /** Takes the register whose heaviest holder is lightest, if that is lighter than the interval. */
  private evict(interval: number, bank: number, candidates: number): boolean {
    const { assignment, conflicts } = this;
    const unreserved = assignment.clearOf(this.numbering.reserved, interval, bank, candidates);
    let best: number = NO_REGISTER;
    let lightest = this.intervals.weight[interval];
    for (let rest = unreserved; rest !== 0; rest &= rest - 1) {
      const register = (bank << 5) + 31 - Math.clz32(rest & -rest);
      const heaviest = assignment.collectConflicts(interval, register, lightest, conflicts);
      if (heaviest >= lightest) continue;
      lightest = heaviest;
      best = register;
    }
    if (best === NO_REGISTER) return false;
    assignment.collectConflicts(interval, best, Infinity, conflicts);
    for (let i = 0; i < conflicts.length; i++) {
      assignment.unassign(conflicts[i]);
      this.enqueue(conflicts[i]);
    }
    this.assign(interval, best);
    return true;
  }

  private splitRegion(interval: number, candidates: number): boolean {
    const { intervals, regions, splitter } = this;
    if (intervals.generation[interval] >= MAXIMUM_GENERATION || this.useFrequency === 0) return false;
    regions.cut(interval, candidates, this.hinted, this.hintGain);
    if (!splitter.hasCuts) return false;
    intervals.generation[interval]++;
    const remainder = splitter.apply(interval, Stage.Deferred, Stage.Deferred, true);
    const region = remainder + 1;
    if (regions.register === NO_REGISTER) this.queue.push(region, NEW_PRIORITY);
    else {
      this.survey(region);
      this.assign(region, regions.register);
    }
    if (intervals.firstRange[remainder] === intervals.endRange[remainder]) intervals.stage[remainder] = Stage.Retired;
    else this.enqueue(remainder);
    return true;
  }

  /** With `keepsClusters`, runs of nearby uses become pieces that get another chance at a register. */
  private spill(interval: number, keepsClusters: boolean): void {
    const { intervals, splitter } = this;
    let spilled = interval;
    if (keepsClusters && intervals.endUse[interval] - intervals.firstUse[interval] > 1) {
      const stage = intervals.stage[interval];
      const isLastResort = stage === Stage.Local || stage === Stage.Cluster || stage === Stage.Spilled;
      splitter.cutClusters(interval, isLastResort);
      if (splitter.hasCuts) {
        const next = stage === Stage.Cluster ? Stage.Final : isLastResort ? Stage.Cluster : Stage.Local;
        spilled = splitter.apply(interval, Stage.Spilled, next, false);
        for (let piece = spilled + 1; piece < intervals.count; piece++) this.enqueue(piece);
      }
    }
    intervals.stage[spilled] = Stage.Spilled;
    const end = intervals.endUse[spilled];
    for (let use = intervals.firstUse[spilled]; use < end; ) {
      const next = splitter.endOfPoint(use, end, TEMPORARY_PRIORITY);
      if (!this.tryFold(spilled, use, next)) this.addTemporaries(spilled, use, next);
      use = next;
    }
  }

  /** Lets the instruction reach the value in memory, if just one of its operands needs a register for it. */
  private tryFold(interval: number, first: number, end: number): boolean {
    const { fn, numbering, intervals } = this;
    let operand = -1;
    for (let use = first; use < end; use++) {
      if (!needsRegister(this.splitter.kindOf(use))) continue;
      if (operand >= 0) return false;
      operand = numbering.occurrenceOperand[intervals.uses[use]];
    }
    if (operand < 0) return true;
    const point = this.splitter.positionOf(first) >> 2;
    const instruction = numbering.instructionAt[point];
    const kind = fn.operandKind[operand];
    const value = intervals.value[interval];
    if (numbering.isFolded[point] !== 0 || fn.opcode[instruction] < 0) return false;
    if (
      kind === OperandKind.TiedDef
        ? numbering.owner[operand + 1] !== interval
        : kind !== OperandKind.Use && kind !== OperandKind.Def
    ) {
      return false;
    }
    const definition = fn.constantDefinition[value];
    const folds =
      definition === NO_INSTRUCTION
        ? this.target.canFoldSlot(fn, instruction, operand, sizeOfClass(fn.registerClass[value]))
        : this.target.canFoldConstant(fn, instruction, operand, definition);
    if (folds) numbering.isFolded[point] = 1;
    return folds;
  }

  private addTemporaries(interval: number, first: number, end: number): void {
    const { intervals } = this;
    let reading = -1;
    for (let use = first; use < end; use++) {
      const kind = this.splitter.kindOf(use);
      if (!needsRegister(kind)) continue;
      const occurrence = intervals.uses[use];
      const position = this.numbering.occurrencePosition[occurrence];
      const isRead = kind <= LAST_USE_KIND;
      let temporary = reading;
      if (!isRead || reading < 0) {
        temporary = intervals.newPiece(interval, Stage.Temporary);
        intervals.addRange(temporary, position, (position & ~3) + (isRead ? Step.Def : Step.Store));
        this.enqueue(temporary);
        if (isRead) reading = temporary;
      }
      intervals.addUse(temporary, occurrence);
      this.temporary[this.numbering.occurrenceOperand[occurrence]] = temporary;
    }
  }
}
