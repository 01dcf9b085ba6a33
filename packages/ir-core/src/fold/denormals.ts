// A function may declare that its floating-point operations read denormal operands as zero. Whether they do then
// depends on the processor's state, so nothing that has such an operand is folded.

import { FloatClass } from '../attributes/payloads.ts';
import { constantElement } from '../model/constant-factory.ts';
import type { IRFunction } from '../model/function.ts';
import type { Instruction } from '../model/instruction-types.ts';
import { Opcode } from '../model/opcodes.ts';
import { TypeKind } from '../model/types.ts';
import { isConstant, type Value, ValueKind } from '../model/value.ts';
import { classifyFloat } from '../numeric/float-convert.ts';
import { floatFormats } from '../numeric/float-format.ts';

function hasDenormalLane(value: Value): boolean {
  switch (value.kind) {
    case ValueKind.ConstantFloat:
      return (classifyFloat(floatFormats[value.type.format], value.bits) & FloatClass.Subnormal) !== 0;
    case ValueKind.ConstantSplat:
    case ValueKind.ConstantAggregate:
      return value.operands.some(hasDenormalLane);
    case ValueKind.ConstantData:
      for (let lane = 0; lane < value.type.length; lane++)
        if (hasDenormalLane(constantElement(value, lane)!)) return true;
      return false;
    default:
      return false;
  }
}

/** Whether an operation in `fn` may read a lane of the constant `operand` as zero, although it is not. */
export function mayFlushOperand(fn: IRFunction | null, operand: Value): boolean {
  if (fn === null || !isConstant(operand) || !operand.type.scalar.isFloatingPoint()) return false;
  const attributes = fn.attributes.fn;
  const ownMode =
    operand.type.scalar.kind === TypeKind.Float ? attributes.getString('denormal-fp-math-f32') : undefined;
  // The mode for results comes first, and stands for both if it is alone.
  const mode = ownMode ?? attributes.getString('denormal-fp-math') ?? 'ieee';
  return !mode.endsWith('ieee') && hasDenormalLane(operand);
}

/** The same for any of the `operands` that stand in for an instruction's own. */
export function mayFlushOperands(instruction: Instruction, operands: readonly Value[] | undefined): boolean {
  if (instruction.opcode === Opcode.BitCast || !instruction.operand(0).type.scalar.isFloatingPoint()) return false;
  return (operands ?? instruction.operands).some((operand) => mayFlushOperand(instruction.function, operand));
}
