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
  private readonly rangeStarts = new PositionSets();
  /** By point, a list of the ranges starting there that were ever assigned. */
  private firstStarting = new Int32Array(1024);
  private nextStarting = new Int32Array(4096);
  private rangeOwner = new Int32Array(4096);

  constructor(numbering: Numbering, intervals: Intervals) {
    this.numbering = numbering;
    this.intervals = intervals;
  }

  reset(fn: MachineFunction, banks: RegisterBanks): void {
    const { numbering } = this;
    this.fn = fn;
    this.banks = banks;
    this.busy.copyFrom(numbering.reserved);
    this.rangeStarts.reset(numbering.pointCount * Step.Count);
    this.firstStarting = filled(this.firstStarting, numbering.pointCount, -1);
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
      clear = sets.absent(bank << 5, clear, rangeStart[range], rangeEnd[range]);
    }
    return clear;
  }

  assign(interval: number, register: number): void {
    const { intervals } = this;
    intervals.register[interval] = register;
    this.used[register >> 5] |= 1 << register;
    this.toggle(interval, register);
    if (intervals.evictions[interval] > 0) return;
    const end = intervals.endRange[interval];
    if (end > this.rangeOwner.length) {
      this.rangeOwner = grown(this.rangeOwner, end);
      this.nextStarting = grown(this.nextStarting, end);
    }
    for (let range = intervals.firstRange[interval]; range < end; range++) {
      const point = intervals.rangeStart[range] >> 2;
      this.rangeOwner[range] = interval;
      this.nextStarting[range] = this.firstStarting[point];
      this.firstStarting[point] = range;
    }
  }

  unassign(interval: number): void {
    const { intervals } = this;
    this.toggle(interval, intervals.register[interval]);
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
    const { intervals } = this;
    const start = this.rangeStarts.last(register, 0, position + 1);
    let range = this.firstStarting[start >> 2];
    while (intervals.rangeStart[range] !== start || intervals.register[this.rangeOwner[range]] !== register) {
      range = this.nextStarting[range];
    }
    return range;
  }

  private toggle(interval: number, register: number): void {
    const { rangeStart, rangeEnd, firstRange, endRange } = this.intervals;
    for (let range = firstRange[interval]; range < endRange[interval]; range++) {
      this.busy.toggle(register, rangeStart[range], rangeEnd[range]);
      this.rangeStarts.toggleAt(register, rangeStart[range]);
    }
  }
}
