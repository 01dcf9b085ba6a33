// Simplifies a value for a user that looks at only some of its bits.

import {
  type BinaryInst,
  bitLength,
  constantInt,
  constantNull,
  type Instruction,
  isBinaryInst,
  isConstant,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { highMask, isSubset, lowMask, signBit } from '../../analysis/value/bits.ts';
import { knownBits } from '../../analysis/value/known-bits.ts';
import { integerOf, shiftAmountOf, widthOf } from '../../analysis/value/match.ts';
import { forgetDebugValue } from '../../utils/debug-records.ts';
import { type Combiner, sourceOf } from './combiner.ts';

const MAX_DEMAND_DEPTH = 4;

/** A value that already exists and has the demanded bits of `value`. */
function bypass(value: BinaryInst, demanded: bigint, depth: number): Value | null {
  const { opcode, left, right } = value;
  if (opcode === Opcode.Shl || opcode === Opcode.LShr || opcode === Opcode.AShr) {
    // A shift there and back changes only the bits that fell off.
    const amount = shiftAmountOf(right);
    const isUndone =
      opcode === Opcode.Shl ? left.opcode === Opcode.LShr || left.opcode === Opcode.AShr : left.opcode === Opcode.Shl;
    if (amount < 0 || !isUndone || (left as BinaryInst).right !== right) return null;
    return (demanded & (opcode === Opcode.Shl ? lowMask(amount) : highMask(widthOf(value), amount))) === 0n
      ? sourceOf(left)
      : null;
  }
  const isSum = opcode === Opcode.Add || opcode === Opcode.Sub;
  if (!isSum && opcode !== Opcode.And && opcode !== Opcode.Or && opcode !== Opcode.Xor) return null;
  const relevant = isSum ? lowMask(bitLength(demanded)) : demanded;
  const b = knownBits(right, depth + 2);
  if (isSubset(relevant, opcode === Opcode.And ? b.one : b.zero)) return left;
  if (opcode === Opcode.Sub || isConstant(right)) return null;
  const a = knownBits(left, depth + 2);
  return isSubset(relevant, opcode === Opcode.And ? a.one : a.zero) ? right : null;
}

/** Clears the bits of a constant right operand that cannot matter. */
function shrinkConstant(instruction: BinaryInst, demanded: bigint, combiner: Combiner): boolean {
  const constant = integerOf(instruction.right);
  if (constant === null || isSubset(constant.unsigned, demanded)) return false;
  // All ones is `not`, which other rules look for.
  if (instruction.opcode === Opcode.Xor && isSubset(demanded, constant.unsigned)) return false;
  combiner.setOperand(instruction, 1, constantInt(instruction.type, constant.unsigned & demanded));
  return true;
}

/** Changes, in place, what an instruction computes in the bits that are not demanded. */
function narrowOperands(instruction: Instruction, demanded: bigint, combiner: Combiner, depth: number): boolean {
  const width = widthOf(instruction);
  const demand = (index: number, bits: bigint): boolean =>
    simplifyDemandedOperand(instruction, index, bits, combiner, depth + 1);
  switch (instruction.opcode) {
    case Opcode.And:
    case Opcode.Or:
    case Opcode.Xor: {
      if (shrinkConstant(instruction, demanded, combiner)) return true;
      const constant = integerOf(instruction.right)?.unsigned;
      if (constant === undefined) return demand(0, demanded) || demand(1, demanded);
      return demand(
        0,
        instruction.opcode === Opcode.And
          ? demanded & constant
          : instruction.opcode === Opcode.Or
            ? demanded & ~constant
            : demanded,
      );
    }
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul: {
      const low = lowMask(bitLength(demanded));
      return demand(0, low) || demand(1, low);
    }
    case Opcode.Shl: {
      const amount = shiftAmountOf(instruction.right);
      return amount >= 0 && demand(0, demanded >> BigInt(amount));
    }
    case Opcode.LShr:
    case Opcode.AShr: {
      const amount = shiftAmountOf(instruction.right);
      if (amount < 0) return false;
      const sign = instruction.opcode === Opcode.AShr ? signBit(width) : 0n;
      return demand(0, ((demanded << BigInt(amount)) & lowMask(width)) | sign);
    }
    case Opcode.Trunc:
      return demand(0, demanded);
    case Opcode.ZExt:
      return demand(0, demanded & lowMask(widthOf(instruction.value)));
    case Opcode.Select:
      return demand(1, demanded) || demand(2, demanded);
    default:
      return false;
  }
}

/** A cheaper instruction with the same demanded bits. */
function weaken(value: Instruction, demanded: bigint, combiner: Combiner, user: Instruction): Value | null {
  if (value.opcode === Opcode.SExt && demanded <= lowMask(widthOf(value.value))) {
    return combiner.at(value, user, () => combiner.cast(Opcode.ZExt, value.value, value.type));
  }
  const amount = value.opcode === Opcode.AShr ? shiftAmountOf(value.right) : -1;
  if (amount < 0 || demanded > lowMask(widthOf(value) - amount)) return null;
  return combiner.at(value, user, () => combiner.lshr(sourceOf(value), amount, value.flags));
}

/** Simplifies an operand of which only `demanded` matters. If it does, the user loses the flags that spoke of the rest. */
function simplifyDemandedOperand(
  user: Instruction,
  index: number,
  demanded: bigint,
  combiner: Combiner,
  depth = 0,
): boolean {
  const value = user.operand(index);
  if (value.kind !== ValueKind.Instruction || value.opcode === Opcode.Load || value.opcode === Opcode.Phi) return false;
  if (depth >= MAX_DEMAND_DEPTH || demanded === lowMask(widthOf(value))) return false;
  let replacement =
    demanded === 0n ? constantNull(value.type) : isBinaryInst(value) ? bypass(value, demanded, depth) : null;
  if (replacement === null && value.hasOneUse) {
    replacement = weaken(value, demanded, combiner, user);
    if (replacement === null && narrowOperands(value, demanded, combiner, depth)) {
      forgetDebugValue(value);
      value.flags = 0;
      combiner.revisit(value);
      replacement = value;
    }
  }
  if (replacement === null) return false;
  if (replacement !== value) combiner.setOperand(user, index, replacement);
  user.flags = 0;
  return true;
}

/** For an `and`, `or`, shift or trunc, which ignore some bits of their first operand. */
export function simplifyDemandedBits(instruction: Instruction, combiner: Combiner): Value | null {
  const source = instruction.operand(0).opcode;
  if (source === Opcode.Load || source === Opcode.None || source === Opcode.Phi || source === Opcode.Call) return null;
  if (instruction.operandCount > 1 && integerOf(instruction.operand(1)) === null) return null;
  // The flags of a shift or trunc are promises about the very bits that it drops.
  if (instruction.flags !== 0 && instruction.opcode !== Opcode.Or) return null;
  return narrowOperands(instruction, lowMask(widthOf(instruction)), combiner, -1) ? instruction : null;
}
