import {
  Attribute,
  type BasicBlock,
  type DataLayout,
  type GetElementPtrInst,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isConstant,
  Opcode,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { layoutOf } from './value/match.ts';

/** Whether an address fits an addressing mode. */
export function isFreeAddress(address: GetElementPtrInst, operands: readonly Value[], layout: DataLayout): boolean {
  let type = address.sourceElementType;
  let variables = 0;
  for (let index = 1; index < operands.length; index++) {
    const operand = operands[index];
    if (index > 1)
      type = type.elementAt(
        operand.kind === ValueKind.ConstantInt && type.kind === TypeKind.Struct ? operand.number : 0,
      );
    if (isConstant(operand)) continue;
    const scale = layout.allocSize(type);
    if (++variables > 1 || scale > 8 || (scale & (scale - 1)) !== 0) return false;
  }
  return true;
}

export function isFreeIntrinsic(id: Intrinsic): boolean {
  switch (id) {
    case Intrinsic.LifetimeStart:
    case Intrinsic.LifetimeEnd:
    case Intrinsic.Assume:
    case Intrinsic.ExperimentalNoaliasScopeDecl:
    case Intrinsic.InvariantStart:
    case Intrinsic.InvariantEnd:
    case Intrinsic.Expect:
    case Intrinsic.Objectsize:
    case Intrinsic.IsConstant:
    case Intrinsic.ThreadlocalAddress:
      return true;
    default:
      return false;
  }
}

const RENAMING_OPCODES = new Set([
  Opcode.Trunc,
  Opcode.BitCast,
  Opcode.PtrToInt,
  Opcode.IntToPtr,
  Opcode.Freeze,
  Opcode.ExtractValue,
]);

/** Whether the result is in a register already, as all or part of the operand. */
export function onlyRenamesBits({ opcode }: Instruction): boolean {
  return RENAMING_OPCODES.has(opcode);
}

/** Roughly how many machine instructions an instruction becomes. */
export function codeSize(instruction: Instruction): number {
  if (onlyRenamesBits(instruction)) return 0;
  switch (instruction.opcode) {
    case Opcode.Phi:
      return 0;
    case Opcode.Br:
      return instruction.isConditional ? 1 : 0;
    case Opcode.Switch:
      return 1 + instruction.caseCount;
    case Opcode.GetElementPtr:
      return isFreeAddress(instruction, instruction.operands, layoutOf(instruction)) ? 0 : 1;
    case Opcode.ZExt:
    case Opcode.SExt:
      return instruction.value.opcode === Opcode.Load ? 0 : 1;
    case Opcode.Call:
    case Opcode.Invoke:
      return isFreeIntrinsic(instruction.intrinsic)
        ? 0
        : instruction.intrinsic === Intrinsic.None
          ? 1 + instruction.argumentCount
          : 1;
    default:
      return 1;
  }
}

/** The code size of some blocks; the count stops once it has passed `limit`. */
export function sizeOfBlocks(blocks: readonly BasicBlock[], limit: number): number {
  let size = 0;
  for (const block of blocks) {
    for (let instruction = block.first; instruction !== null && size <= limit; instruction = instruction.next) {
      // Free instructions take time to copy all the same.
      size += codeSize(instruction) || 1 / 64;
    }
  }
  return Math.floor(size);
}

export function optimizesForSize(fn: IRFunction): boolean {
  return fn.attributes.fn.has(Attribute.OptimizeForSize) || fn.attributes.fn.has(Attribute.MinSize);
}
