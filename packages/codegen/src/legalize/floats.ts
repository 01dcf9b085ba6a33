// Scalar floating-point instructions that the hardware lacks. half and bfloat are computed as float, fp128 by the
// compiler's run time, and conversions of unsigned or wide integers in terms of signed ones.

import {
  type CastInst,
  type CompareInst,
  constantBool,
  constantInt,
  Flag,
  type Instruction,
  Intrinsic,
  inversePredicate,
  isBinaryInst,
  isFloatBinaryOpcode,
  Opcode,
  Predicate,
  type Type,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import type { Rewriter } from './rewriter.ts';
import { applySign } from './wide-integers.ts';

/** How libgcc's names spell each type, and how libm's end. */
const SPELLINGS: Readonly<Partial<Record<TypeKind, readonly [mode: string, suffix: string]>>> = {
  [TypeKind.Half]: ['hf', ''],
  [TypeKind.Float]: ['sf', 'f'],
  [TypeKind.Double]: ['df', ''],
  [TypeKind.X86Fp80]: ['xf', 'l'],
  [TypeKind.Fp128]: ['tf', 'f128'],
};

function modeOf(type: Type): string {
  return SPELLINGS[type.kind]![0];
}

export function mathName(stem: string, type: Type): string {
  return stem + SPELLINGS[type.kind]![1];
}

export function isNarrowFloat(type: Type): boolean {
  return type.kind === TypeKind.Half || type.kind === TypeKind.BFloat;
}

export function convertFloatTo(rewriter: Rewriter, value: Value, type: Type): Value {
  return rewriter.cast(type.scalar.bitWidth > value.type.scalar.bitWidth ? Opcode.FPExt : Opcode.FPTrunc, value, type);
}

/** The run-time function for each ordered comparison, and what its result is compared with zero by. */
const QUAD_COMPARISONS: Readonly<Partial<Record<Predicate, readonly [string, Predicate]>>> = {
  [Predicate.FOeq]: ['eq', Predicate.Eq],
  [Predicate.FOgt]: ['gt', Predicate.Sgt],
  [Predicate.FOge]: ['ge', Predicate.Sge],
  [Predicate.FOlt]: ['lt', Predicate.Slt],
  [Predicate.FOle]: ['le', Predicate.Sle],
  [Predicate.FOrd]: ['unord', Predicate.Eq],
};

function compareQuads(rewriter: Rewriter, predicate: Predicate, comparison: CompareInst): Value {
  const { context, left, right } = comparison;
  if (predicate >= Predicate.FUno)
    return rewriter.xor(compareQuads(rewriter, inversePredicate(predicate), comparison), 1);
  if (predicate === Predicate.FFalse) return constantBool(context, false);
  if (predicate === Predicate.FOne)
    return rewriter.or(
      compareQuads(rewriter, Predicate.FOlt, comparison),
      compareQuads(rewriter, Predicate.FOgt, comparison),
    );
  const [stem, test] = QUAD_COMPARISONS[predicate]!;
  return rewriter.compare(test, rewriter.library(`__${stem}tf2`, context.i32, [left, right]), 0);
}

/** Rounds to float so that an inexact result is odd. Rounding that again gives what one rounding would. */
function roundToOddFloat(rewriter: Rewriter, value: Value): Value {
  const nearest = convertFloatTo(rewriter, value, value.context.float);
  if (nearest === value) return rewriter.bitsOf(value);
  const magnitude = (number: Value): Value => rewriter.intrinsic(Intrinsic.Fabs, number.type, [number]);
  const [exact, rounded] = [magnitude(value), magnitude(convertFloatTo(rewriter, nearest, value.type))];
  const towardZero = rewriter.sub(
    rewriter.bitsOf(nearest),
    rewriter.resize(rewriter.compare(Predicate.FOgt, rounded, exact), 32),
  );
  return rewriter.or(towardZero, rewriter.resize(rewriter.compare(Predicate.FOne, rounded, exact), 32));
}

function changePrecision(rewriter: Rewriter, { opcode, value, type, context }: CastInst): Value | undefined {
  const from = value.type;
  if (from.kind === TypeKind.BFloat) {
    return convertFloatTo(
      rewriter,
      rewriter.fromBits(rewriter.shl(rewriter.resize(rewriter.bitsOf(value), 32), 16), context.float),
      type,
    );
  }
  if (type.kind === TypeKind.BFloat) {
    const bits = roundToOddFloat(rewriter, value);
    const rounded = rewriter.add(rewriter.add(bits, 0x7fff), rewriter.and(rewriter.lshr(bits, 16), 1));
    const quiet = rewriter.select(rewriter.compare(Predicate.FUno, value, value), rewriter.or(bits, 0x400000), rounded);
    return rewriter.fromBits(rewriter.resize(rewriter.lshr(quiet, 16), 16), type);
  }
  // A target that widens to float itself may have no such function in its libgcc.
  if (from.kind === TypeKind.Half && type === context.float) return rewriter.library('__extendhfsf2', type, [value]);
  if (from.kind === TypeKind.Half)
    return convertFloatTo(rewriter, convertFloatTo(rewriter, value, context.float), type);
  if (type.kind !== TypeKind.Half && type.kind !== TypeKind.Fp128 && from.kind !== TypeKind.Fp128) return undefined;
  return rewriter.library(`__${opcode === Opcode.FPExt ? 'extend' : 'trunc'}${modeOf(from)}${modeOf(type)}2`, type, [
    value,
  ]);
}

/** Converts the top `kept` bits, with any set bit below them folded into the last, and then scales. */
function convertByTopBits(rewriter: Rewriter, value: Value, isSigned: boolean, kept: number, type: Type): Value {
  const { context } = type;
  const bits = value.type.bitWidth;
  const magnitude = isSigned ? applySign(rewriter, value, rewriter.signMask(value)) : value;
  const zeros = rewriter.resize(rewriter.intrinsic(Intrinsic.Ctlz, value.type, [magnitude, context.false]), 32);
  const excess = rewriter.intrinsic(Intrinsic.UsubSat, context.i32, [constantInt(context.i32, bits - kept), zeros]);
  const top = rewriter.lshr(magnitude, rewriter.resize(excess, bits));
  const isInexact = rewriter.compare(Predicate.Ne, rewriter.shl(top, rewriter.resize(excess, bits)), magnitude);
  const sticky = rewriter.or(rewriter.resize(top, kept + 1), rewriter.resize(isInexact, kept + 1));
  const scaled = rewriter.intrinsic(Intrinsic.Ldexp, type, [rewriter.cast(Opcode.SIToFP, sticky, type), excess]);
  return isSigned
    ? rewriter.select(rewriter.compare(Predicate.Slt, value, 0), rewriter.binary(Opcode.FSub, 0, scaled), scaled)
    : scaled;
}

function integerToFloat(rewriter: Rewriter, cast: CastInst): Value | undefined {
  const { opcode, value, type, context } = cast;
  const bits = value.type.bitWidth;
  const isSigned = opcode === Opcode.SIToFP;
  if (isNarrowFloat(type)) {
    const wider =
      bits <= 53
        ? rewriter.cast(opcode, value, context.double)
        : convertByTopBits(rewriter, value, isSigned, 52, context.double);
    return convertFloatTo(rewriter, wider, type);
  }
  if (bits > 128) return convertByTopBits(rewriter, value, isSigned, 127, type);
  if (bits > 64 || type.kind === TypeKind.Fp128) {
    const name = `__float${isSigned ? '' : 'un'}${bits > 64 ? 'ti' : 'di'}${modeOf(type)}`;
    return rewriter.library(name, type, [rewriter.resize(value, bits > 64 ? 128 : 64, isSigned)]);
  }
  if (isSigned || bits < 64 || cast.flags & Flag.NonNegative) return undefined;
  const isLarge = rewriter.compare(Predicate.Slt, value, 0);
  if (type.kind === TypeKind.X86Fp80) {
    const signed = rewriter.cast(Opcode.SIToFP, value, type);
    return rewriter.select(isLarge, rewriter.binary(Opcode.FAdd, signed, 2 ** 64), signed);
  }
  const halved = rewriter.cast(
    Opcode.SIToFP,
    rewriter.select(isLarge, rewriter.or(rewriter.lshr(value, 1), rewriter.and(value, 1)), value),
    type,
  );
  return rewriter.select(isLarge, rewriter.binary(Opcode.FAdd, halved, halved), halved);
}

function floatToHugeInteger(rewriter: Rewriter, { value, type, context }: CastInst): Value {
  const FRACTION_BITS = 120;
  const split = rewriter.intrinsic(Intrinsic.Frexp, context.structType([value.type, context.i32]), [value]);
  const scaled = rewriter.binary(Opcode.FMul, rewriter.member(split, 0), 2 ** FRACTION_BITS);
  const significand = rewriter.resize(rewriter.cast(Opcode.FPToSI, scaled, context.i128), type.bitWidth, true);
  const excess = rewriter.sub(rewriter.member(split, 1), FRACTION_BITS);
  const small = rewriter.resize(rewriter.cast(Opcode.FPToSI, value, context.i128), type.bitWidth, true);
  return rewriter.select(
    rewriter.compare(Predicate.Sgt, excess, 0),
    rewriter.shl(significand, rewriter.resize(excess, type.bitWidth)),
    small,
  );
}

function floatToInteger(rewriter: Rewriter, cast: CastInst): Value | undefined {
  const { opcode, value, type, context } = cast;
  const bits = type.bitWidth;
  if (isNarrowFloat(value.type)) return rewriter.cast(opcode, convertFloatTo(rewriter, value, context.float), type);
  if (bits > 128) return floatToHugeInteger(rewriter, cast);
  if (bits > 64 || value.type.kind === TypeKind.Fp128) {
    const name = `__fix${opcode === Opcode.FPToSI ? '' : 'uns'}${modeOf(value.type)}${bits > 64 ? 'ti' : 'di'}`;
    return rewriter.resize(rewriter.library(name, bits > 64 ? context.i128 : context.i64, [value]), bits);
  }
  if (opcode === Opcode.FPToSI || bits < 64) return undefined;
  const upper = rewriter.xor(
    rewriter.cast(Opcode.FPToSI, rewriter.binary(Opcode.FSub, value, 2 ** 63), type),
    1n << 63n,
  );
  return rewriter.select(
    rewriter.compare(Predicate.FOge, value, 2 ** 63),
    upper,
    rewriter.cast(Opcode.FPToSI, value, type),
  );
}

export function expandFloatOperation(rewriter: Rewriter, instruction: Instruction): Value | undefined {
  const widen = (value: Value): Value => convertFloatTo(rewriter, value, instruction.context.float);
  if (isBinaryInst(instruction) && isFloatBinaryOpcode(instruction.opcode)) {
    const { opcode, left, right, type } = instruction;
    if (isNarrowFloat(type)) return convertFloatTo(rewriter, rewriter.binary(opcode, widen(left), widen(right)), type);
    if (opcode === Opcode.FRem) return rewriter.library(mathName('fmod', type), type, [left, right]);
    return type.kind === TypeKind.Fp128
      ? rewriter.library(`__${instruction.opcodeName.slice(1)}tf3`, type, [left, right])
      : undefined;
  }
  switch (instruction.opcode) {
    case Opcode.FCmp: {
      const { predicate, left, right } = instruction;
      if (isNarrowFloat(left.type)) return rewriter.compare(predicate, widen(left), widen(right));
      return left.type.kind === TypeKind.Fp128 ? compareQuads(rewriter, predicate, instruction) : undefined;
    }
    case Opcode.FPExt:
    case Opcode.FPTrunc:
      return changePrecision(rewriter, instruction);
    case Opcode.SIToFP:
    case Opcode.UIToFP:
      return integerToFloat(rewriter, instruction);
    case Opcode.FPToSI:
    case Opcode.FPToUI:
      return floatToInteger(rewriter, instruction);
    default:
      return undefined;
  }
}
