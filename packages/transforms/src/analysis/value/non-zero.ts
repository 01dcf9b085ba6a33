// Proofs that a value is not zero, is a power of two, or differs from another.

import {
  Attribute,
  type AttributeSet,
  type BasicBlock,
  type CallLike,
  Flag,
  type GetElementPtrInst,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isGlobalValue,
  isPowerOfTwo,
  Linkage,
  MetadataKind,
  Opcode,
  type PhiInst,
  Predicate,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { knownBits, MAX_ANALYSIS_DEPTH, UNKNOWN_BITS } from './known-bits.ts';
import {
  hasIntegerLanes,
  integerOf,
  isOne,
  isSignMask,
  isZero,
  layoutOf,
  NO_WRAP,
  negatedOperand,
  otherOperand,
  widthOf,
} from './match.ts';
import { declaredRange, valueRange } from './value-range.ts';

/** Whether an object may lie at address zero, for a pointer of this type in this function. */
export function isNullValid(fn: IRFunction | null, type: Type): boolean {
  const pointer = type.scalar;
  if (pointer.kind !== TypeKind.Pointer || pointer.addressSpace !== 0) return true;
  return fn?.attributes.fn.has(Attribute.NullPointerIsValid) === true;
}

function promisesNonZero(attributes: AttributeSet, fn: IRFunction | null, type: Type): boolean {
  if (attributes.has(Attribute.NonNull)) return true;
  return (attributes.has(Attribute.Dereferenceable) || attributes.has(Attribute.ByVal)) && !isNullValid(fn, type);
}

function isNonZeroCall(call: CallLike, depth: number): boolean {
  const callee = call.calledFunction;
  if (promisesNonZero(call.attributes.result, call.function, call.type)) return true;
  if (callee !== null && promisesNonZero(callee.attributes.result, call.function, call.type)) return true;
  switch (call.intrinsic) {
    case Intrinsic.Abs:
    case Intrinsic.Bswap:
    case Intrinsic.Bitreverse:
    case Intrinsic.Ctpop:
    case Intrinsic.ThreadlocalAddress:
      return isKnownNonZero(call.operand(0), depth);
    case Intrinsic.Umax:
    case Intrinsic.UaddSat:
      return isKnownNonZero(call.operand(1), depth) || isKnownNonZero(call.operand(0), depth);
    case Intrinsic.Umin:
      return isKnownNonZero(call.operand(1), depth) && isKnownNonZero(call.operand(0), depth);
    default:
      return hasIntegerLanes(call.type) && !valueRange(call, 2).has(0n);
  }
}

/** Whether the branch from `from` to `to` is taken only if `value` is not zero. */
function edgeExcludesZero(value: Value, from: BasicBlock, to: BasicBlock): boolean {
  const branch = from.last;
  if (branch?.opcode !== Opcode.Br || !branch.isConditional || branch.successor(0) === branch.successor(1))
    return false;
  const test = branch.condition;
  if (test.opcode !== Opcode.ICmp || test.left !== value || !isZero(test.right)) return false;
  return test.predicate === (branch.successor(0) === to ? Predicate.Ne : Predicate.Eq);
}

function isNonZeroPhi(phi: PhiInst, depth: number): boolean {
  if (phi.operandCount > 8 || depth >= MAX_ANALYSIS_DEPTH || phi.parent === null) return false;
  for (let index = 0; index < phi.operandCount; index++) {
    const value = phi.operand(index);
    if (value === phi || edgeExcludesZero(value, phi.incomingBlocks[index], phi.parent)) continue;
    const staysNonZero =
      value.opcode === Opcode.GetElementPtr
        ? keepsNonNull(value)
        : (value.opcode === Opcode.Add || value.opcode === Opcode.Shl) && (value.flags & Flag.NoUnsignedWrap) !== 0;
    if (staysNonZero && (value as Instruction).operand(0) === phi) continue;
    if (!isKnownNonZero(value, MAX_ANALYSIS_DEPTH - 1)) return false;
  }
  return phi.operandCount > 0;
}

/** Whether a getelementptr gives null only when it starts from null and adds nothing. */
export function keepsNonNull(address: GetElementPtrInst): boolean {
  if (address.flags & Flag.NoUnsignedWrap) return true;
  return (address.flags & Flag.InBounds) !== 0 && !isNullValid(address.function, address.type);
}

function isNonZeroConstant(value: Value): boolean {
  switch (value.kind) {
    case ValueKind.ConstantInt:
      return value.number !== 0;
    case ValueKind.Argument:
      return promisesNonZero(value.attributes, value.parent, value.type) || declaredRange(value)?.has(0n) === false;
    case ValueKind.Function:
    case ValueKind.GlobalVariable:
      return (
        value.linkage !== Linkage.ExternalWeak &&
        value.type.addressSpace === 0 &&
        value.getMetadata(MetadataKind.AbsoluteSymbol) === null
      );
    case ValueKind.ConstantSplat:
      return isNonZeroConstant(value.operands[0]);
    case ValueKind.ConstantExpression: {
      const source = value.operands[0];
      if (value.operation === Opcode.IntToPtr)
        return source.kind === ValueKind.ConstantInt && (source.unsigned & 0xffffn) !== 0n;
      return (
        value.operation === Opcode.GetElementPtr &&
        (value.flags & Flag.InBounds) !== 0 &&
        isGlobalValue(source) &&
        isNonZeroConstant(source)
      );
    }
    default:
      return false;
  }
}

/** Whether every lane of an integer or pointer is non-zero or poison. */
export function isKnownNonZero(value: Value, outerDepth = 0): boolean {
  if (value.kind !== ValueKind.Instruction) return isNonZeroConstant(value);
  if (outerDepth >= MAX_ANALYSIS_DEPTH) return false;
  const depth = outerDepth + 1;
  switch (value.opcode) {
    case Opcode.Alloca:
      return !isNullValid(value.function, value.type);
    case Opcode.Load:
      if (value.attachments.length === 0) return false;
      if (value.getMetadata(MetadataKind.NonNull) !== null) return true;
      if (value.getMetadata(MetadataKind.Dereferenceable) !== null) return !isNullValid(value.function, value.type);
      return declaredRange(value)?.has(0n) === false;
    case Opcode.Call:
    case Opcode.Invoke:
      return isNonZeroCall(value, depth);
    case Opcode.GetElementPtr: {
      if (!keepsNonNull(value)) return false;
      if (isKnownNonZero(value.pointer, depth)) return true;
      const movesBytes = value.operandCount === 2 && value.sourceElementType.kind === TypeKind.Integer;
      return movesBytes && widthOf(value.operand(1)) <= 64 && isKnownNonZero(value.operand(1), depth);
    }
    case Opcode.ZExt:
    case Opcode.SExt:
      return isKnownNonZero(value.value, depth);
    case Opcode.PtrToInt:
    case Opcode.IntToPtr: {
      if (value.parent === null) return false;
      const layout = layoutOf(value);
      return layout.sizeInBits(value.type) >= layout.sizeInBits(value.value.type) && isKnownNonZero(value.value, depth);
    }
    case Opcode.Or:
      return isKnownNonZero(value.right, depth) || isKnownNonZero(value.left, depth);
    case Opcode.Add:
      if (value.flags & Flag.NoUnsignedWrap)
        return isKnownNonZero(value.right, depth) || isKnownNonZero(value.left, depth);
      return !valueRange(value, 1).has(0n);
    case Opcode.Mul:
      return (value.flags & NO_WRAP) !== 0 && isKnownNonZero(value.right, depth) && isKnownNonZero(value.left, depth);
    case Opcode.Shl:
      return isOne(value.left) || ((value.flags & NO_WRAP) !== 0 && isKnownNonZero(value.left, depth));
    case Opcode.Trunc:
    case Opcode.LShr:
    case Opcode.AShr:
    case Opcode.UDiv:
    case Opcode.SDiv:
      return value.flags !== 0 && isKnownNonZero(value.operand(0), depth);
    case Opcode.Select:
      return isKnownNonZero(value.falseValue, depth) && isKnownNonZero(value.trueValue, depth);
    case Opcode.Phi:
      return isNonZeroPhi(value, depth);
    default:
      return false;
  }
}

/** Whether exactly one bit is set, or with `orZero` at most one. */
export function isKnownPowerOfTwo(value: Value, orZero: boolean, depth = 0): boolean {
  const constant = integerOf(value);
  if (constant !== null) return isPowerOfTwo(constant.unsigned) || (orZero && constant.number === 0);
  if (depth >= MAX_ANALYSIS_DEPTH) return false;
  switch (value.opcode) {
    case Opcode.Shl:
      return (
        isOne(value.left) ||
        ((orZero || (value.flags & NO_WRAP) !== 0) && isKnownPowerOfTwo(value.left, orZero, depth + 1))
      );
    case Opcode.LShr:
      return (
        isSignMask(value.left) || ((orZero || value.flags !== 0) && isKnownPowerOfTwo(value.left, orZero, depth + 1))
      );
    case Opcode.ZExt:
      return isKnownPowerOfTwo(value.value, orZero, depth + 1);
    case Opcode.Select:
      return (
        isKnownPowerOfTwo(value.trueValue, orZero, depth + 1) && isKnownPowerOfTwo(value.falseValue, orZero, depth + 1)
      );
    case Opcode.And:
      return orZero && (negatedOperand(value.right) === value.left || isKnownPowerOfTwo(value.right, true, depth + 1));
    default:
      return false;
  }
}

function isOffsetFrom(value: Value, base: Value): boolean {
  if (value.opcode === Opcode.Sub) return value.left === base && isKnownNonZero(value.right, 2);
  const offset = otherOperand(value, Opcode.Add, base) ?? otherOperand(value, Opcode.Xor, base);
  return offset !== null && isKnownNonZero(offset, 2);
}

/** Whether two integers differ in every lane. */
export function isKnownNonEqual(left: Value, right: Value): boolean {
  if (isOffsetFrom(left, right) || isOffsetFrom(right, left)) return true;
  const b = knownBits(right, 2);
  if (b === UNKNOWN_BITS) return false;
  const a = knownBits(left, 2);
  return a !== UNKNOWN_BITS && ((a.zero & b.one) | (a.one & b.zero)) !== 0n;
}
