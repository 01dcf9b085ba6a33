// Calls from JavaScript enter native code through a guard, which does two things that koffi does not.
//
// - It saves the registers, so that a fault, or a callback that does not return, can jump straight back, as longjmp
//   would. koffi would let the caller of such a callback go on with a zero result.
// - koffi's stack keeps the size that its first user chose. If that is too small, the guard changes to one of its own.

import { type Executor, getWord, Protection, setWord, viewOf } from './executor.ts';
import { ABANDON, CALL_STACK_SIZE, GUARD_WORDS_SIZE, GuardWord } from './guard-data.ts';
import { loadKoffi } from './koffi.ts';

/** An inaccessible page lies below, to stop a stack that overflows. */
function allocate(executor: Executor, size: number): number {
  const { pageSize } = executor;
  const address = executor.reserve(pageSize + size, 0) + pageSize;
  executor.commit(address, size, Protection.ReadWrite, new Uint8Array(0));
  return address;
}

/** Serves one thread at a time, and is never freed. */
export class Guard {
  readonly data: number;
  readonly state: DataView;
  readonly entry: number;
  /** The lowest address of its own stack, or 0. */
  readonly stack: number;
  /** What a callback threw. */
  thrown: { error: unknown } | undefined;

  /** `depth`: how many calls may nest. */
  constructor(executor: Executor, depth: number, wantsStack: boolean, previous?: Guard) {
    const { convention, guardCode } = executor.host;
    this.data = allocate(executor, GUARD_WORDS_SIZE + (depth + 1) * convention.recordSize);
    this.stack = wantsStack && convention.canChangeStack ? allocate(executor, CALL_STACK_SIZE) : 0;
    const code = guardCode();
    setWord(viewOf(code), code.length - 8, this.data);
    this.entry = executor.reserve(executor.pageSize, 0);
    executor.commit(this.entry, executor.pageSize, Protection.ReadExecute, code);

    const state = new DataView(loadKoffi().view(BigInt(this.data), GUARD_WORDS_SIZE));
    this.state = state;
    setWord(state, GuardWord.Top, this.data + GUARD_WORDS_SIZE);
    setWord(state, GuardWord.BytesToMove, -1);
    setWord(state, GuardWord.Free, this.stack + CALL_STACK_SIZE);
    setWord(state, GuardWord.Abandon, this.entry + ABANDON);
    if (!previous) return;
    setWord(state, GuardWord.Number, getWord(previous.state, GuardWord.Number) + 1);
    // In one store, as other threads may be walking the list.
    Atomics.store(new BigInt64Array(previous.state.buffer), GuardWord.Next / 8, BigInt(this.data));
  }
}
