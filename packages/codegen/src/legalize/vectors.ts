// Vector instructions that the target lacks: in terms of others that it has, or as the last resort lane by lane.

import {
  type BinaryInst,
  type CastInst,
  constantInt,
  countTrailingZeros,
  createGetElementPtr,
  createLoad,
  createStore,
  Flag,
  foldBinary,
  type Instruction,
  isBinaryInst,
  isCastInst,
  isPowerOfTwo,
  Opcode,
  Predicate,
  poison,
  splatInteger,
  type Type,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isMaskType, isPackedVector, reciprocalOf } from '../select/index.ts';
import type { Legality } from './legality.ts';
import type { Rewriter } from './rewriter.ts';
import { applySign } from './wide-integers.ts';

/** Whether a vector's lanes lie closer in memory than an array's would. */
export function hasPackedBits(type: Type): boolean {
  const bits = type.scalar.bitWidth;
  return type.isVector() && type.length > 1 && (bits % 8 !== 0 || (bits & (bits - 1)) !== 0 || bits > 128);
}

function isUnpacked(type: Type): boolean {
  return type.isVector() && !isPackedVector(type);
}

/** Each vector operand's lane, and each other operand as it is. */
export function operandsAt(rewriter: Rewriter, operands: readonly Value[], lane: number): Value[] {
  return operands.map((operand) => (operand.type.isVector() ? rewriter.lane(operand, lane) : operand));
}

function scalarize(rewriter: Rewriter, instruction: Instruction): Value {
  const { type } = instruction;
  const lanes = Array.from({ length: type.elementCount }, (_, lane) => {
    const operands = operandsAt(rewriter, instruction.operands, lane);
    if (instruction.opcode === Opcode.GetElementPtr)
      return rewriter.insert(createGetElementPtr(instruction.sourceElementType, operands[0], operands.slice(1)));
    const scalar = instruction.clone();
    scalar.type = type.scalar;
    for (const [index, operand] of operands.entries()) scalar.setOperand(index, operand);
    return rewriter.insert(scalar);
  });
  return rewriter.compose(type, lanes);
}

/** The pieces side by side in one integer. Working by halves keeps most of the shifts narrow. */
function joinBits(rewriter: Rewriter, pieces: readonly Value[]): Value {
  if (pieces.length === 1) return pieces[0];
  const half = pieces.length >> 1;
  const [low, high] = [joinBits(rewriter, pieces.slice(0, half)), joinBits(rewriter, pieces.slice(half))];
  const bits = low.type.bitWidth + high.type.bitWidth;
  return rewriter.or(rewriter.resize(low, bits), rewriter.shl(rewriter.resize(high, bits), low.type.bitWidth));
}

function splitBits(rewriter: Rewriter, whole: Value, count: number): Value[] {
  if (count === 1) return [whole];
  const half = count >> 1;
  const lowBits = (whole.type.bitWidth / count) * half;
  const high = rewriter.resize(rewriter.lshr(whole, lowBits), whole.type.bitWidth - lowBits);
  return [...splitBits(rewriter, rewriter.resize(whole, lowBits), half), ...splitBits(rewriter, high, count - half)];
}

function expandBitCast(rewriter: Rewriter, cast: CastInst, legality: Legality): Value | undefined {
  const { value, type, context } = cast;
  const from = value.type;
  const isNative = (side: Type, other: Type): boolean =>
    !isUnpacked(side) && (!isMaskType(side) || (other.isInteger() && legality.isLegalVectorOperation(cast)));
  if (from === type || (isNative(from, type) && isNative(type, from))) return undefined;
  if (from.scalar.isPointer()) return from.isVector() ? rewriter.lane(value, 0) : rewriter.compose(type, [value]);
  const bits = from.bitWidth;
  if (!from.isInteger() && !type.isInteger())
    return rewriter.cast(Opcode.BitCast, rewriter.cast(Opcode.BitCast, value, context.integerType(bits)), type);
  const inOrder = (pieces: Value[]): Value[] => (rewriter.module.dataLayout.isBigEndian ? pieces.reverse() : pieces);
  if (type.isInteger()) return joinBits(rewriter, inOrder(rewriter.lanes(value).map((lane) => rewriter.bitsOf(lane))));
  const lanes = inOrder(splitBits(rewriter, value, type.elementCount)).map((lane) =>
    rewriter.fromBits(lane, type.scalar),
  );
  return rewriter.compose(type, lanes);
}

/** Division of lanes of up to 32 bits by one constant, as a multiplication in lanes twice as wide. */
function divideByConstant(rewriter: Rewriter, { opcode, left, right }: BinaryInst): Value | undefined {
  const bits = left.type.scalar.bitWidth;
  const divisor = splatInteger(right)?.signed ?? 0n;
  if (divisor < 2n || (bits > 32 && !isPowerOfTwo(divisor))) return undefined;
  const isSigned = opcode === Opcode.SDiv || opcode === Opcode.SRem;
  // The magnitude of the least signed number is one more than the greatest.
  const limit = isSigned ? (1n << BigInt(bits - 1)) + 1n : 1n << BigInt(bits);
  const { multiplier, shift } = reciprocalOf(divisor, limit, bits);
  if (!isPowerOfTwo(divisor) && multiplier >> BigInt(bits) !== 0n) return undefined;
  const sign = isSigned ? rewriter.signMask(left) : null;
  const magnitude = sign === null ? left : applySign(rewriter, left, sign);
  let quotient = isPowerOfTwo(divisor)
    ? rewriter.lshr(magnitude, countTrailingZeros(bits, divisor))
    : rewriter.resize(
        rewriter.lshr(rewriter.binary(Opcode.Mul, rewriter.resize(magnitude, 2 * bits), multiplier), shift),
        bits,
      );
  if (sign !== null) quotient = applySign(rewriter, quotient, sign);
  return opcode === Opcode.UDiv || opcode === Opcode.SDiv
    ? quotient
    : rewriter.sub(left, rewriter.binary(Opcode.Mul, quotient, right));
}

