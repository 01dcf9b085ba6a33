// Passes that bring the control-flow graph into a form that is easier to analyse.

import {
  BasicBlock,
  createBr,
  createPhi,
  createRet,
  createUnreachable,
  type Instruction,
  Intrinsic,
  type IRFunction,
  Opcode,
} from '@tsllvm/ir-core';
import { intrinsicOf } from '../analysis/value/match.ts';
import { isMustTailCall } from '../ipo/globals.ts';
import { functionPass } from '../pass-manager/index.ts';
import { canRedirectEdges, countPredecessors } from '../utils/blocks.ts';
import { changeInvokeToCall, removeUnreachableBlocks, replaceTerminator } from '../utils/terminators.ts';

/** Whether the return must directly follow the call before it. */
function followsTailCall({ previous }: Instruction): boolean {
  const call = previous?.opcode === Opcode.BitCast ? previous.previous : previous;
  return isMustTailCall(call) || (call !== null && intrinsicOf(call) === Intrinsic.ExperimentalDeoptimize);
}

function mergeReturns(fn: IRFunction, returns: readonly Instruction[]): void {
  const exit = fn.appendBlock('UnifiedReturnBlock');
  const result = fn.returnType.isVoid ? null : createPhi(fn.returnType);
  if (result !== null) {
    result.name = 'UnifiedRetVal';
    exit.insert(result, null);
  }
  exit.insert(createRet(fn.context, result), null);
  for (const last of returns) {
    result?.addIncoming(last.operand(0), last.parent!);
    replaceTerminator(last.parent!, createBr(exit));
  }
}

export const mergeReturn = functionPass(
  'mergereturn',
  { description: 'Leave each function with one ret and one unreachable', idempotent: true },
  (fn) => {
    const { blocks } = fn;
    const terminators = blocks.map((block) => block.last!);
    // A block may belong to only one funclet.
    const hasFunclets = blocks.some((block) => block.isEHPad && block.firstNonPhi!.opcode !== Opcode.LandingPad);
    const deadEnds = hasFunclets ? [] : terminators.filter(({ opcode }) => opcode === Opcode.Unreachable);
    const returns = terminators.filter((last) => last.opcode === Opcode.Ret && !followsTailCall(last));
    if (deadEnds.length > 1) {
      const end = fn.appendBlock('UnifiedUnreachableBlock');
      end.insert(createUnreachable(fn.context), null);
      for (const last of deadEnds) replaceTerminator(last.parent!, createBr(end));
    }
    if (returns.length > 1) mergeReturns(fn, returns);
    return deadEnds.length > 1 || returns.length > 1;
  },
);

/** Unlike `splitEdge`, it leaves any other edges between the two blocks as they are. */
function splitOneEdge(from: BasicBlock, index: number): void {
  const last = from.last!;
  const to = last.successor(index);
  const middle = from.parent!.insertBlock(new BasicBlock(from.context, `${from.name}.${to.name}_crit_edge`), from.next);
  middle.insert(createBr(to), null);
  middle.last!.debugLocation = last.debugLocation;
  last.setSuccessor(index, middle);
  for (const { incomingBlocks } of to.phis) incomingBlocks[incomingBlocks.indexOf(from)] = middle;
}

export const breakCriticalEdges = functionPass(
  'break-crit-edges',
  { description: 'Put a block on each edge from a fork to a join', idempotent: true },
  (fn, context) => {
    let count = 0;
    for (const block of fn.blocks) {
      const { successors } = block;
      if (successors.length < 2 || !canRedirectEdges(block)) continue;
      for (const [index, successor] of successors.entries()) {
        if (successor.isEHPad || countPredecessors(successor, 2) < 2) continue;
        splitOneEdge(block, index);
        count++;
      }
    }
    context.count('Number of blocks inserted', count);
    return count > 0;
  },
);

export const lowerInvoke = functionPass(
  'lower-invoke',
  { description: 'Turn invokes into calls, for a program in which nothing throws' },
  (fn, context) => {
    const invokes = fn.blocks.map((block) => block.last!).filter((last) => last.opcode === Opcode.Invoke);
    if (invokes.length === 0) return false;
    for (const invoke of invokes) changeInvokeToCall(invoke);
    removeUnreachableBlocks(fn);
    context.count('Number of invokes replaced', invokes.length);
    return true;
  },
);
