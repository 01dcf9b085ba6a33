// Loop-invariant code motion: hoists what is the same in each iteration, keeps memory that only the loop touches
// in registers, and sinks what is needed only once the loop is over.

import {
  type BasicBlock,
  type BinaryOpcode,
  Flag,
  type Instruction,
  isBinaryOpcode,
  isConstant,
  mayHaveSideEffects,
  mayReadMemory,
  Opcode,
  printInstruction,
} from '@tsllvm/ir-core';
import { isSilent, mustProgress } from '../analysis/evolution/trip-count.ts';
import { isCoroutine, transfersExecution } from '../analysis/legality/control.ts';
import { isPinned } from '../analysis/legality/placement.ts';
import { isSafeToLoadAt, isSafeToSpeculate } from '../analysis/legality/speculation.ts';
import type { Loop } from '../analysis/loops.ts';
import { CFG } from '../pass-manager/analysis.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { type LoopPass, loopPass } from '../pass-manager/pass.ts';
import { deleteIfDead } from '../utils/dead-code.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';
import { forgetLine, speculateBefore } from '../utils/metadata.ts';
import { LoopMemory } from './loop-memory.ts';
import { LOOP_PASS } from './loop-utils.ts';
import { promoteMemory } from './promotion.ts';

/** In a loop of more blocks, such as an interpreter's, what runs only on some paths is not worth a register. */
const MAX_SPECULATING_BLOCKS = 100;

function hasInvariantOperands(instruction: Instruction, loop: Loop): boolean {
  for (let index = 0; index < instruction.operandCount; index++)
    if (!loop.isInvariant(instruction.operand(index))) return false;
  return true;
}

/** Whether the instruction computes its result from its operands, and perhaps from memory, and does nothing else. */
function isMovable(instruction: Instruction): boolean {
  switch (instruction.opcode) {
    case Opcode.Load:
      return instruction.isSimple;
    case Opcode.Call:
      return (
        !mayHaveSideEffects(instruction) &&
        !isPinned(instruction) &&
        !instruction.type.isVoid &&
        !instruction.hasBundles
      );
    default:
      return isBinaryOpcode(instruction.opcode) || isSafeToSpeculate(instruction);
  }
}

/** `(x + a) + b` with invariant `a` and `b` becomes `x + (a + b)`; and the like for addresses. */
function regroupInvariants(outer: Instruction, loop: Loop, position: Instruction): boolean {
  const inner = outer.operandCount === 2 ? outer.operand(0) : outer;
  if (
    inner.opcode !== outer.opcode ||
    inner === outer ||
    !inner.hasOneUse ||
    inner.operandCount !== 2 ||
    loop.isInvariant(inner)
  )
    return false;
  const [first, second, last] = [inner.operand(0), inner.operand(1), outer.operand(1)];
  if (!loop.isInvariant(last)) return false;
  if (outer.opcode === Opcode.GetElementPtr && inner.opcode === Opcode.GetElementPtr) {
    // A constant offset is free where it is.
    if (!loop.isInvariant(first) || isConstant(last) || !outer.type.isPointer()) return false;
    const base = FoldingBuilder.before(position).getElementPtr(outer.sourceElementType, first, [last]);
    outer.replaceAndErase(FoldingBuilder.before(outer).getElementPtr(inner.sourceElementType, base, [second]));
  } else {
    const isAssociative =
      outer.opcode === Opcode.Add ||
      outer.opcode === Opcode.Mul ||
      (outer.opcode >= Opcode.And && outer.opcode <= Opcode.Xor);
    // In a narrow type `nsw` is worth more, as it lets an index be widened.
    if (!isAssociative || (outer.flags & Flag.NoSignedWrap && outer.type.bitWidth < 64)) return false;
    const [varying, fixed] = loop.isInvariant(second) ? [first, second] : [second, first];
    if (!loop.isInvariant(fixed) || loop.isInvariant(varying) || (outer.opcode === Opcode.Add && isConstant(last)))
      return false;
    const flags = outer.opcode === Opcode.Add ? outer.flags & inner.flags & Flag.NoUnsignedWrap : 0;
    const opcode = outer.opcode as BinaryOpcode;
    outer.replaceAndErase(
      FoldingBuilder.before(outer).binary(
        opcode,
        varying,
        FoldingBuilder.before(position).binary(opcode, fixed, last, flags),
        flags,
      ),
    );
  }
  deleteIfDead(inner);
  return true;
}