function expandPackedCast(rewriter: Rewriter, cast: CastInst): Value | undefined {
  const { opcode, value, type } = cast;
  const bits = value.type.scalar.bitWidth;
  if (opcode !== Opcode.SIToFP && opcode !== Opcode.UIToFP) return undefined;
  if (bits === 1) return rewriter.cast(Opcode.SIToFP, rewriter.resize(value, 32, opcode === Opcode.SIToFP), type);
  if (opcode === Opcode.SIToFP || bits !== 32 || type.scalar.bitWidth < 32) return undefined;
  if (cast.flags & Flag.NonNegative) return rewriter.cast(Opcode.SIToFP, value, type);
  // Both halves convert exactly, so only their sum is rounded.
  const high = rewriter.binary(Opcode.FMul, rewriter.cast(Opcode.SIToFP, rewriter.lshr(value, 16), type), 65536);
  return rewriter.binary(Opcode.FAdd, high, rewriter.cast(Opcode.SIToFP, rewriter.and(value, 0xffff), type));
}

function expandPacked(rewriter: Rewriter, instruction: Instruction): Value | undefined {
  if (isCastInst(instruction)) return expandPackedCast(rewriter, instruction);
  if (instruction.operand(0).type.scalar.bitWidth === 1) {
    const [left, right] = instruction.operands;
    if (instruction.opcode === Opcode.ICmp)
      return rewriter.compare(instruction.predicate, rewriter.resize(left, 8, true), rewriter.resize(right, 8, true));
    return instruction.opcode === Opcode.Add || instruction.opcode === Opcode.Sub
      ? rewriter.xor(left, right)
      : undefined;
  }
  if (!isBinaryInst(instruction)) return undefined;
  const { opcode, left, right } = instruction;
  if (opcode === Opcode.Shl && right.kind === ValueKind.ConstantData) {
    return rewriter.binary(Opcode.Mul, left, foldBinary(Opcode.Shl, constantInt(left.type, 1), right)!);
  }
  return opcode >= Opcode.UDiv && opcode <= Opcode.SRem ? divideByConstant(rewriter, instruction) : undefined;
}

export function expandVectorOperation(
  rewriter: Rewriter,
  instruction: Instruction,
  legality: Legality,
): Value | null | undefined {
  const { type, context } = instruction;
  const isLane = (index: Value, lane: number): Value =>
    rewriter.compare(Predicate.Eq, rewriter.resize(index, 64), lane);
  switch (instruction.opcode) {
    case Opcode.Load: {
      if (!hasPackedBits(type)) return undefined;
      const load = rewriter.insert(
        createLoad(context.integerType(type.bitWidth), instruction.pointer, instruction.alignment),
      );
      load.isVolatile = instruction.isVolatile;
      return rewriter.cast(Opcode.BitCast, load, type);
    }
    case Opcode.Store: {
      const { value, pointer, alignment, isVolatile } = instruction;
      if (!hasPackedBits(value.type)) return undefined;
      rewriter.insert(
        createStore(rewriter.cast(Opcode.BitCast, value, context.integerType(value.type.bitWidth)), pointer, alignment),
      ).isVolatile = isVolatile;
      return null;
    }
    case Opcode.BitCast:
      return expandBitCast(rewriter, instruction, legality);
    case Opcode.ExtractElement:
      if (isPackedVector(instruction.vector.type) || instruction.index.kind === ValueKind.ConstantInt) return undefined;
      return rewriter
        .lanes(instruction.vector)
        .reduce((found, value, lane) => rewriter.select(isLane(instruction.index, lane), value, found));
    case Opcode.InsertElement:
      if (isPackedVector(instruction.vector.type) || instruction.index.kind === ValueKind.ConstantInt) return undefined;
      return rewriter.compose(
        type,
        rewriter
          .lanes(instruction.vector)
          .map((old, lane) => rewriter.select(isLane(instruction.index, lane), instruction.value, old)),
      );
    case Opcode.ShuffleVector: {
      const { left, right, mask } = instruction;
      if (!isUnpacked(type) && !isUnpacked(left.type) && legality.isLegalVectorOperation(instruction)) return undefined;
      const length = left.type.elementCount;
      return rewriter.compose(
        type,
        mask.map((lane) =>
          lane < 0 ? poison(type.scalar) : rewriter.lane(lane < length ? left : right, lane % length),
        ),
      );
    }
    case Opcode.Select:
      if (!instruction.condition.type.isVector()) return undefined;
      return isUnpacked(type) || !legality.isLegalVectorOperation(instruction)
        ? scalarize(rewriter, instruction)
        : undefined;
    case Opcode.GetElementPtr:
      return scalarize(rewriter, instruction);
    case Opcode.ICmp:
    case Opcode.FCmp:
    case Opcode.FNeg:
      break;
    default:
      if (!isBinaryInst(instruction) && !isCastInst(instruction)) return undefined;
  }
  if (isUnpacked(type) || isUnpacked(instruction.operand(0).type)) return scalarize(rewriter, instruction);
  return legality.isLegalVectorOperation(instruction)
    ? undefined
    : (expandPacked(rewriter, instruction) ?? scalarize(rewriter, instruction));
}
