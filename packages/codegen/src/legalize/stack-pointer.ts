import { type BasicBlock, Intrinsic, type IRFunction, Opcode } from '@tsllvm/ir-core';
import type { CodeGenOptions } from '../options.ts';
import { guaranteesTailCalls } from '../select/convention.ts';
import { Rewriter } from './rewriter.ts';

/**
 * A callee that pops its arguments may have moved the return address for a tail call, and an exception from there
 * arrives with the stack pointer moved as far. So such a landing pad starts by putting it back.
 */
export function restoreStackAtLandingPads(fn: IRFunction, options: CodeGenOptions): void {
  const pads = new Set<BasicBlock>();
  for (const { last } of fn.blocks) {
    if (last!.opcode === Opcode.Invoke && guaranteesTailCalls(last!.callingConvention, options))
      pads.add(last!.unwindDestination);
  }
  const rewriter = new Rewriter(fn);
  const { context } = fn;
  for (const pad of pads) {
    if (pad.firstNonPhi!.opcode !== Opcode.LandingPad) continue;
    const slot = rewriter.temporary(context.ptr);
    for (const { last } of pad.predecessors) {
      rewriter.position = last!;
      rewriter.store(rewriter.intrinsic(Intrinsic.Stacksave, context.ptr, []), slot);
    }
    rewriter.position = pad.firstInsertionPoint!;
    rewriter.intrinsic(Intrinsic.Stackrestore, context.void, [rewriter.load(context.ptr, slot)]);
  }
}
