/**
 * Lets frame slots whose lifetimes never meet share their bytes. Two lifetimes meet exactly if one may be running
 * where the other starts, which a walk forward from each slot's starts finds out.
 */
import type { MachineBlock } from './block.ts';
import { InstructionFlag, type MachineFunction, NO_INSTRUCTION, Pseudo } from './function.ts';

/** Steps for each instruction of the function. Slots not examined within them keep bytes of their own. */
const BUDGET_PER_INSTRUCTION = 16;

interface Start {
  readonly block: MachineBlock;
  /** The index, in the block's markers, of the one after it. */
  readonly next: number;
}

/** A start is its slot's number, an end the complement of that. */
type Markers = (number[] | undefined)[];

function removeMarkers(fn: MachineFunction, markers: Markers, starts: Map<number, Start[]>): void {
  for (const block of fn.blocks) {
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      const opcode = fn.opcode[instruction];
      if (opcode !== Pseudo.LifetimeStart && opcode !== Pseudo.LifetimeEnd) continue;
      const slot = fn.detail[instruction];
      fn.remove(block, instruction);
      markers[block.index] ??= [];
      const next = markers[block.index]!.push(opcode === Pseudo.LifetimeStart ? slot : ~slot);
      if (opcode === Pseudo.LifetimeEnd) continue;
      if (!starts.has(slot)) starts.set(slot, []);
      starts.get(slot)!.push({ block, next });
    }
  }
}

/** Returns the slots that each slot meets, for as many slots as the budget allows. */
function findConflicts(fn: MachineFunction, markers: Markers, starts: Map<number, Start[]>): Map<number, number[]> {
  const conflicts = new Map<number, number[]>();
  const visitor = new Int32Array(fn.blocks.length).fill(-1);
  let budget = BUDGET_PER_INSTRUCTION * fn.instructionCount;
  for (const [slot, pending] of starts) {
    const met: number[] = [];
    while (pending.length > 0) {
      const { block, next } = pending.pop()!;
      const list = markers[block.index];
      const count = list?.length ?? 0;
      let at = next;
      for (; at < count && list![at] !== ~slot; at++) if (list![at] >= 0) met.push(list![at]);
      budget -= 1 + at - next;
      if (budget < 0) return conflicts;
      if (at < count) continue;
      for (const { to } of block.successors) {
        if (visitor[to.index] === slot) continue;
        visitor[to.index] = slot;
        pending.push({ block: to, next: 0 });
      }
    }
    conflicts.set(slot, met);
  }
  return conflicts;
}

/** Removes the lifetime markers. Needs the blocks' indices. */
export function shareSlots(fn: MachineFunction): void {
  let hasMarkers = false;
  let returnsTwice = false;
  for (let instruction = 0; instruction < fn.instructionCount; instruction++) {
    const opcode = fn.opcode[instruction];
    hasMarkers ||= opcode === Pseudo.LifetimeStart || opcode === Pseudo.LifetimeEnd;
    returnsTwice ||= (fn.flags[instruction] & InstructionFlag.ReturnsTwice) !== 0;
  }
  if (!hasMarkers) return;
  const markers: Markers = new Array(fn.blocks.length);
  const starts = new Map<number, Start[]>();
  removeMarkers(fn, markers, starts);
  if (returnsTwice || starts.size < 2) return;

  const conflicts = findConflicts(fn, markers, starts);
  const neighbours = new Map([...conflicts].map(([slot, met]) => [slot, met.slice()]));
  for (const [slot, met] of conflicts) for (const other of met) neighbours.get(other)?.push(slot);
  const { frame } = fn;
  const hosts: number[] = [];
  const barredFor = new Int32Array(frame.slotSizes.length).fill(-1);
  for (const slot of [...conflicts.keys()].sort((a, b) => frame.slotSizes[b] - frame.slotSizes[a])) {
    for (const other of neighbours.get(slot)!) barredFor[frame.slotHosts[other]] = slot;
    const host = hosts.find((candidate) => barredFor[candidate] !== slot);
    if (host === undefined) hosts.push(slot);
    else {
      frame.slotHosts[slot] = host;
      frame.slotAlignments[host] = Math.max(frame.slotAlignments[host], frame.slotAlignments[slot]);
    }
  }
}
