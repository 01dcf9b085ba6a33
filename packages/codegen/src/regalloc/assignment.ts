import { filled, grown } from '../machine/arrays.ts';
import { bankOfClass, type MachineFunction, NO_REGISTER, RegisterClass } from '../machine/function.ts';
import type { RegisterBanks } from '../machine/target.ts';
import type { Intervals } from './intervals.ts';
import { type Numbering, Step } from './numbering.ts';
import { PositionSets } from './occupancy.ts';

const MAXIMUM_CONFLICTS = 12;

/** Which interval holds each physical register, position by position. */
export class Assignment {
  /** Both the assigned ranges and the positions that instructions reserve. */
  readonly busy = new PositionSets();
  banks!: RegisterBanks;
  /** By bank, as masks: the registers that may be handed out, and those that the function touches so far. */
  readonly allocatable = new Int32Array(2);
  readonly used = new Int32Array(2);
  private fn!: MachineFunction;
  private readonly numbering: Numbering;
  private readonly intervals: Intervals;
  /** The last position of each assigned range. */
  private readonly rangeEnds = new PositionSets();
  /** By point, a list of the ranges ending there that were ever assigned. */
  private firstEnding = new Int32Array(1024);
  private nextEnding = new Int32Array(4096);
  private readonly lastHolding = new Int32Array(64);
  private rangeOwner = new Int32Array(4096);

  constructor(numbering: Numbering, intervals: Intervals) {
    this.numbering = numbering;
    this.intervals = intervals;
  }

  reset(fn: MachineFunction, banks: RegisterBanks): void {
    const { numbering } = this;
    this.fn = fn;
    this.banks = banks;
    this.lastHolding.fill(-1);
    this.busy.copyFrom(numbering.reserved);
    this.rangeEnds.reset(numbering.pointCount * Step.Count);
    this.firstEnding = filled(this.firstEnding, numbering.pointCount, -1);
    for (let bank = 0; bank < 2; bank++) {
      const { order } = banks[bank];
      let mask = 0;
      for (let i = 0; i < order.length; i++) mask |= 1 << order[i];
      this.allocatable[bank] = mask;
      this.used[bank] = numbering.namedRegisters[bank];
    }
  }

  bankOf(interval: number): number {
    return bankOfClass(this.fn.registerClass[this.intervals.value[interval]]);
  }

  /** The registers of its bank that can hold the interval's value. */
  fitting(interval: number): number {
    const isWide = this.fn.registerClass[this.intervals.value[interval]] > RegisterClass.Vector64;
    return isWide ? ~(this.banks[1].narrow ?? 0) : -1;
  }

  /** The class that keeps all that any value of the bank may hold. */
  widestClass(bank: number): RegisterClass {
    return bank === 0 ? RegisterClass.Int64 : this.numbering.widestClass;
  }

  /** The registers that cost no further save in the prologue. */
  cheapRegisters(bank: number): number {
    return this.allocatable[bank] & (this.used[bank] | ~this.banks[bank].calleeSaved);
  }

  /** The most preferred register of a mask that is not empty. */
  preferred(bank: number, mask: number): number {
    const { order } = this.banks[bank];
    let i = 0;
    while ((mask & (1 << order[i])) === 0) i++;
    return (bank << 5) + order[i];
  }

  /** Those of the candidates that have no position of `sets` within the interval. */
  clearOf(sets: PositionSets, interval: number, bank: number, candidates: number): number {
    const { rangeStart, rangeEnd, firstRange, endRange } = this.intervals;
    let clear = candidates;
    for (let range = firstRange[interval]; range < endRange[interval] && clear !== 0; range++) {
      clear = sets.absent(bank, clear, rangeStart[range], rangeEnd[range]);
    }
    return clear;
  }

  assign(interval: number, register: number): void {
    const { intervals } = this;
    const end = intervals.endRange[interval];
    intervals.register[interval] = register;
    this.used[register >> 5] |= 1 << register;
    if (end > this.rangeOwner.length) {
      this.rangeOwner = grown(this.rangeOwner, end);
      this.nextEnding = grown(this.nextEnding, end);
    }
    for (let range = intervals.firstRange[interval]; range < end; range++) {
      const last = intervals.rangeEnd[range] - 1;
      this.busy.add(register, intervals.rangeStart[range], last + 1);
      this.rangeEnds.add(register, last, last + 1);
      if (intervals.evictions[interval] > 0) continue;
      this.rangeOwner[range] = interval;
      this.nextEnding[range] = this.firstEnding[last >> 2];
      this.firstEnding[last >> 2] = range;
    }
  }

  unassign(interval: number): void {
    const { intervals } = this;
    const register = intervals.register[interval];
    for (let range = intervals.firstRange[interval]; range < intervals.endRange[interval]; range++) {
      const end = intervals.rangeEnd[range];
      this.busy.remove(register, intervals.rangeStart[range], end);
      this.rangeEnds.remove(register, end - 1, end);
    }
    intervals.register[interval] = NO_REGISTER;
    if (intervals.evictions[interval] < 255) intervals.evictions[interval]++;
  }

  /**
   * Lists the intervals that hold the register where `interval` needs it, which no instruction may reserve there.
   * Returns the greatest weight among them, or Infinity as soon as one reaches `limit` or there are too many.
   */
  collectConflicts(interval: number, register: number, limit: number, conflicts: number[]): number {
    const { rangeStart, rangeEnd, firstRange, endRange, weight } = this.intervals;
    let heaviest = 0;
    conflicts.length = 0;
    for (let range = firstRange[interval]; range < endRange[interval]; range++) {
      const end = rangeEnd[range];
      for (let position = rangeStart[range]; position < end; ) {
        position = this.busy.first(register, position, end);
        if (position < 0) break;
        const holding = this.rangeHolding(register, position);
        const holder = this.rangeOwner[holding];
        if (weight[holder] >= limit) return Infinity;
        if (weight[holder] > heaviest) heaviest = weight[holder];
        if (!conflicts.includes(holder) && conflicts.push(holder) > MAXIMUM_CONFLICTS) return Infinity;
        position = rangeEnd[holding];
      }
    }
    return heaviest;
  }

  private rangeHolding(register: number, position: number): number {
    const { rangeStart, rangeEnd, register: assigned } = this.intervals;
    // Remembering the last answer spares many short intervals the search to the end of one long range.
    let range = this.lastHolding[register];
    const isCurrent = range >= 0 && assigned[this.rangeOwner[range]] === register;
    if (isCurrent && rangeStart[range] <= position && position < rangeEnd[range]) return range;
    const last = this.rangeEnds.first(register, position, this.numbering.pointCount * Step.Count);
    range = this.firstEnding[last >> 2];
    while (rangeEnd[range] !== last + 1 || assigned[this.rangeOwner[range]] !== register)
      range = this.nextEnding[range];
    this.lastHolding[register] = range;
    return range;
  }
}
