/**
 * Cutting an interval into pieces. A cut is a stretch of one range that goes to a new piece; all else goes to the
 * remainder. A piece takes over from another only at the start of a point. When a cut ends with a read, the remainder
 * resumes at the start of that same point, so the piece need not outlive what the instruction clobbers.
 */
import { LAST_USE_KIND, type MachineFunction } from '../machine/function.ts';
import type { Assignment } from './assignment.ts';
import { type Intervals, Stage } from './intervals.ts';
import { type Numbering, needsRegister, Step } from './numbering.ts';

enum Cut {
  Start,
  End,
  Resume,
  Size,
}

export class Splitter {
  fn!: MachineFunction;
  private readonly numbering: Numbering;
  private readonly intervals: Intervals;
  private readonly assignment: Assignment;
  private readonly cuts: number[] = [];
  private cutsEnd = 0;

  constructor(numbering: Numbering, intervals: Intervals, assignment: Assignment) {
    this.numbering = numbering;
    this.intervals = intervals;
    this.assignment = assignment;
  }

  get hasCuts(): boolean {
    return this.cutsEnd > 0;
  }

  /** Cuts are added in order. */
  addCut(start: number, end: number, resume: number): void {
    this.cuts[this.cutsEnd + Cut.Start] = start;
    this.cuts[this.cutsEnd + Cut.End] = end;
    this.cuts[this.cutsEnd + Cut.Resume] = resume;
    this.cutsEnd += Cut.Size;
  }

  /** Adds a cut through the point whose uses, within a range that ends at `rangeEnd`, run from `first` up to `end`. */
  addCutThrough(start: number, first: number, end: number, rangeEnd: number): void {
    const cutEnd = this.endAfter(first, end, rangeEnd);
    this.addCut(start, cutEnd, cutEnd === rangeEnd ? rangeEnd : cutEnd & ~3);
  }

  /** How far a piece must reach to serve those uses of one point. */
  endAfter(first: number, end: number, rangeEnd: number): number {
    let reach = 0;
    for (let use = first; use < end; use++) {
      const position = this.positionOf(use);
      reach = Math.max(reach, this.kindOf(use) > LAST_USE_KIND ? (position | 3) + 1 : position + 1);
    }
    return Math.min(reach, rangeEnd);
  }

  positionOf(use: number): number {
    return this.numbering.occurrencePosition[this.intervals.uses[use]];
  }

  kindOf(use: number): number {
    return this.fn.operandKind[this.numbering.occurrenceOperand[this.intervals.uses[use]]];
  }

  /** The end of the uses, short of `end`, that share a point with `use` and come before `limit`. */
  endOfPoint(use: number, end: number, limit: number): number {
    const bound = Math.min((this.positionOf(use) | 3) + 1, limit);
    let next = use + 1;
    while (next < end && this.positionOf(next) < bound) next++;
    return next;
  }

  /**
   * Makes a cut of each run of several uses within a block. With `whileFree`, a run lasts only as long as some register
   * is free throughout; otherwise it lasts until the next call.
   */
  cutClusters(interval: number, whileFree: boolean): void {
    const { intervals, assignment } = this;
    const { blockAt, blockStart, lastSplit, reserved } = this.numbering;
    const bank = assignment.bankOf(interval);
    const sets = whileFree ? assignment.busy : reserved;
    const candidates = assignment.allocatable[bank] & ~(whileFree ? 0 : assignment.banks[bank].calleeSaved);
    const allowed = whileFree ? assignment.cheapRegisters(bank) : candidates || assignment.allocatable[bank];
    const endUse = intervals.endUse[interval];
    const hasRanges = intervals.firstRange[interval] < intervals.endRange[interval];
    let range = intervals.firstRange[interval];
    for (let use = intervals.firstUse[interval]; use < endUse; ) {
      const position = this.positionOf(use);
      const block = blockAt[position >> 2];
      let start = position & ~3;
      let rangeEnd = blockStart[block + 1];
      if (hasRanges) {
        while (intervals.rangeEnd[range] <= position) range++;
        start = Math.max(start, intervals.rangeStart[range]);
        rangeEnd = intervals.rangeEnd[range];
      }
      // Whatever leaves by a side exit must be in its place by then.
      const passesExit = position < lastSplit[block] + Step.Store && rangeEnd >= blockStart[block + 1];
      const limit = Math.min(rangeEnd, passesExit ? lastSplit[block] + Step.Count : blockStart[block + 1]);
      let free = allowed;
      let reached = start;
      let lastFirst = use;
      let points = 0;
      let wantsRegister = false;
      while (use < endUse && this.positionOf(use) < limit) {
        const next = this.endOfPoint(use, endUse, limit);
        const reach = this.endAfter(use, next, rangeEnd);
        free = sets.absent(bank, free, reached, reach);
        if (free === 0 && points > 0) break;
        for (lastFirst = use; use < next; use++) wantsRegister ||= needsRegister(this.kindOf(use));
        reached = reach;
        points++;
      }
      if (points > 1 && (wantsRegister || hasRanges)) this.addCutThrough(start, lastFirst, use, rangeEnd);
    }
  }

  /**
   * Retires the interval in favour of a remainder, which is returned, and of pieces numbered right after it: one for
   * each cut, or one for all.
   */
  apply(interval: number, remainderStage: Stage, pieceStage: Stage, isOnePiece: boolean): number {
    const { intervals, cuts, cutsEnd } = this;
    const endUse = intervals.endUse[interval];
    const remainder = intervals.newPiece(interval, remainderStage);
    let cut = 0;
    for (let range = intervals.firstRange[interval]; range < intervals.endRange[interval]; range++) {
      const end = intervals.rangeEnd[range];
      let start = intervals.rangeStart[range];
      for (; cut < cutsEnd && cuts[cut + Cut.Start] < end; cut += Cut.Size) {
        if (start < cuts[cut + Cut.Start]) intervals.addRange(remainder, start, cuts[cut + Cut.Start]);
        start = cuts[cut + Cut.Resume];
      }
      if (start < end) intervals.addRange(remainder, start, end);
    }
    cut = 0;
    for (let use = intervals.firstUse[interval]; use < endUse; use++) {
      const position = this.positionOf(use);
      while (cut < cutsEnd && cuts[cut + Cut.End] <= position) cut += Cut.Size;
      if (cut === cutsEnd || position < cuts[cut + Cut.Start]) this.moveUse(use, remainder);
    }

    let piece = -1;
    let use = intervals.firstUse[interval];
    for (cut = 0; cut < cutsEnd; cut += Cut.Size) {
      if (piece < 0 || !isOnePiece) piece = intervals.newPiece(interval, pieceStage);
      intervals.addRange(piece, cuts[cut + Cut.Start], cuts[cut + Cut.End]);
      for (; use < endUse && this.positionOf(use) < cuts[cut + Cut.End]; use++) {
        if (this.positionOf(use) >= cuts[cut + Cut.Start]) this.moveUse(use, piece);
      }
    }
    intervals.stage[interval] = Stage.Retired;
    this.cutsEnd = 0;
    return remainder;
  }

  private moveUse(use: number, piece: number): void {
    const occurrence = this.intervals.uses[use];
    this.intervals.addUse(piece, occurrence);
    this.numbering.owner[this.numbering.occurrenceOperand[occurrence]] = piece;
  }
}
