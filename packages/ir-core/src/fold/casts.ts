import {
  type Constant,
  constantAggregate,
  constantExpression,
  constantFloatFromBits,
  constantInt,
  constantNull,
  type DataLayout,
  Flag,
  isNullValue,
  Opcode,
  poison,
  type Type,
  TypeKind,
  undef,
  ValueKind,
} from '../model/index.ts';
import { convertFloat, floatFormats, floatFromInteger, floatToInteger, integerCast } from '../numeric/index.ts';
import { decomposeAddress } from './addresses.ts';
import { mapLanes, membersOf } from './lanes.ts';

/** The bits of a number or a vector of numbers, as `bitcast` sees them. Undef lanes count as zero. */
export function constantBits(constant: Constant, isBigEndian: boolean): bigint | null {
  if (constant.kind === ValueKind.ConstantInt) return constant.unsigned;
  if (constant.kind === ValueKind.ConstantFloat) return constant.bits;
  if (constant.kind === ValueKind.Undef || constant.kind === ValueKind.Poison) return 0n;
  const lanes = constant.type.isVector() ? membersOf(constant) : null;
  if (lanes === null) return null;
  let pieces = (isBigEndian ? lanes.reverse() : lanes).map((lane) => constantBits(lane, isBigEndian)!);
  if (pieces.some((piece) => piece === null)) return null;
  // Joining neighbours keeps a long vector from taking quadratic time.
  for (let width = BigInt(constant.type.scalar.bitWidth); pieces.length > 1; width *= 2n) {
    const joined: bigint[] = [];
    for (let low = 0; low < pieces.length; low += 2) joined.push(pieces[low] | ((pieces[low + 1] ?? 0n) << width));
    pieces = joined;
  }
  return pieces[0];
}

/** The inverse of `constantBits`. Bits beyond the type's width are ignored. */
export function constantFromBits(type: Type, bits: bigint, isBigEndian: boolean): Constant {
  if (type.isFloatingPoint()) return constantFloatFromBits(type, BigInt.asUintN(type.bitWidth, bits));
  if (type.kind !== TypeKind.Vector) return constantInt(type, bits);
  const { element, length } = type;
  const lanes = Array.from({ length }, (_, lane) =>
    constantFromBits(element, bits >> BigInt(lane * element.bitWidth), isBigEndian),
  );
  return constantAggregate(type, isBigEndian ? lanes.reverse() : lanes);
}

/** Reinterpreting lanes takes time quadratic in their number. */
export const MAX_REINTERPRETED_BITS = 1 << 15;

function foldNumberCast(opcode: Opcode, value: Constant, type: Type, flags: number): Constant | null {
  const integerResult = (bits: bigint | undefined): Constant =>
    bits === undefined ? poison(type) : constantInt(type, bits);
  const from = value.type.isFloatingPoint() ? floatFormats[value.type.format] : null;
  const to = type.isFloatingPoint() ? floatFormats[type.format] : null;
  if (type.scalar !== type || type.bitWidth === 0 || to?.hasArithmetic === false) return null;
  if (value.kind === ValueKind.ConstantInt) {
    if (to === null)
      return integerResult(integerCast(opcode, value.type.bitWidth, type.bitWidth, value.unsigned, flags));
    if (opcode === Opcode.BitCast) return constantFromBits(type, value.unsigned, false);
    return constantFromBits(
      type,
      floatFromInteger(to, opcode === Opcode.SIToFP ? value.signed : value.unsigned),
      false,
    );
  }
  if (value.kind !== ValueKind.ConstantFloat || from === null) return null;
  if (opcode === Opcode.BitCast) return to === null && from.hasArithmetic ? constantInt(type, value.bits) : null;
  if (to !== null) return constantFromBits(type, convertFloat(from, to, value.bits), false);
  return integerResult(floatToInteger(from, value.bits, type.bitWidth, opcode === Opcode.FPToSI));
}

