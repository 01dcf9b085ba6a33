import type { BasicBlock } from '@tsllvm/ir-core';
import { type Loop, type LoopInfo, loopAnalysis } from '../analysis/loops.ts';
import { type FunctionPass, functionPass } from '../pass-manager/pass.ts';
import { distinctPredecessors, splitPredecessors } from '../utils/blocks.ts';
import { moveLoopId } from '../utils/loop-id.ts';
import { removeUnreachableBlocks } from '../utils/terminators.ts';

/** `splitPredecessors`, keeping the loops right. The new block is never a header. */
export function splitLoopEdges(
  info: LoopInfo,
  block: BasicBlock,
  sources: readonly BasicBlock[],
  suffix: string,
): BasicBlock | null {
  const isPad = block.isEHPad;
  const middle = isPad && info.isHeader(block) ? null : splitPredecessors(block, sources, suffix);
  if (middle === null) return null;
  // Splitting a pad gives each of its predecessors a new block.
  for (const added of isPad ? block.predecessors : [middle]) {
    const predecessors = added.predecessors;
    let loop = info.loopOf(block);
    while (loop !== null && !predecessors.some((source) => loop!.contains(source))) loop = loop.parent;
    info.addBlock(added, loop);
  }
  return middle;
}

export function insertPreheader(loop: Loop): boolean {
  if (loop.preheader !== null) return false;
  const entries = distinctPredecessors(loop.header).filter((source) => !loop.contains(source));
  return splitLoopEdges(loop.info, loop.header, entries, '.preheader') !== null;
}

function mergeBackEdges(loop: Loop): boolean {
  if (loop.latch !== null) return false;
  const latches = distinctPredecessors(loop.header).filter((source) => loop.contains(source));
  const latch = splitLoopEdges(loop.info, loop.header, latches, '.backedge');
  if (latch === null) return false;
  const last = latches.reduce((latest, other) => (other.id > latest.id ? other : latest));
  loop.function.insertBlock(latch, last.next);
  for (const old of latches) if (loop.info.loopOf(old) === loop) moveLoopId(old.last!, latch.last!);
  return true;
}

export function formDedicatedExits(loop: Loop): boolean {
  let changed = false;
  for (const exit of loop.exitBlocks) {
    if (loop.isDedicatedExit(exit)) continue;
    const exiting = distinctPredecessors(exit).filter((source) => loop.contains(source));
    if (splitLoopEdges(loop.info, exit, exiting, '.loopexit') !== null) changed = true;
  }
  return changed;
}

/** Gives each loop a preheader and one latch. Exits are left to the passes that copy loops, as few loops are. */
export function simplifyLoops(info: LoopInfo): boolean {
  if (info.topLevel.length === 0) return false;
  let changed = info.hasUnreachableBlocks && removeUnreachableBlocks(info.fn);
  info.hasUnreachableBlocks = false;
  for (const loop of info.innermostFirst) {
    if (insertPreheader(loop)) changed = true;
    if (mergeBackEdges(loop)) changed = true;
  }
  return changed;
}

export const loopSimplify: FunctionPass = functionPass(
  'loop-simplify',
  {
    description: 'Give each loop a preheader, one latch and exits of its own',
    preserves: loopAnalysis,
    idempotent: true,
  },
  (fn, context) => {
    const info = context.get(loopAnalysis, fn);
    let changed = simplifyLoops(info);
    for (const loop of info.innermostFirst) if (formDedicatedExits(loop)) changed = true;
    return changed;
  },
);
