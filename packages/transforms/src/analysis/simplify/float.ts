// Floating-point operations whose result is a value that already exists.

import {
  constantFloat,
  constantNull,
  Flag,
  Intrinsic,
  Opcode,
  type Predicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { floatOf, intrinsicOf, otherOperand } from '../value/match.ts';

const MAX_FLOAT_DEPTH = 4;

/** Whether `value` is exactly `number`, the sign of a zero included. */
export function isFloat(value: Value, number: number): boolean {
  const constant = floatOf(value);
  return constant !== null && Object.is(constant.number, number) && constant === constantFloat(constant.type, number);
}

export function isFloatZero(value: Value): boolean {
  return isFloat(value, 0) || isFloat(value, -0);
}

function isFromInteger(value: Value): boolean {
  return value.opcode === Opcode.SIToFP || value.opcode === Opcode.UIToFP;
}

function isNeverNaN(value: Value, depth = 0): boolean {
  if (value.kind !== ValueKind.Instruction) return !Number.isNaN(floatOf(value)?.number ?? Number.NaN);
  if (value.flags & Flag.NoNaNs || isFromInteger(value)) return true;
  if (depth >= MAX_FLOAT_DEPTH) return false;
  if (value.opcode === Opcode.Select)
    return isNeverNaN(value.trueValue, depth + 1) && isNeverNaN(value.falseValue, depth + 1);
  const keepsClass =
    value.opcode === Opcode.FNeg ||
    value.opcode === Opcode.FPExt ||
    value.opcode === Opcode.FPTrunc ||
    intrinsicOf(value) === Intrinsic.Fabs;
  return keepsClass && isNeverNaN(value.operand(0), depth + 1);
}

/** Whether the value is NaN, a zero, or greater. */
export function isNeverBelowZero(value: Value, depth = 0): boolean {
  if (value.kind !== ValueKind.Instruction) return (floatOf(value)?.number ?? -1) > 0 || isFloatZero(value);
  if (depth >= MAX_FLOAT_DEPTH) return false;
  switch (value.opcode) {
    case Opcode.UIToFP:
      return true;
    case Opcode.FMul:
    case Opcode.FAdd:
      if (value.opcode === Opcode.FMul && value.left === value.right) return true;
      return isNeverBelowZero(value.left, depth + 1) && isNeverBelowZero(value.right, depth + 1);
    case Opcode.FPExt:
    case Opcode.FPTrunc:
      return isNeverBelowZero(value.value, depth + 1);
    case Opcode.Call: {
      const id = value.intrinsic;
      if (id !== Intrinsic.Fmuladd && id !== Intrinsic.Fma)
        return id === Intrinsic.Fabs || id === Intrinsic.Sqrt || id === Intrinsic.Exp;
      return value.operand(0) === value.operand(1) && isNeverBelowZero(value.operand(2), depth + 1);
    }
    default:
      return false;
  }
}

export function simplifyFloatBinary(opcode: Opcode, left: Value, right: Value, flags: number): Value | null {
  const ignoresZeroSign = (flags & Flag.NoSignedZeros) !== 0;
  const hasNoNaNs = (flags & Flag.NoNaNs) !== 0;
  const mayRegroup = ignoresZeroSign && (flags & Flag.Reassoc) !== 0;
  switch (opcode) {
    case Opcode.FAdd:
      if (isFloat(right, -0) || (isFloat(right, 0) && (ignoresZeroSign || isFromInteger(left)))) return left;
      return mayRegroup && left.opcode === Opcode.FSub && left.right === right ? left.left : null;
    case Opcode.FSub:
      if (isFloat(right, 0) || (isFloat(right, -0) && (ignoresZeroSign || isFromInteger(left)))) return left;
      if (hasNoNaNs && left === right) return constantNull(left.type);
      return mayRegroup ? otherOperand(left, Opcode.FAdd, right) : null;
    case Opcode.FMul:
      if (isFloat(right, 1)) return left;
      return hasNoNaNs && ignoresZeroSign && isFloatZero(right) ? right : null;
    case Opcode.FDiv:
      if (isFloat(right, 1)) return left;
      if (hasNoNaNs && left === right) return constantFloat(left.type, 1);
      return hasNoNaNs && ignoresZeroSign && isFloatZero(left) ? left : null;
    default:
      return null;
  }
}

// The bits of a floating-point predicate.
const EQUAL = 1;
const GREATER = 2;
const LESS = 4;
const UNORDERED = 8;

/** What `fcmp` gives if that is fixed. A constant operand is on the right. */
export function evaluateFloatCompare(predicate: Predicate, left: Value, right: Value, flags: number): boolean | null {
  let possible = EQUAL | GREATER | LESS | UNORDERED;
  if (flags & Flag.NoNaNs || (isNeverNaN(right) && isNeverNaN(left))) possible &= ~UNORDERED;
  if (left === right) possible &= EQUAL | UNORDERED;
  const bound = floatOf(right);
  if (right.kind === ValueKind.Undef || (bound !== null && Number.isNaN(bound.number))) possible = UNORDERED;
  else if (bound !== null && (bound.number < 0 || isFloatZero(bound)) && isNeverBelowZero(left))
    possible &= bound.number < 0 ? GREATER | UNORDERED : ~LESS;
  const agreeing = predicate & possible;
  return agreeing === possible ? true : agreeing === 0 ? false : null;
}
