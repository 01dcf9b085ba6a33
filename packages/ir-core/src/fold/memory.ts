// Reads constants as the bytes that they are in memory.

import {
  type Constant,
  constantAggregate,
  constantData,
  constantElement,
  constantInt,
  constantNull,
  type DataLayout,
  isDataElementType,
  isNullValue,
  isUndefOrPoison,
  Opcode,
  poison,
  type Type,
  TypeKind,
  undef,
  ValueKind,
} from '../model/index.ts';
import { lastAtOrBelow } from '../support/search.ts';
import { decomposeAddress } from './addresses.ts';
import { constantBits, constantFromBits, foldCast, MAX_REINTERPRETED_BITS } from './casts.ts';

/** Aggregates with more members than this are loaded only where one of exactly their type lies. */
const MAX_ASSEMBLED_MEMBERS = 64;

function memberAt(type: Type, offset: number, layout: DataLayout): number {
  if (type.kind === TypeKind.Struct) return lastAtOrBelow(layout.fieldOffsets(type), offset);
  return Math.floor(offset / Math.max(layout.allocSize(type.elementAt(0)), 1));
}

/** Whether the members of a type lie at multiples of their size in bytes. */
function hasAddressableMembers(type: Type, layout: DataLayout): boolean {
  return (
    type.isAggregate() || (type.isVector() && layout.sizeInBits(type.element) === 8 * layout.allocSize(type.element))
  );
}

/** The `length` bytes from `offset` on; padding and undef read as zero. Null if an address lies among them. */
export function readConstantBytes(
  constant: Constant,
  offset: number,
  length: number,
  layout: DataLayout,
): Uint8Array | null {
  const bytes = new Uint8Array(length);
  // Each part with the place where it starts, relative to `bytes`.
  const pending: [Constant, number][] = [[constant, -offset]];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [part, start] = next;
    const type = part.type;
    const size = layout.storeSize(type);
    const from = Math.max(-start, 0);
    const to = Math.min(length - start, size);
    if (from >= to || isNullValue(part) || isUndefOrPoison(part)) continue;
    if (part.kind === ValueKind.ConstantData && !layout.isBigEndian && part.bytes.length === size) {
      bytes.set(part.bytes.subarray(from, to), start + from);
    } else if (part.kind !== ValueKind.ConstantExpression && hasAddressableMembers(type, layout)) {
      for (
        let index = memberAt(type, from, layout);
        index < type.elementCount && layout.elementOffset(type, index) < to;
        index++
      ) {
        pending.push([constantElement(part, index)!, start + layout.elementOffset(type, index)]);
      }
    } else {
      const bits =
        type.bitWidth % 8 === 0 && type.kind !== TypeKind.PpcFp128 ? constantBits(part, layout.isBigEndian) : null;
      if (bits === null) return null;
      for (let at = from; at < to; at++)
        bytes[start + at] = Number((bits >> BigInt(8 * (layout.isBigEndian ? size - 1 - at : at))) & 0xffn);
    }
  }
  return bytes;
}

function reinterpret(constant: Constant, type: Type, offset: number, layout: DataLayout): Constant | null {
  const size = layout.storeSize(type);
  if (type.isPointer()) {
    if (layout.isNonIntegral(type.addressSpace)) return null;
    const address = reinterpret(constant, layout.intPtrType(type.context, type.addressSpace), offset, layout);
    return address && foldCast(Opcode.IntToPtr, address, type, layout);
  }
  if (
    type.bitWidth === 0 ||
    8 * size > MAX_REINTERPRETED_BITS ||
    type.kind === TypeKind.X86Amx ||
    type.scalar.kind === TypeKind.PpcFp128
  )
    return null;
  const bytes = readConstantBytes(constant, offset, size, layout);
  if (bytes === null) return null;
  if (type.isVector() && isDataElementType(type.element) && !layout.isBigEndian) return constantData(type, bytes);
  let bits = 0n;
  for (const byte of layout.isBigEndian ? bytes : bytes.reverse()) bits = (bits << 8n) | BigInt(byte);
  return type.isInteger() ? constantInt(type, bits) : constantFromBits(type, bits, layout.isBigEndian);
}

