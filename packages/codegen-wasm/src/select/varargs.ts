// Variable arguments lie in a buffer, each in whole slots and at its own alignment. Front ends expand `va_arg` for
// their own target, so a `va_list` is that target's, in the state where its registers are used up.

import {
  Attribute,
  alignTo,
  type CallLike,
  type ListLayout,
  listLayoutOf,
  type Type,
  type VAArgInst,
} from '@tsllvm/ir-core';
import { isWasmTriple } from '../features.ts';
import type { Node } from '../graph/graph.ts';
import type { Reserve } from './frame.ts';
import { Place } from './memory.ts';
import { copyBytes } from './memory-intrinsics.ts';
import type { Part } from './parts.ts';
import { isNarrowInteger, type Nodes, type Selector } from './selector.ts';

function slotSize({ layout }: Selector): number {
  return layout.pointerBits() / 8;
}

function room(selector: Selector, type: Type, givenAlignment = 0): [size: number, alignment: number] {
  const unit = slotSize(selector);
  const size = givenAlignment === 0 ? selector.parts.inMemory(type).size : selector.layout.allocSize(type);
  return [alignTo(size, unit), Math.max(givenAlignment || selector.layout.abiAlignment(type), unit)];
}

/** What a `byval` argument points to, and its alignment. */
function copiedType({ layout }: Selector, call: CallLike, index: number): [Type, number] | null {
  if (!call.hasParameterAttribute(index, Attribute.ByVal)) return null;
  const own = call.attributes.parameter(index);
  const attributes = own.has(Attribute.ByVal) ? own : call.calledFunction!.attributes.parameter(index);
  const type = attributes.getType(Attribute.ByVal)!;
  return [type, attributes.alignment || layout.abiAlignment(type)];
}

/** For a `byval` argument, the address of a new copy. */
export function copyArgument(selector: Selector, call: CallLike, index: number, reserve: Reserve): Node | null {
  const [type, alignment] = copiedType(selector, call, index) ?? [null, 0];
  if (type === null) return null;
  const size = selector.layout.allocSize(type);
  const copy = reserve(size, alignment);
  copyBytes(selector, copy, selector.one(call.operand(index)), size, alignment);
  return copy;
}

/** Stores the arguments from `first` on, and returns their address. */
export function passVariableArguments(selector: Selector, call: CallLike, first: number, reserve: Reserve): Node {
  const { builder, parts } = selector;
  if (call.argumentCount <= first) return builder.constant('i32', 0);
  // wasm32 passes the address of a copy here too. Other targets expect the copy itself.
  const holdsCopies = !isWasmTriple(selector.context.module.targetTriple);
  let [end, greatest] = [0, 1];
  const placed = call.arguments.slice(first).map((value, position) => {
    const index = first + position;
    const copied = holdsCopies ? copiedType(selector, call, index) : null;
    const [size, alignment] = room(selector, copied?.[0] ?? value.type, copied?.[1]);
    end = alignTo(end, alignment) + size;
    greatest = Math.max(greatest, alignment);
    return { value, index, alignment, offset: end - size };
  });
  const buffer = reserve(end, greatest);
  for (const { value, index, alignment, offset } of placed) {
    const address = builder.add(buffer, offset, true);
    const copy = copyArgument(selector, call, index, holdsCopies ? () => address : reserve);
    const place = new Place(builder, address, alignment);
    if (isNarrowInteger(value.type))
      place.store(word(0), selector.extended(value, call.hasParameterAttribute(index, Attribute.SExt))[0]);
    else if (copy === null) place.storeAll(parts.inMemory(value.type).parts, selector.all(value));
    else if (!holdsCopies) place.store(word(0), copy);
  }
  return buffer;
}

function listLayout(selector: Selector): ListLayout {
  const triple = selector.context.module.targetTriple || (slotSize(selector) === 8 ? 'x86_64' : '');
  const found = listLayoutOf(triple);
  if (found === null) throw selector.unsupported(`a 'va_list' of the target '${triple}'`);
  return found;
}

function word(offset: number): Part {
  return { type: 'i32', bits: 32, offset };
}

/** The list's pointer to the next argument. */
function cursor(selector: Selector): Part {
  return { ...selector.parts.of(selector.fn.context.ptr)[0], offset: listLayout(selector).next };
}

export function selectVaStart(selector: Selector, call: CallLike): void {
  const { builder } = selector;
  const list = new Place(builder, selector.one(call.operand(0)), slotSize(selector));
  for (const [index, value] of listLayout(selector).words.entries())
    list.store(word(4 * index), builder.constant('i32', value));
  const next = cursor(selector);
  list.store(next, builder.resize(selector.variableArguments!, next.type));
}

export function selectVaCopy(selector: Selector, call: CallLike): void {
  const size = 4 * listLayout(selector).words.length || slotSize(selector);
  copyBytes(selector, selector.one(call.operand(0)), selector.one(call.operand(1)), size, slotSize(selector));
}

export function selectVaArg(selector: Selector, { pointer, type }: VAArgInst): Nodes {
  const { builder } = selector;
  const list = new Place(builder, selector.one(pointer), slotSize(selector));
  const [size, alignment] = room(selector, type);
  const next = cursor(selector);
  let address = list.load(next);
  if (alignment > slotSize(selector)) address = builder.binary('and', builder.add(address, alignment - 1), -alignment);
  list.store(next, builder.add(address, size));
  return new Place(builder, address, alignment).loadAll(selector.parts.inMemory(type).parts);
}
