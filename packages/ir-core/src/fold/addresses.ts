import {
  type Constant,
  constantExpression,
  constantInt,
  constantSplat,
  type DataLayout,
  Flag,
  getElementPtrType,
  IN_BOUNDS,
  isNullValue,
  isUndefOrPoison,
  Opcode,
  poison,
  type Type,
  TypeKind,
  undef,
  ValueKind,
  type VectorType,
} from '../model/index.ts';
import { mapLanes, splatValue } from './lanes.ts';

export interface ConstantAddress {
  readonly base: Constant;
  /** In bytes, signed. */
  readonly offset: bigint;
  readonly isInBounds: boolean;
}

/** The bytes that indices add to a pointer, before wrapping; null unless all are plain integers. */
function offsetOfIndices(sourceType: Type, indices: readonly Constant[], layout: DataLayout): bigint | null {
  if (!sourceType.isSized || sourceType.isScalable) return null;
  let offset = 0n;
  let type = sourceType;
  for (let position = 0; position < indices.length; position++) {
    const index = indices[position];
    if (index.kind !== ValueKind.ConstantInt) return null;
    if (position > 0 && type.kind === TypeKind.Struct) {
      offset += BigInt(layout.fieldOffsets(type)[index.number]);
      type = type.elements[index.number];
    } else {
      if (position > 0) type = type.elementAt(0);
      offset += index.signed * BigInt(layout.allocSize(type));
    }
  }
  return offset;
}

/** Splits a pointer into what its `getelementptr` expressions start from and what they add. */
export function decomposeAddress(pointer: Constant, layout: DataLayout): ConstantAddress {
  let base = pointer;
  let offset = 0n;
  let isInBounds = true;
  while (base.kind === ValueKind.ConstantExpression && base.operation === Opcode.GetElementPtr) {
    const step = offsetOfIndices(base.details.sourceElementType!, base.operands.slice(1), layout);
    if (step === null) break;
    offset += step;
    isInBounds &&= (base.flags & Flag.InBounds) !== 0;
    base = base.operands[0];
  }
  return {
    base,
    offset: offset === 0n ? offset : BigInt.asIntN(layout.indexType(pointer.type).scalar.bitWidth, offset),
    isInBounds,
  };
}

/** `base` plus a number of bytes, in the one form that the folder gives to addresses. */
export function constantAddress({ base, offset, isInBounds }: ConstantAddress, layout: DataLayout): Constant {
  const index = constantInt(layout.indexType(base.type), offset);
  if (isNullValue(index)) return base;
  const flags = isInBounds ? IN_BOUNDS | (offset > 0n ? Flag.NoUnsignedWrap : Flag.None) : Flag.None;
  return constantExpression(Opcode.GetElementPtr, base.type, [base, index], {
    flags,
    sourceElementType: base.context.i8,
  });
}

/** @internal The folds that need no data layout. */
export function foldTrivialAddress(base: Constant, indices: readonly Constant[], hasRange: boolean): Constant | null {
  if (indices.length === 0) return base;
  if (isUndefOrPoison(base)) return (base.kind === ValueKind.Poison ? poison : undef)(getElementPtrType(base, indices));
  if (hasRange || !indices.every((index) => isNullValue(index) || isUndefOrPoison(index))) return null;
  const type = getElementPtrType(base, indices);
  return type === base.type ? base : constantSplat(type as VectorType, base);
}

/** Equal addresses within one object fold to the same constant, but for their flags. */
export function foldGetElementPtr(
  sourceType: Type,
  base: Constant,
  indices: readonly Constant[],
  flags: number,
  layout: DataLayout,
): Constant | null {
  const trivial = foldTrivialAddress(base, indices, false);
  if (trivial !== null) return trivial;
  const type = getElementPtrType(base, indices);
  if (type.isVector()) {
    if (
      type.isScalable &&
      [base, ...indices].some((operand) => operand.type.isVector() && splatValue(operand) === null)
    )
      return null;
    return mapLanes(type, [base, ...indices], ([lane, ...rest]) =>
      foldGetElementPtr(sourceType, lane, rest, flags, layout),
    );
  }
  const step = offsetOfIndices(sourceType, indices, layout);
  if (step === null) return null;
  const inner = decomposeAddress(base, layout);
  const isInBounds = inner.isInBounds && (flags & Flag.InBounds) !== 0;
  return constantAddress({ base: inner.base, offset: inner.offset + step, isInBounds }, layout);
}
