// Small recognisers for the shapes that peepholes look for. Each takes a scalar or a vector with one value in all lanes.

import {
  type BinaryInst,
  type BinaryOpcode,
  type CallInst,
  type CallLike,
  type Constant,
  type ConstantFloat,
  type ConstantInt,
  constantNull,
  type DataLayout,
  Flag,
  hasUseList,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isConstant,
  isSignedPredicate,
  Opcode,
  Predicate,
  splatInteger,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { signBit } from './bits.ts';

/** The width of an integer, or of each lane of a vector of them. */
export function widthOf(value: Value): number {
  return value.type.scalar.bitWidth;
}

export function hasIntegerLanes(type: Type): boolean {
  return type.scalar.kind === TypeKind.Integer;
}

export function hasBooleanLanes(type: Type): boolean {
  return type.scalar.bitWidth === 1;
}

/** `splatInteger`, but quick to refuse what is no constant. */
export function integerOf(value: Value): ConstantInt | null {
  const kind = value.kind;
  if (kind === ValueKind.ConstantInt) return value;
  return kind === ValueKind.ConstantSplat || kind === ValueKind.ConstantNull ? splatInteger(value) : null;
}

export function floatOf(value: Value): ConstantFloat | null {
  if (value.kind === ValueKind.ConstantFloat) return value;
  if (value.kind === ValueKind.ConstantSplat) return floatOf(value.operands[0]);
  const isZeroVector = value.kind === ValueKind.ConstantNull && value.type.scalar.isFloatingPoint();
  return isZeroVector ? floatOf(constantNull(value.type.scalar)) : null;
}

/** An integer zero or a null pointer. */
export function isZero(value: Value): boolean {
  return value.kind === ValueKind.ConstantInt ? value.number === 0 : value.kind === ValueKind.ConstantNull;
}

export function isOne(value: Value): boolean {
  const constant = integerOf(value);
  return constant !== null && (constant.number === 1 || (constant.number === -1 && constant.type.bitWidth === 1));
}

export function isAllOnes(value: Value): boolean {
  const constant = integerOf(value);
  return constant !== null && constant.number === -1;
}

export function isSignMask(value: Value): boolean {
  const constant = integerOf(value);
  return constant !== null && constant.number < 0 && constant.unsigned === signBit(constant.type.bitWidth);
}

/** A constant shift amount that is less than the width; otherwise -1. */
export function shiftAmountOf(value: Value): number {
  const constant = integerOf(value);
  return constant !== null && constant.number >= 0 && constant.number < constant.type.bitWidth ? constant.number : -1;
}

/** A constant whose bits are all known now: no address, expression or undef. */
export function isImmediate(value: Value): value is Constant {
  switch (value.kind) {
    case ValueKind.ConstantInt:
    case ValueKind.ConstantFloat:
    case ValueKind.ConstantNull:
    case ValueKind.ConstantData:
      return true;
    case ValueKind.ConstantSplat:
    case ValueKind.ConstantAggregate:
      return value.type.kind === TypeKind.Vector && value.operands.every(isImmediate);
    default:
      return false;
  }
}

/** X, given `xor X, -1`. */
export function notOperand(value: Value): Value | null {
  return value.opcode === Opcode.Xor && isAllOnes(value.right) ? value.left : null;
}

/** X, given `sub 0, X`. */
export function negatedOperand(value: Value): Value | null {
  return value.opcode === Opcode.Sub && isZero(value.left) ? value.right : null;
}

/** The other operand, if `value` is a binary `opcode` with `operand` on either side. */
export function otherOperand(value: Value, opcode: BinaryOpcode, operand: Value): Value | null {
  if (value.opcode !== opcode) return null;
  const { left, right } = value as BinaryInst;
  return left === operand ? right : right === operand ? left : null;
}

/** Whether `value` is an `add`, or an `or disjoint`, which is one that wraps in neither sense. */
export function isAddLike(value: Value): boolean {
  return value.opcode === Opcode.Add || (value.opcode === Opcode.Or && (value.flags & Flag.Disjoint) !== 0);
}

export const NO_WRAP: number = Flag.NoUnsignedWrap | Flag.NoSignedWrap;

/** The wrap flags of an add, sub, mul or shl, or those that an `or disjoint` stands for. */
export function wrapFlagsOf(instruction: Instruction): number {
  return instruction.flags & Flag.Disjoint ? NO_WRAP : instruction.flags & NO_WRAP;
}

/** B, given the booleans `and A, B` or `select A, B, false`. A is operand 0. */
export function logicalAndRight(value: Value): Value | null {
  if (value.opcode === Opcode.And) return hasBooleanLanes(value.type) ? value.right : null;
  const matches = value.opcode === Opcode.Select && value.type === value.condition.type && isZero(value.falseValue);
  return matches ? value.trueValue : null;
}

/** B, given the booleans `or A, B` or `select A, true, B`. A is operand 0. */
export function logicalOrRight(value: Value): Value | null {
  if (value.opcode === Opcode.Or) return hasBooleanLanes(value.type) ? value.right : null;
  const matches = value.opcode === Opcode.Select && value.type === value.condition.type && isAllOnes(value.trueValue);
  return matches ? value.falseValue : null;
}

export function intrinsicOf(value: Value): Intrinsic {
  return value.opcode === Opcode.Call ? value.intrinsic : Intrinsic.None;
}

export function isLifetimeMarker(value: Value): boolean {
  const id = intrinsicOf(value);
  return id === Intrinsic.LifetimeStart || id === Intrinsic.LifetimeEnd;
}

/** memcpy or memmove. Operands: destination, source, length, whether volatile. */
export function isMemoryTransfer(id: Intrinsic): boolean {
  return id === Intrinsic.Memcpy || id === Intrinsic.Memmove || id === Intrinsic.MemcpyInline;
}

/** Operands: destination, byte, length, whether volatile. */
export function isMemorySet(id: Intrinsic): boolean {
  return id === Intrinsic.Memset || id === Intrinsic.MemsetInline;
}

/** The length of a memset, memcpy or memmove; infinite if it is not known. */
export function transferLength(call: CallLike): number {
  const length = call.operand(2);
  return length.kind === ValueKind.ConstantInt && length.number >= 0 && length.number < 2 ** 48
    ? length.number
    : Infinity;
}

export function isVolatileTransfer(call: CallLike): boolean {
  return !isZero(call.operand(3));
}

/** The predicate under which an integer min or max picks its first operand; null for any other intrinsic. */
export function minMaxPredicate(id: Intrinsic): Predicate | null {
  if (id === Intrinsic.Smax) return Predicate.Sgt;
  if (id === Intrinsic.Smin) return Predicate.Slt;
  if (id === Intrinsic.Umax) return Predicate.Ugt;
  return id === Intrinsic.Umin ? Predicate.Ult : null;
}

/** The min or max that picks its first operand when an ordering predicate holds. */
export function minMaxIntrinsic(predicate: Predicate): Intrinsic {
  if (isSignedPredicate(predicate)) return isLessPredicate(predicate) ? Intrinsic.Smin : Intrinsic.Smax;
  return isLessPredicate(predicate) ? Intrinsic.Umin : Intrinsic.Umax;
}

// Of the integer ordering predicates.

export function isLessPredicate(predicate: Predicate): boolean {
  return ((predicate - Predicate.Ugt) & 2) !== 0;
}

export function isStrictPredicate(predicate: Predicate): boolean {
  return (predicate & 1) === 0;
}

export function strictPredicate(predicate: Predicate): Predicate {
  return predicate & ~1;
}

export function nonStrictPredicate(predicate: Predicate): Predicate {
  return predicate | 1;
}

export function isTrueWhenEqual(predicate: Predicate): boolean {
  return predicate === Predicate.Eq || (predicate > Predicate.Ne && !isStrictPredicate(predicate));
}

/** For `X predicate bound`: true if it tests that X is negative, false if that it is not, otherwise null. */
export function signTest(predicate: Predicate, bound: Value): boolean | null {
  if (predicate === Predicate.Slt || predicate === Predicate.Sge)
    return isZero(bound) ? predicate === Predicate.Slt : null;
  if (predicate === Predicate.Sgt || predicate === Predicate.Sle)
    return isAllOnes(bound) ? predicate === Predicate.Sle : null;
  return null;
}

export function isConditionalBranch(instruction: Instruction): boolean {
  return instruction.opcode === Opcode.Br && instruction.isConditional;
}

/** The layout of the module that holds an instruction. */
export function layoutOf(instruction: Instruction): DataLayout {
  return instruction.parent!.parent!.parent!.dataLayout;
}

/** The calls in a function of either of two intrinsics, in layout order. */
export function callsOfIntrinsics(fn: IRFunction, first: Intrinsic, second: Intrinsic): CallInst[] {
  const calls: CallInst[] = [];
  for (let block = fn.firstBlock; block !== null; block = block.next) {
    for (let call = block.first; call !== null; call = call.next) {
      if (call.opcode === Opcode.Call && (call.intrinsic === first || call.intrinsic === second)) calls.push(call);
    }
  }
  return calls;
}

/** A constant that names no global. */
export function isPlainConstant(value: Value): boolean {
  return isConstant(value) && !hasUseList(value);
}
