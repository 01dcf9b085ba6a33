// What intrinsics and `atomicrmw` do to the bits of their lanes, given their types, for both interpreters.

import { Intrinsic } from '../intrinsics/ids.ts';
import { AtomicOperation, Opcode } from '../model/opcodes.ts';
import type { Type } from '../model/types.ts';
import {
  floatAbsolute,
  floatAdd,
  floatCopySign,
  floatDivide,
  floatMultiply,
  floatRoundToIntegral,
  floatScale,
  floatSplitExponent,
  floatSubtract,
} from './float-arithmetic.ts';
import {
  classifyFloat,
  convertFloat,
  floatFromInteger,
  floatIsInfinite,
  floatToInteger,
  floatToIntegerSaturating,
} from './float-convert.ts';
import { type FloatFormat, floatFormats } from './float-format.ts';
import { integerBinary, integerOverflows, signedMinimum } from './integer.ts';
import { floatIntrinsics, integerIntrinsics, overflowIntrinsics } from './intrinsic-semantics.ts';

/** Undefined is poison. */
export type BitsOperation = (a: bigint, b: bigint, c: bigint) => bigint | undefined;

/** By repeated squaring, in the order of the compilers' run-time libraries. */
function integerPower(format: FloatFormat, base: bigint, power: bigint): bigint {
  const one = floatFromInteger(format, 1n);
  let product = one;
  for (let left = power < 0n ? -power : power, square = base; left !== 0n; left >>= 1n) {
    if (left & 1n) product = floatMultiply(format, product, square);
    square = floatMultiply(format, square, square);
  }
  return power < 0n ? floatDivide(format, one, product) : product;
}

function fractionalPart(format: FloatFormat, a: bigint): bigint {
  const rest = floatSubtract(format, a, floatRoundToIntegral(format, a, 'towardZero'));
  return floatCopySign(format, floatIsInfinite(format, a) ? 0n : floatAbsolute(format, rest), a);
}

function onIntegers(id: Intrinsic, result: Type, width: number, field: number): BitsOperation | undefined {
  const plain = integerIntrinsics.get(id);
  if (plain !== undefined) return (a, b, c) => plain(width, a, b, c);
  const checked = overflowIntrinsics.get(id);
  if (checked !== undefined) {
    if (field === 0) return (a, b) => integerBinary(checked.opcode, width, a, b);
    return (a, b) => (integerOverflows(checked.opcode, width, a, b, checked.signed) ? 1n : 0n);
  }
  if (id === Intrinsic.ConvertFromFp16 && result.isFloatingPoint())
    return (a) => convertFloat(floatFormats.half, floatFormats[result.format], a);
  if (id !== Intrinsic.Scmp && id !== Intrinsic.Ucmp) return undefined;
  const bias = id === Intrinsic.Scmp ? signedMinimum(width) : 0n;
  return (a, b) => (a === b ? 0n : (a ^ bias) < (b ^ bias) ? BigInt.asUintN(result.bitWidth, -1n) : 1n);
}

/**
 * One lane of an intrinsic whose result is fixed by its operands, or of one field of its result. The types are those
 * of lanes. Undefined for any other intrinsic.
 */
export function laneIntrinsic(
  id: Intrinsic,
  result: Type,
  [first, second]: readonly Type[],
  field = 0,
): BitsOperation | undefined {
  if (first?.isInteger()) return onIntegers(id, result, first.bitWidth, field);
  if (!first?.isFloatingPoint() || !floatFormats[first.format].hasArithmetic) return undefined;
  const format = floatFormats[first.format];
  const plain = floatIntrinsics.get(id);
  if (plain !== undefined) return (a, b, c) => plain(format, a, b, c);
  const width = result.bitWidth;
  switch (id) {
    case Intrinsic.Lround:
    case Intrinsic.Llround:
      return (a) => floatToInteger(format, a, width, true, 'nearestAway');
    case Intrinsic.Lrint:
    case Intrinsic.Llrint:
      return (a) => floatToInteger(format, a, width, true, 'nearestEven');
    case Intrinsic.FptosiSat:
    case Intrinsic.FptouiSat:
      return (a) => floatToIntegerSaturating(format, a, width, id === Intrinsic.FptosiSat);
    case Intrinsic.ConvertToFp16:
      return (a) => convertFloat(format, floatFormats.half, a);
    case Intrinsic.IsFpclass:
      return (a, mask) => (classifyFloat(format, a) & Number(mask) ? 1n : 0n);
    case Intrinsic.Canonicalize:
      return (a) => floatAdd(format, a, format.signBit);
    case Intrinsic.Ldexp:
      return (a, power) => floatScale(format, a, Number(BigInt.asIntN(second.bitWidth, power)));
    case Intrinsic.Powi:
      return (a, power) => integerPower(format, a, BigInt.asIntN(second.bitWidth, power));
    case Intrinsic.Frexp:
      return (a) => BigInt.asUintN(width, BigInt(floatSplitExponent(format, a)[field]));
    case Intrinsic.Modf:
      return (a) => (field === 0 ? fractionalPart(format, a) : floatRoundToIntegral(format, a, 'towardZero'));
    default:
      return undefined;
  }
}

