/**
 * Gives spilled values their slots, and works out the moves between the pieces of split values.
 *
 * A slot is kept current in whichever of two ways is cheaper for the value: by a store wherever a register piece that may
 * have changed the value hands over to the slot, or by a store after each definition.
 */
import { filled, scratch } from '../machine/arrays.ts';
import {
  FIRST_VIRTUAL_REGISTER,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  NO_REGISTER,
} from '../machine/function.ts';
import { MaxHeap } from '../machine/heap.ts';
import { type Intervals, Stage } from './intervals.ts';
import type { Numbering } from './numbering.ts';
import { FIRST_CONSTANT_SOURCE, newSpillSlot } from './parallel-move.ts';

export enum Transition {
  To,
  From,
  Value,
  /** The next transition at the same point, or -1. */
  Next,
  Size,
}

export class SpillCode {
  /** By point, a list in `transitions`. */
  firstTransition = new Int32Array(1024);
  readonly transitions: number[] = [];
  /** By operand: set for a definition that must also be stored. */
  isStored = new Uint8Array(4096);
  /** By value: the location of its slot, or the source that stands for its constant; else zero. */
  home = new Int32Array(1024);
  private fn!: MachineFunction;
  private readonly numbering: Numbering;
  private readonly intervals: Intervals;
  private nextPiece = new Int32Array(1024);
  private isDirty = new Uint8Array(1024);
  private rangePiece = new Int32Array(4096);
  private readonly expiring = new MaxHeap();

  constructor(numbering: Numbering, intervals: Intervals) {
    this.numbering = numbering;
    this.intervals = intervals;
  }

  run(fn: MachineFunction): void {
    const { intervals } = this;
    const { stage, value, count } = intervals;
    const { registerCount, constantDefinition } = fn;
    this.fn = fn;
    this.firstTransition = filled(this.firstTransition, this.numbering.pointCount, -1);
    this.transitions.length = 0;
    this.isStored = filled(this.isStored, fn.operandCount, 0);
    this.home = filled(this.home, registerCount, 0);
    this.nextPiece = filled(this.nextPiece, count, -1);
    this.isDirty = scratch(this.isDirty, count);
    this.rangePiece = scratch(this.rangePiece, intervals.rangeCount);
    const { home, nextPiece } = this;

    const spilled: number[] = [];
    const moving: number[] = [];
    for (let interval = FIRST_VIRTUAL_REGISTER; interval < count; interval++) {
      if (stage[interval] === Stage.Retired || stage[interval] === Stage.Temporary) continue;
      const root = value[interval];
      const definition = constantDefinition[root];
      if (definition !== NO_INSTRUCTION) home[root] = FIRST_CONSTANT_SOURCE - definition;
      else if (stage[interval] === Stage.Spilled && home[root] === 0) home[root] = spilled.push(root);
      if (interval === root) {
        if (definition !== NO_INSTRUCTION && stage[root] !== Stage.Spilled) moving.push(root);
        continue;
      }
      if (nextPiece[root] < 0) moving.push(root);
      nextPiece[interval] = nextPiece[root];
      nextPiece[root] = interval;
    }
    if (spilled.length > 0) this.assignSlots(spilled);
    for (let i = 0; i < moving.length; i++) this.connectPieces(moving[i]);
  }

  locationOf(interval: number): number {
    const register = this.intervals.register[interval];
    return register === NO_REGISTER ? this.home[this.intervals.value[interval]] : register;
  }

  /** Values share a slot if one ends before the other starts. After a setjmp, dead values can come back to life. */
  private assignSlots(values: number[]): void {
    const { intervals, fn, home, expiring } = this;
    const shares = this.numbering.returnsTwicePositions.length === 0;
    const freeByClass: number[][] = [];
    values.sort((a, b) => intervals.start(a) - intervals.start(b));
    expiring.size = 0;
    for (const value of values) {
      // A store may come as early as the start of the point.
      while (expiring.size > 0 && -expiring.topKey <= (intervals.start(value) & ~3)) {
        const expired = expiring.pop();
        freeByClass[fn.registerClass[expired]] ??= [];
        freeByClass[fn.registerClass[expired]].push(home[expired]);
      }
      home[value] = freeByClass[fn.registerClass[value]]?.pop() ?? newSpillSlot(fn, fn.registerClass[value]);
      if (shares) expiring.push(value, -intervals.end(value));
    }
  }

