// Calls that allocate and free memory, known by their `allockind` attribute or as C++'s operators.

import {
  AllocKind,
  Attribute,
  type CallLike,
  type Constant,
  constantNull,
  isCallLike,
  Opcode,
  type Type,
  TypeKind,
  undef,
  unpackAllocSize,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { libraryCallName } from './library-functions.ts';
import { MAX_OFFSET } from './pointers.ts';

function allocationKind(call: CallLike): number {
  const callee = call.calledFunction;
  if (callee === null) return 0;
  const declared =
    call.attributes.fn.getInteger(Attribute.AllocKind) ?? callee.attributes.fn.getInteger(Attribute.AllocKind);
  if (declared !== undefined) return call.attributes.fn.has(Attribute.NoBuiltin) ? 0 : declared;
  if (!call.attributes.fn.has(Attribute.Builtin)) return 0;
  const name = libraryCallName(call);
  return name.startsWith('_Zn')
    ? AllocKind.Alloc | AllocKind.Uninitialized
    : name.startsWith('_Zd')
      ? AllocKind.Free
      : 0;
}

/** Whether the value is a call that gives new memory and may be left out if nothing needs that. */
export function isRemovableAllocation(value: Value): boolean {
  return isCallLike(value) && value.type.kind === TypeKind.Pointer && (allocationKind(value) & AllocKind.Alloc) !== 0;
}

/** The pointer that a call frees, or null. */
export function freedPointer(call: CallLike): Value | null {
  if (!(allocationKind(call) & AllocKind.Free) || call.argumentCount === 0) return null;
  return call.operand(Math.max(call.calledFunction!.attributes.findParameter(Attribute.AllocatedPointer), 0));
}

/** What a load of `type` gives from an object that nothing has written; null if that is not known. */
export function initialValue(object: Value, type: Type): Constant | null {
  if (object.opcode === Opcode.Alloca) return undef(type);
  const kind = isCallLike(object) ? allocationKind(object) : 0;
  if (!(kind & AllocKind.Alloc)) return null;
  return kind & AllocKind.Zeroed ? constantNull(type) : kind & AllocKind.Uninitialized ? undef(type) : null;
}

/** The bytes that a call allocates, by its `allocsize`; NaN if they are not a known constant. */
export function allocationSize(call: CallLike): number {
  const entry =
    call.attributes.fn.get(Attribute.AllocSize) ?? call.calledFunction?.attributes.fn.get(Attribute.AllocSize);
  if (entry === undefined) return Number.NaN;
  let size = 1;
  for (const index of unpackAllocSize(entry.integer)) {
    if (index === undefined) continue;
    const factor = call.operand(index);
    size *= factor.kind === ValueKind.ConstantInt && factor.number >= 0 ? factor.number : Number.NaN;
  }
  return size < MAX_OFFSET ? size : Number.NaN;
}
