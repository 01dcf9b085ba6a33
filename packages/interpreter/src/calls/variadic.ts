// Variable arguments. Front ends expand `va_arg` for their target's ABI, so a `va_list` must be the real one. Every
// ABI has a form of it that says "the registers are used up", so all the arguments go in one object on the stack.

import { alignTo, type ListLayout, listLayoutOf, type Type } from '@tsllvm/ir-core';
import type { Caller } from '../library/caller.ts';
import type { Machine } from '../machine.ts';
import { Unsupported } from '../stops.ts';
import { addressOf, advance, type Datum, type Known, type Lane, type Pointer } from '../values.ts';
import type { Binding } from './calls.ts';

function listLayout({ module, layout }: Caller): ListLayout {
  const triple = module.targetTriple || (layout.pointerBits() === 64 ? 'x86_64' : '');
  const found = listLayoutOf(triple);
  if (found === null) throw new Unsupported(`a 'va_list' of the target '${triple}'`);
  return found;
}

function isWasm({ module }: Caller): boolean {
  return module.targetTriple.startsWith('wasm');
}

/** The room that an argument takes, its alignment, and where in that room its value is. */
function placement(machine: Caller, type: Type, given = 0): [size: number, alignment: number, start: number] {
  const { layout } = machine;
  const unit = isWasm(machine) ? 4 : layout.pointerBits() / 8;
  const size = layout.allocSize(type);
  const start = layout.isBigEndian && size < unit && !type.isAggregate() ? unit - size : 0;
  return [alignTo(size, unit), Math.max(given || layout.abiAlignment(type), unit), start];
}

/** Puts the arguments from `first` on in memory. */
export function passVariableArguments(
  machine: Machine,
  { contract, types }: Binding,
  args: readonly Datum[],
  first: number,
): Pointer {
  let [end, greatest] = [0, 16];
  // WebAssembly passes the address of such an object instead.
  const copiedAt = (index: number) => (isWasm(machine) ? undefined : contract.parameters[index].byValue);
  const offsets = types.slice(first).map((type, position) => {
    const byValue = copiedAt(first + position);
    const [size, alignment, start] = placement(machine, byValue?.type ?? type, byValue?.alignment);
    end = alignTo(end, alignment) + size;
    greatest = Math.max(greatest, alignment);
    return end - size + start;
  });
  const area = machine.memory.allocate('stack', end, greatest);
  area.object.name = 'the variable arguments';
  for (const [position, offset] of offsets.entries()) {
    const index = first + position;
    const byValue = copiedAt(index);
    if (byValue) area.object.contents.copy(offset, (args[index] as Pointer).object.contents, 0, byValue.size);
    else machine.codecOf(types[index]).write(area.object.contents, offset, args[index]);
  }
  return area;
}

/** `llvm.va_start`. */
export function startList(machine: Machine, lane: Lane): void {
  fillList(machine, machine.pointer(lane, "the 'va_list'"), machine.frame.variadic);
}

function fillList(machine: Caller, list: Known, first: Lane): void {
  const { memory, context } = machine;
  const { words, next } = listLayout(machine);
  for (const [index, word] of words.entries()) memory.store(advance(list, 4 * index), context.i32, BigInt(word));
  memory.store(advance(list, next), context.ptr, first);
}

/** What to pass as a `va_list` for the arguments from `first` on. It may need the `listSize` bytes of `room`. */
export function listArgument(machine: Caller, room: Known, first: Known): Known {
  if (listLayout(machine).words.length === 0) return first;
  fillList(machine, room, first);
  return room;
}

/** The size of a `va_list`. */
export function listSize(machine: Caller): number {
  return 4 * listLayout(machine).words.length || machine.layout.pointerBits() / 8;
}

/**
 * Reads the arguments that a `va_list` parameter stands for, as `vprintf` does. Most targets pass the list's address,
 * but those whose list is one pointer pass that.
 */
export function argumentReader(machine: Caller, lane: Lane): (type: Type) => Datum {
  if (listLayout(machine).words.length > 0) return (type) => nextArgument(machine, lane, type);
  let next = machine.pointer(lane, "the 'va_list'");
  return (type) => {
    const [value, rest] = argumentAt(machine, next, type);
    next = rest;
    return value;
  };
}

function argumentAt(machine: Caller, next: Known, type: Type): [value: Datum, rest: Known] {
  const [size, alignment, start] = placement(machine, type);
  const slot = advance(next, Number(-addressOf(next) & BigInt(alignment - 1)));
  return [machine.memory.load(advance(slot, start), type), advance(slot, size)];
}

/** The `va_arg` instruction. */
export function nextArgument(machine: Caller, lane: Lane, type: Type): Datum {
  const { memory, context } = machine;
  const field = advance(machine.pointer(lane, "the 'va_list'"), listLayout(machine).next);
  const [value, rest] = argumentAt(machine, machine.pointer(memory.load(field, context.ptr), "the 'va_list'"), type);
  memory.store(field, context.ptr, rest);
  return value;
}
