/**
 * Lets frame slots whose lifetimes never meet share their bytes. Two lifetimes meet exactly if one may be running
 * where the other starts, which a walk forward from each slot's starts finds out.
 */
import { filled } from './arrays.ts';
import { InstructionFlag, type MachineFunction, NO_INSTRUCTION, Pseudo } from './function.ts';

/** Steps for each instruction of the function. Slots not examined within them keep bytes of their own. */
const BUDGET_PER_INSTRUCTION = 16;

export interface Slots {
  readonly slotSizes: readonly number[];
  /** A host's is raised to those of its guests. */
  readonly slotAlignments: number[];
  /** The slot whose bytes each one uses. */
  readonly slotHosts: number[];
}

type Successors = (block: number) => readonly number[];

export class SlotSharing {
  // Markers are numbered in block order.
  /** A start is its slot's number, an end the complement of that. */
  private markers: number[] = [];
  private markerBlocks: number[] = [];
  /** By slot. */
  private starts: (number[] | undefined)[] = [];
  /** By block index, with one more entry for the end. */
  private firstMarker: number[] = [];
  private visitor = new Int32Array(64);
  private budget = 0;

  /** Removes the lifetime markers. Needs the blocks' indices. */
  run(fn: MachineFunction): void {
    if (this.removeMarkers(fn)) return;
    this.share(fn.frame, fn.instructionCount, (block) => fn.blocks[block].successors.map(({ to }) => to.index));
  }

  /** For code in any other form: tell it of each block and its markers in turn, and then `share`. */
  reset(slotCount: number): void {
    this.markers = [];
    this.markerBlocks = [];
    this.starts = new Array(slotCount);
    this.firstMarker = [];
  }

  beginBlock(): void {
    this.firstMarker.push(this.markers.length);
  }

  addMarker(slot: number, isStart: boolean): void {
    const { markers, starts } = this;
    if (isStart && starts[slot]?.push(markers.length) === undefined) starts[slot] = [markers.length];
    markers.push(isStart ? slot : ~slot);
    this.markerBlocks.push(this.firstMarker.length - 1);
  }

  share({ slotSizes, slotAlignments, slotHosts }: Slots, instructionCount: number, successorsOf: Successors): void {
    if (this.markers.length < 3) return;
    this.visitor = filled(this.visitor, this.firstMarker.length, -1);
    this.firstMarker.push(this.markers.length);
    const neighbours: number[][] = [];
    const examined: number[] = [];
    for (let slot = 0; slot < slotSizes.length; slot++) neighbours.push([]);
    this.budget = BUDGET_PER_INSTRUCTION * instructionCount;
    for (let slot = 0; slot < slotSizes.length; slot++) {
      if (this.starts[slot] !== undefined && this.findNeighbours(successorsOf, slot, neighbours)) examined.push(slot);
    }

    examined.sort((a, b) => slotSizes[b] - slotSizes[a]);
    const hosts: number[] = [];
    const barredFor = new Int32Array(slotSizes.length).fill(-1);
    for (let i = 0; i < examined.length; i++) {
      const slot = examined[i];
      for (let j = 0; j < neighbours[slot].length; j++) barredFor[slotHosts[neighbours[slot][j]]] = slot;
      let choice = 0;
      while (choice < hosts.length && barredFor[hosts[choice]] === slot) choice++;
      if (choice === hosts.length) hosts.push(slot);
      slotHosts[slot] = hosts[choice];
      slotAlignments[hosts[choice]] = Math.max(slotAlignments[hosts[choice]], slotAlignments[slot]);
    }
  }

  /** Returns whether the function has a call that returns twice, after which dead slots may come back to life. */
  private removeMarkers(fn: MachineFunction): boolean {
    const { blocks, opcode, flags, next } = fn;
    this.reset(fn.frame.slotSizes.length);
    let allFlags = 0;
    for (let index = 0; index < blocks.length; index++) {
      this.beginBlock();
      for (let instruction = blocks[index].first; instruction !== NO_INSTRUCTION; instruction = next[instruction]) {
        allFlags |= flags[instruction];
        const isStart = opcode[instruction] === Pseudo.LifetimeStart;
        if (!isStart && opcode[instruction] !== Pseudo.LifetimeEnd) continue;
        this.addMarker(fn.detail[instruction], isStart);
        fn.remove(blocks[index], instruction);
      }
    }
    return (allFlags & InstructionFlag.ReturnsTwice) !== 0;
  }

  /** Returns false if the budget ran out first. */
  private findNeighbours(successorsOf: Successors, slot: number, neighbours: number[][]): boolean {
    const { markers, firstMarker, visitor } = this;
    const starts = this.starts[slot]!;
    // Pairs of a block and the marker to go on from.
    const pending: number[] = [];
    for (let i = 0; i < starts.length; i++) pending.push(this.markerBlocks[starts[i]], starts[i] + 1);
    while (pending.length > 0 && this.budget > 0) {
      const first = pending.pop()!;
      const block = pending.pop()!;
      const end = firstMarker[block + 1];
      let marker = first;
      // Another start of the slot has a walk of its own.
      for (; marker < end && markers[marker] !== ~slot && markers[marker] !== slot; marker++) {
        if (markers[marker] < 0) continue;
        neighbours[slot].push(markers[marker]);
        neighbours[markers[marker]].push(slot);
      }
      this.budget -= 1 + marker - first;
      if (marker < end) continue;
      for (const index of successorsOf(block)) {
        if (visitor[index] === slot) continue;
        visitor[index] = slot;
        pending.push(index, firstMarker[index]);
      }
    }
    return pending.length === 0;
  }
}
