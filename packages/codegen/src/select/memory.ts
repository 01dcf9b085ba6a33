// Loads and stores of any type, in terms of those of the machine's own sizes.

import { type CastInst, type LoadInst, Opcode, TypeKind, type Value, ValueKind } from '@tsllvm/ir-core';
import type { Address } from '../machine/builder.ts';
import { displaced } from './address.ts';
import { isSignExtendingLoad, zeroExtended } from './extend.ts';
import { type Part, PartKind } from './parts.ts';
import { bitsOf, type Selector } from './selector.ts';

export function floorPowerOfTwo(bytes: number): number {
  return 1 << (31 - Math.clz32(bytes));
}

/** Loads 1 to 8 bytes, zero-extended. */
export function loadInteger(
  selector: Selector,
  bytes: number,
  address: Address,
  result: number = selector.temporary(),
): number {
  const low = floorPowerOfTwo(bytes);
  if (low === bytes) {
    selector.loadUnsigned(bytes, address, result);
    return result;
  }
  const rest = loadInteger(selector, bytes - low, displaced(address, low));
  const high = selector.operateWithConstant(Opcode.Shl, 64, rest, low * 8);
  return selector.operate(Opcode.Or, 64, high, loadInteger(selector, low, address), result);
}

export function storeInteger(selector: Selector, bytes: number, address: Address, source: number): void {
  const low = floorPowerOfTwo(bytes);
  selector.storeLowBytes(low, address, source);
  if (low === bytes) return;
  const rest = selector.operateWithConstant(Opcode.LShr, 64, source, low * 8);
  storeInteger(selector, bytes - low, displaced(address, low), rest);
}

export function loadPart(selector: Selector, part: Part, address: Address, result: number): void {
  const bytes = Math.ceil(part.bits / 8);
  if (part.kind === PartKind.Integer) loadInteger(selector, bytes, address, result);
  else selector.loadVector(bytes, address, result);
}

export function storePart(selector: Selector, part: Part, address: Address, source: number): void {
  const bytes = Math.ceil(part.bits / 8);
  if (part.kind !== PartKind.Integer) selector.storeVector(bytes, address, source);
  // The padding bits of an odd width are stored as zeros, so that loads need not clear them.
  else storeInteger(selector, bytes, address, part.bits % 8 === 0 ? source : selector.zeroExtend(source, part.bits));
}

export function loadValue(selector: Selector, address: Address, load: LoadInst): void {
  const first = selector.result(load);
  if (isSignExtendingLoad(load)) {
    selector.loadSigned(load.type.bitWidth / 8, 64, address, first);
    return;
  }
  const parts = selector.parts.of(load.type);
  for (let index = 0; index < parts.length; index++)
    loadPart(selector, parts[index], displaced(address, parts[index].offset), first + index);
}

export function storeValue(selector: Selector, address: Address, value: Value): void {
  const { type } = value;
  const bits = bitsOf(type);
  if ((type.kind === TypeKind.Integer || type.kind === TypeKind.Pointer) && bits <= 64) {
    const source = bits % 8 === 0 ? selector.register(value) : zeroExtended(selector, value, bits > 32 ? 64 : 32);
    storeInteger(selector, Math.ceil(bits / 8), address, source);
  } else if (value.kind !== ValueKind.Undef && value.kind !== ValueKind.Poison) {
    selector.parts.of(type).forEach((part, index) => {
      storePart(selector, part, displaced(address, part.offset), selector.part(value, index));
    });
  }
}

/** A bit cast between types whose parts do not match. */
export function castThroughMemory(selector: Selector, cast: CastInst): void {
  const { value, type } = cast;
  const result = selector.result(cast);
  const buffer = selector.scratch(selector.layout.storeSize(type), 16);
  for (const [index, part] of selector.parts.of(value.type).entries())
    storePart(selector, part, displaced(buffer, part.offset), selector.part(value, index));
  for (const [index, part] of selector.parts.of(type).entries())
    loadPart(selector, part, displaced(buffer, part.offset), result + index);
}
