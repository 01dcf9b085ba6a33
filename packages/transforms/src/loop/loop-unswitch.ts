// Takes branches on invariant conditions out of loops. A trivial one leaves the loop before anything has happened,
// and just moves; for any other the loop is copied, once for each way that the branch can go.

import {
  type BasicBlock,
  type BranchInst,
  constantBool,
  createCondBr,
  type Instruction,
  Intrinsic,
  isConstant,
  MetadataKind,
  mayHaveSideEffects,
  Opcode,
  type PhiInst,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { optimizesForSize, sizeOfBlocks } from '../analysis/code-size.ts';
import type { Loop } from '../analysis/loops.ts';
import { intrinsicOf, isConditionalBranch, logicalAndRight, logicalOrRight } from '../analysis/value/match.ts';
import type { PassContext } from '../pass-manager/context.ts';
import { loopPass } from '../pass-manager/pass.ts';
import { valueOnEdge } from '../utils/blocks.ts';
import { cloneBlocks, declaredScopes, mapWithFreshScopes } from '../utils/clone.ts';
import { confineRecords, hasDebugInfo, skipAssignments } from '../utils/debug-records.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';
import { foldTerminator, replaceTerminator } from '../utils/terminators.ts';
import { canCopyLoop, closeLoop } from './lcssa.ts';
import { addExitEdges, LOOP_PASS, splitPreheader } from './loop-utils.ts';

const MAX_TRIVIAL_BLOCKS = 16;

/** The invariant part of a condition that decides it when it is `isTrue`. */
function decidingPart(condition: Value, isTrue: boolean, loop: Loop, depth = 0): Value | null {
  if (loop.isInvariant(condition)) return isConstant(condition) ? null : condition;
  const second = depth > 2 ? null : isTrue ? logicalOrRight(condition) : logicalAndRight(condition);
  if (second === null) return null;
  return (
    decidingPart((condition as Instruction).operand(0), isTrue, loop, depth + 1) ??
    decidingPart(second, isTrue, loop, depth + 1)
  );
}

function replaceInLoop(condition: Value, isTrue: boolean, loop: Loop): void {
  const known = constantBool(condition.context, isTrue);
  condition.replaceUsesWithIf(known, ({ user }) => user.kind === ValueKind.Instruction && loop.contains(user.parent!));
}

function unswitchTrivialBranch(loop: Loop, branch: BranchInst, context: PassContext): boolean {
  const block = branch.parent!;
  const exitsIfTrue = !loop.contains(branch.successor(0));
  const side = exitsIfTrue ? 0 : 1;
  const condition = loop.contains(branch.successor(side)) ? null : decidingPart(branch.condition, exitsIfTrue, loop);
  if (condition === null || !canCopyLoop(loop)) return false;
  const isClosed = closeLoop(loop);
  const exit = branch.successor(side);
  const valueOnEntry = (phi: PhiInst): Value => valueOnEdge(phi.incomingValueFor(block)!, loop.preheader!, loop.header);
  if (!exit.phis.every((phi) => loop.isInvariant(valueOnEntry(phi))) || !context.shouldExecute()) return isClosed;
  const values = exit.phis.map(valueOnEntry);
  const isWhole = condition === branch.condition;
  const guard = splitPreheader(loop);
  const builder = FoldingBuilder.before(guard.last!);
  const tested = isWhole ? condition : builder.freeze(condition);
  const [ifTrue, ifFalse] = exitsIfTrue ? [exit, loop.preheader!] : [loop.preheader!, exit];
  replaceTerminator(guard, createCondBr(tested, ifTrue, ifFalse)).debugLocation = branch.debugLocation;
  if (isWhole) guard.last!.setMetadata(MetadataKind.Prof, branch.getMetadata(MetadataKind.Prof));
  for (const [index, phi] of exit.phis.entries()) phi.addIncoming(values[index], guard);
  if (hasDebugInfo(block))
    skipAssignments(
      loop.blocks.filter((each) => loop.dominates(each, block)),
      exit,
    );
  replaceInLoop(condition, !exitsIfTrue, loop);
  if (isWhole) foldTerminator(block);
  loop.noteChange();
  context.count('Number of trivial unswitches');
  return true;
}

/** Goes down from the header for as long as there is one way on and nothing happens. */
function unswitchTrivially(loop: Loop, context: PassContext): boolean {
  let changed = false;
  let block: BasicBlock | null = loop.header;
  for (let budget = MAX_TRIVIAL_BLOCKS; block !== null && budget > 0; budget--) {
    const branch: Instruction = block.last!;
    if (branch.opcode !== Opcode.Br || loop.info.loopOf(block) !== loop) break;
    if (
      branch.isConditional &&
      (decidingPart(branch.condition, true, loop) ?? decidingPart(branch.condition, false, loop)) === null
    )
      break;
    if (
      block.instructions.some(
        (other) => mayHaveSideEffects(other) && intrinsicOf(other) !== Intrinsic.ExperimentalNoaliasScopeDecl,
      )
    )
      break;
    if (branch.isConditional && unswitchTrivialBranch(loop, branch, context)) changed = true;
    block = block.singleSuccessor === loop.header ? null : block.singleSuccessor;
  }
  return changed;
}

/** Copies a closed loop with its preheader, which nothing branches to yet. */
function copyLoop(loop: Loop): Loop {
  const { info, blocks, exitingBlocks } = loop;
  const preheader = loop.preheader!;
  confineRecords(blocks);
  const map = mapWithFreshScopes(loop.function, declaredScopes(blocks));
  cloneBlocks([preheader, ...blocks], map, loop.function, preheader, '.us');
  addExitEdges(exitingBlocks, loop, map);
  info.addBlock(map.block(preheader), loop.parent);
  const copies = new Map<Loop | null, Loop | null>([[loop.parent, loop.parent]]);
  for (const block of blocks) {
    const own = info.loopOf(block)!;
    if (own.header === block) copies.set(own, info.addLoop(map.block(block), copies.get(own.parent)!));
    else info.addBlock(map.block(block), copies.get(own)!);
  }
  return copies.get(loop)!;
}

function unswitchByCopying(loop: Loop, budget: number, context: PassContext): boolean {
  const branch = loop.blocks
    .map((block) => block.last!)
    .find((last) => isConditionalBranch(last) && !isConstant(last.operand(0)) && loop.isInvariant(last.operand(0)));
  if (
    branch === undefined ||
    sizeOfBlocks(loop.blocks, budget) > budget ||
    !canCopyLoop(loop) ||
    !context.shouldExecute()
  )
    return false;
  const condition = branch.operand(0);
  closeLoop(loop);
  const guard = splitPreheader(loop);
  const copy = copyLoop(loop);
  const tested = FoldingBuilder.before(guard.last!).freeze(condition);
  replaceTerminator(guard, createCondBr(tested, copy.preheader!, loop.preheader!)).debugLocation = branch.debugLocation;
  replaceInLoop(condition, true, copy);
  replaceInLoop(condition, false, loop);
  context.count('Number of branches unswitched by copying the loop');
  for (const each of [copy, loop]) unswitchByCopying(each, budget / 3, context);
  return true;
}

export const simpleLoopUnswitch = loopPass(
  'simple-loop-unswitch',
  {
    ...LOOP_PASS,
    description: 'Move branches on invariant conditions out of loops',
    options: {
      nontrivial: { default: false, help: 'Copy loops where that is needed', flag: 'enable-nontrivial-unswitch' },
      threshold: { default: 50, help: 'The largest loop to copy', flag: 'unswitch-threshold' },
    },
  },
  (loop, context, { nontrivial, threshold }) => {
    if (loop.preheader === null) return false;
    const isMoved = unswitchTrivially(loop, context);
    return (nontrivial && !optimizesForSize(loop.function) && unswitchByCopying(loop, threshold, context)) || isMoved;
  },
);
