// Laws that hold of several integer operations: commutation, association and distribution.

import { type BinaryInst, Flag, foldBinary, isBinaryInst, isConstant, Opcode, type Value } from '@tsllvm/ir-core';
import { powerOfTwo } from '../../analysis/value/bits.ts';
import {
  hasBooleanLanes,
  integerOf,
  isAddLike,
  isImmediate,
  NO_WRAP,
  shiftAmountOf,
  wrapFlagsOf,
} from '../../analysis/value/match.ts';
import { rangesNeverOverflow } from '../../analysis/value/range-arithmetic.ts';
import { valueRange } from '../../analysis/value/value-range.ts';
import { addFlags, type Combiner, sourceOf } from './combiner.ts';

export function moveConstantRight(instruction: BinaryInst): Value | null {
  if (!isConstant(instruction.left) || isConstant(instruction.right)) return null;
  instruction.swapOperands();
  return instruction;
}

/** `(X op C1) op C2` is `X op (C1 op C2)`. */
export function combineConstants(instruction: BinaryInst, combiner: Combiner): Value | null {
  const { opcode, left, right } = instruction;
  if (left.opcode !== opcode && !(opcode === Opcode.Add && isAddLike(left))) return null;
  const inner = left as BinaryInst;
  if (!isImmediate(right) || !isImmediate(inner.right)) return null;
  let flags = instruction.flags & (opcode === Opcode.Add ? wrapFlagsOf(inner) : inner.flags);
  for (const flag of [Flag.NoSignedWrap, Flag.NoUnsignedWrap]) {
    if (flags & flag && !isImmediate(foldBinary(opcode, inner.right, right, flag)!)) flags &= ~flag;
  }
  return combiner.binary(opcode, inner.left, foldBinary(opcode, inner.right, right)!, flags);
}

/** `(X op C1) op (Y op C2)` is `(X op Y) op (C1 op C2)`. */
export function gatherConstants(instruction: BinaryInst, combiner: Combiner): Value | null {
  const { opcode, left, right } = instruction;
  if (left.opcode !== opcode || right.opcode !== opcode || !left.hasOneUse || !right.hasOneUse) return null;
  const first = (left as BinaryInst).right;
  const second = (right as BinaryInst).right;
  if (!isImmediate(first) || !isImmediate(second)) return null;
  return combiner.binary(
    opcode,
    combiner.binary(opcode, sourceOf(left), sourceOf(right)),
    foldBinary(opcode, first, second)!,
  );
}

function isShift(opcode: Opcode): boolean {
  return opcode === Opcode.Shl || opcode === Opcode.LShr || opcode === Opcode.AShr;
}

/** Whether `(A inner C) outer (B inner C)` is `(A outer B) inner C`. */
function distributes(inner: Opcode, outer: Opcode): boolean {
  switch (outer) {
    case Opcode.Add:
    case Opcode.Sub:
      return inner === Opcode.Mul || inner === Opcode.Shl;
    case Opcode.And:
      return inner === Opcode.Or || isShift(inner);
    default:
      return inner === Opcode.And || isShift(inner);
  }
}

/** Takes out an operand that both sides share. */
export function factorize(instruction: BinaryInst, combiner: Combiner): Value | null {
  const { opcode, left, right } = instruction;
  if (!isBinaryInst(left) || left.opcode !== right.opcode || !distributes(left.opcode, opcode)) return null;
  const other = right as BinaryInst;
  const sides = isShift(left.opcode) ? 1 : 2;
  for (let first = 1; first > 1 - sides; first--) {
    for (let second = 1; second > 1 - sides; second--) {
      const shared = left.operand(first);
      if (shared !== other.operand(second)) continue;
      const a = left.operand(1 - first);
      const b = other.operand(1 - second);
      const isFree = isImmediate(a) && isImmediate(b);
      if (isFree || (left.hasOneUse && other.hasOneUse))
        return combiner.binary(left.opcode, combiner.binary(opcode, a, b), shared);
    }
  }
  return null;
}

/** C, given `X * C` or a shift that stands for it. */
export function constantFactor(value: Value): bigint | null {
  if (value.opcode === Opcode.Mul) return integerOf(value.right)?.unsigned ?? null;
  const amount = value.opcode === Opcode.Shl ? shiftAmountOf(value.right) : -1;
  return amount < 0 ? null : powerOfTwo(amount);
}

/** `X * C1 + X * C2` is `X * (C1 + C2)`, where a factor may be missing; and likewise for `sub`. */
export function combineMultiples(instruction: BinaryInst, combiner: Combiner): Value | null {
  const { left, right } = instruction;
  const first = constantFactor(left);
  const second = constantFactor(right);
  if (first === null && second === null) return null;
  const multiple = (base: Value, a: bigint, b: bigint): Value =>
    combiner.mul(base, instruction.opcode === Opcode.Add ? a + b : a - b);
  if (first !== null && sourceOf(left) === right) return multiple(right, first, 1n);
  if (second !== null && sourceOf(right) === left) return multiple(left, 1n, second);
  return first !== null && second !== null && sourceOf(left) === sourceOf(right)
    ? multiple(sourceOf(left), first, second)
    : null;
}

/** Marks an add, sub or mul that cannot wrap. */
export function inferNoWrap(instruction: BinaryInst): Value | null {
  const { opcode, left, right, flags } = instruction;
  if (flags === NO_WRAP || left.opcode === Opcode.Load || left.opcode === Opcode.Call) return null;
  const b = valueRange(right, 1);
  if (b.isFull) return null;
  const a = valueRange(left, 1);
  if (a.isFull) return null;
  const isPositiveSum =
    opcode !== Opcode.Sub && (flags & Flag.NoSignedWrap) !== 0 && a.isNonNegative && b.isNonNegative;
  const unsigned = isPositiveSum || rangesNeverOverflow(opcode, a, b, false) ? Flag.NoUnsignedWrap : 0;
  return addFlags(instruction, unsigned | (rangesNeverOverflow(opcode, a, b, true) ? Flag.NoSignedWrap : 0));
}

/** On booleans, add and sub are xor, and mul is and. */
export function booleanArithmetic(instruction: BinaryInst, combiner: Combiner): Value | null {
  if (!hasBooleanLanes(instruction.type)) return null;
  return combiner.binary(
    instruction.opcode === Opcode.Mul ? Opcode.And : Opcode.Xor,
    instruction.left,
    instruction.right,
  );
}
