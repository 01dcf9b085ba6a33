// Peepholes for `getelementptr`. The canonical one has a single index: a variable one, or a constant number of bytes.

import {
  type BinaryInst,
  type ConstantInt,
  Flag,
  type GetElementPtrInst,
  IN_BOUNDS,
  isConstant,
  Opcode,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isKnownNonNegative } from '../../analysis/value/known-bits.ts';
import { type Combiner, constantOperand, type Rule, sourceOf } from './combiner.ts';
import { exactDivisor } from './mul-div.ts';

/** Whether a getelementptr has one scalar index, over a type of fixed size. */
export function isSimpleAddress(address: GetElementPtrInst): boolean {
  return address.operandCount === 2 && address.type.kind === TypeKind.Pointer && !address.sourceElementType.isScalable;
}

function withSignFlag(flags: number, offset: bigint): number {
  return flags & Flag.NoUnsignedSignedWrap && offset >= 0n ? flags | Flag.NoUnsignedWrap : flags;
}

function splitIndices(address: GetElementPtrInst, combiner: Combiner): Value | null {
  const { layout, context } = combiner;
  let type = address.sourceElementType;
  const count = address.operandCount;
  if (
    count === 2 &&
    (type === context.i8 || !isConstant(address.operand(1))) &&
    address.operand(1).type.bitWidth === 64 &&
    layout.indexBits() === 64
  )
    return null;
  if (address.type.kind !== TypeKind.Pointer || type.isScalable) return null;
  const indexType = layout.indexType(address.type);
  if (
    count === 2 &&
    address.operand(1).type === indexType &&
    (type === context.i8 || address.operand(1).kind !== ValueKind.ConstantInt)
  )
    return null;
  let pointer = address.pointer;
  let offset = 0n;
  const flush = (): void => {
    if (offset !== 0n) pointer = combiner.offsetPointer(pointer, offset, withSignFlag(address.flags, offset));
    offset = 0n;
  };
  for (let position = 1; position < count; position++) {
    const index = address.operand(position);
    if (position > 1 && type.kind === TypeKind.Struct) {
      offset += BigInt(layout.elementOffset(type, (index as ConstantInt).number));
      type = type.elements[(index as ConstantInt).number];
      continue;
    }
    if (position > 1) type = type.elementAt(0);
    if (index.kind === ValueKind.ConstantInt) offset += index.signed * BigInt(layout.allocSize(type));
    else {
      flush();
      pointer = combiner.getElementPtr(type, pointer, [combiner.resize(index, indexType, true)], address.flags);
    }
  }
  flush();
  return pointer;
}

function isByteOffset(value: Value, combiner: Combiner): value is GetElementPtrInst {
  return (
    value.opcode === Opcode.GetElementPtr &&
    value.operandCount === 2 &&
    value.sourceElementType === combiner.context.i8 &&
    value.operand(1).kind === ValueKind.ConstantInt
  );
}

function mergeOffsets(address: GetElementPtrInst, combiner: Combiner): Value | null {
  const inner = address.pointer;
  if (
    !isByteOffset(inner, combiner) ||
    !isByteOffset(address, combiner) ||
    inner.operand(1).type !== address.operand(1).type
  )
    return null;
  const sum = (inner.operand(1) as ConstantInt).signed + (address.operand(1) as ConstantInt).signed;
  const flags = address.flags & inner.flags;
  return combiner.offsetPointer(inner.pointer, sum, flags & Flag.InBounds ? withSignFlag(IN_BOUNDS, sum) : 0);
}

/** `(p + C1 + i) + C2`: the constants meet on the outside, where they fold into the access. */
function gatherOffsets(address: GetElementPtrInst, combiner: Combiner): Value | null {
  const middle = address.pointer;
  if (
    middle.opcode !== Opcode.GetElementPtr ||
    !middle.hasOneUse ||
    !isSimpleAddress(middle) ||
    !isByteOffset(address, combiner)
  )
    return null;
  const inner = middle.pointer;
  if (!isByteOffset(inner, combiner) || !inner.hasOneUse) return null;
  const flags = address.flags & middle.flags & inner.flags;
  const kept = flags & Flag.NoUnsignedWrap ? flags : 0;
  const base = combiner.getElementPtr(middle.sourceElementType, inner.pointer, [middle.operand(1)], kept);
  return combiner.offsetPointer(
    base,
    (inner.operand(1) as ConstantInt).signed + (address.operand(1) as ConstantInt).signed,
    kept,
  );
}

function simplifyIndex(address: GetElementPtrInst, combiner: Combiner): Value | null {
  const index = address.operandCount === 2 ? address.operand(1) : null;
  if (index === null || index.kind !== ValueKind.Instruction || !isSimpleAddress(address)) return null;
  const { pointer, sourceElementType: type, flags } = address;
  const stride = BigInt(combiner.layout.allocSize(type));
  if (stride > 1n && exactDivisor(index) === stride)
    return combiner.offsetPointer(pointer, sourceOf(index), flags & Flag.InBounds ? IN_BOUNDS : 0);
  if (!index.hasOneUse) return null;
  // p[i + C] is &p[i] + C, so that neighbouring elements share an address.
  const sum = index.opcode === Opcode.SExt && index.value.hasOneUse ? index.value : index;
  const addend = constantOperand(sum, Opcode.Add);
  if (addend === null || (sum !== index && !((sum as BinaryInst).flags & Flag.NoSignedWrap))) return null;
  const staysInside =
    (sum as BinaryInst).flags & Flag.NoSignedWrap && addend.number > 0 && isKnownNonNegative(sourceOf(sum));
  const kept = staysInside ? flags : 0;
  return combiner.offsetPointer(
    combiner.getElementPtr(type, pointer, [combiner.resize(sourceOf(sum), index.type, true)], kept),
    addend.signed * stride,
    kept,
  );
}

/** An offset from a choice of two constants is a choice of two constants. */
function offsetSelect(address: GetElementPtrInst, combiner: Combiner): Value | null {
  const base = address.pointer;
  if (
    base.opcode !== Opcode.Select ||
    !isByteOffset(address, combiner) ||
    !isConstant(base.trueValue) ||
    !isConstant(base.falseValue)
  )
    return null;
  const [ifTrue, ifFalse] = [base.trueValue, base.falseValue].map((arm) =>
    combiner.offsetPointer(arm, address.operand(1), address.flags),
  );
  return combiner.select(base.condition, ifTrue, ifFalse);
}

export const ADDRESS_RULES: readonly Rule<GetElementPtrInst>[] = [
  splitIndices,
  mergeOffsets,
  gatherOffsets,
  simplifyIndex,
  offsetSelect,
];
