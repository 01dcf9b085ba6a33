// Transcendental functions are folded only where their result is exact: JavaScript's differ from the C library's in
// the last bit, and from engine to engine.

import { Intrinsic } from '../intrinsics/index.ts';
import {
  type Constant,
  type ConstantFloat,
  type ConstantInt,
  constantAggregate,
  constantFloat,
  constantFloatFromBits,
  constantInt,
  type FloatingPointType,
  isUndefOrPoison,
  poison,
  type Type,
  ValueKind,
} from '../model/index.ts';
import {
  classifyFloat,
  floatFormats,
  floatIntrinsics,
  floatScale,
  floatSplitExponent,
  floatToInteger,
  floatToIntegerSaturating,
  integerBinary,
  integerIntrinsics,
  integerOverflows,
  overflowIntrinsics,
  type RoundingMode,
  vectorReductions,
} from '../numeric/index.ts';
import { foldBinary } from './arithmetic.ts';
import { mapLanes, membersOf } from './lanes.ts';
import { foldExtractValue, MAX_EXPANDED_MEMBERS } from './members.ts';

function foldToInteger(id: Intrinsic, type: Type, x: ConstantFloat, mask: Constant | undefined): Constant | null {
  const format = floatFormats[x.type.format];
  const round = (mode: RoundingMode): Constant | null => {
    const bits = floatToInteger(format, x.bits, type.bitWidth, true, mode);
    return bits === undefined ? null : constantInt(type, bits);
  };
  switch (id) {
    case Intrinsic.FptosiSat:
    case Intrinsic.FptouiSat:
      return constantInt(type, floatToIntegerSaturating(format, x.bits, type.bitWidth, id === Intrinsic.FptosiSat));
    case Intrinsic.IsFpclass:
      return constantInt(type, classifyFloat(format, x.bits) & (mask as ConstantInt).number ? 1 : 0);
    case Intrinsic.Lround:
    case Intrinsic.Llround:
      return round('nearestAway');
    case Intrinsic.Lrint:
    case Intrinsic.Llrint:
      return round('nearestEven');
    default:
      return null;
  }
}

/** An integer to a small natural power, where the format holds the result exactly. */
function exactPower(type: FloatingPointType, base: number, power: number): Constant | null {
  if (!Number.isInteger(base) || base === 0 || !Number.isInteger(power) || power < 0 || power > 64) return null;
  const result = Number(BigInt(base) ** BigInt(power));
  const constant = constantFloat(type, result);
  return Number.isSafeInteger(result) && constant.number === result ? constant : null;
}

function foldToFloat(
  id: Intrinsic,
  type: FloatingPointType,
  args: readonly (ConstantInt | ConstantFloat)[],
): Constant | null {
  const format = floatFormats[type.format];
  const [a, b, c] = args.map((argument) => (argument.kind === ValueKind.ConstantFloat ? argument.bits : 0n));
  const operation = floatIntrinsics.get(id);
  if (operation !== undefined) return constantFloatFromBits(type, operation(format, a, b, c));
  if (id === Intrinsic.Ldexp) return constantFloatFromBits(type, floatScale(format, a, args[1].number));
  // `number` is exact only up to double.
  if (format.width > 64) return null;
  const x = args[0].number;
  switch (id) {
    case Intrinsic.Sin:
    case Intrinsic.Tan:
      return x === 0 ? args[0] : null;
    case Intrinsic.Cos:
    case Intrinsic.Exp:
      return x === 0 ? constantFloat(type, 1) : null;
    case Intrinsic.Log:
    case Intrinsic.Log2:
    case Intrinsic.Log10:
      return x === 1 ? constantFloat(type, 0) : null;
    case Intrinsic.Exp2:
      return exactPower(type, 2, x);
    case Intrinsic.Pow:
    case Intrinsic.Powi:
      return exactPower(type, x, args[1].number);
    default:
      return null;
  }
}

