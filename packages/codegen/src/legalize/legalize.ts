// Rewrites a function, in place, into equivalent IR that the selector takes. Each rule makes one step, in terms of
// ordinary instructions that are then checked in their turn. So a rule need not know what is legal: a saturating
// addition of <3 x i7> becomes a plain addition and a select on that type, and those then become scalars.

import {
  type BasicBlock,
  createBr,
  createUnreachable,
  Flag,
  type Instruction,
  Intrinsic,
  type IRFunction,
  isCallLike,
  isCastInst,
  Opcode,
  poison,
  reversePostOrder,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isHugeAggregate, moveHugeAggregatesToMemory, splitAggregateAccess } from './aggregates.ts';
import { expandAtomic } from './atomics.ts';
import { expandConstantOperands, isIllegalConstant } from './constant-expressions.ts';
import { answerConstantQuestion } from './constant-questions.ts';
import { expandFloatOperation } from './floats.ts';
import { expandIntrinsic } from './intrinsics.ts';
import type { Legality } from './legality.ts';
import { checkTypes } from './limits.ts';
import { expandMemoryComparison, isSmallMemoryComparison } from './memory-comparison.ts';
import { Rewriter } from './rewriter.ts';
import { expandVectorOperation } from './vectors.ts';
import { expandWideArithmetic } from './wide-integers.ts';

function isPlainType(type: Type): boolean {
  const { kind } = type;
  if (kind === TypeKind.Integer) return type.bitWidth <= 64;
  return (
    kind === TypeKind.Pointer ||
    kind === TypeKind.Void ||
    kind === TypeKind.Label ||
    kind === TypeKind.Double ||
    kind === TypeKind.Float
  );
}

function hasPlainSignature(fn: IRFunction): boolean {
  for (const { type } of fn.arguments) if (!isPlainType(type)) return false;
  return isPlainType(fn.returnType);
}

/** A quick test that most instructions pass, and that only legal ones do. */
function isPlainlyLegal(instruction: Instruction, legality: Legality, optimizes: boolean): boolean {
  if (!isPlainType(instruction.type)) return false;
  for (let index = 0; index < instruction.operandCount; index++) {
    const operand = instruction.operand(index);
    if (!isPlainType(operand.type) || (operand.kind >= ValueKind.ConstantAggregate && isIllegalConstant(operand)))
      return false;
  }
  switch (instruction.opcode) {
    case Opcode.Call:
    case Opcode.Invoke:
      return instruction.intrinsic === Intrinsic.None
        ? !(optimizes && isSmallMemoryComparison(instruction))
        : legality.isLegalIntrinsic(instruction);
    case Opcode.Load:
    case Opcode.Store:
      return instruction.isSimple;
    case Opcode.Alloca:
      return !instruction.allocatedType.isScalable;
    case Opcode.GetElementPtr:
      return !instruction.sourceElementType.isScalable;
    case Opcode.UIToFP:
      return instruction.value.type.bitWidth < 64 || (instruction.flags & Flag.NonNegative) !== 0;
    case Opcode.FPToUI:
      return instruction.type.bitWidth < 64;
    default:
      return (
        instruction.opcode !== Opcode.FRem &&
        instruction.opcode !== Opcode.AtomicRMW &&
        instruction.opcode !== Opcode.AtomicCmpXchg
      );
  }
}

/** The replacement; null for an instruction to be erased; undefined for one that is legal. */
function expand(
  rewriter: Rewriter,
  instruction: Instruction,
  legality: Legality,
  optimizes: boolean,
): Value | null | undefined {
  const types = [instruction.type, ...instruction.operands.map((operand) => operand.type)];
  expandConstantOperands(rewriter, instruction);
  if (isCallLike(instruction)) {
    if (instruction.intrinsic !== Intrinsic.None)
      return legality.isLegalIntrinsic(instruction) ? undefined : expandIntrinsic(rewriter, instruction, legality);
    return optimizes && isSmallMemoryComparison(instruction)
      ? expandMemoryComparison(rewriter, instruction)
      : undefined;
  }
  const isAccess = instruction.opcode === Opcode.Load || instruction.opcode === Opcode.Store;
  if (
    (isAccess && instruction.ordering !== 0) ||
    instruction.opcode === Opcode.AtomicRMW ||
    instruction.opcode === Opcode.AtomicCmpXchg
  ) {
    return expandAtomic(rewriter, instruction, legality);
  }
  if (isAccess && types.some((type) => type.isAggregate())) return splitAggregateAccess(rewriter, instruction);
  if (types.some((type) => type.isVector())) return expandVectorOperation(rewriter, instruction, legality);
  if (isCastInst(instruction) && legality.isLegalConversion(instruction)) return undefined;
  return types.some((type) => type.isFloatingPoint())
    ? expandFloatOperation(rewriter, instruction)
    : expandWideArithmetic(rewriter, instruction);
}

function touchesHugeAggregate(instruction: Instruction): boolean {
  return isHugeAggregate(instruction.type) || instruction.operands.some((operand) => isHugeAggregate(operand.type));
}

export function legalize(fn: IRFunction, legality: Legality, optimizes: boolean): void {
  let suspects: Instruction[] | null = null;
  for (let block = fn.lastBlock; block !== null; block = block.previous) {
    for (let instruction = block.last; instruction !== null; instruction = instruction.previous) {
      if (isPlainlyLegal(instruction, legality, optimizes)) continue;
      suspects ??= [];
      suspects.push(instruction);
    }
  }
  if (suspects !== null || !hasPlainSignature(fn)) checkTypes(fn, suspects ?? [], legality.hasExtendedFloat);
  if (suspects === null) return;

  for (const instruction of suspects) answerConstantQuestion(instruction);
  // Unreachable code may use its own result, which would send a rule that looks at operands round in circles.
  const reachable = new Set(reversePostOrder(fn));
  for (const block of fn.blocks) if (!reachable.has(block)) emptyBlock(block);
  const rewriter = new Rewriter(fn, legality.adaptLibraryCall);
  const { pending } = rewriter;
  for (const instruction of suspects) pending.push(instruction);
  if (suspects.some(touchesHugeAggregate)) moveHugeAggregatesToMemory(rewriter);
  for (let instruction = pending.pop(); instruction !== undefined; instruction = pending.pop()) {
    if (instruction.parent === null || isPlainlyLegal(instruction, legality, optimizes)) continue;
    rewriter.position = instruction;
    const replacement = expand(rewriter, instruction, legality, optimizes);
    if (replacement === undefined) continue;
    if (instruction.opcode === Opcode.Invoke) {
      instruction.unwindDestination.removePredecessor(instruction.parent);
      rewriter.insert(createBr(instruction.normalDestination));
    }
    instruction.replaceAndErase(replacement ?? poison(instruction.type));
  }
}

export function emptyBlock(block: BasicBlock): void {
  for (const successor of block.successors) successor.removePredecessor(block);
  while (block.last !== null) block.last.replaceAndErase(poison(block.last.type));
  block.append(createUnreachable(block.context));
}
