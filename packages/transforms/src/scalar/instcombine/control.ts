// Peepholes for branches, switches and `freeze`, and the sinking of instructions to the branch that needs them.

import {
  type BranchInst,
  type ConstantInt,
  constantInt,
  constantNull,
  type Instruction,
  isBinaryInst,
  isCastInst,
  isUndefOrPoison,
  mayWriteMemory,
  Opcode,
  type SwitchInst,
  type Type,
  type UnaryInst,
  type Value,
} from '@tsllvm/ir-core';
import { isSafeToSpeculate } from '../../analysis/legality/speculation.ts';
import { lowMask } from '../../analysis/value/bits.ts';
import { isImmediate, notOperand, widthOf } from '../../analysis/value/match.ts';
import { canCreatePoison } from '../../analysis/value/poison.ts';
import { blockOfUse } from '../../utils/blocks.ts';
import { swapArms } from '../../utils/branch-weights.ts';
import { salvageDebugRecords } from '../../utils/debug-records.ts';
import { type Combiner, constantOperand, type Rule, sourceOf } from './combiner.ts';

const MAX_SINK_DISTANCE = 16;

function branchOnInverse(branch: BranchInst, combiner: Combiner): Value | null {
  const inverted = branch.isConditional ? notOperand(branch.condition) : null;
  if (inverted === null) return null;
  swapArms(branch);
  return combiner.setOperand(branch, 0, inverted);
}

/** A switch on a one-to-one function of X is a switch on X. */
function switchOnSource(instruction: SwitchInst, combiner: Combiner): Value | null {
  const { condition } = instruction;
  let invert: (value: ConstantInt) => bigint | null;
  const addend = constantOperand(condition, Opcode.Add);
  if (addend !== null) invert = (value) => value.unsigned - addend.unsigned;
  else if (condition.opcode === Opcode.ZExt || condition.opcode === Opcode.SExt) {
    const width = widthOf(condition.value);
    const signed = condition.opcode === Opcode.SExt;
    invert = (value) =>
      (signed ? BigInt.asIntN(width, value.signed) === value.signed : value.unsigned <= lowMask(width))
        ? value.signed
        : null;
  } else return null;
  const source = sourceOf(condition);
  const values = Array.from({ length: instruction.caseCount }, (_, index) => invert(instruction.caseValue(index)));
  if (values.includes(null)) return null;
  for (let index = 0; index < values.length; index++)
    instruction.setOperand(2 * index + 2, constantInt(source.type, values[index]!));
  return combiner.setOperand(instruction, 0, source);
}

function freezeConstant({ value, type }: UnaryInst): Value | null {
  return isUndefOrPoison(value) && isWholeValue(type) ? constantNull(type) : null;
}

function isWholeValue(type: Type): boolean {
  return type.scalar.isInteger() || type.scalar.isPointer() || type.scalar.isFloatingPoint();
}

/** A freeze goes up to the one operand that may be poison, so that the operation itself is in plain sight. */
function freezeOperand({ value }: UnaryInst, combiner: Combiner): Value | null {
  if (
    !(isBinaryInst(value) || isCastInst(value) || value.opcode === Opcode.ICmp) ||
    !value.hasOneUse ||
    canCreatePoison(value, false)
  )
    return null;
  if (value.operandCount > 1 && !isImmediate(value.operand(1))) return null;
  value.flags = 0;
  combiner.revisit(value);
  return combiner.setOperand(value, 0, combiner.moveBefore(value).freeze(value.operand(0)));
}

/** Moves an instruction to the one successor that uses it, if only its own block leads there. */
export function sinkToUser(instruction: Instruction, combiner: Combiner): boolean {
  const block = instruction.parent!;
  const first = instruction.firstUse;
  if (first === null) return false;
  const target = blockOfUse(first);
  if (target === block || target.singlePredecessor !== block) return false;
  for (let use = first.next; use !== null; use = use.next) if (blockOfUse(use) !== target) return false;
  if (instruction.opcode === Opcode.Load) {
    let later = instruction.next;
    for (let budget = MAX_SINK_DISTANCE; later !== null && budget > 0 && !mayWriteMemory(later); budget--)
      later = later.next;
    if (later !== null || !instruction.isSimple) return false;
  } else if (!isSafeToSpeculate(instruction) && !isBinaryInst(instruction)) return false;
  const position = target.firstInsertionPoint;
  // A call in a funclet would need to name it.
  if (position === null || (instruction.opcode === Opcode.Call && target.isEHPad)) return false;
  // Records in the old block would name it before it is computed.
  if (instruction.handle !== null) salvageDebugRecords(instruction);
  instruction.insertBefore(position);
  for (let index = 0; index < instruction.operandCount; index++) combiner.revisit(instruction.operand(index));
  return true;
}

export const BRANCH_RULES: readonly Rule<BranchInst>[] = [branchOnInverse];
export const SWITCH_RULES: readonly Rule<SwitchInst>[] = [switchOnSource];
export const FREEZE_RULES: readonly Rule<UnaryInst>[] = [freezeConstant, freezeOperand];
