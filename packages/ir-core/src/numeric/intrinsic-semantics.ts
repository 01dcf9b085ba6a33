// The meaning of the intrinsics that work lane by lane on numbers, for the constant folder and the interpreter.

import { Intrinsic } from '../intrinsics/ids.ts';
import { Opcode, Predicate } from '../model/opcodes.ts';
import {
  floatAbsolute,
  floatAdd,
  floatCopySign,
  floatDivide,
  floatFusedMultiplyAdd,
  floatMaximum,
  floatMaximumNum,
  floatMaxNum,
  floatMinimum,
  floatMinimumNum,
  floatMinNum,
  floatMultiply,
  floatRemainder,
  floatRoundToIntegral,
  floatSquareRoot,
  floatSubtract,
} from './float-arithmetic.ts';
import type { FloatFormat, RoundingMode } from './float-format.ts';
import {
  carrylessMultiply,
  countLeadingZeros,
  countOnes,
  countTrailingZeros,
  funnelShift,
  integerBinary,
  integerCompare,
  integerSaturating,
  reverseBits,
  saturate,
  signedMinimum,
  swapBytes,
  type WrappingOpcode,
} from './integer.ts';

/** Takes the call's arguments, `immarg` ones too, and gives a result of the same width; undefined is poison. */
type IntegerOperation = (width: number, a: bigint, b: bigint, c: bigint) => bigint | undefined;
type FloatOperation = (format: FloatFormat, a: bigint, b: bigint, c: bigint) => bigint;

const choose =
  (predicate: Predicate): IntegerOperation =>
  (width, a, b) =>
    integerCompare(predicate, width, a, b) ? a : b;
const saturating =
  (opcode: WrappingOpcode, signed: boolean): IntegerOperation =>
  (width, a, b) =>
    integerSaturating(opcode, width, a, b, signed);
const rounding =
  (mode: RoundingMode): FloatOperation =>
  (format, a) =>
    floatRoundToIntegral(format, a, mode);

/** Rounds down, as LLVM's code generator does. */
const fixedPointMultiply =
  (signed: boolean, saturates: boolean): IntegerOperation =>
  (width, a, b, scale) => {
    const product = (signed ? BigInt.asIntN(width, a) * BigInt.asIntN(width, b) : a * b) >> scale;
    return saturates ? saturate(width, product, signed) : BigInt.asUintN(width, product);
  };

/** @timeless */
export const integerIntrinsics: ReadonlyMap<Intrinsic, IntegerOperation> = new Map<Intrinsic, IntegerOperation>([
  [
    Intrinsic.Abs,
    (width, a, isPoison) =>
      a < signedMinimum(width)
        ? a
        : isPoison && a === signedMinimum(width)
          ? undefined
          : integerBinary(Opcode.Sub, width, 0n, a),
  ],
  [Intrinsic.Bitreverse, reverseBits],
  [Intrinsic.Bswap, swapBytes],
  [Intrinsic.Clmul, carrylessMultiply],
  [Intrinsic.Ctlz, (width, a, isPoison) => (isPoison && a === 0n ? undefined : BigInt(countLeadingZeros(width, a)))],
  [Intrinsic.Cttz, (width, a, isPoison) => (isPoison && a === 0n ? undefined : BigInt(countTrailingZeros(width, a)))],
  [Intrinsic.Ctpop, (_, a) => BigInt(countOnes(a))],
  [Intrinsic.Fshl, (width, a, b, c) => funnelShift(width, a, b, c, true)],
  [Intrinsic.Fshr, (width, a, b, c) => funnelShift(width, a, b, c, false)],
  [Intrinsic.Smax, choose(Predicate.Sgt)],
  [Intrinsic.Smin, choose(Predicate.Slt)],
  [Intrinsic.Umax, choose(Predicate.Ugt)],
  [Intrinsic.Umin, choose(Predicate.Ult)],
  [Intrinsic.SaddSat, saturating(Opcode.Add, true)],
  [Intrinsic.UaddSat, saturating(Opcode.Add, false)],
  [Intrinsic.SsubSat, saturating(Opcode.Sub, true)],
  [Intrinsic.UsubSat, saturating(Opcode.Sub, false)],
  [Intrinsic.SshlSat, saturating(Opcode.Shl, true)],
  [Intrinsic.UshlSat, saturating(Opcode.Shl, false)],
  [Intrinsic.SmulFix, fixedPointMultiply(true, false)],
  [Intrinsic.UmulFix, fixedPointMultiply(false, false)],
  [Intrinsic.SmulFixSat, fixedPointMultiply(true, true)],
  [Intrinsic.UmulFixSat, fixedPointMultiply(false, true)],
]);

