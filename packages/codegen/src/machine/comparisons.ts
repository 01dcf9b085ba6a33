import { type MachineFunction, NO_INSTRUCTION, Pseudo } from './function.ts';
import type { MachineTarget } from './target.ts';

/** How many instructions the flags may have to outlive, to stand in for a later comparison. */
const REACH = 12;

/**
 * Removes a comparison whose outcome the condition flags already hold. The selector repeats a comparison for each of its
 * users, so this is common. The search goes on into a block's only predecessor. Needs predecessors.
 */
export function removeRepeatedComparisons(fn: MachineFunction, target: MachineTarget): void {
  const { blocks, opcode, next, previous } = fn;
  for (let index = 0; index < blocks.length; index++) {
    const block = blocks[index];
    for (let comparison = block.first; comparison !== NO_INSTRUCTION; comparison = next[comparison]) {
      if (!target.isComparison(opcode[comparison])) continue;
      let holder = block;
      let earlier = previous[comparison];
      for (let reach = REACH; reach > 0; reach--, earlier = previous[earlier]) {
        if (earlier === NO_INSTRUCTION) {
          if (holder.predecessors.length !== 1) break;
          holder = holder.predecessors[0].from;
          earlier = holder.last;
          if (opcode[earlier] !== Pseudo.Branch) break;
        }
        if (target.writesFlags(opcode[earlier])) {
          if (target.setsSameFlags(fn, earlier, comparison)) fn.remove(block, comparison);
          break;
        }
        if (target.mayChangeOperands(fn, earlier, comparison)) break;
      }
    }
  }
}
