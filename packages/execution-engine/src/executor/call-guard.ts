// Calls from JavaScript enter native code through a guard, and callbacks leave it through a receiver. They do three
// things that koffi does not.
//
// - When a callback throws, or its worker is terminated, koffi lets the native caller go on with a zero result, which
//   may crash it or loop for ever. So the guard saves the registers, and the receiver of a callback that did not
//   return jumps straight back to the guard, as longjmp would.
// - koffi has 8,192 entry points for callbacks. All callbacks of one signature share one, and are told apart by a
//   number that the receiver adds to the arguments.
// - koffi's stack keeps the size that its first user chose. If that is too small, the guard changes to a stack of our
//   own, and the receiver back.

import type { Convention } from '../cpus/cpu.ts';
import {
  type Executor,
  type NativeFunction,
  type NativeSignature,
  type NativeValue,
  Protection,
  setWord,
} from './executor.ts';
import { CALL_STACK_SIZE, GUARD_WORDS_SIZE, GuardWord, LEAVE } from './guard-data.ts';
import { loadKoffi, prototypeOf, signatureKey } from './koffi.ts';
import { CALLBACK_PARAMETER_LIMIT, registerCallback } from './koffi-callbacks.ts';

/** Room for more nested calls than the JavaScript stack has. */
const RECORD_COUNT = 1 << 16;

export class CallGuard {
  private readonly convention: Convention;
  private readonly data: number;
  private readonly state: DataView;
  private readonly entry: number;
  /** The lowest address of our own stack; 0 if koffi's is large enough. */
  private readonly stack: number = 0;
  private readonly entries = new Map<string, NativeFunction>();
  private readonly receivers = new Map<string, number>();
  /** By the address of each callback, which is the number that its receiver adds. */
  private readonly handlers = new Map<number, NativeFunction>();
  private thrown: { error: unknown } | undefined;

  constructor(private readonly executor: Executor) {
    const koffi = loadKoffi();
    const { convention } = executor.host;
    this.convention = convention;
    this.data = this.allocate(RECORD_COUNT * convention.recordSize);
    this.state = new DataView(koffi.view(BigInt(this.data), GUARD_WORDS_SIZE));
    if (convention.canChangeStack && koffi.config().sync_stack_size! < CALL_STACK_SIZE)
      this.stack = this.allocate(CALL_STACK_SIZE);
    setWord(this.state, GuardWord.Top, this.data);
    setWord(this.state, GuardWord.BytesToMove, -1);
    setWord(this.state, GuardWord.Free, this.stack + CALL_STACK_SIZE);
    this.entry = this.place(convention.guard(this.data));
  }

  bind(address: number, signature: NativeSignature): NativeFunction {
    const { state } = this;
    // koffi frees a function only when the event loop turns, so one serves all callees of a signature.
    const key = signatureKey(signature);
    if (!this.entries.has(key)) this.entries.set(key, loadKoffi().decode(BigInt(this.entry), prototypeOf(signature)));
    const enter = this.entries.get(key)!;
    const stackBytes = this.convention.stackBytes(signature);
    return (...values) => {
      setWord(state, GuardWord.Callee, address);
      if (this.stack !== 0) setWord(state, GuardWord.BytesToMove, this.hasOtherCallbacks() ? -1 : stackBytes);
      let result: NativeValue;
      state.setUint8(GuardWord.CanAbandon, 1);
      try {
        result = enter(...values);
      } finally {
        state.setUint8(GuardWord.CanAbandon, 0);
      }
      if (this.thrown === undefined) return result;
      const { error } = this.thrown;
      this.thrown = undefined;
      throw error;
    };
  }

  createCallback(signature: NativeSignature, handler: NativeFunction): number {
    const address = this.executor.reserve(this.executor.pageSize, 0);
    const receiver = this.receiverFor(signature, address);
    this.place(this.convention.callback(address, receiver), address);
    this.handlers.set(address, handler);
    return address;
  }

  releaseCallback(address: number): void {
    this.handlers.delete(address);
    this.executor.release(address, this.executor.pageSize);
  }

  /** Those that were registered with koffi itself can be called only on its stack. */
  private hasOtherCallbacks(): boolean {
    return (loadKoffi().stats() as { callbacks?: number }).callbacks !== this.receivers.size;
  }

  private relay(address: number, values: NativeValue[]): NativeValue {
    const { state } = this;
    const canAbandon = state.getUint8(GuardWord.CanAbandon);
    state.setUint8(GuardWord.CanAbandon, 0);
    try {
      const result = this.handlers.get(address)!(...values);
      state.setUint8(GuardWord.Returned, 1);
      return result;
    } catch (error) {
      // A call from another thread has no JavaScript caller, so its exception is an uncaught one.
      if (canAbandon) this.thrown = { error };
      else {
        queueMicrotask(() => {
          throw error;
        });
      }
      return 0;
    } finally {
      state.setUint8(GuardWord.CanAbandon, canAbandon);
    }
  }

  private receiverFor(signature: NativeSignature, address: number): number {
    // With no room for one more parameter, a callback has a receiver to itself.
    const isShared = signature.parameters.length < CALLBACK_PARAMETER_LIMIT;
    const key = `${signatureKey(signature)}${isShared ? '' : address}`;
    if (this.receivers.has(key)) return this.receivers.get(key)!;
    const trampoline = isShared
      ? registerCallback({ ...signature, parameters: [...signature.parameters, 'int64'] }, (...values) =>
          this.relay(values.pop() as number, values),
        )
      : registerCallback(signature, (...values) => this.relay(address, values));
    const places = { data: this.data, leave: this.entry + LEAVE, stack: this.stack };
    const receiver = this.place(this.convention.receiver(signature, trampoline, places));
    this.receivers.set(key, receiver);
    return receiver;
  }

  /** An inaccessible page lies below, to stop a stack that overflows. */
  private allocate(size: number): number {
    const { pageSize } = this.executor;
    const address = this.executor.reserve(pageSize + size, 0) + pageSize;
    this.executor.commit(address, size, Protection.ReadWrite, new Uint8Array(0));
    return address;
  }

  private place(assembly: string, address = this.executor.reserve(this.executor.pageSize, 0)): number {
    const { bytes } = this.convention.assemble(assembly).sections.find(({ name }) => name === '.text')!;
    this.executor.commit(address, this.executor.pageSize, Protection.ReadExecute, bytes);
    return address;
  }
}
