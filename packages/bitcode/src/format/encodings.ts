// How the model's enumerations and flags are numbered in bitcode, in both directions.

import { Flag, IN_BOUNDS, Linkage, Opcode, type Type, TypeKind } from '@tsllvm/ir-core';
import { FunctionCode, TypeCode } from './codes.ts';

/** Indexed by `TypeKind`, for the types that have no parameters. */
export const PRIMITIVE_TYPE_CODES: readonly TypeCode[] = [
  TypeCode.Void,
  TypeCode.Half,
  TypeCode.BFloat,
  TypeCode.Float,
  TypeCode.Double,
  TypeCode.X86Fp80,
  TypeCode.Fp128,
  TypeCode.PpcFp128,
  TypeCode.Label,
  TypeCode.Metadata,
  TypeCode.X86Amx,
  TypeCode.Token,
];

/** Indexed by `Linkage`. */
export const LINKAGE_CODES: readonly number[] = [0, 12, 18, 19, 16, 17, 2, 3, 9, 7, 8];

const RETIRED_LINKAGES: Readonly<Record<number, Linkage>> = {
  1: Linkage.WeakAny,
  4: Linkage.LinkOnceAny,
  10: Linkage.WeakODR,
  11: Linkage.LinkOnceODR,
  13: Linkage.Private,
  14: Linkage.Private,
};

export function decodeLinkage(code: number): Linkage {
  const linkage = LINKAGE_CODES.indexOf(code);
  return linkage >= 0 ? linkage : (RETIRED_LINKAGES[code] ?? Linkage.External);
}

/** Indexed by their codes. */
export const CODE_MODELS: readonly string[] = ['', 'tiny', 'small', 'kernel', 'medium', 'large'];

/** Indexed by their codes. */
export const CAST_OPCODES: readonly Opcode[] = [
  Opcode.Trunc,
  Opcode.ZExt,
  Opcode.SExt,
  Opcode.FPToUI,
  Opcode.FPToSI,
  Opcode.UIToFP,
  Opcode.SIToFP,
  Opcode.FPTrunc,
  Opcode.FPExt,
  Opcode.PtrToInt,
  Opcode.IntToPtr,
  Opcode.BitCast,
  Opcode.AddrSpaceCast,
  Opcode.PtrToAddr,
];

/** Floating-point operations share the codes of the signed integer ones. */
const FLOAT_OPCODES: readonly Opcode[] = [
  Opcode.FAdd,
  Opcode.FSub,
  Opcode.FMul,
  Opcode.None,
  Opcode.FDiv,
  Opcode.None,
  Opcode.FRem,
];

/** `Opcode.None` if the code is unknown, or does not suit the type. */
export function decodeBinaryOpcode(code: number, type: Type): Opcode {
  if (type.scalar.kind !== TypeKind.Integer)
    return (type.scalar.isFloatingPoint() && FLOAT_OPCODES[code]) || Opcode.None;
  return code >= 0 && code <= Opcode.Xor - Opcode.Add ? Opcode.Add + code : Opcode.None;
}

export function encodeBinaryOpcode(opcode: Opcode): number {
  return opcode <= Opcode.Xor ? opcode - Opcode.Add : FLOAT_OPCODES.indexOf(opcode);
}

const ALL_FAST_MATH = 1;
const REASSOCIATE = 0x80;
/** The fast-math flags that have the same bit in both numberings. */
const SHARED_FAST_MATH = Flag.Fast & ~Flag.Reassoc;

/** The flags that each opcode may have, by bit. The other opcodes that take flags take fast-math ones. */
function flagBitsOf(opcode: Opcode): readonly [first: Flag, second: Flag] | null {
  switch (opcode) {
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul:
    case Opcode.Shl:
    case Opcode.Trunc:
      return WRAP_BITS;
    case Opcode.UDiv:
    case Opcode.SDiv:
    case Opcode.LShr:
    case Opcode.AShr:
      return EXACT_BITS;
    case Opcode.Or:
      return DISJOINT_BITS;
    case Opcode.ZExt:
    case Opcode.UIToFP:
      return NON_NEGATIVE_BITS;
    case Opcode.ICmp:
      return SAME_SIGN_BITS;
    default:
      return null;
  }
}

const WRAP_BITS = [Flag.NoUnsignedWrap, Flag.NoSignedWrap] as const;
const EXACT_BITS = [Flag.Exact, Flag.None] as const;
const DISJOINT_BITS = [Flag.Disjoint, Flag.None] as const;
const NON_NEGATIVE_BITS = [Flag.NonNegative, Flag.None] as const;
const SAME_SIGN_BITS = [Flag.SameSign, Flag.None] as const;

export function decodeFlags(opcode: Opcode, bits: number): number {
  if (opcode === Opcode.GetElementPtr) {
    return (
      (bits & 1 ? IN_BOUNDS : 0) | (bits & 2 ? Flag.NoUnsignedSignedWrap : 0) | (bits & 4 ? Flag.NoUnsignedWrap : 0)
    );
  }
  const flags = flagBitsOf(opcode);
  if (flags !== null) return (bits & 1 ? flags[0] : 0) | (bits & 2 ? flags[1] : 0);
  return bits & ALL_FAST_MATH ? Flag.Fast : (bits & SHARED_FAST_MATH) | (bits & REASSOCIATE ? Flag.Reassoc : 0);
}

export function encodeFlags(opcode: Opcode, flags: number): number {
  if (opcode === Opcode.GetElementPtr) {
    return (
      (flags & Flag.InBounds ? 1 : 0) |
      (flags & Flag.NoUnsignedSignedWrap ? 2 : 0) |
      (flags & Flag.NoUnsignedWrap ? 4 : 0)
    );
  }
  const bits = flagBitsOf(opcode);
  if (bits !== null) return (flags & bits[0] ? 1 : 0) | (flags & bits[1] ? 2 : 0);
  return (flags & SHARED_FAST_MATH) | (flags & Flag.Reassoc ? REASSOCIATE : 0);
}

/** One more than the logarithm, or 0 for no alignment. */
export function encodeAlignment(alignment: number): number {
  return alignment === 2 ** 32 ? 33 : 32 - Math.clz32(alignment);
}

/** An alloca's last operand holds these bits, around the halves of its encoded alignment. */
export enum AllocaBit {
  LowAlignment = 0x1f,
  InAlloca = 1 << 5,
  ExplicitType = 1 << 6,
  SwiftError = 1 << 7,
  HighAlignment = 7 << 8,
}

export enum InlineAsmBit {
  SideEffects = 1,
  AlignStack = 2,
  IntelDialect = 4,
  Unwind = 8,
}

/** The index of a function's own attributes. The result has index 0, and the parameters follow. */
export const FUNCTION_ATTRIBUTE_INDEX = -1;

/** The top byte of a `memory` attribute, since errno became a location of its own. */
export const MEMORY_ENCODING_VERSION = 1;

/** Indexed by `DebugRecordKind`. */
export const DEBUG_RECORD_CODES: readonly FunctionCode[] = [
  FunctionCode.DebugValue,
  FunctionCode.DebugDeclare,
  FunctionCode.DebugAssign,
  FunctionCode.DebugLabel,
  FunctionCode.DebugDeclareValue,
];