/** @internal The folds that need no data layout, make no expression and do not go lane by lane. */
export function foldWholeCast(opcode: Opcode, value: Constant, type: Type, flags: number): Constant | null {
  if (value.type === type) return value;
  if (value.kind === ValueKind.Poison) return poison(type);
  if (value.kind === ValueKind.Undef) {
    // These cannot give every value of their type.
    const isWidening =
      opcode === Opcode.ZExt || opcode === Opcode.SExt || opcode === Opcode.UIToFP || opcode === Opcode.SIToFP;
    return isWidening ? constantNull(type) : undef(type);
  }
  if (isNullValue(value) && opcode !== Opcode.AddrSpaceCast && type.kind !== TypeKind.X86Amx) return constantNull(type);
  return foldNumberCast(opcode, value, type, flags);
}

/** @internal Whether a cast works on each lane separately. */
export function keepsLanes(from: Type, to: Type): boolean {
  return from.isVector() && to.isVector() && from.length === to.length;
}

/** The integer behind a pointer that is made from one. */
export function integerAddress(pointer: Constant, layout: DataLayout): bigint | null {
  if (!pointer.type.isPointer()) return null;
  const { addressSpace } = pointer.type;
  const width = layout.pointerBits(addressSpace);
  if (layout.isNonIntegral(addressSpace) || layout.indexBits(addressSpace) !== width) return null;
  const { base, offset } = decomposeAddress(pointer, layout);
  const start =
    base.kind === ValueKind.ConstantExpression && base.operation === Opcode.IntToPtr ? base.operands[0] : base;
  if (start.kind !== ValueKind.ConstantInt && start.kind !== ValueKind.ConstantNull) return null;
  return BigInt.asUintN(width, offset + (start.kind === ValueKind.ConstantInt ? start.unsigned : 0n));
}

function foldWithLayout(opcode: Opcode, value: Constant, type: Type, layout: DataLayout): Constant | null {
  if (opcode === Opcode.PtrToInt || opcode === Opcode.PtrToAddr) {
    const address = integerAddress(value, layout);
    return address === null ? null : constantInt(type, address);
  }
  if (opcode === Opcode.IntToPtr && type.isPointer() && value.kind === ValueKind.ConstantExpression) {
    const source = value.operands[0];
    const isLossless = value.type.bitWidth >= layout.pointerBits(type.addressSpace);
    return value.operation === Opcode.PtrToInt && source.type === type && isLossless ? source : null;
  }
  const isPlain = (side: Type): boolean =>
    side.scalar.kind !== TypeKind.PpcFp128 && side.kind !== TypeKind.X86Amx && !side.isScalable;
  if (opcode !== Opcode.BitCast || type.bitWidth === 0 || type.bitWidth > MAX_REINTERPRETED_BITS) return null;
  const bits = isPlain(type) && isPlain(value.type) ? constantBits(value, layout.isBigEndian) : null;
  return bits === null ? null : constantFromBits(type, bits, layout.isBigEndian);
}

/** The only expressions that this makes are `ptrtoint` of a pointer and `inttoptr` of a plain integer. */
export function foldCast(
  opcode: Opcode,
  value: Constant,
  type: Type,
  layout?: DataLayout,
  flags: number = Flag.None,
): Constant | null {
  const whole = foldWholeCast(opcode, value, type, flags);
  if (whole !== null) return whole;
  if (keepsLanes(value.type, type))
    return mapLanes(type, [value], ([lane]) => foldCast(opcode, lane, type.scalar, layout, flags));
  const folded = layout === undefined ? null : foldWithLayout(opcode, value, type, layout);
  if (folded !== null) return folded;
  const staysSimple =
    opcode === Opcode.PtrToInt || (opcode === Opcode.IntToPtr && value.kind === ValueKind.ConstantInt);
  return staysSimple ? constantExpression(opcode, type, [value]) : null;
}