/** What each `*.with.overflow` intrinsic computes; see `integerOverflows`. */
export const overflowIntrinsics: ReadonlyMap<Intrinsic, { readonly opcode: WrappingOpcode; readonly signed: boolean }> =
  new Map([
    [Intrinsic.SaddWithOverflow, { opcode: Opcode.Add, signed: true }],
    [Intrinsic.UaddWithOverflow, { opcode: Opcode.Add, signed: false }],
    [Intrinsic.SsubWithOverflow, { opcode: Opcode.Sub, signed: true }],
    [Intrinsic.UsubWithOverflow, { opcode: Opcode.Sub, signed: false }],
    [Intrinsic.SmulWithOverflow, { opcode: Opcode.Mul, signed: true }],
    [Intrinsic.UmulWithOverflow, { opcode: Opcode.Mul, signed: false }],
  ]);

/** Those whose result IEEE 754 fixes exactly, in the default rounding mode. @timeless */
export const floatIntrinsics: ReadonlyMap<Intrinsic, FloatOperation> = new Map<Intrinsic, FloatOperation>([
  [Intrinsic.Fabs, floatAbsolute],
  [Intrinsic.Copysign, floatCopySign],
  [Intrinsic.Sqrt, floatSquareRoot],
  [Intrinsic.Fma, floatFusedMultiplyAdd],
  [Intrinsic.Fmuladd, floatFusedMultiplyAdd],
  [Intrinsic.Floor, rounding('down')],
  [Intrinsic.Ceil, rounding('up')],
  [Intrinsic.Trunc, rounding('towardZero')],
  [Intrinsic.Round, rounding('nearestAway')],
  [Intrinsic.Roundeven, rounding('nearestEven')],
  [Intrinsic.Rint, rounding('nearestEven')],
  [Intrinsic.Nearbyint, rounding('nearestEven')],
  [Intrinsic.Minnum, floatMinNum],
  [Intrinsic.Maxnum, floatMaxNum],
  [Intrinsic.Minimum, floatMinimum],
  [Intrinsic.Maximum, floatMaximum],
  [Intrinsic.Minimumnum, floatMinimumNum],
  [Intrinsic.Maximumnum, floatMaximumNum],
]);

/** What combines the lanes in each reduction: an instruction, or another intrinsic. */
export const vectorReductions: ReadonlyMap<Intrinsic, { readonly opcode?: Opcode; readonly intrinsic?: Intrinsic }> =
  new Map([
    [Intrinsic.VectorReduceAdd, { opcode: Opcode.Add }],
    [Intrinsic.VectorReduceMul, { opcode: Opcode.Mul }],
    [Intrinsic.VectorReduceAnd, { opcode: Opcode.And }],
    [Intrinsic.VectorReduceOr, { opcode: Opcode.Or }],
    [Intrinsic.VectorReduceXor, { opcode: Opcode.Xor }],
    [Intrinsic.VectorReduceFadd, { opcode: Opcode.FAdd }],
    [Intrinsic.VectorReduceFmul, { opcode: Opcode.FMul }],
    [Intrinsic.VectorReduceSmax, { intrinsic: Intrinsic.Smax }],
    [Intrinsic.VectorReduceSmin, { intrinsic: Intrinsic.Smin }],
    [Intrinsic.VectorReduceUmax, { intrinsic: Intrinsic.Umax }],
    [Intrinsic.VectorReduceUmin, { intrinsic: Intrinsic.Umin }],
    [Intrinsic.VectorReduceFmax, { intrinsic: Intrinsic.Maxnum }],
    [Intrinsic.VectorReduceFmin, { intrinsic: Intrinsic.Minnum }],
    [Intrinsic.VectorReduceFmaximum, { intrinsic: Intrinsic.Maximum }],
    [Intrinsic.VectorReduceFminimum, { intrinsic: Intrinsic.Minimum }],
  ]);

const floatInstructions = [floatAdd, floatSubtract, floatMultiply, floatDivide, floatRemainder];

/** `fadd` to `frem`. */
export function floatBinary(opcode: Opcode, format: FloatFormat, a: bigint, b: bigint): bigint {
  return floatInstructions[opcode - Opcode.FAdd](format, a, b);
}
