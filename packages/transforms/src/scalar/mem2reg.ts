import { type AllocaInst, Opcode } from '@tsllvm/ir-core';
import { CFG, dominatorAnalysis, functionPass } from '../pass-manager/index.ts';
import { isPromotable, promoteAllocas } from '../utils/promote-allocas.ts';

export const mem2reg = functionPass(
  'mem2reg',
  { description: 'Promote memory to registers', preserves: CFG, idempotent: true },
  (fn, context) => {
    // Promoting a slot that holds the address of another may free that one.
    for (let changed = false; ; changed = true) {
      const allocas: AllocaInst[] = [];
      for (let instruction = fn.entryBlock.first; instruction !== null; instruction = instruction.next) {
        if (instruction.opcode === Opcode.Alloca && isPromotable(instruction)) allocas.push(instruction);
      }
      if (allocas.length === 0) return changed;
      context.count('Number of allocas promoted', allocas.length);
      promoteAllocas(fn, allocas, () => context.get(dominatorAnalysis, fn));
    }
  },
);
