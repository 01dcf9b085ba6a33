// Threads, on one of the schedules that a system may choose: each runs to its end as soon as it is created. One that
// would have to wait for another is refused.

import { Unsupported } from '../stops.ts';
import type { Datum, Known } from '../values.ts';
import type { CheckedCall, CheckedFunction, CheckedFunctions } from './library.ts';
import { type ExitHandler, exitHandlers, runHandlers } from './process.ts';

interface Threads {
  /** The number of the running one; 1 for the first. */
  current: number;
  count: number;
  /** The destructors of the running thread's variables. */
  handlers: ExitHandler[];
  /** The running thread's value for each key, and the destructor of each key. */
  values: Map<number, Known>;
  readonly destructors: Known[];
  /** Of those that are yet to be joined. */
  readonly results: Map<number, Datum>;
  /** The addresses of the mutexes that are locked. */
  readonly locked: Set<bigint>;
}

function threadsOf({ library }: CheckedCall): Threads {
  return library.state('threads', () => ({
    current: 1,
    count: 1,
    handlers: exitHandlers(library),
    values: new Map(),
    destructors: [],
    results: new Map(),
    locked: new Set(),
  }));
}

const EBUSY = 16;

function tryLock(call: CheckedCall): boolean {
  const { locked } = threadsOf(call);
  return !locked.has(call.unsigned(0)) && Boolean(locked.add(call.unsigned(0)));
}

const keyWidth = ({ machine, platform }: CheckedCall): number =>
  machine.module.targetTriple.includes('apple') ? platform.long : platform.int;
const accept: CheckedFunction = (call) => void call.pointer(0);

export const THREAD_FUNCTIONS: CheckedFunctions = {
  pthread_create(call) {
    const { machine } = call;
    const threads = threadsOf(call);
    const { current, handlers, values } = threads;
    const number = ++threads.count;
    call.storeInteger(call.pointer(0), call.platform.pointer, number);
    Object.assign(threads, { current: number, handlers: [], values: new Map() });
    machine.inNewThread(() => {
      threads.results.set(number, machine.call(call.pointer(2), [call.args[3]]));
      runHandlers(machine, threads.handlers);
      for (const [key, value] of threads.values) {
        threads.values.delete(key);
        if (value !== 0n && threads.destructors[key] !== 0n) machine.call(threads.destructors[key], [value]);
      }
    });
    Object.assign(threads, { current, handlers, values });
  },
  pthread_join(call) {
    const { results, count } = threadsOf(call);
    const result = results.get(call.size(0));
    if (result === undefined && call.size(0) <= count) throw new Unsupported('waiting for a thread that has not ended');
    if (result === undefined) throw call.fault('argument', 'is given something other than a thread');
    if (call.pointer(1) !== 0n) call.memory.store(call.pointer(1), call.machine.context.ptr, result);
    results.delete(call.size(0));
  },
  pthread_detach: (call) => void threadsOf(call).results.delete(call.size(0)),
  pthread_self: (call) => threadsOf(call).current,
  pthread_equal: (call) => call.unsigned(0) === call.unsigned(1),
  pthread_key_create: (call) =>
    call.storeInteger(call.pointer(0), keyWidth(call), threadsOf(call).destructors.push(call.pointer(1)) - 1),
  pthread_key_delete(call) {
    threadsOf(call).destructors[call.size(0)] = 0n;
  },
  pthread_getspecific: (call) => threadsOf(call).values.get(call.size(0)),
  pthread_setspecific: (call) => void threadsOf(call).values.set(call.size(0), call.pointer(1)),
  pthread_attr_init: accept,
  pthread_attr_destroy: accept,
  pthread_attr_setstacksize: accept,
  pthread_attr_setdetachstate: accept,
  pthread_mutex_init: accept,
  pthread_mutex_destroy: accept,
  pthread_mutex_lock(call) {
    if (!tryLock(call)) throw new Unsupported('locking a mutex that is locked');
  },
  pthread_mutex_trylock: (call) => (tryLock(call) ? 0 : EBUSY),
  pthread_mutex_unlock: (call) => void threadsOf(call).locked.delete(call.unsigned(0)),
  __cxa_thread_atexit: (call) =>
    void threadsOf(call).handlers.push({ callee: call.pointer(0), args: [call.pointer(1)] }),
};
