// Moves an operation into the select or phi that it works on, where it then folds for most of the values.

import {
  type BasicBlock,
  type Constant,
  createPhi,
  type Instruction,
  isCastInst,
  isConstant,
  isUndefOrPoison,
  Opcode,
  type PhiInst,
  type SelectInst,
  type Value,
} from '@tsllvm/ir-core';
import { isSafeToSpeculate } from '../../analysis/legality/speculation.ts';
import { simplifyInstruction } from '../../analysis/simplify/instruction.ts';
import { hasBooleanLanes, isImmediate } from '../../analysis/value/match.ts';
import type { Combiner } from './combiner.ts';

const MAX_FOLDED_PHI_OPERANDS = 32;

/** The constant that an instruction gives with `value` as its first operand. */
function foldWithSource(instruction: Instruction, value: Value, combiner: Combiner): Constant | null {
  if (!isConstant(value) && instruction.opcode !== Opcode.ICmp) return null;
  const operands = instruction.operands;
  operands[0] = value;
  const result = simplifyInstruction(instruction, combiner.layout, operands);
  return result !== null && (isImmediate(result) || isUndefOrPoison(result)) ? (result as Constant) : null;
}

function copyWithSource(instruction: Instruction, value: Value, combiner: Combiner): Value {
  const copy = instruction.clone();
  copy.setOperand(0, value);
  return combiner.insert(copy);
}

function foldIntoSelect(instruction: Instruction, select: SelectInst, combiner: Combiner): Value | null {
  if (hasBooleanLanes(select.type) || select.type.elementCount !== instruction.type.elementCount) return null;
  const ifTrue = foldWithSource(instruction, select.trueValue, combiner);
  const ifFalse = foldWithSource(instruction, select.falseValue, combiner);
  if (ifTrue === null && ifFalse === null) return null;
  if (ifTrue === null || ifFalse === null) {
    if (!select.hasOneUse || !isSafeToSpeculate(instruction)) return null;
    // Extensions would be moved out again.
    if (isCastInst(instruction) && instruction.opcode !== Opcode.Trunc) return null;
  } else if (!select.hasOneUse && instruction.opcode !== Opcode.ICmp) return null;
  return combiner.select(
    select.condition,
    ifTrue ?? copyWithSource(instruction, select.trueValue, combiner),
    ifFalse ?? copyWithSource(instruction, select.falseValue, combiner),
  );
}

/** Whether a block only jumps to `join`, and comes before it in reverse post-order rather than around a loop. */
function isForwardJump(source: BasicBlock, join: BasicBlock, combiner: Combiner): boolean {
  return source.last!.opcode === Opcode.Br && source.last!.operandCount === 1 && combiner.comesBefore(source, join);
}

function foldIntoPhi(instruction: Instruction, phi: PhiInst, combiner: Combiner): Value | null {
  if (!phi.hasOneUse || phi.operandCount > MAX_FOLDED_PHI_OPERANDS) return null;
  if (
    isCastInst(instruction) &&
    instruction.type.isInteger() &&
    phi.type.isInteger() &&
    !combiner.shouldChangeWidth(phi.type, instruction.type)
  )
    return null;
  const block = phi.parent!;
  const values: Value[] = [];
  let unfolded = -1;
  for (let index = 0; index < phi.operandCount; index++) {
    const folded = foldWithSource(instruction, phi.operand(index), combiner);
    values.push(folded ?? phi);
    if (folded !== null) continue;
    if (unfolded >= 0 || !isForwardJump(phi.incomingBlocks[index], block, combiner) || !isSafeToSpeculate(instruction))
      return null;
    unfolded = index;
  }
  if (unfolded >= 0) {
    // A branch on a comparison of a phi threads as well as one on a phi of comparisons, and needs no flag in a register.
    if (phi.operandCount === 1 || instruction.opcode === Opcode.ICmp || instruction.opcode === Opcode.FCmp) return null;
    values[unfolded] = combiner.at(phi.incomingBlocks[unfolded].last!, instruction, () =>
      copyWithSource(instruction, phi.operand(unfolded), combiner),
    );
  }
  return combiner.at(phi, instruction, () =>
    combiner.insert(createPhi(instruction.type, values, phi.incomingBlocks.slice())),
  );
}

/** For a cast, or an operation whose second operand is constant. */
export function foldIntoMerge(instruction: Instruction, combiner: Combiner): Value | null {
  const source = instruction.operand(0);
  if (source.opcode !== Opcode.Select && source.opcode !== Opcode.Phi) return null;
  if (instruction.operandCount > 1 && !isImmediate(instruction.operand(1))) return null;
  return source.opcode === Opcode.Select
    ? foldIntoSelect(instruction, source, combiner)
    : foldIntoPhi(instruction, source, combiner);
}
