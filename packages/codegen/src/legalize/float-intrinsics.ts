// Floating-point intrinsics in terms of plain instructions, or of the C library.

import {
  allOnes,
  type CallLike,
  type ConstantInt,
  constantFloat,
  constantFloatFromBits,
  constantInt,
  constantSplat,
  type FloatingPointType,
  floatFormats,
  floatFromInteger,
  floatInfinity,
  Intrinsic,
  intrinsicBaseName,
  Opcode,
  Predicate,
  quietBit,
  signedMaximum,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { convertFloatTo, isNarrowFloat, mathName } from './floats.ts';
import type { Expansion } from './integer-intrinsics.ts';
import type { Rewriter } from './rewriter.ts';

function isNaNValue(r: Rewriter, value: Value): Value {
  return r.compare(Predicate.FUno, value, value);
}

/** `ordersZeros` puts -0 below +0; a NaN operand is the result if `keepsNaN`, and is otherwise passed over. */
function extremum(isMinimum: boolean, ordersZeros: boolean, keepsNaN: boolean): Expansion {
  return (r, [a, b], type) => {
    let chosen = r.select(r.compare(isMinimum ? Predicate.FOlt : Predicate.FOgt, b, a), b, a);
    if (ordersZeros) {
      const merged = r.binary(isMinimum ? Opcode.Or : Opcode.And, r.bitsOf(a), r.bitsOf(b));
      chosen = r.select(r.compare(Predicate.FOeq, a, b), r.fromBits(merged, type), chosen);
    }
    return r.select(isNaNValue(r, keepsNaN ? b : a), b, chosen);
  };
}

const copySign: Expansion = (r, [magnitude, sign], type) => {
  const mask = signedMaximum(type.scalar.bitWidth);
  return r.fromBits(r.or(r.and(r.bitsOf(magnitude), mask), r.and(r.bitsOf(sign), mask + 1n)), type);
};

/** An x87 value that has an exponent but no integer bit is invalid, and counts as a NaN. This makes it a proper one. */
function mendExtended(r: Rewriter, bits: Value, infinity: bigint): Value {
  const integerBit = infinity & -infinity;
  const hasExponent = r.compare(Predicate.Ne, r.and(bits, infinity ^ integerBit), 0);
  const isInvalid = r.and(hasExponent, r.compare(Predicate.Eq, r.and(bits, integerBit), 0));
  return r.select(isInvalid, r.or(bits, infinity | 1n), bits);
}

const isOfClass: Expansion = (r, [value, classes], type) => {
  const scalar = value.type.scalar as FloatingPointType;
  const format = floatFormats[scalar.format];
  const [infinity, quiet] = [floatInfinity(format), quietBit(format)];
  const bits = scalar.kind === TypeKind.X86Fp80 ? mendExtended(r, r.bitsOf(value), infinity) : r.bitsOf(value);
  const magnitude = r.and(bits, signedMaximum(scalar.bitWidth));
  const smallestNormal = quiet << 1n;
  // Each class is a range of magnitudes, with the bits that ask for it when negative and when positive.
  const ranges: [low: bigint, high: bigint, negative: number, positive: number][] = [
    [0n, 0n, 1 << 5, 1 << 6],
    [1n, smallestNormal - 1n, 1 << 4, 1 << 7],
    [smallestNormal, infinity - 1n, 1 << 3, 1 << 8],
    [infinity, infinity, 1 << 2, 1 << 9],
    [infinity + 1n, (infinity | quiet) - 1n, 1 << 0, 1 << 0],
    [infinity | quiet, signedMaximum(scalar.bitWidth), 1 << 1, 1 << 1],
  ];
  const wanted = (classes as ConstantInt).number;
  const tests = ranges.flatMap(([low, high, negative, positive]) => {
    if ((wanted & (negative | positive)) === 0) return [];
    const isEitherSign = (wanted & negative) !== 0 && (wanted & positive) !== 0;
    const start = isEitherSign || wanted & positive ? low : low + signedMaximum(scalar.bitWidth) + 1n;
    return [r.compare(Predicate.Ule, r.sub(isEitherSign ? magnitude : bits, start), high - low)];
  });
  return tests.length === 0 ? constantInt(type, 0) : tests.reduce((any, test) => r.or(any, test));
};

function saturatingConversion(isSigned: boolean): Expansion {
  return (r, [source], type) => {
    const bits = type.scalar.bitWidth;
    const value = isNarrowFloat(source.type.scalar)
      ? convertFloatTo(r, source, source.type.withScalar(type.context.float))
      : source;
    const largest = isSigned ? signedMaximum(bits) : allOnes(bits);
    const smallest = isSigned ? -largest - 1n : 0n;
    const scalar = value.type.scalar as FloatingPointType;
    const bound = (integer: bigint): Value => {
      const number = constantFloatFromBits(scalar, floatFromInteger(floatFormats[scalar.format], integer));
      return value.type.isVector() ? constantSplat(value.type, number) : number;
    };
    const converted = r.cast(isSigned ? Opcode.FPToSI : Opcode.FPToUI, value, type);
    const clamped = r.select(
      r.compare(Predicate.FOge, value, bound(largest + 1n)),
      largest,
      r.select(r.compare(Predicate.FUle, value, bound(smallest)), smallest, converted),
    );
    return isSigned ? r.select(isNaNValue(r, value), 0, clamped) : clamped;
  };
}

/** These work on vectors too. */
export const FLOAT_EXPANSIONS: Readonly<Partial<Record<Intrinsic, Expansion>>> = {
  [Intrinsic.Minnum]: extremum(true, false, false),
  [Intrinsic.Maxnum]: extremum(false, false, false),
  [Intrinsic.Minimum]: extremum(true, true, true),
  [Intrinsic.Maximum]: extremum(false, true, true),
  [Intrinsic.Minimumnum]: extremum(true, true, false),
  [Intrinsic.Maximumnum]: extremum(false, true, false),
  [Intrinsic.Copysign]: copySign,
  [Intrinsic.Canonicalize]: (r, [value], type) => r.binary(Opcode.FMul, value, constantFloat(type, 1)),
  [Intrinsic.IsFpclass]: isOfClass,
  [Intrinsic.FptosiSat]: saturatingConversion(true),
  [Intrinsic.FptouiSat]: saturatingConversion(false),
  [Intrinsic.ConvertToFp16]: (r, [value], { context }) => r.bitsOf(convertFloatTo(r, value, context.half)),
  [Intrinsic.ConvertFromFp16]: (r, [bits], type) => convertFloatTo(r, r.fromBits(bits, type.context.half), type),
};

/** Intrinsics named after the function of libm that computes them. */
const MATH_FUNCTIONS = `sqrt sin cos tan asin acos atan atan2 sinh cosh tanh pow exp exp2 exp10 log log2 log10 fma floor ceil
  trunc rint nearbyint round roundeven ldexp lround llround lrint llrint frexp modf sincos powi`;

function stemOf(intrinsic: Intrinsic): string {
  return intrinsicBaseName(intrinsic).slice('llvm.'.length);
}

export function isMathFunction(intrinsic: Intrinsic): boolean {
  return MATH_FUNCTIONS.split(/\s+/).includes(stemOf(intrinsic));
}

function callMathFunction(r: Rewriter, call: CallLike, stem: string): Value {
  const { context } = call;
  const [value, second] = call.arguments;
  const { type } = value;
  switch (call.intrinsic) {
    case Intrinsic.Powi:
      return r.library(`__powi${{ 32: 's', 64: 'd', 80: 'x' }[type.bitWidth] ?? 't'}f2`, type, [
        value,
        r.resize(second, 32, true),
      ]);
    case Intrinsic.Ldexp: {
      const clamp = (id: Intrinsic, exponent: Value, limit: number): Value =>
        r.intrinsic(id, second.type, [exponent, constantInt(second.type, limit)]);
      const exponent =
        second.type.bitWidth > 32 ? clamp(Intrinsic.Smax, clamp(Intrinsic.Smin, second, 1 << 30), -(1 << 30)) : second;
      return r.library(mathName(stem, type), type, [value, r.resize(exponent, 32, true)]);
    }
    case Intrinsic.Frexp:
    case Intrinsic.Modf: {
      const isExponent = call.intrinsic === Intrinsic.Frexp;
      const slot = r.temporary(isExponent ? context.i32 : type);
      const fraction = r.library(mathName(stem, type), type, [value, slot]);
      return r.compose(call.type, [
        fraction,
        isExponent ? r.resize(r.load(context.i32, slot), call.type.elementAt(1).bitWidth, true) : r.load(type, slot),
      ]);
    }
    case Intrinsic.Sincos:
      return r.compose(
        call.type,
        [Intrinsic.Sin, Intrinsic.Cos].map((id) => r.intrinsic(id, type, [value])),
      );
    default:
      if (call.type.isInteger())
        return r.resize(r.library(mathName(stem, type), context.i64, [value]), call.type.bitWidth, true);
      return r.library(mathName(stem, type), type, call.arguments);
  }
}

/** For a call on scalars. */
export function expandMathFunction(r: Rewriter, call: CallLike): Value {
  const { context } = call;
  const narrow = call.operand(0).type;
  if (!isNarrowFloat(narrow)) return callMathFunction(r, call, stemOf(call.intrinsic));
  const wide = call.intrinsic === Intrinsic.Fma ? context.double : context.float;
  const args = call.arguments.map((argument) =>
    argument.type === narrow ? convertFloatTo(r, argument, wide) : argument,
  );
  const restore = (value: Value): Value => (value.type === wide ? convertFloatTo(r, value, narrow) : value);
  if (call.type.kind !== TypeKind.Struct)
    return restore(r.intrinsic(call.intrinsic, call.type === narrow ? wide : call.type, args));
  const pair = r.intrinsic(
    call.intrinsic,
    context.structType(call.type.elements.map((member) => (member === narrow ? wide : member))),
    args,
  );
  return r.compose(call.type, [restore(r.member(pair, 0)), restore(r.member(pair, 1))]);
}
