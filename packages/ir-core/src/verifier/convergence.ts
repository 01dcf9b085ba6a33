// The static rules for convergence control tokens.

import { Attribute } from '../attributes/index.ts';
import { Intrinsic } from '../intrinsics/index.ts';
import { type BasicBlock, type CallLike, isCallLike } from '../model/index.ts';
import { findBundle, isConvergenceControl } from './bundles.ts';
import { check, fail, noteAt } from './problem.ts';
import type { BodyState } from './state.ts';

function tokenOf(call: CallLike): CallLike | undefined {
  return findBundle(call, 'convergencectrl')?.[0] as CallLike | undefined;
}

function convergentCalls(block: BasicBlock): CallLike[] {
  return block.instructions
    .filter(isCallLike)
    .filter((call) => call.hasFnAttribute(Attribute.Convergent) || tokenOf(call) !== undefined);
}

function checkCall({ fn }: BodyState, call: CallLike, isFirstInBlock: boolean): void {
  const hasToken = tokenOf(call) !== undefined;
  switch (call.intrinsic) {
    case Intrinsic.ExperimentalConvergenceEntry:
      check(
        fn.attributes.fn.has(Attribute.Convergent),
        call,
        'the convergence entry intrinsic can occur only in a convergent function',
      );
      check(call.parent === fn.firstBlock, call, 'the convergence entry intrinsic can occur only in the entry block');
      check(isFirstInBlock, call, 'the convergence entry intrinsic cannot follow a convergent operation in its block');
      check(!hasToken, call, 'the convergence entry intrinsic cannot have a "convergencectrl" token');
      break;
    case Intrinsic.ExperimentalConvergenceAnchor:
      check(!hasToken, call, 'the convergence anchor intrinsic cannot have a "convergencectrl" token');
      break;
    case Intrinsic.ExperimentalConvergenceLoop:
      check(hasToken, call, 'the convergence loop intrinsic must have a "convergencectrl" token');
      check(isFirstInBlock, call, 'the convergence loop intrinsic cannot follow a convergent operation in its block');
      break;
    default:
      check(hasToken, call, 'cannot mix controlled and uncontrolled convergence in one function');
  }
}

/** The blocks on cycles that go through `block` but not through `avoided`. */
function cycleThrough({ dominators }: BodyState, block: BasicBlock, avoided: BasicBlock): Set<BasicBlock> {
  const before = new Set([block]);
  for (const member of before) {
    for (const predecessor of member.predecessors)
      if (predecessor !== avoided && dominators.isReachable(predecessor)) before.add(predecessor);
  }
  const cycle = new Set(block.successors.filter((successor) => before.has(successor)));
  for (const member of cycle)
    for (const successor of member.successors) if (before.has(successor)) cycle.add(successor);
  return cycle;
}

function checkCycles(body: BodyState, call: CallLike, token: CallLike): void {
  const block = call.parent!;
  const cycle = block === token.parent ? new Set<BasicBlock>() : cycleThrough(body, block, token.parent!);
  if (cycle.size === 0) return;
  if (call.intrinsic !== Intrinsic.ExperimentalConvergenceLoop) {
    fail(
      call,
      'in a cycle that does not contain its definition, a convergence token can only be used by the loop intrinsic',
      noteAt(token, 'the token is defined here'),
    );
  }
  for (const member of cycle)
    check(body.dominators.dominates(block, member), call, 'the heart of a cycle must dominate all blocks in the cycle');
}

export function checkConvergence(body: BodyState): void {
  for (const block of body.fn.blocks)
    for (const [index, call] of convergentCalls(block).entries()) checkCall(body, call, index === 0);
  // Regions must nest: using a token ends the regions of all tokens defined since.
  const liveAtStart = new Map<BasicBlock, CallLike[]>();
  for (const block of body.dominators.graph.blocks) {
    const live = [...(liveAtStart.get(block) ?? [])];
    for (const call of convergentCalls(block)) {
      const token = tokenOf(call);
      if (token !== undefined) {
        check(live.includes(token), call, 'convergence regions must be well nested');
        live.length = live.indexOf(token) + 1;
        checkCycles(body, call, token);
      }
      if (isConvergenceControl(call)) live.push(call);
    }
    for (const successor of block.successors) {
      const known =
        liveAtStart.get(successor) ?? live.filter((token) => body.dominators.dominates(token.parent!, successor));
      liveAtStart.set(
        successor,
        known.filter((token) => live.includes(token)),
      );
    }
  }
}
