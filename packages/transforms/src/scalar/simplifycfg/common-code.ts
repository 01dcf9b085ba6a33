// Makes one instruction of those that all the successors of a block start with, or all its predecessors end with.

import {
  Attribute,
  type BasicBlock,
  type BranchInst,
  createPhi,
  type Instruction,
  Intrinsic,
  isConstant,
  Opcode,
  type PhiInst,
  type SwitchInst,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { transfersExecution } from '../../analysis/legality/control.ts';
import { canSwap, isMergeable } from '../../analysis/legality/placement.ts';
import { isSafeToSpeculate } from '../../analysis/legality/speculation.ts';
import { isLifetimeMarker } from '../../analysis/value/match.ts';
import { blockOfUse, countPredecessors, isAddressTaken, splitPredecessors } from '../../utils/blocks.ts';
import { forgettingRecords, insertRecord } from '../../utils/debug-records.ts';
import { dropUndefinedBehaviourHints, mergeInstructionFacts, mergeLocations } from '../../utils/metadata.ts';
import { isUnreachableBlock } from '../../utils/terminators.ts';

const MAX_SINKING_PREDECESSORS = 64;
/** How many other instructions one may be hoisted past. */
const MAX_SKIPPED = 8;

function canMerge(instruction: Instruction): boolean {
  return (
    isMergeable(instruction) && !(instruction.opcode === Opcode.Call && instruction.callee.kind === ValueKind.InlineAsm)
  );
}

/** A debugger shows the variables at a call in every backtrace, so one that moves past assignments must not show theirs. */
function isSeenByDebugger(instruction: Instruction): boolean {
  return (
    instruction.debugLocation !== null && instruction.opcode === Opcode.Call && instruction.intrinsic === Intrinsic.None
  );
}

function upTo(instruction: Instruction): Instruction[] {
  const { instructions } = instruction.parent!;
  return instructions.slice(0, instructions.indexOf(instruction) + 1);
}

function absorb(kept: Instruction, removed: Instruction): void {
  mergeInstructionFacts(kept, removed, true);
  kept.debugLocation = mergeLocations(kept.type.context, kept.debugLocation, removed.debugLocation);
  removed.replaceAndErase(kept);
}

/** The instruction near the start of a block that is identical to `model` and can move to the very start. */
function findMovable(block: BasicBlock, model: Instruction): Instruction | null {
  let budget = MAX_SKIPPED;
  for (let instruction = block.first!; instruction.next !== null && budget-- > 0; instruction = instruction.next) {
    if (instruction.opcode === model.opcode && instruction.isIdenticalTo(model)) return instruction;
    if (!canSwap(instruction, model)) return null;
  }
  return null;
}

/** Whether the instruction runs whenever its block does. */
function isSureToRun(instruction: Instruction): boolean {
  let earlier = instruction.previous;
  while (earlier !== null && transfersExecution(earlier)) earlier = earlier.previous;
  return earlier === null;
}

export function hoistCommonCode(terminator: BranchInst | SwitchInst): boolean {
  const block = terminator.parent!;
  const successors = terminator.successors.filter((successor) => !isUnreachableBlock(successor));
  if (
    successors.some(
      (successor) => successor.uniquePredecessor !== block || successor === block || isAddressTaken(successor),
    )
  )
    return false;
  const [first, ...others] = new Set(successors);
  if (others.length === 0) return false;
  let changed = false;
  let budget = MAX_SKIPPED;
  for (let kept = first.first!, next = kept.next; next !== null && budget > 0; kept = next, next = kept.next) {
    const isReady =
      canMerge(kept) &&
      kept.operands.every((operand) => operand.kind !== ValueKind.Instruction || operand.parent !== first);
    const twin = isReady ? findMovable(others[0], kept) : null;
    const copies =
      twin === null || findMovable(first, kept) !== kept ? [null] : others.map((other) => findMovable(other, kept));
    if (!copies.every((copy) => copy !== null)) {
      budget--;
      continue;
    }
    if (!isSureToRun(kept) || !copies.every(isSureToRun)) dropUndefinedBehaviourHints(kept);
    const passed = isSeenByDebugger(kept) ? forgettingRecords([kept, ...copies].flatMap(upTo)) : [];
    kept.insertBefore(terminator);
    for (const record of passed) insertRecord(record, kept);
    for (const copy of copies) absorb(kept, copy);
    changed = true;
  }
  return changed;
}

/** Whether operand `index` of the instructions can be a phi without making them invalid, or hiding much. */
function canVary(instructions: readonly Instruction[], index: number): boolean {
  const model = instructions[0];
  const operands = instructions.map((instruction) => instruction.operand(index));
  const hasConstant = operands.some(isConstant);
  if (!isPlainOperand(operands[0].type)) return false;
  switch (model.opcode) {
    case Opcode.Call:
      if (index >= model.argumentCount || model.hasParameterAttribute(index, Attribute.SwiftError)) return false;
      if (
        model.hasParameterAttribute(index, Attribute.InAlloca) ||
        model.hasParameterAttribute(index, Attribute.Preallocated)
      )
        return false;
      return model.intrinsic === Intrinsic.None || (!hasConstant && !isLifetimeMarker(model));
    case Opcode.Load:
      return false;
    case Opcode.Store:
      return index === 0;
    case Opcode.GetElementPtr:
      return index === 0 || !hasConstant;
    case Opcode.UDiv:
    case Opcode.SDiv:
    case Opcode.URem:
    case Opcode.SRem:
    case Opcode.ExtractElement:
    case Opcode.InsertElement:
      return !hasConstant;
    default:
      return true;
  }
}

function isPlainOperand(type: Type): boolean {
  return type.isSized && !type.isAggregate() && type.kind !== TypeKind.X86Amx && type.kind !== TypeKind.TargetExtension;
}

/** The operands in which the last instructions of some blocks differ, if they can be sunk to `block` as one. */
function sinkableOperands(instructions: readonly Instruction[], block: BasicBlock): number[] | null {
  const model = instructions[0];
  if (!canMerge(model) || !instructions.every((instruction) => instruction.isSameOperationAs(model))) return null;
  const user = model.firstUse?.user ?? null;
  if (user !== null && (user.opcode !== Opcode.Phi || user.parent !== block)) return null;
  for (const instruction of instructions) {
    if (user === null ? instruction.hasUses : !instruction.hasOneUse || instruction.firstUse!.user !== user)
      return null;
    if (user !== null && blockOfUse(instruction.firstUse!) !== instruction.parent) return null;
  }
  const varying: number[] = [];
  for (let index = 0; index < model.operandCount; index++) {
    const operand = model.operand(index);
    // Around a loop, a value of the block itself would be that of the wrong iteration.
    if (operand.kind === ValueKind.Instruction && operand.parent === block) return null;
    if (instructions.every((instruction) => instruction.operand(index) === operand)) continue;
    const isCopy = (other: Value, at: number): boolean =>
      other === instructions[at].previous &&
      other.hasOneUse &&
      (other as Instruction).isIdenticalTo(operand as Instruction);
    const followsAlong =
      operand === model.previous && instructions.every((instruction, at) => isCopy(instruction.operand(index), at));
    if (!(followsAlong && operand.opcode === Opcode.GetElementPtr) && !canVary(instructions, index)) return null;
    if (!followsAlong && varying.some((earlier) => earlier >= 0)) return null;
    varying.push(followsAlong ? ~index : index);
  }
  return varying.map((index) => (index < 0 ? ~index : index));
}

function lastInstructions(blocks: readonly BasicBlock[]): Instruction[] | null {
  return blocks.every((block) => block.first !== block.last) ? blocks.map((block) => block.last!.previous!) : null;
}

export function sinkCommonCode(join: BasicBlock): boolean {
  if (join.singlePredecessor !== null || countPredecessors(join, MAX_SINKING_PREDECESSORS) === MAX_SINKING_PREDECESSORS)
    return false;
  const all = join.predecessors;
  const sources = all.filter(
    (source) => source !== join && source.last!.opcode === Opcode.Br && source.last!.operandCount === 1,
  );
  let instructions = sources.length < 2 ? null : lastInstructions(sources);
  if (instructions === null || sinkableOperands(instructions, join) === null) return false;
  let block = join;
  if (sources.length < all.length) {
    // A new block is worth its jump only for what could not simply be speculated.
    if (isSafeToSpeculate(instructions[0]) || isLifetimeMarker(instructions[0])) return false;
    block = splitPredecessors(join, sources, '.sink.split')!;
  }
  for (; instructions !== null; instructions = lastInstructions(sources)) {
    const varying = sinkableOperands(instructions, block);
    if (varying === null) break;
    const [kept, ...rest] = instructions;
    for (const index of varying) {
      const values = instructions.map((instruction) => instruction.operand(index));
      kept.setOperand(index, createPhi(values[0].type, values, sources.slice()).insertBefore(block.first!));
    }
    const phi = kept.firstUse?.user as PhiInst | undefined;
    const position = block.firstInsertionPoint!;
    const passed = isSeenByDebugger(kept) ? forgettingRecords(sources.map(({ last }) => last!)) : [];
    const later = position.debugRecords;
    position.debugRecords = passed.length > 0 ? passed : null;
    kept.insertBefore(position);
    position.debugRecords = later;
    phi?.replaceAndErase(kept);
    for (const removed of rest) absorb(kept, removed);
  }
  return true;
}
