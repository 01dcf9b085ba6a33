// Who can still see an object once control has left its function.

import { Attribute, Opcode, type Value, ValueKind } from '@tsllvm/ir-core';
import { Exit } from '../legality/control.ts';
import { isRemovableAllocation } from './allocations.ts';
import { type EscapeAnalysis, mayBeCaptured } from './capture.ts';

/** Whether nothing can read the object after a `ret`. */
export function diesOnReturn(object: Value): boolean {
  if (object.kind === ValueKind.Argument && object.attributes.has(Attribute.DeadOnReturn)) return true;
  return diesWithFrame(object);
}

function diesWithFrame(object: Value): boolean {
  if (object.kind === ValueKind.Argument) return object.attributes.has(Attribute.ByVal);
  return object.opcode === Opcode.Alloca || (isRemovableAllocation(object) && !mayBeCaptured(object));
}

/**
 * Whether what the object holds at an instruction may be seen after control has left that in one of the given ways,
 * even if the instruction itself cannot reach the object. If so, no store may cross the instruction.
 */
export function isSeenAfterExit(object: Value, exits: Exit, escapes: EscapeAnalysis): boolean {
  if (exits === Exit.None) return false;
  // Front ends say this of a slot for a result, which holds nothing of use until the function returns.
  if (object.kind === ValueKind.Argument && object.attributes.has(Attribute.DeadOnUnwind)) return false;
  return !diesWithFrame(object) || ((exits & Exit.Jump) !== 0 && escapes.mayBeReentered);
}
