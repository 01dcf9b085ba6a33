// The selector takes a symbol plus an offset, and vectors of numbers. Other constants become instructions.

import {
  type BasicBlock,
  type Constant,
  type ConstantExpression,
  createBinary,
  createCast,
  createExtractElement,
  createGetElementPtr,
  createInsertElement,
  createShuffleVector,
  type Instruction,
  isBinaryOpcode,
  isCastOpcode,
  membersOf,
  Opcode,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Rewriter } from './rewriter.ts';

function isAddressStep({ operation, type, operands }: ConstantExpression): boolean {
  if (type.kind === TypeKind.Vector || type.bitWidth > 64) return false;
  if (operation === Opcode.GetElementPtr)
    return operands.every((index, position) => position === 0 || index.kind === ValueKind.ConstantInt);
  return (
    operation === Opcode.PtrToInt ||
    operation === Opcode.AddrSpaceCast ||
    (operation === Opcode.IntToPtr && operands[0].type.bitWidth === 64)
  );
}

export function isIllegalConstant(value: Value): boolean {
  if (value.kind === ValueKind.ConstantExpression) return !isAddressStep(value) || isIllegalConstant(value.operands[0]);
  if (value.kind !== ValueKind.ConstantAggregate && value.kind !== ValueKind.ConstantSplat) return false;
  if (value.type.kind !== TypeKind.Vector) return value.operands.some(isIllegalConstant);
  return value.operands.some((lane) => lane.kind < ValueKind.ConstantInt || lane.kind > ValueKind.Poison);
}

export function instructionFor({ operation, type, operands, details }: ConstantExpression): Instruction {
  const [first, second, third] = operands;
  if (isCastOpcode(operation)) return createCast(operation, first, type);
  if (isBinaryOpcode(operation)) return createBinary(operation, first, second);
  if (operation === Opcode.GetElementPtr)
    return createGetElementPtr(details.sourceElementType!, first, operands.slice(1));
  if (operation === Opcode.ShuffleVector) return createShuffleVector(first, second, details.mask!);
  return operation === Opcode.ExtractElement
    ? createExtractElement(first, second)
    : createInsertElement(first, second, third);
}

function materialize(rewriter: Rewriter, constant: Constant): Value {
  return constant.kind === ValueKind.ConstantExpression
    ? rewriter.insert(instructionFor(constant))
    : rewriter.compose(constant.type, membersOf(constant)!);
}

export function expandConstantOperands(rewriter: Rewriter, instruction: Instruction): void {
  if (instruction.opcode === Opcode.LandingPad) return;
  // A phi must have the same value for each edge from one block.
  const atEndOf = new Map<BasicBlock, Value>();
  for (let index = 0; index < instruction.operandCount; index++) {
    const operand = instruction.operand(index);
    if (!isIllegalConstant(operand)) continue;
    if (instruction.opcode !== Opcode.Phi) {
      instruction.setOperand(index, materialize(rewriter, operand as Constant));
      continue;
    }
    const block = instruction.incomingBlocks[index];
    rewriter.position = block.last!;
    if (!atEndOf.has(block)) atEndOf.set(block, materialize(rewriter, operand as Constant));
    instruction.setOperand(index, atEndOf.get(block)!);
  }
  rewriter.position = instruction;
}
