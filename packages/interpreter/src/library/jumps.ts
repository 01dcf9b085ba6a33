// `setjmp` and `longjmp`.

import { Jump, type JumpTarget, jumpTargetOf } from '../calls/unwinding.ts';
import { Allocation } from '../memory/allocation.ts';
import { Pointer } from '../values.ts';
import type { CheckedCall, CheckedFunction, CheckedFunctions } from './library.ts';

/** A `jmp_buf` holds a pointer to a token, so that it may be copied, and its target is forgotten with it. */
function jumpTargets({ library }: CheckedCall): WeakMap<Allocation, JumpTarget> {
  return library.state(Jump, () => new WeakMap());
}

const setJump: CheckedFunction = (call) => {
  const token = new Allocation('code', 1, 0, null, 0);
  jumpTargets(call).set(token, jumpTargetOf(call.machine));
  call.storePointer(call.pointer(0), new Pointer(token, 0));
};

const longJump: CheckedFunction = (call) => {
  const token = call.memory.load(call.pointer(0), call.machine.context.ptr);
  const target = token instanceof Pointer ? jumpTargets(call).get(token.object) : undefined;
  if (target === undefined) throw call.fault('longjmp', "is given a buffer that 'setjmp' has not filled");
  throw new Jump(target, call.unsigned(1) || 1n);
};

export const JUMP_FUNCTIONS: CheckedFunctions = {
  setjmp: setJump,
  _setjmp: setJump,
  sigsetjmp: setJump,
  __sigsetjmp: setJump,
  longjmp: longJump,
  _longjmp: longJump,
  siglongjmp: longJump,
};
