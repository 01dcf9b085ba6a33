import { type CallLike, ValueKind } from '../model/index.ts';
import { fail, nameOf } from './problem.ts';

/** `rule` continues a sentence that starts with the name of the intrinsic. */
export function expectThat(call: CallLike, condition: unknown, rule: string): asserts condition {
  if (!condition) fail(call, `${nameOf(call.callee)} ${rule}`);
}

/** The unsigned value of an argument that must be an integer constant. */
export function immediate(call: CallLike, index: number): number {
  const value = index < call.argumentCount ? call.operand(index) : null;
  if (value?.kind !== ValueKind.ConstantInt)
    fail(call, `argument ${index + 1} of ${nameOf(call.callee)} must be an integer constant`);
  return Number(value.unsigned);
}
