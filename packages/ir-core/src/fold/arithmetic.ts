import {
  type Constant,
  constantFloat,
  constantFloatFromBits,
  constantInt,
  constantNull,
  Flag,
  isCommutativeOpcode,
  isFloatBinaryOpcode,
  isUndefOrPoison,
  Opcode,
  poison,
  splatInteger,
  undef,
  ValueKind,
} from '../model/index.ts';
import { floatBinary, floatFormats, floatNegate, integerBinary } from '../numeric/index.ts';
import { mapLanes } from './lanes.ts';

/** Whether `x op constant` is `x`. */
function isRightIdentity(opcode: Opcode, constant: Constant): boolean {
  const integer = splatInteger(constant);
  if (integer === null || opcode === Opcode.URem || opcode === Opcode.SRem) return false;
  if (opcode === Opcode.And) return integer.number === -1;
  return integer.unsigned === (opcode === Opcode.Mul || opcode === Opcode.UDiv || opcode === Opcode.SDiv ? 1n : 0n);
}

/** At least one operand is undef, which may be taken as whichever value suits. */
function foldWithUndef(opcode: Opcode, a: Constant, b: Constant): Constant {
  const type = a.type;
  if (isFloatBinaryOpcode(opcode)) return a === b ? a : constantFloat(type, Number.NaN);
  switch (opcode) {
    case Opcode.Add:
    case Opcode.Sub:
      return undef(type);
    case Opcode.Xor:
      return a === b ? constantNull(type) : undef(type);
    case Opcode.And:
    case Opcode.Mul:
      return a === b ? a : constantNull(type);
    case Opcode.Or:
      return a === b ? a : constantInt(type, -1);
    default: {
      const isDivision = opcode >= Opcode.UDiv && opcode <= Opcode.SRem;
      return b.kind === ValueKind.Undef || (isDivision && b === constantNull(type)) ? poison(type) : constantNull(type);
    }
  }
}

/** A result that `constant`, on the right, decides whatever the other operand is. */
function foldAbsorbing(opcode: Opcode, constant: Constant): Constant | null {
  if (constant.kind !== ValueKind.ConstantInt) return null;
  if (opcode === Opcode.Or) return constant.number === -1 ? constant : null;
  return constant.number === 0 && (opcode === Opcode.And || opcode === Opcode.Mul) ? constant : null;
}

/** @internal All of `foldBinary` that does not go lane by lane. */
export function foldWholeBinary(opcode: Opcode, a: Constant, b: Constant, flags: number): Constant | null {
  const type = a.type;
  if (a.kind === ValueKind.ConstantInt && b.kind === ValueKind.ConstantInt) {
    const result = integerBinary(opcode, type.bitWidth, a.unsigned, b.unsigned, flags);
    return result === undefined ? poison(type) : constantInt(type, result);
  }
  if (a.kind === ValueKind.ConstantFloat && b.kind === ValueKind.ConstantFloat) {
    const format = floatFormats[a.type.format];
    return format.hasArithmetic ? constantFloatFromBits(a.type, floatBinary(opcode, format, a.bits, b.bits)) : null;
  }
  const commutes = isCommutativeOpcode(opcode);
  if (isRightIdentity(opcode, b)) return a;
  if (commutes && isRightIdentity(opcode, a)) return b;
  if (a.kind === ValueKind.Poison || b.kind === ValueKind.Poison) return poison(type);
  if ((a.kind === ValueKind.Undef || b.kind === ValueKind.Undef) && (!type.isVector() || type.isScalable))
    return foldWithUndef(opcode, a, b);
  return foldAbsorbing(opcode, b) ?? (commutes ? foldAbsorbing(opcode, a) : null);
}

/** `add` to `frem`. A broken promise in `flags` gives poison. */
export function foldBinary(opcode: Opcode, a: Constant, b: Constant, flags: number = Flag.None): Constant | null {
  return (
    foldWholeBinary(opcode, a, b, flags) ?? mapLanes(a.type, [a, b], ([x, y]) => foldWholeBinary(opcode, x, y, flags))
  );
}

/** `fneg`. */
export function foldNegate(value: Constant): Constant | null {
  if (isUndefOrPoison(value)) return value;
  if (value.kind !== ValueKind.ConstantFloat) return mapLanes(value.type, [value], ([lane]) => foldNegate(lane));
  return constantFloatFromBits(value.type, floatNegate(floatFormats[value.type.format], value.bits));
}
