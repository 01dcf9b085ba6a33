// The instructions whose result is a packed vector: which of them are selected, and where.

import { isMaskType } from '@tsllvm/codegen';
import { type Instruction, isBinaryInst, isCastInst, Opcode, ValueKind } from '@tsllvm/ir-core';
import { isComputedFloat, isConvertedFloat } from '../float.ts';
import type { AArch64Selector } from '../selector.ts';
import { computeBinary, lanewise } from './arithmetic.ts';
import { convert } from './casts.ts';
import { insertAtVariable } from './elements.ts';
import { computeSelect, integerToMask, makeMask } from './masks.ts';
import { computeInsertions, computeShuffle } from './shuffles.ts';

export function isLegalVectorOperation(instruction: Instruction): boolean {
  const [source, result] = [instruction.operand(0).type.scalar, instruction.type.scalar];
  const [from, to] = [source.bitWidth, result.bitWidth];
  switch (instruction.opcode) {
    case Opcode.Add:
    case Opcode.Sub:
    case Opcode.Mul:
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
    case Opcode.ICmp:
      return from !== 1;
    case Opcode.FAdd:
    case Opcode.FSub:
    case Opcode.FMul:
    case Opcode.FDiv:
    case Opcode.FNeg:
    case Opcode.FCmp:
      return isComputedFloat(source);
    case Opcode.FPExt:
    case Opcode.FPTrunc:
      // Narrowing in two steps would round twice; so would converting 64 bits to a float by way of a double.
      return isConvertedFloat(source) && isConvertedFloat(result) && from <= 2 * to;
    case Opcode.SIToFP:
    case Opcode.UIToFP:
      return isComputedFloat(result) && from > 1 && from <= to;
    case Opcode.FPToSI:
    case Opcode.FPToUI:
      return isComputedFloat(source) && to > 1;
    default:
      return (
        (instruction.opcode < Opcode.UDiv || instruction.opcode > Opcode.SRem) && instruction.opcode !== Opcode.FRem
      );
  }
}

function compute(selector: AArch64Selector, instruction: Instruction): number[] | null {
  const isMask = isMaskType(instruction.type);
  switch (instruction.opcode) {
    case Opcode.ICmp:
    case Opcode.FCmp:
      return makeMask(selector, instruction);
    case Opcode.Select:
      return instruction.condition.type.isVector() ? computeSelect(selector, instruction) : null;
    case Opcode.FNeg:
      return lanewise(selector, 'fneg', [instruction.operand(0)]);
    case Opcode.ShuffleVector:
      return computeShuffle(selector, instruction);
    case Opcode.InsertElement:
      return (instruction.index.kind === ValueKind.ConstantInt ? computeInsertions : insertAtVariable)(
        selector,
        instruction,
      );
    case Opcode.BitCast:
      return isMask ? integerToMask(selector, instruction) : null;
    default:
      if (isBinaryInst(instruction))
        return isMask ? makeMask(selector, instruction) : computeBinary(selector, instruction);
      if (isCastInst(instruction)) return isMask ? makeMask(selector, instruction) : convert(selector, instruction);
      return null;
  }
}

/** False for an instruction that treats a vector like any other value. */
export function trySelectVector(selector: AArch64Selector, instruction: Instruction): boolean {
  const registers = compute(selector, instruction);
  if (registers !== null) selector.defineParts(instruction, registers);
  return registers !== null;
}
