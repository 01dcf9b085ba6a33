// Pointer arithmetic taken apart, for a target to fold what it can into its addresses.

import {
  type ConstantExpression,
  type ConstantInt,
  constantInt,
  type GetElementPtrInst,
  Opcode,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { Address } from '../machine/builder.ts';
import type { Selector } from './selector.ts';

/** Leaves room for the frame offset, and for the pieces of a wide access. */
export const LARGEST_DISPLACEMENT = 1 << 30;
type Indexing = GetElementPtrInst | ConstantExpression;

/** A getelementptr as `offset + sum of indices[i] * strides[i]`. */
export interface Terms {
  offset: number;
  indices: Value[] | null;
  strides: number[] | null;
}

function addTerm(terms: Terms, index: Value, stride: number): void {
  if (terms.indices === null) {
    terms.indices = [index];
    terms.strides = [stride];
  } else {
    terms.indices.push(index);
    terms.strides!.push(stride);
  }
}

export function termsOf(selector: Selector, indexing: Indexing): Terms {
  const { layout } = selector;
  const isInstruction = indexing.kind === ValueKind.Instruction;
  const count = isInstruction ? indexing.operandCount : indexing.operands.length;
  const terms: Terms = { offset: 0, indices: null, strides: null };
  let type: Type = isInstruction ? indexing.sourceElementType : indexing.details.sourceElementType!;
  for (let position = 1; position < count; position++) {
    const index = isInstruction ? indexing.operand(position) : indexing.operands[position];
    if (position > 1 && type.kind === TypeKind.Struct) {
      const field = (index as ConstantInt).number;
      terms.offset += layout.fieldOffsets(type)[field];
      type = type.elements[field];
      continue;
    }
    if (position > 1) type = type.elementAt(0);
    const stride = layout.allocSize(type);
    if (stride === 0) continue;
    if (index.kind === ValueKind.ConstantInt && Math.abs(index.number * stride) < LARGEST_DISPLACEMENT)
      terms.offset += index.number * stride;
    else addTerm(terms, index, stride);
  }
  if (Math.abs(terms.offset) >= LARGEST_DISPLACEMENT) {
    addTerm(terms, constantInt(type.context.i64, terms.offset), 1);
    terms.offset = 0;
  }
  return terms;
}

/** The offset of a getelementptr, if it is constant and small. */
export function constantOffsetOf(selector: Selector, instruction: GetElementPtrInst): number | null {
  const terms = termsOf(selector, instruction);
  return terms.indices === null ? terms.offset : null;
}

export function fitsDisplacement(address: Address, offset: number): boolean {
  return Math.abs(address.displacement + offset) < LARGEST_DISPLACEMENT;
}

export function feedsPhi(instruction: Value): boolean {
  let budget = 8;
  for (let use = instruction.firstUse; use !== null && budget-- > 0; use = use.next)
    if (use.user.opcode === Opcode.Phi) return true;
  return false;
}

/** Whether all users can fold the address, so that it need never be computed. */
export function isOnlyAccessedHere(instruction: GetElementPtrInst, mayBeOffset = true): boolean {
  let budget = 8;
  for (let use = instruction.firstUse; use !== null; use = use.next) {
    const { user } = use;
    const isAccess = user.opcode === Opcode.Load || (user.opcode === Opcode.Store && use.index === 1);
    const isOffset =
      mayBeOffset &&
      user.opcode === Opcode.GetElementPtr &&
      user.operandCount === 2 &&
      user.operand(1).kind === ValueKind.ConstantInt;
    if (
      budget-- === 0 ||
      !(isAccess || (isOffset && isOnlyAccessedHere(user, false))) ||
      user.parent !== instruction.parent
    )
      return false;
  }
  return true;
}

/** The same address, `offset` bytes on. */
export function displaced(address: Address, offset: number): Address {
  if (offset === 0) return address;
  const moved = Object.assign(new Address(), address);
  moved.displacement += offset;
  return moved;
}
