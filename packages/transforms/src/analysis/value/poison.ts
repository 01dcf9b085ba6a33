// Where undef and poison can come from, and where they go.

import {
  Attribute,
  type CallInst,
  Flag,
  type Instruction,
  Intrinsic,
  isBinaryOpcode,
  isCallLike,
  isCastOpcode,
  isGlobalValue,
  MetadataKind,
  Opcode,
  overflowIntrinsics,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isZero, shiftAmountOf } from './match.ts';

const MAX_POISON_DEPTH = 4;
/** The flags whose broken promise gives poison. The other fast-math flags only permit rewrites. */
export const POISON_FLAGS: number = ~Flag.Fast | Flag.NoNaNs | Flag.NoInfs;

/** Intrinsics that give poison if an operand is poison, and otherwise never. */
function isTotalIntrinsic(call: CallInst): boolean {
  switch (call.intrinsic) {
    case Intrinsic.Abs:
    case Intrinsic.Ctlz:
    case Intrinsic.Cttz:
      return isZero(call.operand(1));
    case Intrinsic.Bitreverse:
    case Intrinsic.Bswap:
    case Intrinsic.Ctpop:
    case Intrinsic.Smax:
    case Intrinsic.Smin:
    case Intrinsic.Umax:
    case Intrinsic.Umin:
    case Intrinsic.SaddSat:
    case Intrinsic.UaddSat:
    case Intrinsic.SsubSat:
    case Intrinsic.UsubSat:
    case Intrinsic.Fabs:
      return true;
    default:
      return overflowIntrinsics.has(call.intrinsic);
  }
}

/** Whether the result can be undef or poison though no operand is. */
export function canCreatePoison(instruction: Instruction, considerFlags = true): boolean {
  if (considerFlags && instruction.flags & POISON_FLAGS) return true;
  switch (instruction.opcode) {
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
      return shiftAmountOf(instruction.right) < 0;
    case Opcode.FPToSI:
    case Opcode.FPToUI:
    case Opcode.AddrSpaceCast:
      return true;
    case Opcode.Call:
      return !isTotalIntrinsic(instruction) || !instruction.attributes.isEmpty || instruction.attachments.length > 0;
    case Opcode.ExtractElement:
    case Opcode.InsertElement: {
      const index = instruction.index;
      return index.kind !== ValueKind.ConstantInt || index.unsigned >= instruction.vector.type.elementCount;
    }
    case Opcode.ShuffleVector:
      return instruction.mask.includes(-1);
    case Opcode.FNeg:
    case Opcode.Phi:
    case Opcode.Select:
    case Opcode.ICmp:
    case Opcode.FCmp:
    case Opcode.GetElementPtr:
    case Opcode.ExtractValue:
    case Opcode.InsertValue:
    case Opcode.Freeze:
    case Opcode.Alloca:
      return false;
    default:
      return !isBinaryOpcode(instruction.opcode) && !isCastOpcode(instruction.opcode);
  }
}

/** Whether poison in operand `index` makes the result poison. */
export function propagatesPoison(instruction: Instruction, index: number): boolean {
  switch (instruction.opcode) {
    case Opcode.Select:
      return index === 0;
    case Opcode.ICmp:
    case Opcode.FCmp:
    case Opcode.FNeg:
    case Opcode.GetElementPtr:
      return true;
    case Opcode.BitCast:
      return false;
    case Opcode.Call:
      return index < instruction.argumentCount && isTotalIntrinsic(instruction);
    default:
      return isBinaryOpcode(instruction.opcode) || isCastOpcode(instruction.opcode);
  }
}

function isDefined(value: Value, mayBeUndef: boolean, mayBePoison: boolean, depth: number): boolean {
  switch (value.kind) {
    case ValueKind.Instruction:
      break;
    case ValueKind.Argument:
      return value.attributes.has(Attribute.NoUndef) || value.attributes.has(Attribute.Dereferenceable);
    case ValueKind.Undef:
      return mayBeUndef;
    case ValueKind.Poison:
      return mayBePoison;
    case ValueKind.ConstantExpression:
      return (
        mayBePoison ||
        (value.operation === Opcode.GetElementPtr && value.flags === 0 && isGlobalValue(value.operands[0]))
      );
    case ValueKind.ConstantAggregate:
    case ValueKind.ConstantSplat:
      return (
        depth < MAX_POISON_DEPTH &&
        value.operands.every((member) => isDefined(member, mayBeUndef, mayBePoison, depth + 1))
      );
    default:
      return true;
  }
  if (value.opcode === Opcode.Freeze) return true;
  if (value.opcode === Opcode.Load) return value.getMetadata(MetadataKind.NoUndef) !== null;
  if (isCallLike(value) && value.hasResultAttribute(Attribute.NoUndef)) return true;
  if (depth >= MAX_POISON_DEPTH || value.operandCount > 4 || canCreatePoison(value, !mayBePoison)) return false;
  for (let index = 0; index < value.operandCount; index++) {
    const operand = value.operand(index);
    if (operand !== value && !isDefined(operand, mayBeUndef, mayBePoison, depth + 1)) return false;
  }
  return true;
}

export function isNeverUndefOrPoison(value: Value): boolean {
  return isDefined(value, false, false, 0);
}

export function isNeverPoison(value: Value): boolean {
  return isDefined(value, true, false, 0);
}

/** Whether all uses of the value are sure to see the same bits, unless it is poison. */
export function isNeverUndef(value: Value): boolean {
  return isDefined(value, false, true, 0);
}

function flowsInto(source: Value, value: Value, depth: number): boolean {
  if (source === value) return true;
  if (depth >= 3 || value.kind !== ValueKind.Instruction || value.operandCount > 4) return false;
  for (let index = 0; index < value.operandCount; index++) {
    if (propagatesPoison(value, index) && flowsInto(source, value.operand(index), depth + 1)) return true;
  }
  return false;
}

/** Whether `value` is poison whenever `assumed` is. */
export function impliesPoison(assumed: Value, value: Value, depth = 0): boolean {
  if (isNeverPoison(assumed) || flowsInto(assumed, value, 0)) return true;
  if (depth >= 2 || assumed.kind !== ValueKind.Instruction || assumed.opcode === Opcode.Phi || canCreatePoison(assumed))
    return false;
  for (let index = 0; index < assumed.operandCount; index++) {
    if (!impliesPoison(assumed.operand(index), value, depth + 1)) return false;
  }
  return true;
}
