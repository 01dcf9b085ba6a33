// The calls that profilers ask for at a function's entry and exits, as by clang's -pg and -finstrument-functions.

import {
  Attribute,
  constantInt,
  type Instruction,
  Intrinsic,
  type IRFunction,
  MetadataKind,
  Opcode,
  TailCallKind,
  type Value,
} from '@tsllvm/ir-core';
import { Rewriter } from './rewriter.ts';

/** These are given the function and its return address. All others find out for themselves. */
const TOLD_THE_PLACE = /^__cyg_profile_func_(enter|exit)$/;

function callHook(rewriter: Rewriter, name: string, position: Instruction): void {
  const { fn } = rewriter;
  const { context } = fn;
  rewriter.position = position;
  const caller = (): Value => rewriter.intrinsic(Intrinsic.Returnaddress, context.ptr, [constantInt(context.i32, 0)]);
  // Where a call leaves its return address in a register, mcount cannot find that of its caller's caller.
  const isToldTheCaller = name.endsWith('mcount') && /^(aarch64|arm64)/.test(fn.parent!.targetTriple);
  const args = TOLD_THE_PLACE.test(name) ? [fn, caller()] : isToldTheCaller ? [caller()] : [];
  const call = rewriter.library(name, context.void, args) as Instruction;
  // A call that could be inlined must have a location.
  if (call.debugLocation === null && fn.getMetadata(MetadataKind.Dbg) !== null)
    call.debugLocation = fn.instructions.find(({ debugLocation }) => debugLocation !== null)?.debugLocation ?? null;
}

/** Nothing may come between a guaranteed tail call and its return. */
function exitOf(terminator: Instruction): Instruction {
  const before = terminator.previous?.opcode === Opcode.BitCast ? terminator.previous.previous : terminator.previous;
  return before?.opcode === Opcode.Call && before.tailCallKind === TailCallKind.MustTail ? before : terminator;
}

/**
 * Adds the calls that the function's attributes name, and takes those attributes off. The ones that end in `-inlined`
 * are for functions that are left after inlining; the others should be added before it.
 */
export function instrumentEntryAndExits(fn: IRFunction, isAfterInlining: boolean): void {
  const attributes = fn.attributes.fn;
  const entryKey = isAfterInlining ? 'instrument-function-entry-inlined' : 'instrument-function-entry';
  const exitKey = isAfterInlining ? 'instrument-function-exit-inlined' : 'instrument-function-exit';
  const [entry, exit] = [attributes.getString(entryKey), attributes.getString(exitKey)];
  if ((!entry && !exit) || fn.isDeclarationForLinker || attributes.has(Attribute.Naked)) return;
  fn.materialize();
  fn.attributes = fn.attributes.withoutFn(entryKey, exitKey);
  const rewriter = new Rewriter(fn);
  if (entry) callHook(rewriter, entry, fn.entryBlock.first!);
  for (const { last } of fn.blocks) if (exit && last!.opcode === Opcode.Ret) callHook(rewriter, exit, exitOf(last!));
}
