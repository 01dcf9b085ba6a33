import {
  type BasicBlock,
  type DominatorTree,
  type Instruction,
  mayHaveSideEffects,
  mayReadMemory,
  mayWriteMemory,
  Opcode,
} from '@tsllvm/ir-core';
import { endsInPlainBranch } from '../analysis/legality/control.ts';
import { isPinned, usesStackPointer } from '../analysis/legality/placement.ts';
import { type LoopInfo, loopAnalysis } from '../analysis/loops.ts';
import { CFG, dominatorAnalysis, functionPass } from '../pass-manager/index.ts';
import { blockOfUse } from '../utils/blocks.ts';
import { forgetDebugValue } from '../utils/debug-records.ts';

/** The last block that comes before all the uses, and runs no more often than the instruction's own. */
function destinationOf(instruction: Instruction, dominators: DominatorTree, loops: LoopInfo): BasicBlock {
  const home = instruction.parent!;
  const [first = home, ...others] = instruction.uses.map(blockOfUse).filter((block) => dominators.isReachable(block));
  let target = others.reduce((common, block) => dominators.nearestCommonDominator(common, block), first);
  // Further on, memory may have been written, and a call may be within a funclet.
  const staysNear = instruction.opcode === Opcode.Call || mayReadMemory(instruction);
  const isAllowed = (block: BasicBlock): boolean =>
    !block.isEHPad &&
    loops.loopOf(block) === loops.loopOf(home) &&
    (!staysNear || (block.uniquePredecessor === home && endsInPlainBranch(home)));
  while (target !== home && !isAllowed(target)) target = dominators.immediateDominator(target)!;
  return target;
}

export const sink = functionPass(
  'sink',
  { description: 'Move instructions down to the paths that use them', preserves: CFG },
  (fn, context) => {
    const dominators = context.get(dominatorAnalysis, fn);
    const loops = context.get(loopAnalysis, fn);
    let count = 0;
    for (const block of dominators.graph.blocks) {
      if (block.last!.successorCount < 2) continue;
      let isWrittenLater = false;
      for (const instruction of block.instructions.reverse()) {
        isWrittenLater ||= mayWriteMemory(instruction);
        if (isPinned(instruction) || mayHaveSideEffects(instruction) || usesStackPointer(instruction)) continue;
        if (isWrittenLater && mayReadMemory(instruction)) continue;
        const target = destinationOf(instruction, dominators, loops);
        if (target === block || !context.shouldExecute()) continue;
        forgetDebugValue(instruction);
        instruction.removeFromParent();
        instruction.insertBefore(target.firstInsertionPoint!);
        count++;
      }
    }
    context.count('Number of instructions sunk', count);
    return count > 0;
  },
);
