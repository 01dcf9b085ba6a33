import { Opcode, type Value } from '@tsllvm/ir-core';
import { Condition } from '../mc/index.ts';
import { emitCompareExchange } from './atomics.ts';
import { setOnCondition } from './conditional.ts';
import { emitOverflow, isOverflowIntrinsic } from './integer-intrinsics.ts';
import type { X86Selector } from './selector.ts';

/**
 * If `value` is the flag of a checked operation or a cmpxchg just before the current instruction, emits that here, and
 * returns the condition that stands for the flag.
 */
export function tryFlagResult(selector: X86Selector, value: Value): Condition | null {
  if (value.opcode !== Opcode.ExtractValue || value.indices[0] !== 1) return null;
  const source = value.aggregate;
  if (source.opcode !== Opcode.AtomicCmpXchg && !(source.opcode === Opcode.Call && isOverflowIntrinsic(source)))
    return null;
  // In a branch that is split in two, the second half does not dominate all users.
  if (selector.isEmitted(source) || selector.builder.block !== selector.blockOf(selector.current.parent!)) return null;
  let between = selector.current.previous;
  while (between?.opcode === Opcode.ExtractValue) between = between.previous;
  if (between !== source) return null;
  if (source.opcode === Opcode.AtomicCmpXchg) emitCompareExchange(selector, source);
  const condition = source.opcode === Opcode.Call ? emitOverflow(selector, source) : Condition.E;
  const isOnlyReader =
    value.hasOneUse &&
    source.users.every((user) => user === value || (user.opcode === Opcode.ExtractValue && user.indices[0] === 0));
  if (!isOnlyReader)
    setOnCondition(selector, condition, selector.result(source) + selector.parts.of(source.type).length - 1);
  selector.markEmitted(source);
  return condition;
}
