import {
  type BasicBlock,
  type DataLayout,
  type Instruction,
  type LoadInst,
  MetadataKind,
  Opcode,
  poison,
  type StoreInst,
} from '@tsllvm/ir-core';
import { type Loop, loopAnalysis } from '../analysis/loops.ts';
import { MemoryLocation, WHOLE_OBJECT } from '../analysis/memory/memory-location.ts';
import { simplifyInstruction } from '../analysis/simplify/instruction.ts';
import { layoutOf } from '../analysis/value/match.ts';
import { derivedName } from '../utils/blocks.ts';
import { deadCycleOf, eraseDead, eraseWithOperands, isTriviallyDead } from '../utils/dead-code.ts';
import type { ValueMap } from '../utils/value-map.ts';

/** What the built-in loop passes declare: they keep the loops right, and close one only when they copy it. */
export const LOOP_PASS = { preserves: loopAnalysis, needsLcssa: false } as const;

export function loopInstructions(loop: Loop): Instruction[] {
  const instructions: Instruction[] = [];
  for (const block of loop.blocks) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next)
      instructions.push(instruction);
  }
  return instructions;
}

/**
 * All that an access may touch in any iteration. Alias scopes that the loop declares hold only within one, so with
 * `hasScopes` they are left out.
 */
export function locationInAnyIteration(access: LoadInst | StoreInst, hasScopes: boolean): MemoryLocation {
  const tags = hasScopes ? access.attachments.filter(({ kind }) => kind === MetadataKind.Tbaa) : access.attachments;
  return new MemoryLocation(access.pointer, WHOLE_OBJECT, tags, layoutOf(access));
}

/** Erases the header's phis that only feed themselves. */
export function deleteDeadPhis(header: BasicBlock): boolean {
  let changed = false;
  for (const phi of header.phis) {
    const members = phi.parent === null ? null : deadCycleOf(phi);
    if (members === null) continue;
    // All of them must go: even an unused load or division has undefined behaviour if it is given poison.
    for (const member of members) member.replaceAllUsesWith(poison(member.type));
    for (const member of members) if (member.parent !== null) eraseWithOperands(member);
    changed = true;
  }
  return changed;
}

/** Folds what can be folded in blocks that were just copied, in an order that has definitions first. */
export function simplifyBlocks(blocks: readonly BasicBlock[], layout: DataLayout): void {
  for (const block of blocks) {
    for (let instruction = block.first, next = instruction; instruction !== null; instruction = next) {
      next = instruction.next;
      if (instruction.opcode === Opcode.Phi || !instruction.hasUses || instruction.isTerminator) continue;
      const simpler = simplifyInstruction(instruction, layout);
      if (simpler !== null) instruction.replaceAllUsesWith(simpler);
    }
  }
  for (const block of blocks.toReversed()) {
    for (let instruction = block.last, previous = instruction; instruction !== null; instruction = previous) {
      previous = instruction.previous;
      if (isTriviallyDead(instruction)) eraseDead(instruction);
    }
  }
}

/** Gives the phis of a closed loop's exits an entry for each edge from a copy of the loop. */
export function addExitEdges(exiting: readonly BasicBlock[], loop: Loop, map: ValueMap): void {
  for (const block of exiting) {
    for (const exit of block.successors) {
      if (loop.contains(exit)) continue;
      for (let phi = exit.first; phi?.opcode === Opcode.Phi; phi = phi.next) {
        phi.addIncoming(map.get(phi.incomingValueFor(block)!), map.block(block));
      }
    }
  }
}

/** Splits a loop's preheader at its end, and returns the first half. The second is the preheader now. */
export function splitPreheader(loop: Loop): BasicBlock {
  const first = loop.preheader!;
  loop.info.addBlock(first.splitAt(first.last!, derivedName(loop.header, '.ph')), loop.info.loopOf(first));
  return first;
}
