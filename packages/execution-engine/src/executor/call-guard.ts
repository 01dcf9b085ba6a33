// All crossings between JavaScript and the user's code in this process. Calls enter through a `Guard`: one for the
// JavaScript thread, and one for each asynchronous call under way. Callbacks leave through a receiver, which finds the
// guard of its thread. koffi has 8,192 entry points for callbacks, so all of one signature share a receiver, and are
// told apart by a number that it adds to the arguments: the callback's address plus the guard's number.

import type { Convention } from '../cpus/cpu.ts';
import {
  type Executor,
  type NativeCall,
  type NativeFunction,
  type NativeSignature,
  type NativeValue,
  Protection,
  setWord,
} from './executor.ts';
import { Guard } from './guard.ts';
import { CALL_STACK_SIZE, GuardWord } from './guard-data.ts';
import { loadKoffi, prototypeOf, signatureKey } from './koffi.ts';
import { registerCallback } from './koffi-callbacks.ts';

/** Room for more nested calls than the JavaScript stack has. */
const NESTING_LIMIT = 1 << 16;
/** koffi queues no more calls than this. */
const MOST_THREADS = 256;
const DEFAULT_THREADS = 4;

type Completion = (error: unknown, result: NativeValue) => void;
type Entry = NativeFunction & { async(...values: [...NativeValue[], Completion]): void };

export class CallGuard {
  /** The JavaScript thread's. The others follow it in a list. */
  readonly first: Guard;
  /** Makes the error for the fault that a guard's words describe. */
  describeFault: ((state: DataView) => Error) | undefined;
  private readonly guards: Guard[];
  private readonly idle: Guard[] = [];
  private readonly waiting: ((guard: Guard) => void)[] = [];
  private readonly convention: Convention;
  private readonly entries = new Map<string, Entry>();
  private readonly receivers = new Map<string, number>();
  /** By the address of each callback. */
  private readonly handlers = new Map<number, NativeFunction>();

  constructor(private readonly executor: Executor) {
    this.convention = executor.host.convention;
    this.first = new Guard(executor, NESTING_LIMIT, loadKoffi().config().sync_stack_size! < CALL_STACK_SIZE);
    this.guards = [this.first];
  }

  bind(address: number, signature: NativeSignature): NativeCall {
    const guard = this.first;
    const { state, stack } = guard;
    const enter = this.entryOf(guard, signature);
    const stackBytes = this.convention.stackBytes(signature);
    const [low, high] = [address | 0, Math.floor(address / 2 ** 32)];
    return (values) => {
      state.setInt32(GuardWord.Callee, low, true);
      state.setInt32(GuardWord.Callee + 4, high, true);
      if (stack !== 0) setWord(state, GuardWord.BytesToMove, this.hasOtherCallbacks() ? -1 : stackBytes);
      let result: NativeValue;
      state.setUint8(GuardWord.CanAbandon, 1);
      try {
        result = enter(...values);
      } finally {
        state.setUint8(GuardWord.CanAbandon, 0);
      }
      if (guard.thrown !== undefined || state.getUint32(GuardWord.FrameCount, true) !== 0) this.rethrow(guard);
      return result;
    };
  }

  /** Runs the call on a thread of Node's pool. */
  async callAsync(address: number, signature: NativeSignature, values: NativeValue[]): Promise<NativeValue> {
    const guard = this.idleGuard() ?? (await new Promise<Guard>((resolve) => this.waiting.push(resolve)));
    const { state } = guard;
    setWord(state, GuardWord.Callee, address);
    if (guard.stack !== 0) setWord(state, GuardWord.BytesToMove, this.convention.stackBytes(signature));
    state.setUint8(GuardWord.CanAbandon, 1);
    try {
      const result = await new Promise<NativeValue>((resolve, reject) =>
        this.entryOf(guard, signature).async(...values, (error, value) => (error ? reject(error) : resolve(value))),
      );
      if (guard.thrown !== undefined || state.getUint32(GuardWord.FrameCount, true) !== 0) this.rethrow(guard);
      return result;
    } finally {
      // This use keeps the buffers alive.
      values.length = 0;
      const next = this.waiting.shift();
      if (next) next(guard);
      else this.idle.push(guard);
    }
  }

  /** The signature must leave room for one more parameter. */
  createCallback(signature: NativeSignature, handler: NativeFunction): number {
    const receiver = this.receiverFor(signature);
    const address = this.executor.reserve(this.executor.pageSize, 0);
    this.place(this.convention.callback(address, receiver), address);
    this.handlers.set(address, handler);
    return address;
  }

  releaseCallback(address: number): void {
    this.handlers.delete(address);
    this.executor.release(address, this.executor.pageSize);
  }

  /** More guards than the pool has threads would only wait there. */
  private idleGuard(): Guard | undefined {
    const threads = Math.min(Number(process.env.UV_THREADPOOL_SIZE) || DEFAULT_THREADS, MOST_THREADS);
    if (this.idle.length > 0 || this.guards.length > threads) return this.idle.pop();
    const guard = new Guard(this.executor, 1, true, this.guards.at(-1));
    this.guards.push(guard);
    return guard;
  }

  /** koffi frees a function only when the event loop turns, so one serves all callees of a signature. */
  private entryOf({ entry }: Guard, signature: NativeSignature): Entry {
    const key = `${entry} ${signatureKey(signature)}`;
    if (!this.entries.has(key)) this.entries.set(key, loadKoffi().decode(BigInt(entry), prototypeOf(signature)));
    return this.entries.get(key)!;
  }

  private rethrow(guard: Guard): never {
    const { error } = guard.thrown ?? { error: this.describeFault!(guard.state) };
    guard.thrown = undefined;
    setWord(guard.state, GuardWord.FrameCount, 0);
    throw error;
  }

  /** Those that were registered with koffi itself can be called only on its stack. */
  private hasOtherCallbacks(): boolean {
    return (loadKoffi().stats() as { callbacks?: number }).callbacks !== this.receivers.size;
  }

  private relay(number: number, values: NativeValue[]): NativeValue {
    const index = number % this.executor.pageSize;
    const guard = this.guards[index];
    const { state } = guard;
    const canAbandon = state.getUint8(GuardWord.CanAbandon);
    state.setUint8(GuardWord.CanAbandon, 0);
    try {
      const result = this.handlers.get(number - index)!(...values);
      state.setUint8(GuardWord.Returned, 1);
      return result;
    } catch (error) {
      // A call from a thread of the code's own has no JavaScript caller, so its exception is an uncaught one.
      if (canAbandon) guard.thrown = { error };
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

  private receiverFor(signature: NativeSignature): number {
    const key = signatureKey(signature);
    if (this.receivers.has(key)) return this.receivers.get(key)!;
    const trampoline = registerCallback({ ...signature, parameters: [...signature.parameters, 'int64'] }, (...values) =>
      this.relay(values.pop() as number, values),
    );
    const receiver = this.place(this.convention.receiver(signature, trampoline, this.first));
    this.receivers.set(key, receiver);
    return receiver;
  }

  private place(assembly: string, address = this.executor.reserve(this.executor.pageSize, 0)): number {
    this.executor.commit(
      address,
      this.executor.pageSize,
      Protection.ReadExecute,
      this.executor.host.assemble(assembly),
    );
    return address;
  }
}
