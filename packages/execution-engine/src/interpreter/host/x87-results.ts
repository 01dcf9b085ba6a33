// A `long double` is returned on the x87 stack, which koffi does not read, and the interpreter makes no code of its
// own. But JavaScript never touches that stack, and Linux hands a signal handler all the registers, and restores them
// from what the handler leaves. So a signal that this thread sends itself can read the results and pop them.

import type { Machine } from '../machine.ts';
import { prototypeFor } from './carriers.ts';

/** The last but one of the real-time signals. Its handler and mask are put back afterwards. */
const SIGNAL = 63;
const SA_SIGINFO = 4;
const [SIG_UNBLOCK, SIG_SETMASK] = [1, 2];
// Offsets in `struct sigaction`, in `ucontext_t`, and in the area that `fxsave` fills.
const [ACTION_FLAGS, ACTION_SIZE] = [136, 152];
const CONTEXT_REGISTERS = 224;
const [STATUS_WORD, TAG_WORD, STACK] = [2, 4, 32];
const TOP_OF_STACK = 0x3800;
const REGISTER_SIZE = 16;

let action: Uint8Array | undefined;
let onSignal: ((context: number) => void) | undefined;

function makeAction({ host: { koffi } }: Machine): Uint8Array {
  const [nothing, word] = ['void', 'int64'].map((type) => ({ key: type, type }));
  const handler = (_signal: unknown, _information: unknown, context: number): void => onSignal?.(context);
  const view = new DataView(new ArrayBuffer(ACTION_SIZE));
  view.setBigUint64(0, koffi.register(handler, koffi.pointer(prototypeFor(nothing, [word, word, word]))), true);
  view.setInt32(ACTION_FLAGS, SA_SIGINFO, true);
  return new Uint8Array(view.buffer);
}

/** Moves the top `count` values of the x87 stack, which has no others, to the registers from `index` on. */
export function popX87Results(machine: Machine, index: number, count: number): void {
  const { host, memory, registers } = machine;
  action ??= makeAction(machine);
  onSignal = (context) => {
    const saved = memory.readPointer(context + CONTEXT_REGISTERS);
    registers.bytes.set(memory.bytes(saved + STACK, count * REGISTER_SIZE), 4 * index);
    const view = memory.view(saved, STACK);
    view.setUint16(STATUS_WORD, view.getUint16(STATUS_WORD, true) & ~TOP_OF_STACK, true);
    view.setUint8(TAG_WORD, 0);
  };
  const [oldAction, oldMask, mask] = [0, 1, 2].map(() => new Uint8Array(ACTION_SIZE));
  mask[(SIGNAL - 1) >> 3] = 1 << ((SIGNAL - 1) & 7);
  host.invoke('sigaction', SIGNAL, action, oldAction);
  host.invoke('pthread_sigmask', SIG_UNBLOCK, mask, oldMask);
  host.invoke('raise', SIGNAL);
  host.invoke('pthread_sigmask', SIG_SETMASK, oldMask, 0);
  host.invoke('sigaction', SIGNAL, oldAction, 0);
  onSignal = undefined;
}
