// A vector of an odd length, or with lanes of an odd width, is not passed in the parts that it is held in. It goes from
// one set of parts to the other by way of memory: slowly, but such signatures are rare.

import { Attribute, type AttributeSet, type Type, TypeKind, type Value, type VectorType } from '@tsllvm/ir-core';
import type { Address } from '../machine/builder.ts';
import { displaced } from './address.ts';
import { extended } from './extend.ts';
import { loadInteger, loadPart, storeInteger, storePart } from './memory.ts';
import { isMaskType, type Part, type PartTable } from './parts.ts';
import type { Selector } from './selector.ts';

/** Whether a value of the type is passed just as it is held. Other code leaves anything above a mask's lowest bits. */
export function isPassedAsHeld(selector: Selector, type: Type): boolean {
  if (type.isVector())
    return !isMaskType(type) && selector.parts.laneBits(type) === selector.passedParts.laneBits(type);
  return !type.isAggregate() || type.subtypes.every((member) => isPassedAsHeld(selector, member));
}

function resizeLanes(selector: Selector, buffer: Address, count: number, from: number, to: number): Address {
  const resized = selector.scratch(count * to, 16);
  for (let lane = 0; lane < count; lane++)
    storeInteger(
      selector,
      to,
      displaced(resized, lane * to),
      loadInteger(selector, from, displaced(buffer, lane * from)),
    );
  return resized;
}

function repackVector(
  selector: Selector,
  type: VectorType,
  sources: number[],
  from: PartTable,
  to: PartTable,
): number[] {
  const [fromBits, toBits] = [from.laneBits(type), to.laneBits(type)];
  let results = sources;
  if (fromBits !== toBits) {
    const stride = (fromBits || toBits) / 8;
    let buffer = selector.scratch(stride * type.length, 16);
    const place = (laneBits: number, part: Part, index: number): Address =>
      displaced(buffer, laneBits === 0 ? index * stride : part.offset);
    for (const [index, part] of from.of(type).entries())
      storePart(selector, part, place(fromBits, part, index), sources[index]);
    if (fromBits > 0 && toBits > 0) buffer = resizeLanes(selector, buffer, type.length, fromBits / 8, toBits / 8);
    results = to.of(type).map((part, index) => {
      const register = selector.machine.newRegister(part.registerClass);
      loadPart(selector, part, place(toBits, part, index), register);
      return register;
    });
  }
  const isHeldMask = to === selector.parts && isMaskType(type);
  return isHeldMask ? results.map((register) => selector.maskOfLowBits(toBits, register)) : results;
}

/** The parts of a value by the table `to`, given those by the table `from`. */
export function repack(selector: Selector, type: Type, sources: number[], from: PartTable, to: PartTable): number[] {
  if (isPassedAsHeld(selector, type)) return sources;
  if (type.isVector()) return repackVector(selector, type, sources, from, to);
  let end = 0;
  return Array.from({ length: type.elementCount }, (_, index) => type.elementAt(index)).flatMap((member) => {
    const start = end;
    end += from.of(member).length;
    return repack(selector, member, sources.slice(start, end), from, to);
  });
}

/** The registers to pass for a value, extended if either set of attributes asks for that. */
export function passedRegisters(
  selector: Selector,
  value: Value,
  attributes: AttributeSet,
  others: AttributeSet = attributes,
): number[] {
  const { type } = value;
  const bits = type.bitWidth;
  if (type.kind === TypeKind.Integer && bits < 64 && bits !== 32) {
    const isSigned = attributes.has(Attribute.SExt) || others.has(Attribute.SExt);
    // Code from other compilers takes a bool to be 0 or 1, whatever the declaration says.
    if (isSigned || bits === 1 || attributes.has(Attribute.ZExt) || others.has(Attribute.ZExt))
      return [extended(selector, value, bits < 32 ? 32 : 64, isSigned)];
  }
  return repack(selector, type, selector.allParts(value), selector.parts, selector.passedParts);
}

/** The first of the consecutive registers in which to receive an argument or a call's result. */
export function receivingRegisters(selector: Selector, value: Value): number {
  if (isPassedAsHeld(selector, value.type)) return selector.result(value);
  const first = selector.machine.registerCount;
  for (const part of selector.passedParts.of(value.type)) selector.machine.newRegister(part.registerClass);
  return first;
}

/** Gives the value what has arrived in those registers. */
export function finishReceiving(selector: Selector, value: Value, first: number): void {
  const { type } = value;
  if (isPassedAsHeld(selector, type)) return;
  const received = selector.passedParts.of(type).map((_, index) => first + index);
  selector.defineParts(value, repack(selector, type, received, selector.passedParts, selector.parts));
}
