// Turns a loop that tests at its top into one that tests at its bottom, behind a copy of the test. The body is then
// sure to run once the loop is entered, which hoisting, counting and vectorising all build on.

import {
  type BasicBlock,
  type BranchInst,
  type Instruction,
  Intrinsic,
  isConstant,
  type MDNode,
  MetadataKind,
  Opcode,
  poison,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { sizeOfBlocks } from '../analysis/code-size.ts';
import type { Loop } from '../analysis/loops.ts';
import { simplifyInstruction } from '../analysis/simplify/instruction.ts';
import { intrinsicOf, isAddLike, layoutOf } from '../analysis/value/match.ts';
import { knownSuccessor } from '../ipo/inline/body.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { loopPass } from '../pass-manager/pass.ts';
import { addPredecessorLike, foldSingleEntryPhis, hasPhis, mergeIntoPredecessor } from '../utils/blocks.ts';
import { canDuplicate, cloneInstruction, declaredScopes, mapWithFreshScopes } from '../utils/clone.ts';
import { deleteIfDead, isTriviallyDead } from '../utils/dead-code.ts';
import { confineRecords, hasDebugInfo, recordValue, skipAssignments } from '../utils/debug-records.ts';
import { moveLoopId } from '../utils/loop-id.ts';
import { speculateBefore } from '../utils/metadata.ts';
import { mergeCopiedValue } from '../utils/ssa-updater.ts';
import { foldTerminator } from '../utils/terminators.ts';
import type { ValueMap } from '../utils/value-map.ts';
import { usesOutside } from './lcssa.ts';
import { insertPreheader, splitLoopEdges } from './loop-simplify.ts';
import { LOOP_PASS, loopInstructions } from './loop-utils.ts';

/** Moves the increment of a loop such as `for (;; i++) if (done) break;` above the test, which is then the latch. */
function foldLatch(loop: Loop, latch: BasicBlock): boolean {
  const above = latch.singlePredecessor;
  const jump = latch.last!;
  if (above === null || jump.operandCount !== 1 || latch.address !== null || hasPhis(latch)) return false;
  if (above.last!.opcode !== Opcode.Br || loop.info.loopOf(above) !== loop || !loop.isExiting(above)) return false;
  const body = latch.instructions.slice(0, -1);
  // Otherwise the old value and the new would both need a register.
  const isDeadAfterLoop = (value: Value): boolean =>
    value.kind === ValueKind.Instruction && usesOutside(value, loop) === null;
  const isIncrement = (step: Instruction): boolean =>
    step.operandCount === 2 &&
    isConstant(step.operand(1)) &&
    (isAddLike(step) || step.opcode === Opcode.GetElementPtr) &&
    isDeadAfterLoop(step.operand(0));
  if (body.length > 1 || !body.every(isIncrement)) return false;
  for (const step of body) speculateBefore(step, above.last!);
  moveLoopId(jump, above.last!);
  above.last!.replaceUsesOfWith(latch, loop.header);
  loop.header.replacePredecessor(latch, above);
  skipAssignments([latch], loop.header);
  latch.eraseFromParent();
  loop.noteChange();
  return true;
}

/** Debug records are no uses, so they get a value only where the code has made a phi for it anyway. */
function redirectRecords(loop: Loop, oldHeader: BasicBlock): void {
  const store = oldHeader.context.metadata;
  const merged = new Map<Value, Value>(loop.header.phis.map((phi) => [phi.incomingValueFor(oldHeader)!, phi]));
  for (const instruction of loopInstructions(loop)) {
    for (const record of instruction.parent === oldHeader ? [] : (instruction.debugRecords ?? [])) {
      const value = recordValue(record);
      if (value?.kind !== ValueKind.Instruction || value.parent !== oldHeader) continue;
      record.location = store.ofValue(merged.get(value) ?? poison(value.type));
    }
  }
}

/** The header and the rest now belong to different passes through a scope's declaration, so each gets its own. */
function separateScopes(header: BasicBlock, body: BasicBlock, scopes: readonly MDNode[]): void {
  const map = mapWithFreshScopes(header.parent!, scopes);
  for (const instruction of header.instructions) {
    if (intrinsicOf(instruction) === Intrinsic.ExperimentalNoaliasScopeDecl)
      instruction.clone().insertBefore(body.firstInsertionPoint!);
    map.remapInstruction(instruction);
  }
}

/** Runs the header's first iteration in the preheader. */
function copyHeader(header: BasicBlock, preheader: BasicBlock, map: ValueMap): void {
  const layout = layoutOf(header.last!);
  preheader.last!.eraseFromParent();
  for (const instruction of header.instructions) {
    if (instruction.opcode === Opcode.Phi) {
      map.set(instruction, instruction.incomingValueFor(preheader)!);
      continue;
    }
    const copy = preheader.append(cloneInstruction(instruction));
    map.remapInstruction(copy);
    const simpler = copy.type.isVoid ? null : simplifyInstruction(copy, layout);
    map.set(instruction, simpler ?? copy);
    if (simpler !== null && isTriviallyDead(copy)) copy.eraseFromParent();
  }
  preheader.last!.setMetadata(MetadataKind.Loop, null);
  for (const successor of header.successors) addPredecessorLike(successor, preheader, header);
  header.removePredecessor(preheader);
}

function rotate(loop: Loop, latch: BasicBlock, maxHeaderSize: number, context: PassContext): boolean {
  const { header, preheader } = loop;
  const branch = header.last!;
  if (preheader === null || branch.opcode !== Opcode.Br || !loop.isExiting(header) || loop.isExiting(latch))
    return false;
  if (latch.last!.opcode !== Opcode.Br || header.address !== null || header.isEHPad || !canDuplicate(header))
    return false;
  if (sizeOfBlocks([header], maxHeaderSize) > maxHeaderSize || !context.shouldExecute()) return false;

  let body = branch.successor(loop.contains(branch.successor(0)) ? 0 : 1);
  if (body.singlePredecessor === null) body = splitLoopEdges(loop.info, body, [header], '.body')!;
  foldSingleEntryPhis(body);
  const scopes = declaredScopes([header]);
  if (scopes.length > 0) separateScopes(header, body, scopes);
  const map = mapWithFreshScopes(loop.function, declaredScopes([header]));
  copyHeader(header, preheader, map);
  for (const instruction of header.instructions)
    if (instruction.hasUses) mergeCopiedValue(instruction, preheader, map.get(instruction));
  loop.header = body;
  loop.noteChange();
  if (hasDebugInfo(header)) redirectRecords(loop, header);
  confineRecords([header]);

  const guard = preheader.last as BranchInst;
  if (knownSuccessor(guard, guard.condition) === body) foldTerminator(preheader);
  moveLoopId(latch.last!, branch);
  if (loop.info.loopOf(latch) !== loop || !mergeIntoPredecessor(header)) loop.function.insertBlock(header, latch.next);
  for (const copy of map.values.values())
    if (copy.kind === ValueKind.Instruction && copy.parent !== null) deleteIfDead(copy);
  insertPreheader(loop);
  loop.noteChange();
  context.count('Number of loops rotated');
  return true;
}

export const loopRotate = loopPass(
  'loop-rotate',
  {
    ...LOOP_PASS,
    description: 'Move the exit test of a loop from its top to its bottom',
    options: {
      'max-header-size': { default: 16, help: 'The largest header to copy', flag: 'rotation-max-header-size' },
    },
  },
  (loop, context, options) => {
    const latch = loop.latch;
    if (latch === null || latch === loop.header) return false;
    return foldLatch(loop, latch) || rotate(loop, latch, options['max-header-size'], context);
  },
);
