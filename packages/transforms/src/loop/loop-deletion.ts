import { type BasicBlock, type Instruction, mayHaveSideEffects } from '@tsllvm/ir-core';
import { isFreeIntrinsic } from '../analysis/code-size.ts';
import { LoopEvolution } from '../analysis/evolution/evolution.ts';
import { everyInstruction, mustProgress } from '../analysis/evolution/trip-count.ts';
import type { Loop } from '../analysis/loops.ts';
import { intrinsicOf, isLifetimeMarker } from '../analysis/value/match.ts';
import { type LoopPass, loopPass } from '../pass-manager/pass.ts';
import { addPredecessorLike, phisAgree } from '../utils/blocks.ts';
import { skipAssignments } from '../utils/debug-records.ts';
import { deleteDeadBlocks } from '../utils/terminators.ts';
import { LOOP_PASS } from './loop-utils.ts';

function isSureToEnd(loop: Loop): boolean {
  const nest = [loop];
  for (const outer of nest) nest.push(...outer.children);
  return (
    mustProgress(loop) ||
    nest.every((each) => mustProgress(each) || (LoopEvolution.for(each)?.exits.tests.length ?? 0) > 0)
  );
}

/** Whether every cycle within the loop is the loop or one of those within it. */
function isReducible(loop: Loop): boolean {
  const seen = new Set<BasicBlock>();
  const closesLoop = (from: BasicBlock, to: BasicBlock): boolean =>
    loop.info.isHeader(to) && loop.info.loopOf(to)!.contains(from);
  return loop.blocks.every(
    (block) => seen.add(block) && block.successors.every((next) => !seen.has(next) || closesLoop(block, next)),
  );
}

export const loopDeletion: LoopPass = loopPass(
  'loop-deletion',
  { ...LOOP_PASS, description: 'Delete loops that end and have no effect' },
  (loop, context) => {
    const isIdle = (instruction: Instruction): boolean =>
      (!mayHaveSideEffects(instruction) ||
        (isFreeIntrinsic(intrinsicOf(instruction)) && !isLifetimeMarker(instruction))) &&
      instruction.users.every((user) => loop.contains((user as Instruction).parent!));
    const { preheader, blocks, info } = loop;
    if (preheader === null || !everyInstruction(loop, isIdle) || blocks.some((block) => block.address !== null))
      return false;
    const [exit, ...otherExits] = loop.exitBlocks;
    const [exiting, ...others] = loop.exitingBlocks;
    if (
      exit === undefined ||
      otherExits.length > 0 ||
      exit.isEHPad ||
      !others.every((other) => phisAgree(exit, exiting, other))
    )
      return false;
    if (!isSureToEnd(loop) || !(mustProgress(loop) || isReducible(loop)) || !context.shouldExecute()) return false;
    addPredecessorLike(exit, preheader, exiting);
    const nest = [loop];
    for (const outer of nest) nest.push(...outer.children);
    for (const inner of nest.reverse()) info.dissolve(inner);
    preheader.last!.setSuccessor(0, exit);
    skipAssignments(blocks, exit);
    deleteDeadBlocks(blocks);
    loop.noteChange();
    context.count('Number of loops deleted');
    return true;
  },
);
