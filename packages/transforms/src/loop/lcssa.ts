// Loop-closed SSA form: a value defined in a loop is used outside it only by phis in its exit blocks. A pass that
// copies the loop then has only those phis to mend.

import {
  type BasicBlock,
  createPhi,
  type Instruction,
  Opcode,
  type PhiInst,
  TypeKind,
  type Use,
} from '@tsllvm/ir-core';
import { type Loop, loopAnalysis } from '../analysis/loops.ts';
import { type FunctionPass, functionPass } from '../pass-manager/pass.ts';
import { blockOfUse, canRedirectEdges, derivedName } from '../utils/blocks.ts';
import { canDuplicate } from '../utils/clone.ts';
import { SSAUpdater } from '../utils/ssa-updater.ts';
import { formDedicatedExits } from './loop-simplify.ts';

export function usesOutside(instruction: Instruction, loop: Loop): Use[] | null {
  let outside: Use[] | null = null;
  for (let use = instruction.firstUse; use !== null; use = use.next) {
    const block = blockOfUse(use);
    if (block === instruction.parent || loop.contains(block)) continue;
    outside ??= [];
    outside.push(use);
  }
  return outside;
}

function closeValue(instruction: Instruction, uses: readonly Use[], loop: Loop, exits: readonly BasicBlock[]): void {
  const updater = new SSAUpdater(instruction.type, instruction.name);
  const phis = new Map<BasicBlock, PhiInst>();
  for (const exit of exits) {
    const sources = exit.predecessors;
    if (!sources.every((source) => loop.dominates(instruction.parent!, source))) continue;
    const phi = createPhi(
      instruction.type,
      sources.map(() => instruction),
      sources,
    ).insertBefore(exit.first!);
    phi.name = derivedName(instruction, '.lcssa');
    phis.set(exit, phi);
    updater.addDefinition(exit, phi);
  }
  for (const use of uses) {
    const local = phis.get(blockOfUse(use));
    if (local === undefined) updater.rewriteUse(use);
    else use.user.setOperand(use.index, local);
  }
  for (const phi of phis.values()) if (!phi.hasUses) phi.eraseFromParent();
}

/** Gives one loop exits of its own and closes it, where those can be had. Returns whether anything changed. */
export function closeLoop(loop: Loop): boolean {
  let changed = formDedicatedExits(loop);
  const exits = loop.exitBlocks;
  if (!exits.every((exit) => loop.isDedicatedExit(exit) && exit.firstInsertionPoint !== null)) return changed;
  for (const block of loop.blocks) {
    for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
      const uses = instruction.type.kind === TypeKind.Token ? null : usesOutside(instruction, loop);
      if (uses === null) continue;
      closeValue(instruction, uses, loop, exits);
      changed = true;
    }
  }
  return changed;
}

/** Whether `closeLoop` is sure to succeed, and the loop may then be copied. */
export function canCopyLoop(loop: Loop): boolean {
  if (loop.preheader === null || loop.latch === null || !loop.blocks.every(canDuplicate)) return false;
  return loop.exitBlocks.every((exit) => {
    if (!exit.isEHPad) return true;
    const isSplittable = exit.firstNonPhi!.opcode === Opcode.LandingPad && !loop.info.isHeader(exit);
    return isSplittable && exit.predecessors.every(canRedirectEdges);
  });
}

/** `closeLoop` for a loop and those within it. */
export function formLcssa(loop: Loop): boolean {
  const nest = [loop];
  for (const outer of nest) nest.push(...outer.children);
  let changed = false;
  for (const inner of nest.reverse()) if (closeLoop(inner)) changed = true;
  return changed;
}

export const lcssa: FunctionPass = functionPass(
  'lcssa',
  { description: 'Use values from a loop only through phis at its exits', preserves: loopAnalysis, idempotent: true },
  (fn, context) => {
    let changed = false;
    for (const loop of context.get(loopAnalysis, fn).innermostFirst) if (closeLoop(loop)) changed = true;
    return changed;
  },
);
