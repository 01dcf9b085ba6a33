import type { Executor } from '../../executor/executor.ts';
import type { ThreadLocalBlock, ThreadLocalTemplate } from '../../linker/thread-local.ts';
import { LINUX_NUMBERS } from './abi.ts';
import { LoadFlag, loadSharedObject } from './shared-object.ts';

/** A dynamic relocation that does nothing. */
const NO_QUESTION = 0;

export function loadThreadLocalBlock(
  executor: Executor,
  source: ThreadLocalTemplate | string,
  isFixed: boolean,
): ThreadLocalBlock {
  const types = LINUX_NUMBERS[executor.host.cpu.architecture].threadLocal;
  const fixed = isFixed ? types.threadPointerOffset : NO_QUESTION;
  // The answer for a descriptor takes two words.
  const questions = [types.module, types.offset, fixed, types.descriptor ?? NO_QUESTION, NO_QUESTION];
  const object = typeof source === 'string' ? { subject: source, questions } : { threadLocal: source, questions };
  const what = `cannot set up thread-local storage${isFixed ? ' for an object compiled without -fPIC' : ''}`;
  const { handle, answers } = loadSharedObject(executor, object, LoadFlag.Lazy, what);
  const [module, offset, threadPointerOffset, ...descriptor] = answers;
  const release = (): void => void executor.invoke('dlclose', handle);
  return { module, offset, descriptor, threadPointerOffset: isFixed ? threadPointerOffset : undefined, release };
}
