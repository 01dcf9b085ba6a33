// Peepholes for floating-point operations. Each is exact, or asks for the fast-math flags that allow it.

import {
  type BinaryInst,
  type CallInst,
  type CastInst,
  type CompareInst,
  type Constant,
  classifyFloat,
  constantFloat,
  Flag,
  FloatClass,
  type FloatingPointType,
  floatExactInverse,
  floatFormats,
  foldBinary,
  foldCast,
  Intrinsic,
  isBinaryInst,
  mayFlushOperand,
  Opcode,
  swappedPredicate,
  type Type,
  TypeKind,
  type UnaryInst,
  type Value,
} from '@tsllvm/ir-core';
import { isFloat } from '../../analysis/simplify/float.ts';
import { floatOf, isImmediate, widthOf } from '../../analysis/value/match.ts';
import { moveConstantRight } from './algebra.ts';
import { type Combiner, eitherOrder, type Rule } from './combiner.ts';
import { moveBoundRight } from './compare.ts';
import { foldIntoMerge } from './merges.ts';

const REGROUPING = Flag.Reassoc | Flag.NoSignedZeros;

function floatNegated(value: Value): Value | null {
  return value.opcode === Opcode.FNeg ? value.value : null;
}

function negate(negation: UnaryInst, combiner: Combiner): Value | null {
  const { value } = negation;
  if (!isBinaryInst(value) || !value.hasOneUse) return null;
  const flags = negation.flags & value.flags;
  if (value.opcode === Opcode.FSub && negation.flags & Flag.NoSignedZeros)
    return combiner.binary(Opcode.FSub, value.right, value.left, flags);
  const isScaled = (value.opcode === Opcode.FMul || value.opcode === Opcode.FDiv) && isImmediate(value.right);
  return isScaled ? combiner.binary(value.opcode, value.left, combiner.floatNegate(value.right), flags) : null;
}

function addNegated(first: Value, second: Value, combiner: Combiner, add: BinaryInst): Value | null {
  const negated = floatNegated(first);
  return negated && combiner.binary(Opcode.FSub, second, negated, add.flags);
}

function subtract({ left, right, flags }: BinaryInst, combiner: Combiner): Value | null {
  if (isFloat(left, -0) || (isFloat(left, 0) && flags & Flag.NoSignedZeros)) return combiner.floatNegate(right, flags);
  if (isImmediate(right)) return combiner.binary(Opcode.FAdd, left, combiner.floatNegate(right), flags);
  const negated = floatNegated(right);
  return negated && combiner.binary(Opcode.FAdd, left, negated, flags);
}

/** For `fmul` and `fdiv`. */
function cancelSigns({ opcode, left, right, flags }: BinaryInst, combiner: Combiner): Value | null {
  if (isFloat(right, -1)) return combiner.floatNegate(left, flags);
  const negated = floatNegated(left);
  const other = negated && (isImmediate(right) ? combiner.floatNegate(right) : floatNegated(right));
  return negated !== null && other !== null ? combiner.binary(opcode, negated, other, flags) : null;
}

function isNormal(value: Value | null): value is Constant {
  const constant = value && floatOf(value);
  return (
    constant !== null && (classifyFloat(floatFormats[constant.type.format], constant.bits) & FloatClass.Normal) !== 0
  );
}

function divideByConstant({ left, right, flags, type }: BinaryInst, combiner: Combiner): Value | null {
  const divisor = floatOf(right);
  if (divisor === null || !isNormal(right)) return null;
  const isExact = floatExactInverse(floatFormats[divisor.type.format], divisor.bits) !== undefined;
  const inverse =
    isExact || flags & Flag.AllowReciprocal ? foldBinary(Opcode.FDiv, constantFloat(type, 1), right) : null;
  return isNormal(inverse) ? combiner.binary(Opcode.FMul, left, inverse, flags) : null;
}

function regroupConstants({ opcode, left, right, flags }: BinaryInst, combiner: Combiner): Value | null {
  if (left.opcode !== opcode || !isImmediate(right)) return null;
  const inner = left as BinaryInst;
  const both = flags & inner.flags;
  const constant =
    (both & REGROUPING) === REGROUPING && isImmediate(inner.right) ? foldBinary(opcode, inner.right, right) : null;
  return isNormal(constant) ? combiner.binary(opcode, inner.left, constant, both) : null;
}

/** The same number in a narrower type, if it is one that was extended from there or a constant that fits. */
function narrowed(value: Value, type: Type, combiner: Combiner): Value | null {
  if (value.opcode === Opcode.FPExt) return value.value.type === type ? value.value : null;
  const constant = isImmediate(value) ? foldCast(Opcode.FPTrunc, value, type, combiner.layout) : null;
  return constant !== null &&
    !mayFlushOperand(combiner.fn, constant) &&
    foldCast(Opcode.FPExt, constant, value.type, combiner.layout) === value
    ? constant
    : null;
}

