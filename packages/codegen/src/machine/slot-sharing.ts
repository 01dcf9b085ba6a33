/**
 * Lets frame slots whose lifetimes never meet share their bytes. Two lifetimes meet exactly if one may be running
 * where the other starts, which a walk forward from each slot's starts finds out.
 */
import { filled, scratch } from './arrays.ts';
import { InstructionFlag, type MachineFunction, NO_INSTRUCTION, Pseudo } from './function.ts';

/** Steps for each instruction of the function. Slots not examined within them keep bytes of their own. */
const BUDGET_PER_INSTRUCTION = 16;

export class SlotSharing {
  // Markers are numbered in block order.
  /** A start is its slot's number, an end the complement of that. */
  private markers: number[] = [];
  private markerBlocks: number[] = [];
  /** By slot. */
  private starts: (number[] | undefined)[] = [];
  /** By block index, with one more entry for the end. */
  private firstMarker = new Int32Array(64);
  private visitor = new Int32Array(64);
  private budget = 0;

  /** Removes the lifetime markers. Needs the blocks' indices. */
  run(fn: MachineFunction): void {
    const returnsTwice = this.removeMarkers(fn);
    if (returnsTwice || this.markers.length < 3) return;
    const { slotSizes, slotAlignments, slotHosts } = fn.frame;
    const neighbours: number[][] = [];
    const examined: number[] = [];
    for (let slot = 0; slot < slotSizes.length; slot++) neighbours.push([]);
    this.visitor = filled(this.visitor, fn.blocks.length, -1);
    this.budget = BUDGET_PER_INSTRUCTION * fn.instructionCount;
    for (let slot = 0; slot < slotSizes.length; slot++) {
      if (this.starts[slot] !== undefined && this.findNeighbours(fn, slot, neighbours)) examined.push(slot);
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
    this.markers = [];
    this.markerBlocks = [];
    this.starts = new Array(fn.frame.slotSizes.length);
    this.firstMarker = scratch(this.firstMarker, blocks.length + 1);
    const { markers, starts } = this;
    let allFlags = 0;
    for (let index = 0; index < blocks.length; index++) {
      this.firstMarker[index] = markers.length;
      for (let instruction = blocks[index].first; instruction !== NO_INSTRUCTION; instruction = next[instruction]) {
        allFlags |= flags[instruction];
        const isStart = opcode[instruction] === Pseudo.LifetimeStart;
        if (!isStart && opcode[instruction] !== Pseudo.LifetimeEnd) continue;
        const slot = fn.detail[instruction];
        fn.remove(blocks[index], instruction);
        if (isStart && starts[slot]?.push(markers.length) === undefined) starts[slot] = [markers.length];
        markers.push(isStart ? slot : ~slot);
        this.markerBlocks.push(index);
      }
    }
    this.firstMarker[blocks.length] = markers.length;
    return (allFlags & InstructionFlag.ReturnsTwice) !== 0;
  }

  /** Returns false if the budget ran out first. */
  private findNeighbours(fn: MachineFunction, slot: number, neighbours: number[][]): boolean {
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
      const { successors } = fn.blocks[block];
      for (let i = 0; i < successors.length; i++) {
        const { index } = successors[i].to;
        if (visitor[index] === slot) continue;
        visitor[index] = slot;
        pending.push(index, firstMarker[index]);
      }
    }
    return pending.length === 0;
  }
}
