import { CFG, functionPass } from '../pass-manager/index.ts';
import { eraseWithOperands, isTriviallyDead } from '../utils/dead-code.ts';

export const dce = functionPass(
  'dce',
  {
    description: 'Remove instructions that have no use and no effect',
    preserves: CFG,
    idempotent: true,
    counter: 'dce-transform',
  },
  (fn, context) => {
    let changed = false;
    for (const instruction of fn.instructions) {
      if (instruction.parent === null || !isTriviallyDead(instruction) || !context.shouldExecute()) continue;
      eraseWithOperands(instruction);
      context.count('Number of dead instructions removed');
      changed = true;
    }
    return changed;
  },
);
