// Where a pointer points: its object, its offset, its alignment and how much may be read there.

import {
  type AllocaInst,
  type Argument,
  Attribute,
  type AttributeSet,
  type CallLike,
  type ConstantExpression,
  commonAlignment,
  type DataLayout,
  Flag,
  type GetElementPtrInst,
  IN_BOUNDS,
  type Instruction,
  Intrinsic,
  isCallLike,
  Linkage,
  type LoadInst,
  MetadataKind,
  Opcode,
  type StoreInst,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isCoroutine } from '../legality/control.ts';
import { allocationSize } from './allocations.ts';

const MAX_POINTER_STEPS = 12;
/** Offsets are numbers, so anything larger counts as unknown. */
export const MAX_OFFSET: number = 2 ** 44;

/** A getelementptr instruction or expression. */
export type Address = GetElementPtrInst | ConstantExpression;

export function asAddress(value: Value): Address | null {
  if (value.opcode === Opcode.GetElementPtr) return value;
  return value.kind === ValueKind.ConstantExpression && value.operation === Opcode.GetElementPtr ? value : null;
}

export function addressOperand(address: Address, index: number): Value {
  return address.kind === ValueKind.Instruction ? address.operand(index) : address.operands[index];
}

export function addressOperandCount(address: Address): number {
  return address.kind === ValueKind.Instruction ? address.operandCount : address.operands.length;
}

export function addressSourceType(address: Address): Type {
  return address.kind === ValueKind.Instruction ? address.sourceElementType : address.details.sourceElementType!;
}

/** The bytes that a getelementptr adds; NaN if they are not constant. */
export function constantOffsetOf(address: Address, layout: DataLayout): number {
  let type = addressSourceType(address);
  if (type.isScalable) return Number.NaN;
  let offset = 0;
  for (let position = 1, count = addressOperandCount(address); position < count; position++) {
    const index = addressOperand(address, position);
    if (index.kind !== ValueKind.ConstantInt) return Number.NaN;
    if (position === 1) offset = index.number === 0 ? 0 : index.number * layout.allocSize(type);
    else {
      offset += layout.elementOffset(type, index.number);
      type = type.elementAt(index.number);
    }
    if (Math.abs(offset) >= MAX_OFFSET) return Number.NaN;
  }
  return isSmallOffset(offset, address.type, layout) ? offset : Number.NaN;
}

/** Whether sums and differences of two such offsets from a pointer are exact, however narrow its addresses are. */
export function isSmallOffset(offset: number, pointer: Type, layout: DataLayout): boolean {
  const size = Math.abs(offset);
  return size < 0x4000 || size < Math.min(MAX_OFFSET, 2 ** (layout.indexType(pointer).scalar.bitWidth - 2));
}

export interface BaseAndOffset {
  readonly base: Value;
  readonly offset: number;
  /** The flags that all the steps between have. */
  readonly flags: number;
}

/** Looks through getelementptrs that add a constant. */
export function stripConstantOffsets(pointer: Value, layout: DataLayout): BaseAndOffset {
  let base = pointer;
  let offset = 0;
  let flags = IN_BOUNDS | Flag.NoUnsignedWrap;
  for (let steps = 0; steps < MAX_POINTER_STEPS; steps++) {
    const address = asAddress(base);
    if (address === null) break;
    const step = constantOffsetOf(address, layout);
    if (!isSmallOffset(offset + step, address.type, layout)) break;
    offset += step;
    flags &= address.flags;
    base = addressOperand(address, 0);
  }
  return { base, offset, flags };
}

/** How far `second` lies after `first`; NaN if that is not a known constant. */
export function pointerDistance(first: Value, second: Value, layout: DataLayout): number {
  if (first === second) return 0;
  const a = stripConstantOffsets(first, layout);
  const b = stripConstantOffsets(second, layout);
  return a.base === b.base ? b.offset - a.offset : Number.NaN;
}

/** The argument into whose object a call's result points, if there is one. */
export function aliasedArgument(call: CallLike): Value | null {
  switch (call.intrinsic) {
    case Intrinsic.LaunderInvariantGroup:
    case Intrinsic.StripInvariantGroup:
    case Intrinsic.Ptrmask:
    case Intrinsic.ThreadlocalAddress:
      return call.operand(0);
    default:
      return returnedArgument(call);
  }
}

/** The argument marked `returned`. */
export function returnedArgument(call: CallLike): Value | null {
  let index = call.attributes.findParameter(Attribute.Returned);
  if (index < 0) index = call.calledFunction?.attributes.findParameter(Attribute.Returned) ?? -1;
  return index < 0 ? null : call.operand(index);
}

/** What a pointer is derived from by offsets and casts, as far as a short search sees. */
export function underlyingObject(pointer: Value): Value {
  let value = pointer;
  for (let steps = 0; steps < MAX_POINTER_STEPS; steps++) {
    let next: Value | null = null;
    switch (value.opcode) {
      case Opcode.GetElementPtr:
      case Opcode.BitCast:
      case Opcode.AddrSpaceCast:
        next = value.operand(0);
        break;
      case Opcode.Phi:
        if (value.operandCount === 1) next = value.operand(0);
        break;
      case Opcode.Call:
      case Opcode.Invoke:
        next = aliasedArgument(value);
        break;
      case Opcode.None:
        if (value.kind === ValueKind.GlobalAlias) next = value.isInterposable ? null : value.aliasee;
        else if (value.kind === ValueKind.ConstantExpression && value.operation !== Opcode.IntToPtr)
          next = value.operands[0];
    }
    if (next === null || next.type.kind !== TypeKind.Pointer) break;
    value = next;
  }
  return value;
}

