// Variable arguments. Front ends expand `va_arg` for their target's ABI, and the C library reads a `va_list` too, so one
// must be real. Every ABI has a form of it that says "the registers are used up", so all the arguments go in memory.

import { alignTo, type ListLayout, listLayoutOf, type Type } from '@tsllvm/ir-core';
import { Refusal } from '../faults.ts';
import type { CallArgument } from '../host/native-calls.ts';
import { at, type Step } from '../registers.ts';
import { loadStep } from './memory.ts';
import type { Operand, Scope } from './scope.ts';

/** A module for no target in particular has the host's. */
function listLayout({ triple, machine }: Scope): ListLayout {
  const layout = listLayoutOf(triple || machine.host.convention.replace('-', '_'));
  if (layout === null) throw new Refusal(`a 'va_list' of the target '${triple}'`);
  return layout;
}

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
  const { words, next } = listLayout(scope);
  const bytes = new Uint8Array(Int32Array.from(words).buffer);
  const addressOf = scope.number(list);
  return (frame) => {
    machine.memory.write(addressOf(frame), bytes);
    machine.memory.writePointer(addressOf(frame) + next, machine.frame.variadic);
  };
}

export function copyListStep(scope: Scope, target: Operand, source: Operand): Step {
  const { host, memory } = scope.machine;
  const size = 4 * listLayout(scope).words.length || host.pointerBits / 8;
  const [to, from] = [scope.number(target), scope.number(source)];
  return (frame) => memory.move(to(frame), from(frame), size);
}

/** The `va_arg` instruction, on a list that interpreted code started. */
export function nextArgumentStep(scope: Scope, result: Operand, list: Operand): Step {
  const { memory, registers } = scope.machine;
  const { next } = listLayout(scope);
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
