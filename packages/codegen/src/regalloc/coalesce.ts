/**
 * Merges the intervals on the two sides of copies and tied operands, the most frequent first, wherever they do not
 * overlap. Before that, commutable instructions get the operand tied that is most likely to merge.
 */
import { filled, scratch } from '../machine/arrays.ts';
import { FIRST_VIRTUAL_REGISTER, type MachineFunction, NO_INSTRUCTION, OperandKind } from '../machine/function.ts';
import type { MachineTarget } from '../machine/target.ts';
import { type Intervals, Stage } from './intervals.ts';
import { type Numbering, Step, Unowned } from './numbering.ts';

const PRIORITY_LEVELS = 128;

export class Coalescer {
  private readonly numbering: Numbering;
  private readonly intervals: Intervals;
  private readonly target: MachineTarget;
  /** The end of the room that an interval has in the range pool, or zero if it has none to spare. */
  private capacityEnd = new Int32Array(1024);
  /** The phi that a register's value flows into, and the one that it came from, through tied operands. */
  private flowsTo = new Int32Array(1024);
  private flowsFrom = new Int32Array(1024);
  private nextInLevel = new Int32Array(1024);
  private readonly levels = new Int32Array(PRIORITY_LEVELS);

  constructor(numbering: Numbering, intervals: Intervals, target: MachineTarget) {
    this.numbering = numbering;
    this.intervals = intervals;
    this.target = target;
  }

  run(fn: MachineFunction, optimize: boolean): void {
    if (this.numbering.affinityCount > 0) {
      this.capacityEnd = filled(this.capacityEnd, fn.registerCount, 0);
      if (optimize) this.commute(fn);
      this.mergeAffinities(fn);
    }
    this.listUses(fn);
  }

  private commute(fn: MachineFunction): void {
    this.flowsTo = filled(this.flowsTo, fn.registerCount, 0);
    this.flowsFrom = filled(this.flowsFrom, fn.registerCount, 0);
    const { flowsTo, flowsFrom } = this;
    const { affinities, affinityCount, occurrenceOperand } = this.numbering;
    const { operandKind, operandValue } = fn;
    for (let i = affinityCount - 1; i >= 0; i--) {
      const operand = occurrenceOperand[affinities[i]];
      const result = operandValue[operand];
      if (operandKind[operand] === OperandKind.CopyDef) {
        flowsFrom[result] = result;
        flowsTo[operandValue[operand + 1]] ||= result;
      } else if (flowsTo[result] !== 0) {
        flowsTo[operandValue[operand + 1]] ||= flowsTo[result];
        if (this.isCommutable(fn, affinities[i])) flowsTo[operandValue[operand + 2]] ||= flowsTo[result];
      }
    }
    for (let i = 0; i < affinityCount; i++) {
      const operand = occurrenceOperand[affinities[i]];
      if (operandKind[operand] !== OperandKind.TiedDef) continue;
      if (this.isCommutable(fn, affinities[i])) this.chooseTiedOperand(fn, affinities[i]);
      flowsFrom[operandValue[operand]] = flowsFrom[operandValue[operand + 1]];
    }
  }

  /** Whether the tied definition has just two sources, both virtual registers, that could trade places. */
  private isCommutable(fn: MachineFunction, occurrence: number): boolean {
    const operand = this.numbering.occurrenceOperand[occurrence];
    const instruction = this.numbering.instructionAt[this.numbering.occurrencePosition[occurrence] >> 2];
    if (fn.operandEnd[instruction] < operand + 3 || fn.operandKind[operand + 2] !== OperandKind.Use) return false;
    const left = fn.operandValue[operand + 1];
    const right = fn.operandValue[operand + 2];
    if (left === right || left === fn.operandValue[operand]) return false;
    if (left < FIRST_VIRTUAL_REGISTER || right < FIRST_VIRTUAL_REGISTER) return false;
    return this.target.isCommutable(fn.opcode[instruction]);
  }

