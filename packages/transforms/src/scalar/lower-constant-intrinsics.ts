import {
  type CallInst,
  type Constant,
  constantBool,
  constantInt,
  type DataLayout,
  type Instruction,
  Intrinsic,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { objectSize, stripConstantOffsets } from '../analysis/memory/pointers.ts';
import { simplifyInstruction } from '../analysis/simplify/instruction.ts';
import { callsOfIntrinsics, isPlainConstant, isZero } from '../analysis/value/match.ts';
import { isNullValid } from '../analysis/value/non-zero.ts';
import { functionPass } from '../pass-manager/index.ts';
import { isRemovable } from '../utils/dead-code.ts';
import { foldTerminator, removeUnreachableBlocks } from '../utils/terminators.ts';

/** What a call of `llvm.objectsize` gives. If that is unknown: null, or with `mustAnswer` the answer that says so. */
export function evaluateObjectSize(call: CallInst, layout: DataLayout, mustAnswer: boolean): Constant | null {
  const { base, offset } = stripConstantOffsets(call.operand(0), layout);
  const isEmpty =
    base.kind === ValueKind.ConstantNull && isZero(call.operand(2)) && !isNullValid(call.function, base.type);
  const size = isEmpty ? 0 : objectSize(base, layout);
  if (size < 2 ** call.type.bitWidth) return constantInt(call.type, offset < 0 ? 0 : Math.max(size - offset, 0));
  return mustAnswer ? constantInt(call.type, isZero(call.operand(1)) ? -1 : 0) : null;
}

/** Replaces an instruction, simplifies what follows from that, and folds the branches that it decides. */
function replaceAndPropagate(instruction: Instruction, value: Value, layout: DataLayout): void {
  const pending = instruction.users as Instruction[];
  instruction.replaceAndErase(value);
  for (let user = pending.pop(); user !== undefined; user = pending.pop()) {
    if (user.parent === null) continue;
    if (user.isTerminator) foldTerminator(user.parent);
    const simplified = user.parent !== null && isRemovable(user) ? simplifyInstruction(user, layout) : null;
    if (simplified === null) continue;
    for (const next of user.users) pending.push(next as Instruction);
    user.replaceAndErase(simplified);
  }
}

export const lowerConstantIntrinsics = functionPass(
  'lower-constant-intrinsics',
  { description: 'Give llvm.is.constant and llvm.objectsize their final answers', idempotent: true },
  (fn, context) => {
    const calls = callsOfIntrinsics(fn, Intrinsic.IsConstant, Intrinsic.Objectsize);
    for (const call of calls) {
      if (call.parent === null) continue;
      const isSize = call.intrinsic === Intrinsic.Objectsize;
      const value = isSize
        ? evaluateObjectSize(call, context.layout, true)!
        : constantBool(fn.context, isPlainConstant(call.operand(0)));
      replaceAndPropagate(call, value, context.layout);
    }
    if (calls.length > 0) removeUnreachableBlocks(fn);
    return calls.length > 0;
  },
);
