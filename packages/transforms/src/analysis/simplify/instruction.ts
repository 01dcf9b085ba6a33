// Instruction simplification: finds an existing value, or a constant, that may replace an instruction. It never
// creates or changes an instruction, so any pass can ask. Each `simplify` function gives null if it finds nothing.

import {
  Attribute,
  type CallInst,
  type CastOpcode,
  constantElement,
  type DataLayout,
  type DominatorTree,
  Flag,
  foldCast,
  foldExtractElement,
  foldExtractValue,
  foldGetElementPtr,
  foldInsertElement,
  foldInsertValue,
  foldLoad,
  foldNegate,
  foldShuffleVector,
  type GetElementPtrInst,
  getElementPtrType,
  type Instruction,
  Intrinsic,
  isBinaryInst,
  isCastInst,
  isConstant,
  isUndefOrPoison,
  mayFlushOperands,
  Opcode,
  poison,
  TailCallKind,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { underlyingObject } from '../memory/pointers.ts';
import { isZero } from '../value/match.ts';
import { isNeverUndefOrPoison } from '../value/poison.ts';
import { simplifyBinary } from './binary.ts';
import { simplifyIntrinsic } from './call.ts';
import { simplifyCompare } from './compare.ts';
import { simplifyPhi, simplifySelect } from './select.ts';

const MAX_INSERT_CHAIN = 32;

export function simplifyCast(opcode: CastOpcode, value: Value, type: Type, layout: DataLayout): Value | null {
  if (value.type === type) return value;
  if (isConstant(value)) return foldCast(opcode, value, type, layout);
  if (!isCastInst(value) || value.value.type !== type) return null;
  const inner = value.opcode;
  let isUndone: boolean;
  switch (opcode) {
    case Opcode.Trunc:
      isUndone = inner === Opcode.ZExt || inner === Opcode.SExt;
      break;
    case Opcode.ZExt:
    case Opcode.SExt:
      isUndone =
        inner === Opcode.Trunc &&
        (value.flags & (opcode === Opcode.ZExt ? Flag.NoUnsignedWrap : Flag.NoSignedWrap)) !== 0;
      break;
    case Opcode.FPTrunc:
      isUndone = inner === Opcode.FPExt;
      break;
    case Opcode.BitCast:
      isUndone = inner === Opcode.BitCast;
      break;
    case Opcode.IntToPtr:
    case Opcode.PtrToInt:
      isUndone =
        inner === (opcode === Opcode.IntToPtr ? Opcode.PtrToInt : Opcode.IntToPtr) &&
        layout.sizeInBits(type) <= layout.sizeInBits(value.type);
      break;
    default:
      isUndone = false;
  }
  return isUndone ? value.value : null;
}

/** `base + (pointer - base)`, where both point into one object. */
function simplifyRebasedPointer(base: Value, offset: Value): Value | null {
  if (offset.opcode !== Opcode.Sub) return null;
  const { left, right } = offset;
  if (left.opcode !== Opcode.PtrToInt || right.opcode !== Opcode.PtrToInt || right.value !== base) return null;
  return left.value.type === base.type && underlyingObject(left.value) === underlyingObject(base) ? left.value : null;
}

export function simplifyGetElementPtr(
  sourceType: Type,
  base: Value,
  indices: readonly Value[],
  flags: number,
  layout: DataLayout,
): Value | null {
  const type = getElementPtrType(base, indices);
  if (base.kind === ValueKind.Poison || indices.some(isUndefOrPoison)) {
    return base.kind === ValueKind.Poison || indices.some((index) => index.kind === ValueKind.Poison)
      ? poison(type)
      : null;
  }
  if (type === base.type && indices.every(isZero)) return base;
  if (isConstant(base) && indices.every(isConstant)) return foldGetElementPtr(sourceType, base, indices, flags, layout);
  if (indices.length !== 1 || type !== base.type || sourceType.isScalable) return null;
  const stride = layout.allocSize(sourceType);
  if (stride === 0) return base;
  return stride === 1 && indices[0].opcode === Opcode.Sub && indices[0].type === layout.indexType(type)
    ? simplifyRebasedPointer(base, indices[0])
    : null;
}

/** How many leading indices two paths into an aggregate share. */
export function sharedIndexCount(first: readonly number[], second: readonly number[]): number {
  let count = 0;
  while (count < first.length && count < second.length && first[count] === second[count]) count++;
  return count;
}

export function simplifyExtractValue(aggregate: Value, indices: readonly number[]): Value | null {
  let source = aggregate;
  for (let steps = 0; source.opcode === Opcode.InsertValue && steps < MAX_INSERT_CHAIN; steps++) {
    const shared = sharedIndexCount(source.indices, indices);
    if (shared === source.indices.length)
      return shared === indices.length ? source.value : simplifyExtractValue(source.value, indices.slice(shared));
    if (shared === indices.length) return null;
    source = source.aggregate;
  }
  return isConstant(source) ? foldExtractValue(source, indices) : null;
}

export function simplifyInsertValue(aggregate: Value, value: Value, indices: readonly number[]): Value | null {
  if (value.kind === ValueKind.Poison) return aggregate;
  if (isConstant(aggregate) && isConstant(value)) return foldInsertValue(aggregate, value, indices);
  if (value.opcode !== Opcode.ExtractValue || value.aggregate.type !== aggregate.type) return null;
  if (value.indices.length !== indices.length || sharedIndexCount(value.indices, indices) < indices.length) return null;
  return aggregate === value.aggregate || aggregate.kind === ValueKind.Poison ? value.aggregate : null;
}

export function simplifyExtractElement(vector: Value, index: Value): Value | null {
  if (isConstant(vector) && isConstant(index)) return foldExtractElement(vector, index);
  if (vector.kind === ValueKind.ConstantSplat) return vector.operands[0];
  if (index.kind !== ValueKind.ConstantInt || vector.type.isScalable) return null;
  if (index.unsigned >= vector.type.elementCount) return poison(vector.type.scalar);
  let source: Value = vector;
  let lane = Number(index.unsigned);
  for (let steps = 0; steps < MAX_INSERT_CHAIN; steps++) {
    if (source.opcode === Opcode.InsertElement && source.index.kind === ValueKind.ConstantInt) {
      if (Number(source.index.unsigned) === lane) return source.value;
      source = source.vector;
    } else if (source.opcode === Opcode.ShuffleVector) {
      const count = source.left.type.elementCount;
      const picked: number = source.mask[lane];
      if (picked < 0) return poison(vector.type.scalar);
      source = picked < count ? source.left : source.right;
      lane = picked % count;
    } else break;
  }
  return isConstant(source) ? constantElement(source, lane) : null;
}

export function simplifyInsertElement(vector: Value, value: Value, index: Value): Value | null {
  if (isConstant(vector) && isConstant(value) && isConstant(index)) return foldInsertElement(vector, value, index);
  if (value.kind === ValueKind.Poison) return vector;
  return value.opcode === Opcode.ExtractElement && value.vector === vector && value.index === index ? vector : null;
}

export function simplifyShuffleVector(left: Value, right: Value, mask: readonly number[]): Value | null {
  if (isConstant(left) && isConstant(right)) return foldShuffleVector(left, right, mask);
  const count = left.type.elementCount;
  if (mask.length !== count || left.type.isScalable) return null;
  if (mask.every((picked, lane) => picked < 0 || picked === lane)) return left;
  return mask.every((picked, lane) => picked < 0 || picked === lane + count) ? right : null;
}

function simplifyCall(call: CallInst, layout: DataLayout, operands: readonly Value[] | undefined): Value | null {
  if (call.type.isVoid || call.tailCallKind === TailCallKind.MustTail) return null;
  const id = call.intrinsic;
  if (id === Intrinsic.None || call.attributes.fn.has(Attribute.StrictFP)) return null;
  return simplifyIntrinsic(
    id,
    call.type,
    operands === undefined ? call.arguments : operands.slice(0, call.argumentCount),
    layout,
  );
}

/** Settles the usual getelementptr by its last index, which saves making an array of them all. */
function simplifyAddress(address: GetElementPtrInst, layout: DataLayout): Value | null {
  const { pointer, operandCount } = address;
  if (operandCount > 1 && !isConstant(pointer)) {
    const last = address.operand(operandCount - 1);
    if (last.kind === ValueKind.ConstantInt) {
      if (last.number !== 0) return null;
      if (operandCount <= 3 && isZero(address.operand(1)) && address.type === pointer.type) return pointer;
    } else if (last.kind === ValueKind.Instruction && last.opcode !== Opcode.Sub) return null;
  }
  return simplifyOperation(address, layout, undefined);
}

function simplifyOperation(
  instruction: Instruction,
  layout: DataLayout,
  operands: readonly Value[] | undefined,
): Value | null {
  if (instruction.operandCount === 0 || mayFlushOperands(instruction, operands)) return null;
  const first = operands === undefined ? instruction.operand(0) : operands[0];
  const second = instruction.operandCount < 2 ? first : operands === undefined ? instruction.operand(1) : operands[1];
  switch (instruction.opcode) {
    case Opcode.Load:
      return isConstant(first) && !instruction.isVolatile ? foldLoad(first, instruction.type, layout) : null;
    case Opcode.GetElementPtr:
      return simplifyGetElementPtr(
        instruction.sourceElementType,
        first,
        operands?.slice(1) ?? instruction.indexOperands,
        instruction.flags,
        layout,
      );
    case Opcode.ICmp:
    case Opcode.FCmp:
      return simplifyCompare(instruction.predicate, first, second, instruction.flags, layout);
    case Opcode.Call:
      return simplifyCall(instruction, layout, operands);
    case Opcode.Select:
      return simplifySelect(first, second, operands?.[2] ?? instruction.falseValue, layout);
    case Opcode.ExtractValue:
      return simplifyExtractValue(first, instruction.indices);
    case Opcode.InsertValue:
      return simplifyInsertValue(first, second, instruction.indices);
    case Opcode.ExtractElement:
      return simplifyExtractElement(first, second);
    case Opcode.InsertElement:
      return simplifyInsertElement(first, second, operands?.[2] ?? instruction.index);
    case Opcode.ShuffleVector:
      return simplifyShuffleVector(first, second, instruction.mask);
    case Opcode.FNeg:
      return isConstant(first) ? foldNegate(first) : first.opcode === Opcode.FNeg ? first.value : null;
    case Opcode.Freeze:
      return isNeverUndefOrPoison(first) ? first : null;
    default:
      if (isBinaryInst(instruction))
        return simplifyBinary(instruction.opcode, first, second, instruction.flags, layout);
      return isCastInst(instruction) ? simplifyCast(instruction.opcode, first, instruction.type, layout) : null;
  }
}

/**
 * A value that may replace the instruction's result, or would if it had the given `operands`. A phi is judged by its
 * own operands only.
 */
export function simplifyInstruction(
  instruction: Instruction,
  layout: DataLayout,
  operands?: readonly Value[],
  dominators: DominatorTree | null = null,
): Value | null {
  if (instruction.opcode === Opcode.Phi) return operands === undefined ? simplifyPhi(instruction, dominators) : null;
  const result =
    instruction.opcode === Opcode.GetElementPtr && operands === undefined
      ? simplifyAddress(instruction, layout)
      : simplifyOperation(instruction, layout, operands);
  // An instruction in unreachable code may be its own operand.
  return result === instruction && operands === undefined ? poison(instruction.type) : result;
}