/** As `underlyingObject`, but through phis and selects too. Null if there are more than a few. */
export function underlyingObjects(pointer: Value): Value[] | null {
  const reached = [underlyingObject(pointer)];
  const objects: Value[] = [];
  for (let at = 0; at < reached.length; at++) {
    const value = reached[at];
    if (value.opcode !== Opcode.Phi && value.opcode !== Opcode.Select) {
      objects.push(value);
      continue;
    }
    if (value.operandCount > 8) return null;
    for (let index = value.opcode === Opcode.Phi ? 0 : 1; index < value.operandCount; index++) {
      const object = underlyingObject(value.operand(index));
      if (!reached.includes(object) && reached.push(object) > 10) return null;
    }
  }
  return objects;
}

/** The promise ends when the function first returns, which a coroutine does long before it is done. */
export function isNoAliasArgument(argument: Argument): boolean {
  return argument.attributes.has(Attribute.NoAlias) && !isCoroutine(argument.parent);
}

/** Whether the value is an object that, until it escapes, this function alone can reach. */
export function isFunctionLocalObject(value: Value): boolean {
  if (value.opcode === Opcode.Alloca) return true;
  if (value.opcode === Opcode.Call || value.opcode === Opcode.Invoke)
    return value.hasResultAttribute(Attribute.NoAlias);
  return value.kind === ValueKind.Argument && (isNoAliasArgument(value) || value.attributes.has(Attribute.ByVal));
}

/** Whether the value is an object that overlaps no other such. */
export function isIdentifiedObject(value: Value): boolean {
  return value.kind === ValueKind.GlobalVariable || value.kind === ValueKind.Function || isFunctionLocalObject(value);
}

/** In bytes; NaN if it is not a known constant. */
export function allocaSize(alloca: AllocaInst, layout: DataLayout): number {
  const count = alloca.arraySize;
  if (count.kind !== ValueKind.ConstantInt || count.number < 0 || alloca.allocatedType.isScalable) return Number.NaN;
  return count.number * layout.allocSize(alloca.allocatedType);
}

/** The size of the whole of an object; NaN if it is not known. */
export function objectSize(object: Value, layout: DataLayout): number {
  if (object.opcode === Opcode.Alloca) return allocaSize(object, layout);
  if (object.kind === ValueKind.GlobalVariable) {
    return object.hasDefinitiveInitializer ? layout.allocSize(object.valueType) : Number.NaN;
  }
  if (object.kind === ValueKind.Argument) {
    const type = object.attributes.getType(Attribute.ByVal);
    return type === undefined ? Number.NaN : layout.allocSize(type);
  }
  return isCallLike(object) ? allocationSize(object) : Number.NaN;
}

function metadataInteger(instruction: Instruction, kind: MetadataKind): number {
  const value = instruction.getMetadata(kind)?.valueAt(0);
  return value?.kind === ValueKind.ConstantInt ? value.number : 0;
}

function baseAlignment(base: Value, layout: DataLayout): number {
  switch (base.opcode) {
    case Opcode.Alloca:
      return base.alignment;
    case Opcode.Load:
      return metadataInteger(base, MetadataKind.Align) || 1;
    case Opcode.Call:
    case Opcode.Invoke:
      return base.attributes.result.alignment || base.calledFunction?.attributes.result.alignment || 1;
    default:
      if (base.kind === ValueKind.Argument) return base.attributes.alignment || 1;
      if (base.kind !== ValueKind.GlobalVariable) return 1;
      return base.alignment || (base.valueType.isSized ? layout.abiAlignment(base.valueType) : 1);
  }
}

export function knownAlignment(pointer: Value, layout: DataLayout): number {
  const { base, offset } = stripConstantOffsets(pointer, layout);
  return commonAlignment(baseAlignment(base, layout), offset);
}

function promisedBytes(attributes: AttributeSet, layout: DataLayout): number {
  const type = attributes.getType(Attribute.ByVal) ?? attributes.getType(Attribute.StructRet);
  const bytes = attributes.getInteger(Attribute.Dereferenceable) ?? 0;
  return type?.isSized ? Math.max(bytes, layout.storeSize(type)) : bytes;
}

/** How many bytes from `base` on can be read anywhere that it is defined. */
export function dereferenceableBytes(base: Value, layout: DataLayout): number {
  switch (base.opcode) {
    case Opcode.Alloca:
      return allocaSize(base, layout) || 0;
    case Opcode.Load:
      return metadataInteger(base, MetadataKind.Dereferenceable);
    case Opcode.Call:
    case Opcode.Invoke:
      return promisedBytes(base.attributes.result, layout);
    default:
      if (base.kind === ValueKind.Argument) return promisedBytes(base.attributes, layout);
      if (base.kind !== ValueKind.GlobalVariable || base.linkage === Linkage.ExternalWeak) return 0;
      return base.valueType.isSized ? layout.storeSize(base.valueType) : 0;
  }
}

/** Whether `size` bytes at `pointer` can be read with that alignment wherever the pointer is defined. */
export function isDereferenceable(pointer: Value, size: number, alignment: number, layout: DataLayout): boolean {
  const { base, offset } = stripConstantOffsets(pointer, layout);
  if (offset < 0 || !(offset + size <= dereferenceableBytes(base, layout))) return false;
  return commonAlignment(baseAlignment(base, layout), offset) >= alignment;
}

/** The size of a load or store of `type`; infinite for a scalable type. */
export function accessSize(type: Type, layout: DataLayout): number {
  return type.isScalable ? Infinity : layout.storeSize(type);
}

export function accessedType(access: LoadInst | StoreInst): Type {
  return access.opcode === Opcode.Load ? access.type : access.value.type;
}
