import { Opcode } from './opcodes.ts';
import type { Type } from './types.ts';

const isScalarOrVector = ({ scalar }: Type): boolean => scalar.bitWidth > 0 || scalar.isPointer();
const laneCount = (type: Type): number => (type.isVector() ? (type.isScalable ? -type.length : type.length) : 0);

/** Whether a cast instruction or expression can turn a value of type `from` into one of type `to`. */
export function isValidCast(opcode: Opcode, from: Type, to: Type): boolean {
  const source = from.scalar;
  const target = to.scalar;
  if (opcode === Opcode.BitCast) {
    if (!isScalarOrVector(from) || !isScalarOrVector(to))
      return from === to && !from.isAggregate() && from.isFirstClass;
    if (source.isPointer() || target.isPointer())
      return source === target && (laneCount(from) || 1) === (laneCount(to) || 1);
    return from.bitWidth === to.bitWidth && from.isScalable === to.isScalable;
  }
  if (laneCount(from) !== laneCount(to)) return false;
  switch (opcode) {
    case Opcode.Trunc:
      return source.isInteger() && target.isInteger() && source.bitWidth > target.bitWidth;
    case Opcode.ZExt:
    case Opcode.SExt:
      return source.isInteger() && target.isInteger() && source.bitWidth < target.bitWidth;
    case Opcode.FPTrunc:
      return source.isFloatingPoint() && target.isFloatingPoint() && source.bitWidth > target.bitWidth;
    case Opcode.FPExt:
      return source.isFloatingPoint() && target.isFloatingPoint() && source.bitWidth < target.bitWidth;
    case Opcode.UIToFP:
    case Opcode.SIToFP:
      return source.isInteger() && target.isFloatingPoint();
    case Opcode.FPToUI:
    case Opcode.FPToSI:
      return source.isFloatingPoint() && target.isInteger();
    case Opcode.PtrToInt:
    case Opcode.PtrToAddr:
      return source.isPointer() && target.isInteger();
    case Opcode.IntToPtr:
      return source.isInteger() && target.isPointer();
    default:
      return opcode === Opcode.AddrSpaceCast && source.isPointer() && target.isPointer() && source !== target;
  }
}