  private connectPieces(value: number): void {
    const { intervals, nextPiece, isDirty, rangePiece } = this;
    const { rangeStart, rangeEnd, register } = intervals;
    const { blockAt, blockStart, frequencyAt } = this.numbering;
    const first = intervals.stage[value] === Stage.Retired ? nextPiece[value] : value;
    const isConstant = this.home[value] < 0;
    const ranges: number[] = [];
    let definitionCost = 0;
    for (let piece = first; piece >= 0; piece = nextPiece[piece]) {
      for (let range = intervals.firstRange[piece]; range < intervals.endRange[piece]; range++) {
        rangePiece[range] = piece;
        ranges.push(range);
      }
      const cost = register[piece] === NO_REGISTER ? 0 : this.visitLastDefinitions(piece, false);
      isDirty[piece] = cost > 0 ? 1 : 0;
      definitionCost += cost;
    }
    ranges.sort((a, b) => rangeStart[a] - rangeStart[b]);

    // Triples of a position, the piece that takes over there, and the one that hands over.
    const handovers: number[] = [];
    let covering = -1;
    for (let i = 0, passed = 0; i < ranges.length; i++) {
      const start = rangeStart[ranges[i]];
      for (; rangeStart[ranges[passed]] < start; passed++) {
        if (covering < 0 || rangeEnd[ranges[passed]] > rangeEnd[covering]) covering = ranges[passed];
      }
      if ((start & 3) !== 0 || start === blockStart[blockAt[start >> 2]]) continue;
      const to = rangePiece[ranges[i]];
      const from = covering >= 0 && rangeEnd[covering] >= start ? rangePiece[covering] : -1;
      handovers.push(start, to, from);
      if (from >= 0 && register[from] !== NO_REGISTER) isDirty[to] = 1;
    }

    let handoverCost = 0;
    for (let i = 0; i < handovers.length && !isConstant; i += 3) {
      if (this.needsStore(handovers[i + 1], handovers[i + 2])) handoverCost += frequencyAt[handovers[i] >> 2];
    }
    const storesAtDefinitions = handoverCost > 0 && definitionCost <= handoverCost;
    for (let piece = first; piece >= 0 && storesAtDefinitions; piece = nextPiece[piece]) {
      if (register[piece] !== NO_REGISTER) this.visitLastDefinitions(piece, true);
    }
    for (let i = 0; i < handovers.length; i += 3) {
      const to = handovers[i + 1];
      const from = handovers[i + 2];
      if (register[to] === NO_REGISTER && (isConstant || storesAtDefinitions || !this.needsStore(to, from))) continue;
      if (isConstant && from >= 0 && register[from] === register[to]) continue;
      const point = handovers[i] >> 2;
      const source = isConstant ? this.home[value] : this.locationOf(from);
      const transition = this.transitions.length;
      this.transitions.push(this.locationOf(to), source, value, this.firstTransition[point]);
      this.firstTransition[point] = transition;
    }
  }

  private needsStore(to: number, from: number): boolean {
    const { register } = this.intervals;
    return register[to] === NO_REGISTER && register[from] !== NO_REGISTER && this.isDirty[from] !== 0;
  }

  /** Sums the frequencies of the definitions that the piece does not itself overwrite further down the block. */
  private visitLastDefinitions(piece: number, marksStored: boolean): number {
    const { intervals } = this;
    const { occurrenceOperand, occurrencePosition, frequencyAt, blockAt, blockStart } = this.numbering;
    let cost = 0;
    let range = intervals.endRange[piece] - 1;
    let overwrittenFrom = 0x7fffffff;
    for (let use = intervals.endUse[piece] - 1; use >= intervals.firstUse[piece]; use--) {
      const operand = occurrenceOperand[intervals.uses[use]];
      const position = occurrencePosition[intervals.uses[use]];
      if (this.fn.operandKind[operand] <= LAST_USE_KIND || position >= overwrittenFrom) continue;
      while (intervals.rangeStart[range] > position) range--;
      overwrittenFrom = Math.max(intervals.rangeStart[range], blockStart[blockAt[position >> 2]]);
      cost += frequencyAt[position >> 2];
      if (marksStored) this.isStored[operand] = 1;
    }
    return cost;
  }
}
