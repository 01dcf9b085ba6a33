import {
  type Constant,
  constantInt,
  constantNull,
  type DataLayout,
  isEqualityPredicate,
  isGlobalValue,
  isSignedPredicate,
  Linkage,
  Opcode,
  Predicate,
  poison,
  type Type,
  UnnamedAddress,
  undef,
  ValueKind,
} from '../model/index.ts';
import { compareFloats, FloatOrder, floatFormats, integerCompare } from '../numeric/index.ts';
import { type ConstantAddress, decomposeAddress } from './addresses.ts';
import { integerAddress } from './casts.ts';
import { mapLanes } from './lanes.ts';

function isNeverNull({ base, offset, isInBounds }: ConstantAddress): boolean {
  if (!base.type.isPointer() || base.type.addressSpace !== 0 || (offset !== 0n && !isInBounds)) return false;
  if (base.kind === ValueKind.BlockAddress) return true;
  return isGlobalValue(base) && base.kind !== ValueKind.GlobalAlias && base.linkage !== Linkage.ExternalWeak;
}

/** Whether the address lies within an object that shares its bytes with no other. */
function isInsideOwnObject({ base, offset }: ConstantAddress, layout: DataLayout | undefined): boolean {
  if (base.kind !== ValueKind.Function && base.kind !== ValueKind.GlobalVariable) return false;
  if (base.isInterposable || base.unnamedAddress === UnnamedAddress.Global) return false;
  if (base.kind === ValueKind.Function) return offset === 0n;
  if (!base.valueType.isSized) return false;
  return layout === undefined
    ? !base.valueType.isAggregate()
    : offset >= 0n && offset < layout.allocSize(base.valueType);
}

function comparePointers(
  predicate: Predicate,
  a: Constant,
  b: Constant,
  layout: DataLayout | undefined,
): boolean | undefined {
  const [x, y] = [a, b].map((base) =>
    layout ? decomposeAddress(base, layout) : { base, offset: 0n, isInBounds: true },
  );
  if (layout !== undefined && a.type.isPointer()) {
    const first = integerAddress(a, layout);
    const second = integerAddress(b, layout);
    if (first !== null && second !== null)
      return integerCompare(predicate, layout.pointerBits(a.type.addressSpace), first, second);
  }
  if (isSignedPredicate(predicate)) return undefined;
  const isEquality = isEqualityPredicate(predicate);
  // An unsigned predicate compares its operands as they are given, so any numbers in the right order will do.
  const holdsFor = (left: bigint, right: bigint): boolean => integerCompare(predicate, 0, left, right);
  if (x.base === y.base) return isEquality || (x.isInBounds && y.isInBounds) ? holdsFor(x.offset, y.offset) : undefined;
  if (b.kind === ValueKind.ConstantNull && isNeverNull(x)) return holdsFor(1n, 0n);
  if (a.kind === ValueKind.ConstantNull && isNeverNull(y)) return holdsFor(0n, 1n);
  return isEquality && isInsideOwnObject(x, layout) && isInsideOwnObject(y, layout) ? holdsFor(0n, 1n) : undefined;
}

/** The pointer whose whole address an integer is. */
function pointerBehind(integer: Constant, layout: DataLayout): Constant | null {
  if (integer.kind !== ValueKind.ConstantExpression || integer.operation !== Opcode.PtrToInt) return null;
  const pointer = integer.operands[0];
  return layout.sizeInBits(pointer.type) === integer.type.bitWidth ? pointer : null;
}

function compareScalars(
  predicate: Predicate,
  a: Constant,
  b: Constant,
  layout: DataLayout | undefined,
): boolean | undefined {
  if (a.kind === ValueKind.ConstantInt && b.kind === ValueKind.ConstantInt)
    return integerCompare(predicate, a.type.bitWidth, a.unsigned, b.unsigned);
  if (a.kind === ValueKind.ConstantFloat && b.kind === ValueKind.ConstantFloat) {
    return (predicate & compareFloats(floatFormats[a.type.format], a.bits, b.bits)) !== 0;
  }
  if (predicate < Predicate.Eq) return undefined;
  if (a === b) return integerCompare(predicate, 1, 0n, 0n);
  if (a.type.isPointer()) return comparePointers(predicate, a, b, layout);
  const x = layout && pointerBehind(a, layout);
  if (!x) return undefined;
  const y = b.kind === ValueKind.ConstantInt && b.number === 0 ? constantNull(x.type) : pointerBehind(b, layout);
  return y?.type === x.type ? comparePointers(predicate, x, y, layout) : undefined;
}

function compareWithUndef(predicate: Predicate, type: Type, areBothUndef: boolean): Constant {
  // Undef may be a NaN, or equal to the other operand.
  if (predicate < Predicate.Eq) return constantInt(type, predicate & FloatOrder.Unordered ? 1 : 0);
  if (areBothUndef || isEqualityPredicate(predicate)) return undef(type);
  return constantInt(type, integerCompare(predicate, 1, 0n, 0n) ? 1 : 0);
}

/** `icmp` and `fcmp`. */
export function foldCompare(predicate: Predicate, a: Constant, b: Constant, layout?: DataLayout): Constant | null {
  const type = a.type.withScalar(a.context.i1);
  if (predicate === Predicate.FFalse || predicate === Predicate.FTrue) return constantInt(type, predicate & 1);
  if (a.kind === ValueKind.Poison || b.kind === ValueKind.Poison) return poison(type);
  if (a.kind === ValueKind.Undef || b.kind === ValueKind.Undef) return compareWithUndef(predicate, type, a === b);
  if (type.isVector()) return mapLanes(type, [a, b], ([x, y]) => foldCompare(predicate, x, y, layout));
  const holds = compareScalars(predicate, a, b, layout);
  return holds === undefined ? null : constantInt(type, holds ? 1 : 0);
}
