// The `!prof` weights of branches, switches and selects.

import {
  type BranchInst,
  constantInt,
  type Instruction,
  type Metadata,
  MetadataKind,
  Opcode,
  type SelectInst,
  ValueKind,
} from '@tsllvm/ir-core';

const MAX_WEIGHT = 0x7fffffff;

/** One for each successor, or for each arm of a select; null if there are none. */
export function getBranchWeights(instruction: Instruction): number[] | null {
  const node = instruction.getMetadata(MetadataKind.Prof);
  if (node === null || node.stringAt(0) !== 'branch_weights') return null;
  const weights: number[] = [];
  for (let index = 1; index < node.operands.length; index++) {
    const weight = node.valueAt(index);
    if (weight?.kind === ValueKind.ConstantInt) weights.push(Number(weight.unsigned));
  }
  return weights.length === (instruction.opcode === Opcode.Select ? 2 : instruction.successorCount) ? weights : null;
}

/** Weights that are too large are scaled down together. */
export function setBranchWeights(instruction: Instruction, weights: readonly number[] | null): void {
  const largest = weights?.reduce((most, weight) => Math.max(most, weight), 0) ?? 0;
  if (weights === null || weights.length < 2 || largest === 0) {
    instruction.setMetadata(MetadataKind.Prof, null);
    return;
  }
  const { metadata, i32 } = instruction.type.context;
  const scale = Math.min(MAX_WEIGHT / largest, 1);
  const operands: Metadata[] = [metadata.string('branch_weights')];
  for (const weight of weights)
    operands.push(metadata.ofValue(constantInt(i32, Math.min(Math.ceil(weight * scale), MAX_WEIGHT))));
  instruction.setMetadata(MetadataKind.Prof, metadata.tuple(operands));
}

/** Exchanges the destinations of a conditional branch, or the arms of a select, with their weights. */
export function swapArms(instruction: BranchInst | SelectInst): void {
  const first = instruction.operand(1);
  instruction.setOperand(1, instruction.operand(2));
  instruction.setOperand(2, first);
  if (instruction.getMetadata(MetadataKind.Prof) !== null)
    setBranchWeights(instruction, getBranchWeights(instruction)?.reverse() ?? null);
}

/** The share of runs that take the first arm; null without weights. */
export function firstArmProbability(instruction: BranchInst | SelectInst): number | null {
  const weights = getBranchWeights(instruction);
  return weights === null || weights[0] + weights[1] === 0 ? null : weights[0] / (weights[0] + weights[1]);
}