  private chooseTiedOperand(fn: MachineFunction, occurrence: number): void {
    const { intervals, flowsFrom } = this;
    const { operandValue } = fn;
    const operand = this.numbering.occurrenceOperand[occurrence];
    const position = this.numbering.occurrencePosition[occurrence] & ~3;
    const left = operandValue[operand + 1];
    const right = operandValue[operand + 2];
    const rightRange = this.rangeEndingAt(right, position + Step.Use);
    if (rightRange < 0) return;
    const leftRange = this.rangeEndingAt(left, position + Step.Fetch);
    if (leftRange >= 0) {
      const phi = this.flowsTo[operandValue[operand]];
      if (phi === 0 || flowsFrom[left] === phi || flowsFrom[right] !== phi) return;
      intervals.rangeEnd[leftRange]++;
    }
    intervals.rangeEnd[rightRange]--;
    operandValue[operand + 1] = right;
    operandValue[operand + 2] = left;
    this.target.finishCommuting(fn, this.numbering.instructionAt[position >> 2]);
  }

  /** The register's range whose last position is the given one, or -1. */
  private rangeEndingAt(register: number, position: number): number {
    if (this.intervals.stage[register] !== Stage.New) return -1;
    const range = this.intervals.rangeAt(register, position);
    return range >= 0 && this.intervals.rangeEnd[range] === position + 1 ? range : -1;
  }

  private mergeAffinities(fn: MachineFunction): void {
    const { affinities, affinityCount, occurrenceOperand, occurrencePosition, frequencyAt, instructionAt } =
      this.numbering;
    this.nextInLevel = scratch(this.nextInLevel, affinityCount);
    const { levels, nextInLevel } = this;
    const { operandKind, operandValue } = fn;
    levels.fill(-1);
    let highest = 0;
    let lowest = PRIORITY_LEVELS;
    for (let i = affinityCount - 1; i >= 0; i--) {
      const point = occurrencePosition[affinities[i]] >> 2;
      const isTied = operandKind[occurrenceOperand[affinities[i]]] === OperandKind.TiedDef;
      const discount = isTied && this.target.hasUntiedForm(fn, instructionAt[point]) ? 4 : 0;
      const rounded = (2 * Math.log2(frequencyAt[point]) + 40 - discount) | 0;
      const level = Math.max(0, Math.min(PRIORITY_LEVELS - 1, rounded));
      nextInLevel[i] = levels[level];
      levels[level] = i;
      if (level > highest) highest = level;
      if (level < lowest) lowest = level;
    }
    for (let level = highest; level >= lowest; level--) {
      for (let i = levels[level]; i >= 0; i = nextInLevel[i]) {
        const operand = occurrenceOperand[affinities[i]];
        const first = this.find(operandValue[operand]);
        if (operandValue[operand + 1] < FIRST_VIRTUAL_REGISTER) continue;
        const second = this.find(operandValue[operand + 1]);
        if (first !== second && this.canMerge(fn, first) && this.canMerge(fn, second)) this.tryMerge(fn, first, second);
      }
    }
  }

  private find(register: number): number {
    const { value } = this.intervals;
    let current = register;
    while (value[current] !== current) current = value[current] = value[value[current]];
    return current;
  }

  /** A value that a second return from setjmp may need must not share its slot with a later one. */
  private canMerge(fn: MachineFunction, interval: number): boolean {
    if (this.intervals.stage[interval] !== Stage.New || fn.constantDefinition[interval] !== NO_INSTRUCTION)
      return false;
    const positions = this.numbering.returnsTwicePositions;
    for (let i = 0; i < positions.length; i++) if (this.intervals.rangeAt(interval, positions[i]) >= 0) return false;
    return true;
  }