/**
 * For an intrinsic that only moves lanes: which lane of its vector operands, taken in a row, each lane of its result,
 * or of one field of it, is. `lengths` are those of the vector operands, and `immediate` is the last operand.
 */
export function laneSource(
  id: Intrinsic,
  lengths: readonly number[],
  immediate: () => number,
  field = 0,
): ((lane: number) => number) | undefined {
  const [length] = lengths;
  if (id >= Intrinsic.VectorInterleave2 && id <= Intrinsic.VectorInterleave8)
    return (lane) => (lane % lengths.length) * length + Math.floor(lane / lengths.length);
  if (id >= Intrinsic.VectorDeinterleave2 && id <= Intrinsic.VectorDeinterleave8)
    return (lane) => lane * (id - Intrinsic.VectorDeinterleave2 + 2) + field;
  switch (id) {
    case Intrinsic.VectorReverse:
      return (lane) => length - 1 - lane;
    case Intrinsic.VectorExtract:
    case Intrinsic.VectorSpliceLeft:
      return (lane) => lane + immediate();
    case Intrinsic.VectorSpliceRight:
      return (lane) => lane + length - immediate();
    case Intrinsic.VectorInsert:
      return (lane) => (lane >= immediate() && lane < immediate() + lengths[1] ? length + lane - immediate() : lane);
    default:
      return undefined;
  }
}

/** An instruction, an intrinsic, or a function whose result is yet to be wrapped. */
export type AtomicUpdate = { opcode: Opcode } | { intrinsic: Intrinsic } | ((old: bigint, value: bigint) => bigint);

/** What each `atomicrmw` stores. */
export const atomicUpdates: Readonly<Record<AtomicOperation, AtomicUpdate>> = {
  [AtomicOperation.Xchg]: (_, value) => value,
  [AtomicOperation.Add]: { opcode: Opcode.Add },
  [AtomicOperation.Sub]: { opcode: Opcode.Sub },
  [AtomicOperation.And]: { opcode: Opcode.And },
  [AtomicOperation.Nand]: (old, value) => ~(old & value),
  [AtomicOperation.Or]: { opcode: Opcode.Or },
  [AtomicOperation.Xor]: { opcode: Opcode.Xor },
  [AtomicOperation.Max]: { intrinsic: Intrinsic.Smax },
  [AtomicOperation.Min]: { intrinsic: Intrinsic.Smin },
  [AtomicOperation.UMax]: { intrinsic: Intrinsic.Umax },
  [AtomicOperation.UMin]: { intrinsic: Intrinsic.Umin },
  [AtomicOperation.FAdd]: { opcode: Opcode.FAdd },
  [AtomicOperation.FSub]: { opcode: Opcode.FSub },
  [AtomicOperation.FMax]: { intrinsic: Intrinsic.Maxnum },
  [AtomicOperation.FMin]: { intrinsic: Intrinsic.Minnum },
  [AtomicOperation.UIncWrap]: (old, value) => (old >= value ? 0n : old + 1n),
  [AtomicOperation.UDecWrap]: (old, value) => (old === 0n || old > value ? value : old - 1n),
  [AtomicOperation.USubCond]: (old, value) => (old >= value ? old - value : old),
  [AtomicOperation.USubSat]: { intrinsic: Intrinsic.UsubSat },
  [AtomicOperation.FMaximum]: { intrinsic: Intrinsic.Maximum },
  [AtomicOperation.FMinimum]: { intrinsic: Intrinsic.Minimum },
};
