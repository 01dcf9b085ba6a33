import type { Instruction } from '@tsllvm/ir-core';
import { simplifyInstruction } from '../analysis/simplify/instruction.ts';
import { CFG, dominatorAnalysis, functionPass } from '../pass-manager/index.ts';
import { deleteIfDead } from '../utils/dead-code.ts';

export const instsimplify = functionPass(
  'instsimplify',
  { description: 'Replace instructions by values that already exist', preserves: CFG, idempotent: true },
  (fn, context) => {
    const dominators = context.get(dominatorAnalysis, fn);
    const pending: Instruction[] = [];
    let changed = false;
    const visit = (instruction: Instruction): void => {
      if (instruction.parent === null || !dominators.isReachable(instruction.parent)) return;
      const value = instruction.hasUses
        ? simplifyInstruction(instruction, context.layout, undefined, dominators)
        : null;
      if (value !== null) {
        for (let use = instruction.firstUse; use !== null; use = use.next) pending.push(use.user as Instruction);
        instruction.replaceAllUsesWith(value);
        context.count('Number of redundant instructions removed');
      }
      if (deleteIfDead(instruction) || value !== null) changed = true;
    };
    for (const block of dominators.graph.blocks) for (const instruction of block.instructions) visit(instruction);
    while (pending.length > 0) visit(pending.pop()!);
    return changed;
  },
);