  private tryMerge(fn: MachineFunction, first: number, second: number): void {
    const { intervals } = this;
    const { firstRange, endRange, rangeStart, rangeEnd } = intervals;
    const isFirstLarger = endRange[first] - firstRange[first] >= endRange[second] - firstRange[second];
    const large = isFirstLarger ? first : second;
    const small = isFirstLarger ? second : first;
    const largeEnd = endRange[large];
    for (let range = firstRange[small], other = firstRange[large]; range < endRange[small]; range++) {
      other = intervals.search(other, largeEnd, rangeStart[range]);
      if (other === largeEnd) break;
      if (rangeStart[other] < rangeEnd[range]) return;
    }
    this.absorb(large, small);
    intervals.value[small] = large;
    intervals.stage[small] = Stage.Retired;
    fn.registerClass[large] = Math.max(fn.registerClass[large], fn.registerClass[small]);
  }

  /** Merges from the back, in place. An interval that outgrows its room moves to the end of the pool with twice as much. */
  private absorb(large: number, small: number): void {
    const { intervals, capacityEnd } = this;
    const { firstRange, endRange } = intervals;
    const added = endRange[small] - firstRange[small];
    const first = firstRange[large];
    let from = endRange[large] - 1;
    const moves = from + added >= capacityEnd[large];
    if (moves) {
      const room = 2 * (from + 1 - first + added);
      intervals.reserveRanges(room);
      firstRange[large] = intervals.rangeCount;
      endRange[large] = intervals.rangeCount + from + 1 - first;
      capacityEnd[large] = intervals.rangeCount += room;
    }
    const { rangeStart, rangeEnd } = intervals;
    endRange[large] += added;
    let to = endRange[large] - 1;
    for (let other = endRange[small] - 1; other >= firstRange[small] || (moves && from >= first); to--) {
      const takesOwn = from >= first && (other < firstRange[small] || rangeStart[from] > rangeStart[other]);
      const source = takesOwn ? from-- : other--;
      rangeStart[to] = rangeStart[source];
      rangeEnd[to] = rangeEnd[source];
    }
  }

  /** Gives each value its occurrences, less the copies that now copy it to itself, and joins its touching ranges. */
  private listUses(fn: MachineFunction): void {
    const { intervals } = this;
    const { occurrenceCount, occurrenceOperand, owner } = this.numbering;
    const { firstUse, endUse, uses, stage } = intervals;
    const { operandKind, operandValue, registerCount } = fn;
    endUse.fill(0, 0, registerCount);
    for (let i = 0; i < occurrenceCount; i++) {
      const operand = occurrenceOperand[i];
      const value = this.find(operandValue[operand]);
      if (stage[value] === Stage.Retired) continue;
      if (operandKind[operand] === OperandKind.CopyDef && owner[operand + 1] === value) {
        owner[operand + 1] = Unowned.Nothing;
        endUse[value]--;
      } else {
        owner[operand] = value;
        endUse[value]++;
      }
    }
    let total = 0;
    for (let value = FIRST_VIRTUAL_REGISTER; value < registerCount; value++) {
      if (stage[value] === Stage.Retired) continue;
      firstUse[value] = total;
      total += endUse[value];
      endUse[value] = firstUse[value];
      if (intervals.endRange[value] - intervals.firstRange[value] > 1) this.joinRanges(value);
    }
    for (let i = 0; i < occurrenceCount; i++) {
      const value = owner[occurrenceOperand[i]];
      if (value >= 0) uses[endUse[value]++] = i;
    }
    intervals.useCount = total;
  }

  private joinRanges(value: number): void {
    const { rangeStart, rangeEnd, endRange } = this.intervals;
    let last = this.intervals.firstRange[value];
    for (let range = last + 1; range < endRange[value]; range++) {
      if (rangeStart[range] > rangeEnd[last]) rangeStart[++last] = rangeStart[range];
      rangeEnd[last] = rangeEnd[range];
    }
    endRange[value] = last + 1;
  }
}