/** A loop that has to make progress may still run for ever, as long as it does something that can be seen. */
function mayStall(block: BasicBlock, inner: Loop): boolean {
  return !mustProgress(inner) || !block.instructions.every(isSilent);
}

/** Adds to `certain` the loads and stores that are sure to run in the first iteration. */
function hoist(loop: Loop, memory: () => LoopMemory, certain: Set<Instruction>, context: PassContext): boolean {
  const { blocks, latch } = loop;
  const position = loop.preheader!.last!;
  const isLarge = blocks.length > MAX_SPECULATING_BLOCKS;
  let changed = false;
  let mayHaveLeft = false;
  for (const block of blocks) {
    // Inner loops have had their turn, so what is invariant in them has reached their preheaders.
    if (loop.info.loopOf(block) !== loop) {
      mayHaveLeft ||= loop.isExiting(block) || mayStall(block, loop.info.loopOf(block)!);
      continue;
    }
    const isOnEveryPath = (isLarge || !mayHaveLeft) && latch !== null && loop.dominates(block, latch);
    if (isLarge && !isOnEveryPath) {
      mayHaveLeft = true;
      continue;
    }
    for (let instruction = block.first, next = instruction; instruction !== null; instruction = next) {
      next = instruction.next;
      const isCertain = isOnEveryPath && !mayHaveLeft;
      if (!mayHaveLeft && !transfersExecution(instruction)) mayHaveLeft = true;
      if (instruction.opcode === Opcode.Phi || instruction.isTerminator) continue;
      if (isCertain && (instruction.opcode === Opcode.Load || instruction.opcode === Opcode.Store))
        certain.add(instruction);
      if (!hasInvariantOperands(instruction, loop)) {
        if (regroupInvariants(instruction, loop, position)) changed = true;
        continue;
      }
      if (
        !isMovable(instruction) ||
        !(isCertain || isSafeToSpeculate(instruction) || isLoadedBefore(instruction, position))
      )
        continue;
      if (instruction.opcode === Opcode.Load && !memory().isUnchanged(instruction)) continue;
      if (instruction.opcode === Opcode.Call && mayReadMemory(instruction) && !memory().isUnchangedForCall(instruction))
        continue;
      if (!context.shouldExecute()) continue;
      context.debug(() => `hoisting ${printInstruction(instruction!)}`);
      context.remark('passed', instruction, () => `hoisting ${instruction!.opcodeName}`);
      if (isCertain) forgetLine(instruction.insertBefore(position));
      else speculateBefore(instruction, position);
      context.count(
        instruction.opcode === Opcode.Load ? 'Number of load insts hoisted' : 'Number of other instructions hoisted',
      );
      changed = true;
    }
    mayHaveLeft ||= loop.isExiting(block);
  }
  return changed;
}

function isLoadedBefore(load: Instruction, position: Instruction): boolean {
  return load.opcode === Opcode.Load && isSafeToLoadAt(load.pointer, load.type, load.alignment, position);
}

/** Moves computations whose only use is in one exit block to that block. */
function sink(loop: Loop, context: PassContext): boolean {
  let changed = false;
  for (const block of loop.blocks.toReversed()) {
    if (loop.info.loopOf(block) !== loop) continue;
    for (let instruction = block.last, previous = instruction; instruction !== null; instruction = previous) {
      previous = instruction.previous;
      if (!instruction.hasOneUse) continue;
      const user = instruction.firstUse!.user as Instruction;
      const exit = user.parent!;
      if (exit === block || user.opcode === Opcode.Phi || loop.contains(exit)) continue;
      const source = exit.singlePredecessor;
      if (
        source === null ||
        !loop.contains(source) ||
        exit.isEHPad ||
        !isMovable(instruction) ||
        mayReadMemory(instruction)
      )
        continue;
      instruction.insertBefore(exit.firstInsertionPoint!);
      context.count('Number of instructions sunk out of loop');
      changed = true;
    }
  }
  return changed;
}

export const licm: LoopPass = loopPass(
  'licm',
  { ...LOOP_PASS, description: 'Move out of loops what need not run in each iteration' },
  (loop, context) => {
    if (loop.preheader === null) return false;
    let known: LoopMemory | null = null;
    const memory = (): LoopMemory => {
      known ??= new LoopMemory(loop);
      return known;
    };
    const certain = new Set<Instruction>();
    const isSunk = !(isCoroutine(loop.function) && memory().suspends) && sink(loop, context);
    const isHoisted = hoist(loop, memory, certain, context);
    if (promoteMemory(loop, memory, certain, context)) return true;
    return isSunk || isHoisted ? CFG : false;
  },
);
