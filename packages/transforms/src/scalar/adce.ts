import { filledArray, type Instruction, ValueKind } from '@tsllvm/ir-core';
import { CFG, functionPass } from '../pass-manager/index.ts';
import { isRemovable } from '../utils/dead-code.ts';
import { salvageDebugRecords } from '../utils/debug-records.ts';

/**
 * Takes every instruction for dead until one with an effect needs it, which also removes cycles of phis. Branches
 * stay; those that are left with nothing to choose between are simplifycfg's to remove.
 */
export const adce = functionPass(
  'adce',
  { description: 'Remove all that no effect depends on', preserves: CFG, idempotent: true },
  (fn, context) => {
    const isLive = filledArray(fn.valueIdLimit, 0);
    const pending: Instruction[] = [];
    const candidates: Instruction[] = [];
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        if (isRemovable(instruction)) candidates.push(instruction);
        else {
          isLive[instruction.id] = 1;
          pending.push(instruction);
        }
      }
    }
    for (let instruction = pending.pop(); instruction !== undefined; instruction = pending.pop()) {
      for (let index = 0; index < instruction.operandCount; index++) {
        const operand = instruction.operand(index);
        if (operand.kind !== ValueKind.Instruction || isLive[operand.id] === 1) continue;
        isLive[operand.id] = 1;
        pending.push(operand);
      }
    }
    const dead = candidates.filter((instruction) => isLive[instruction.id] === 0).reverse();
    for (const instruction of dead) salvageDebugRecords(instruction);
    for (const instruction of dead) instruction.dropAllReferences();
    for (const instruction of dead) instruction.eraseFromParent();
    context.count('Number of instructions removed', dead.length);
    return dead.length > 0;
  },
);