function assemble(constant: Constant, type: Type, offset: number, layout: DataLayout): Constant | null {
  if (type.elementCount > MAX_ASSEMBLED_MEMBERS || type.subtypes.some((member) => member.isAggregate())) return null;
  const members: Constant[] = [];
  for (let index = 0; index < type.elementCount; index++) {
    const member = foldLoadFromConstant(
      constant,
      type.elementAt(index),
      offset + layout.elementOffset(type, index),
      layout,
    );
    if (member === null) return null;
    members.push(member);
  }
  return constantAggregate(type, members);
}

/** What a load of `type` gives at `offset` bytes into memory that holds `constant`. */
export function foldLoadFromConstant(
  constant: Constant,
  type: Type,
  offset: number,
  layout: DataLayout,
): Constant | null {
  if (
    type.isScalable ||
    constant.type.isScalable ||
    type.kind === TypeKind.X86Amx ||
    type.kind === TypeKind.TargetExtension
  )
    return null;
  const size = layout.storeSize(type);
  if (offset < 0 || offset + size > layout.allocSize(constant.type)) return null;
  // Narrow down to the smallest member that holds all the bytes.
  let part = constant;
  let at = offset;
  while (at !== 0 || part.type !== type) {
    const index = hasAddressableMembers(part.type, layout) ? memberAt(part.type, at, layout) : -1;
    const member = constantElement(part, index);
    if (member === null || at - layout.elementOffset(part.type, index) + size > layout.storeSize(member.type)) break;
    at -= layout.elementOffset(part.type, index);
    part = member;
  }
  if (at === 0 && part.type === type) return part;
  if (isUndefOrPoison(part)) return (part.kind === ValueKind.Poison && !part.type.isAggregate() ? poison : undef)(type);
  if (isNullValue(part)) return constantNull(type);
  if (part.type.isPointer() && type.isInteger() && type.bitWidth === layout.sizeInBits(part.type)) {
    return layout.isNonIntegral(part.type.addressSpace) ? null : foldCast(Opcode.PtrToInt, part, type, layout);
  }
  if (type.isPointer() && part.kind === ValueKind.ConstantExpression && part.type.isInteger()) {
    return part.type.bitWidth === layout.sizeInBits(type) ? foldCast(Opcode.IntToPtr, part, type, layout) : null;
  }
  return type.isAggregate() || (type.isVector() && type.element.isPointer())
    ? assemble(part, type, at, layout)
    : reinterpret(part, type, at, layout);
}

/** The initialiser that a pointer points into, if it is what every load there must see, and the offset within it. */
function constantTarget(pointer: Constant, layout: DataLayout): [initializer: Constant, offset: number] | null {
  const { base, offset } = decomposeAddress(pointer, layout);
  const isFixed = base.kind === ValueKind.GlobalVariable && base.isConstant && base.hasDefinitiveInitializer;
  return isFixed ? [base.initializer!, Number(offset)] : null;
}

/** A load that is not volatile. */
export function foldLoad(pointer: Constant, type: Type, layout: DataLayout): Constant | null {
  const target = constantTarget(pointer, layout);
  return target && foldLoadFromConstant(target[0], type, target[1], layout);
}

/** The bytes of the constant C string at `pointer`, without its terminator. Never write to them. */
export function constantCString(pointer: Constant, layout: DataLayout): Uint8Array | null {
  const target = constantTarget(pointer, layout);
  if (target === null) return null;
  const [initializer, offset] = target;
  if (offset < 0 || offset >= layout.storeSize(initializer.type)) return null;
  if (isNullValue(initializer)) return new Uint8Array(0);
  if (initializer.kind !== ValueKind.ConstantData || initializer.type.element !== pointer.context.i8) return null;
  const end = initializer.bytes.indexOf(0, offset);
  return end < 0 ? null : initializer.bytes.subarray(offset, end);
}