/** A double has over twice the digits of a float, so rounding one operation twice gives what rounding once does. */
function narrowArithmetic({ value, type }: CastInst, combiner: Combiner): Value | null {
  if (type.scalar.kind !== TypeKind.Float || value.type.scalar.kind !== TypeKind.Double || !value.hasOneUse)
    return null;
  if (value.opcode === Opcode.FNeg) {
    const source = narrowed(value.value, type, combiner);
    return source && combiner.floatNegate(source);
  }
  if (value.opcode === Opcode.Call) {
    const id = value.intrinsic;
    const isExact =
      id === Intrinsic.Fabs ||
      id === Intrinsic.Sqrt ||
      id === Intrinsic.Floor ||
      id === Intrinsic.Ceil ||
      id === Intrinsic.Trunc;
    const source = isExact ? narrowed(value.operand(0), type, combiner) : null;
    return source && combiner.intrinsic(id, [source]);
  }
  if (!isBinaryInst(value)) return null;
  const left = narrowed(value.left, type, combiner);
  const right = left && narrowed(value.right, type, combiner);
  return left !== null && right !== null
    ? combiner.binary(value.opcode, left, right, value.flags & ~Flag.NoInfs)
    : null;
}

function extendTwice(cast: CastInst, combiner: Combiner): Value | null {
  return cast.value.opcode === Opcode.FPExt ? combiner.setOperand(cast, 0, cast.value.value) : null;
}

function convertExtended(cast: CastInst, combiner: Combiner): Value | null {
  const { value } = cast;
  if (value.opcode === Opcode.ZExt) return combiner.cast(Opcode.UIToFP, value.value, cast.type, value.flags);
  return value.opcode === Opcode.SExt && cast.opcode === Opcode.SIToFP
    ? combiner.setOperand(cast, 0, value.value)
    : null;
}

/** An integer that survives the way through a floating-point type. */
function convertBack({ value, type }: CastInst, combiner: Combiner): Value | null {
  if (value.opcode !== Opcode.SIToFP && value.opcode !== Opcode.UIToFP) return null;
  const digits = floatFormats[(value.type.scalar as FloatingPointType).format].precision;
  return widthOf(value.value) <= digits ? combiner.resize(value.value, type, value.opcode === Opcode.SIToFP) : null;
}

function compareFloatSources({ predicate, left, right, flags }: CompareInst, combiner: Combiner): Value | null {
  if (left.opcode === Opcode.FPExt) {
    const other = narrowed(right, left.value.type, combiner);
    return other && combiner.compare(predicate, left.value, other, flags);
  }
  const negated = floatNegated(left);
  const other = negated && (isImmediate(right) ? combiner.floatNegate(right) : floatNegated(right));
  return negated !== null && other !== null
    ? combiner.compare(swappedPredicate(predicate), negated, other, flags)
    : null;
}

/** A factor of one, or a product of constants, leaves a plain sum. */
export function combineMultiplyAdd(call: CallInst, combiner: Combiner): Value | null {
  const [left, right, addend] = call.arguments;
  const isPlain = isFloat(left, 1) || isFloat(right, 1) || (isImmediate(left) && isImmediate(right));
  return isPlain
    ? combiner.binary(Opcode.FAdd, combiner.binary(Opcode.FMul, left, right, call.flags), addend, call.flags)
    : null;
}

export const FNEG_RULES: readonly Rule<UnaryInst>[] = [negate];
export const FADD_RULES: readonly Rule<BinaryInst>[] = [moveConstantRight, eitherOrder(addNegated), regroupConstants];
export const FSUB_RULES: readonly Rule<BinaryInst>[] = [subtract];
export const FMUL_RULES: readonly Rule<BinaryInst>[] = [moveConstantRight, cancelSigns, regroupConstants];
export const FDIV_RULES: readonly Rule<BinaryInst>[] = [cancelSigns, divideByConstant];
export const FCMP_RULES: readonly Rule<CompareInst>[] = [moveBoundRight, compareFloatSources, foldIntoMerge];
export const FPTRUNC_RULES: readonly Rule<CastInst>[] = [narrowArithmetic];
export const FPEXT_RULES: readonly Rule<CastInst>[] = [extendTwice];
export const TO_FLOAT_RULES: readonly Rule<CastInst>[] = [convertExtended, foldIntoMerge];
export const FROM_FLOAT_RULES: readonly Rule<CastInst>[] = [convertBack];
