import { filled, grown, scratch } from '../machine/arrays.ts';
import { NO_REGISTER } from '../machine/function.ts';

/** Added to an interval's size when weighing it, so that being short is not all that counts. */
export const WEIGHT_PADDING = 100;

/** How far an interval has come. Splitting only ever moves pieces to a later stage, so allocation ends. */
export enum Stage {
  /** Has no ranges, or was merged or split. */
  Retired,
  New,
  /** Failed once, and waits until all new intervals have had their turn. */
  Deferred,
  /** May be split only within blocks. */
  Local,
  /** May be split only into runs for which a register is free. */
  Cluster,
  /** May only be spilled. */
  Final,
  /** Carries a spilled value through one instruction. */
  Temporary,
  /** Lives in its value's stack slot; or, for a constant, nowhere. */
  Spilled,
}

/**
 * Live intervals. Each has a sorted slice of the range pool and one of the use pool. Interval n starts as virtual
 * register n. After coalescing, each remaining interval is a value; the pieces split from it get new numbers.
 */
export class Intervals {
  count = 0;
  firstRange = new Int32Array(1024);
  endRange = new Int32Array(1024);
  firstUse = new Int32Array(1024);
  endUse = new Int32Array(1024);
  /** The interval that this one is a piece of, or itself. */
  value = new Int32Array(1024);
  stage = new Uint8Array(1024);
  register = new Int32Array(1024);
  /** What it would cost to spill, for its length. */
  weight = new Float32Array(1024);
  /** How many times it has been evicted. */
  evictions = new Uint8Array(1024);
  /** How many region splits it descends from. */
  generation = new Uint8Array(1024);

  rangeCount = 0;
  rangeStart = new Int32Array(4096);
  rangeEnd = new Int32Array(4096);

  useCount = 0;
  /** Occurrences, reads and writes alike. */
  uses = new Int32Array(4096);

  reset(count: number): void {
    this.count = count;
    this.rangeCount = 0;
    this.useCount = 0;
    this.firstRange = scratch(this.firstRange, count);
    this.endRange = scratch(this.endRange, count);
    this.firstUse = scratch(this.firstUse, count);
    this.endUse = scratch(this.endUse, count);
    this.value = scratch(this.value, count);
    this.weight = scratch(this.weight, count);
    this.stage = filled(this.stage, count, Stage.Retired);
    this.register = filled(this.register, count, NO_REGISTER);
    this.evictions = filled(this.evictions, count, 0);
    this.generation = filled(this.generation, count, 0);
  }

  /** Starts a piece of `parent`'s value. Its ranges and uses are those added before the next piece is started. */
  newPiece(parent: number, stage: Stage): number {
    const piece = this.count++;
    if (piece === this.stage.length) this.grow();
    this.firstRange[piece] = this.endRange[piece] = this.rangeCount;
    this.firstUse[piece] = this.endUse[piece] = this.useCount;
    this.value[piece] = this.value[parent];
    this.stage[piece] = stage;
    this.register[piece] = NO_REGISTER;
    this.evictions[piece] = 0;
    this.generation[piece] = this.generation[parent];
    return piece;
  }

  /** Adds a range to the interval whose slice ends the pool, joining it to the last range if they touch. */
  addRange(interval: number, start: number, end: number): void {
    const range = this.rangeCount;
    if (range > this.firstRange[interval] && this.rangeEnd[range - 1] >= start) {
      if (end > this.rangeEnd[range - 1]) this.rangeEnd[range - 1] = end;
      return;
    }
    if (range === this.rangeStart.length) this.reserveRanges(1);
    this.rangeStart[range] = start;
    this.rangeEnd[range] = end;
    this.endRange[interval] = this.rangeCount = range + 1;
  }

  addUse(interval: number, occurrence: number): void {
    if (this.useCount === this.uses.length) this.uses = grown(this.uses);
    this.uses[this.useCount++] = occurrence;
    this.endUse[interval] = this.useCount;
  }

  reserveRanges(count: number): void {
    if (this.rangeCount + count <= this.rangeStart.length) return;
    this.rangeStart = grown(this.rangeStart, this.rangeCount + count);
    this.rangeEnd = grown(this.rangeEnd, this.rangeCount + count);
  }

  start(interval: number): number {
    return this.rangeStart[this.firstRange[interval]];
  }

  end(interval: number): number {
    return this.rangeEnd[this.endRange[interval] - 1];
  }

  size(interval: number): number {
    let size = 0;
    for (let range = this.firstRange[interval]; range < this.endRange[interval]; range++) {
      size += this.rangeEnd[range] - this.rangeStart[range];
    }
    return size;
  }

  /** The first range from `first` up to `end` that ends after the position, else `end`. */
  search(first: number, end: number, position: number): number {
    let low = first;
    let high = end;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.rangeEnd[middle] > position) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** The interval's range that holds the position, or -1. */
  rangeAt(interval: number, position: number): number {
    const range = this.search(this.firstRange[interval], this.endRange[interval], position);
    return range < this.endRange[interval] && this.rangeStart[range] <= position ? range : -1;
  }

  private grow(): void {
    this.firstRange = grown(this.firstRange);
    this.endRange = grown(this.endRange);
    this.firstUse = grown(this.firstUse);
    this.endUse = grown(this.endUse);
    this.value = grown(this.value);
    this.stage = grown(this.stage);
    this.register = grown(this.register);
    this.weight = grown(this.weight);
    this.evictions = grown(this.evictions);
    this.generation = grown(this.generation);
  }
}
