import type { Executor } from '../executor/executor.ts';
import { LoadFlag, loadSharedObject, type ThreadLocalTemplate } from './shared-object.ts';

/** The dynamic relocations that ask where thread-local storage is. */
enum Question {
  Module = 16,
  Offset = 17,
  ThreadPointerOffset = 18,
}

/** Thread-local storage that the dynamic loader manages. */
export interface ThreadLocalBlock {
  readonly handle: number;
  /** The two words that `__tls_get_addr` takes for the start of the block. */
  readonly module: number;
  readonly offset: number;
  /** Known for a block at a fixed place, which the initial-exec and local-exec models need. Such space is scarce. */
  readonly threadPointerOffset: number | undefined;
}

/** Makes a block from a template, or finds the variable of that name in a loaded library. */
export function loadThreadLocalBlock(
  executor: Executor,
  source: ThreadLocalTemplate | string,
  isFixed: boolean,
): ThreadLocalBlock {
  const questions = [Question.Module, Question.Offset, ...(isFixed ? [Question.ThreadPointerOffset] : [])];
  const object = typeof source === 'string' ? { subject: source, questions } : { threadLocal: source, questions };
  const what = `cannot set up thread-local storage${isFixed ? ' for an object compiled without -fPIC' : ''}`;
  const { handle, answers } = loadSharedObject(executor, object, LoadFlag.Lazy, what);
  return { handle, module: answers[0], offset: answers[1], threadPointerOffset: answers[2] };
}