function foldOfIntegers(id: Intrinsic, type: Type, [a, b, c]: readonly ConstantInt[]): Constant | null {
  const width = a.type.bitWidth;
  const operation = integerIntrinsics.get(id);
  if (operation !== undefined) {
    const result = operation(width, a.unsigned, b?.unsigned, c?.unsigned);
    return result === undefined ? poison(type) : constantInt(type, result);
  }
  const checked = overflowIntrinsics.get(id);
  if (checked !== undefined) {
    const result = integerBinary(checked.opcode, width, a.unsigned, b.unsigned)!;
    const overflows = integerOverflows(checked.opcode, width, a.unsigned, b.unsigned, checked.signed);
    return constantAggregate(type, [constantInt(a.type, result), constantInt(a.context.i1, overflows ? 1 : 0)]);
  }
  if (id !== Intrinsic.Scmp && id !== Intrinsic.Ucmp) return null;
  return constantInt(type, Math.sign(Number(id === Intrinsic.Scmp ? a.signed - b.signed : a.unsigned - b.unsigned)));
}

function isNumber(constant: Constant): constant is ConstantInt | ConstantFloat {
  return (
    constant.kind === ValueKind.ConstantInt ||
    (constant.kind === ValueKind.ConstantFloat && floatFormats[constant.type.format].hasArithmetic)
  );
}

function foldScalar(id: Intrinsic, type: Type, args: readonly Constant[]): Constant | null {
  if (!args.every(isNumber)) {
    const propagatesPoison = integerIntrinsics.has(id) || floatIntrinsics.has(id);
    return propagatesPoison && args.some(({ kind }) => kind === ValueKind.Poison) ? poison(type) : null;
  }
  const first = args[0];
  if (first.kind === ValueKind.ConstantInt) return foldOfIntegers(id, type, args as ConstantInt[]);
  if (id === Intrinsic.Frexp) {
    const [fraction, power] = floatSplitExponent(floatFormats[first.type.format], first.bits);
    return constantAggregate(type, [
      constantFloatFromBits(first.type, fraction),
      constantInt(type.elementAt(1), power),
    ]);
  }
  return type.isFloatingPoint() ? foldToFloat(id, type, args) : foldToInteger(id, type, first, args[1]);
}

/** For a result that is a struct of vectors. */
function foldEachField(id: Intrinsic, type: Type, args: readonly Constant[]): Constant | null {
  const laneType = type.context.structType(type.subtypes.map((field) => field.scalar));
  const fields = type.subtypes.map((field, index) =>
    mapLanes(field, args, (lanes) => {
      const result = foldScalar(id, laneType, lanes);
      return result && foldExtractValue(result, [index]);
    }),
  );
  return fields.includes(null) ? null : constantAggregate(type, fields as Constant[]);
}

function foldOfVector(id: Intrinsic, type: Type, args: readonly Constant[]): Constant | null {
  const reduction = vectorReductions.get(id);
  if (reduction === undefined) {
    if (type.isAggregate())
      return overflowIntrinsics.has(id) || id === Intrinsic.Frexp ? foldEachField(id, type, args) : null;
    if (!type.isVector() || args.some((argument) => argument.type.isVector() && argument.type.length !== type.length))
      return null;
    return mapLanes(type, args, (lanes) => foldScalar(id, type.element, lanes));
  }
  const vector = args[args.length - 1];
  const lanes = vector.type.elementCount > MAX_EXPANDED_MEMBERS ? null : membersOf(vector);
  if (lanes === null) return null;
  const [start, ...rest] = [...args.slice(0, -1), ...lanes];
  let result: Constant | null = start;
  for (const lane of rest) {
    result &&=
      reduction.opcode === undefined
        ? foldScalar(reduction.intrinsic!, type, [result, lane])
        : foldBinary(reduction.opcode, result, lane);
  }
  return result;
}

/** A call to an intrinsic whose result has `type`, in the default floating-point environment. */
export function foldIntrinsic(id: Intrinsic, type: Type, args: readonly Constant[]): Constant | null {
  if (args.length === 0 || type.isVoid) return null;
  if (id === Intrinsic.Expect || id === Intrinsic.ExpectWithProbability) return args[0];
  if (id === Intrinsic.IsConstant) return isNumber(args[0]) || isUndefOrPoison(args[0]) ? type.context.true : null;
  if (args.some((argument) => argument.type.isVector())) return foldOfVector(id, type, args);
  return type.isVector() ? null : foldScalar(id, type, args);
}
