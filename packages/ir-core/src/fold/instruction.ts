import { Attribute } from '../attributes/index.ts';
import { isKnownIntrinsic } from '../intrinsics/index.ts';
import {
  type Constant,
  type DataLayout,
  type Instruction,
  isBinaryInst,
  isCastInst,
  isConstant,
  Opcode,
  type Value,
} from '../model/index.ts';
import { foldGetElementPtr } from './addresses.ts';
import { foldBinary, foldNegate } from './arithmetic.ts';
import { foldCast } from './casts.ts';
import { foldCompare } from './compare.ts';
import { mayFlushOperands } from './denormals.ts';
import { foldIntrinsic } from './intrinsics.ts';
import {
  foldExtractElement,
  foldExtractValue,
  foldFreeze,
  foldInsertElement,
  foldInsertValue,
  foldSelect,
  foldShuffleVector,
} from './members.ts';
import { foldLoad } from './memory.ts';

/**
 * The constant that an instruction gives, if all its operands are constants and that can be told. `operands` stands
 * in for the instruction's own; of a call's, only the arguments are read. Phis are left to the caller.
 *
 * Where a flag such as `nsw` allows poison, the result is still the wrapped value, which programs rely on.
 */
export function foldInstruction(
  instruction: Instruction,
  layout: DataLayout,
  operands?: readonly Value[],
): Constant | null {
  const count = instruction.opcode === Opcode.Call ? instruction.argumentCount : instruction.operandCount;
  for (let index = 0; index < count; index++) {
    if (!isConstant(operands === undefined ? instruction.operand(index) : operands[index])) return null;
  }
  const constants = (operands ?? instruction.operands) as readonly Constant[];
  if (count > 0 && mayFlushOperands(instruction, constants)) return null;
  const a = constants[0];
  const b = constants[1];
  if (isBinaryInst(instruction)) return foldBinary(instruction.opcode, a, b);
  if (isCastInst(instruction)) return foldCast(instruction.opcode, a, instruction.type, layout);
  switch (instruction.opcode) {
    case Opcode.FNeg:
      return foldNegate(a);
    case Opcode.Freeze:
      return foldFreeze(a);
    case Opcode.ICmp:
    case Opcode.FCmp:
      return foldCompare(instruction.predicate, a, b, layout);
    case Opcode.Select:
      return foldSelect(a, b, constants[2]);
    case Opcode.GetElementPtr:
      return foldGetElementPtr(instruction.sourceElementType, a, constants.slice(1), instruction.flags, layout);
    case Opcode.Load:
      return instruction.isVolatile ? null : foldLoad(a, instruction.type, layout);
    case Opcode.ExtractElement:
      return foldExtractElement(a, b);
    case Opcode.InsertElement:
      return foldInsertElement(a, b, constants[2]);
    case Opcode.ShuffleVector:
      return foldShuffleVector(a, b, instruction.mask);
    case Opcode.ExtractValue:
      return foldExtractValue(a, instruction.indices);
    case Opcode.InsertValue:
      return foldInsertValue(a, b, instruction.indices);
    case Opcode.Call:
      if (!isKnownIntrinsic(instruction.intrinsic) || instruction.attributes.fn.has(Attribute.StrictFP)) return null;
      return foldIntrinsic(instruction.intrinsic, instruction.type, constants.slice(0, count));
    default:
      return null;
  }
}
