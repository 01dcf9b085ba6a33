// Keeping the attributes of functions and calls true when their bodies and arguments change. Callers may already have
// relied on what a function promises, so a change inside it either keeps the promise, or is not made.

import {
  Attribute,
  type AttributeList,
  type CallLike,
  type IRFunction,
  integerAttribute,
  MemoryKind,
  ModRef,
  memoryAccess,
  memoryEffectsOf,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';

/** Whether the function may come to read through a pointer into `object`, although it only wrote there. */
export function mayStartReading(object: Value): boolean {
  if (object.kind !== ValueKind.Argument) return true;
  const { attributes } = object;
  if (attributes.has(Attribute.WriteOnly) || attributes.has(Attribute.Initializes)) return false;
  return (memoryAccess(object.parent.attributes.fn.memoryEffects, MemoryKind.Argument) & ModRef.Read) !== 0;
}

/**
 * For a function whose calls are all known, and which now reaches by way of `to` some memory that it reached by way of
 * `from`. Its callers touch what they did, so their own attributes hold.
 */
export function reclassifyMemory(fn: IRFunction, from: MemoryKind, to: MemoryKind): void {
  const widen = (attributes: AttributeList): AttributeList => {
    const effects = attributes.fn.memoryEffects;
    const widened = effects | memoryEffectsOf(memoryAccess(effects, from), to);
    return widened === effects ? attributes : attributes.withFn(integerAttribute(Attribute.Memory, widened));
  };
  fn.attributes = widen(fn.attributes);
  for (const call of fn.users as CallLike[]) call.attributes = widen(call.attributes);
}

/** For an argument that is now another value: what was promised of the old one need not hold. */
export function dropArgumentPromises(call: CallLike, index: number): void {
  if (call.attributes.parameter(index).isEmpty) return;
  call.attributes = call.attributes.withoutParameter(index, Attribute.NoUndef, Attribute.Range, Attribute.NoFPClass);
}
