// Variable arguments. Front ends expand `va_arg` for the host's ABI, and the C library reads a `va_list` too, so one
// must be real. Every ABI has a form of it that says "the registers are used up", so all the arguments go in memory.

import { alignTo, type Type } from '@tsllvm/ir-core';
import type { Convention } from '../host/host.ts';
import type { CallArgument } from '../host/native-calls.ts';
import { at, type Step } from '../registers.ts';
import { loadStep } from './memory.ts';
import type { Operand, Scope } from './scope.ts';

interface ListLayout {
  /** The list's 32-bit words, but for the pointer. */
  readonly words: readonly number[];
  /** The offset of the pointer to the next argument. */
  readonly next: number;
}

const LISTS: Readonly<Record<Convention, ListLayout>> = {
  'x86-64': { words: [48, 176, 0, 0, 0, 0], next: 8 },
  aarch64: { words: [0, 0, 0, 0, 0, 0, 0, 0], next: 0 },
  other: { words: [], next: 0 },
};

/** The size and alignment of an argument in memory. */
export function placement(scope: Scope, type: Type, alignment = 0): [size: number, alignment: number] {
  const unit = scope.machine.host.pointerBits / 8;
  return [alignTo(scope.layout.allocSize(type), unit), Math.max(alignment || scope.layout.abiAlignment(type), unit)];
}

/** Lays arguments out as on a stack. `write` takes an address that is a multiple of `alignment`. */
export function argumentArea(
  scope: Scope,
  values: readonly CallArgument[],
): { size: number; alignment: number; write(frame: number, area: number): void } {
  const { memory, registers } = scope.machine;
  let [end, greatest] = [0, 16];
  const writers = values.map((value) => {
    const [size, alignment] = placement(scope, value.byValue?.type ?? value.type, value.byValue?.alignment);
    const offset = alignTo(end, alignment);
    end = offset + size;
    greatest = Math.max(greatest, alignment);
    const used = scope.layout.storeSize(value.byValue?.type ?? value.type);
    const source = scope.number(value);
    return (frame: number, area: number): void => {
      const start = 4 * at(frame, value.slot);
      if (value.byValue) memory.move(area + offset, source(frame), used);
      else memory.write(area + offset, registers.bytes.subarray(start, start + alignTo(used, 4)));
    };
  });
  const write = (frame: number, area: number): void => {
    for (const writer of writers) writer(frame, area);
  };
  return { size: end, alignment: greatest, write };
}

export function startListStep(scope: Scope, list: Operand): Step {
  const { machine } = scope;
  const { words, next } = LISTS[machine.host.convention];
  const bytes = new Uint8Array(Int32Array.from(words).buffer);
  const addressOf = scope.number(list);
  return (frame) => {
    machine.memory.write(addressOf(frame), bytes);
    machine.memory.writePointer(addressOf(frame) + next, machine.frame.variadic);
  };
}

export function copyListStep(scope: Scope, target: Operand, source: Operand): Step {
  const { host, memory } = scope.machine;
  const size = 4 * LISTS[host.convention].words.length || host.pointerBits / 8;
  const [to, from] = [scope.number(target), scope.number(source)];
  return (frame) => memory.move(to(frame), from(frame), size);
}

/** The `va_arg` instruction, on a list that interpreted code started. */
export function nextArgumentStep(scope: Scope, result: Operand, list: Operand): Step {
  const { host, memory, registers } = scope.machine;
  const { next } = LISTS[host.convention];
  const [size, alignment] = placement(scope, result.type);
  const pointer = scope.scratch(list.type);
  const load = loadStep(scope, result, pointer);
  const addressOf = scope.number(list);
  return (frame) => {
    const address = alignTo(memory.readPointer(addressOf(frame) + next), alignment);
    memory.writePointer(addressOf(frame) + next, address + size);
    registers.writeNumber(~pointer.slot, address);
    load(frame);
  };
}
