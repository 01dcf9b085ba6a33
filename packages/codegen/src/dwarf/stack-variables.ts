// Finds the source variables that a stack slot describes for the whole of a function.

import {
  type AllocaInst,
  createAlloca,
  createStore,
  type DebugRecord,
  DebugRecordKind,
  type Instruction,
  type IRFunction,
  MDKind,
  MetadataKind,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { recordsOf } from '@tsllvm/transforms';

export interface StackVariable {
  readonly record: DebugRecord;
  readonly alloca: AllocaInst;
  /** Whether the slot holds the variable's address instead of the variable. */
  readonly isIndirect: boolean;
}

export type AddressFinder = (record: DebugRecord) => Value | null;

/** Tells where in memory a record says that its variable is. A `#dbg_assign` says so only while its store stands. */
export function addressFinder(fn: IRFunction): AddressFinder {
  const assignIds = new Set<unknown>(fn.instructions.map((each) => each.getMetadata(MetadataKind.DIAssignID)));
  return ({ kind, location, address, assignId }) => {
    const isStored = kind === DebugRecordKind.Assign && assignIds.has(assignId);
    const operand = kind === DebugRecordKind.Declare ? location : isStored ? address : null;
    if (operand?.kind !== MDKind.Value || !operand.value.type.isPointer()) return null;
    return isStored && operand.value.kind > ValueKind.Argument ? null : operand.value;
  };
}

/** The first instruction before which the value is available; null for a constant or the result of a terminator. */
function firstPlaceWith(value: Value, fn: IRFunction): Instruction | null {
  if (value.kind === ValueKind.Argument) return fn.entryBlock.first;
  if (value.kind !== ValueKind.Instruction || value.parent === null) return null;
  return value.opcode === Opcode.Phi ? value.parent.firstInsertionPoint : value.next;
}

/**
 * With `mayAddCode`, an address that is known only at run time, as that of a variable-length array or of an argument
 * passed by reference, is stored in a new slot.
 */
export function findStackVariables(fn: IRFunction, addressOf: AddressFinder, mayAddCode: boolean): StackVariable[] {
  const variables: StackVariable[] = [];
  for (const record of recordsOf(fn.instructions)) {
    const address = addressOf(record);
    if (address === null) continue;
    if (address.opcode === Opcode.Alloca && address.isStatic) {
      variables.push({ record, alloca: address, isIndirect: false });
      continue;
    }
    const place = mayAddCode && record.kind === DebugRecordKind.Declare ? firstPlaceWith(address, fn) : null;
    if (place === null) continue;
    const alignment = fn.parent!.dataLayout.abiAlignment(address.type);
    const alloca = createAlloca(address.type, alignment).insertBefore(fn.entryBlock.first!);
    createStore(address, alloca, alignment).insertBefore(place);
    variables.push({ record, alloca, isIndirect: true });
  }
  return variables;
}
