// The run-time support of C++ under the Itanium ABI: exceptions, local statics and `dynamic_cast`.

import { type Exception, hasHandler, Unwinding } from '../calls/unwinding.ts';
import { addressOf, type Known, type Pointer } from '../values.ts';
import type { CheckedCall, CheckedFunction, CheckedFunctions } from './library.ts';
import { abort } from './process.ts';
import { type CxxType, dynamicCast, matchHandler, typeAt } from './type-information.ts';

const FAMILY = '__cxa_allocate_exception';

interface Thrown extends Exception {
  readonly type: CxxType;
  readonly destroy: (call: CheckedCall) => void;
  /** What the handler that took it is given. */
  adjusted: Known;
  /** How many handlers are running for it. */
  handlerCount: number;
  isInFlight: boolean;
}

/** `caught` has one entry for each handler that is running. */
function stateOf({ library }: CheckedCall): { readonly live: Map<bigint, Thrown>; readonly caught: Thrown[] } {
  return library.state(FAMILY, () => ({ live: new Map(), caught: [] }));
}

function thrownAt(call: CheckedCall): Thrown {
  const thrown = stateOf(call).live.get(call.unsigned(0));
  if (thrown === undefined) throw call.fault('argument', 'is given something other than an exception');
  return thrown;
}

function raise(call: CheckedCall, thrown: Thrown): never {
  thrown.adjusted = thrown.pointer;
  if (!hasHandler(call.machine, thrown)) abort(call, `nothing catches an exception of the type '${thrown.type.name}'`);
  thrown.isInFlight = true;
  throw new Unwinding(thrown);
}

export function allocateException(call: CheckedCall, size: number): Pointer {
  const pointer = call.memory.allocate('heap', size, 16);
  Object.assign(pointer.object, { family: FAMILY, name: 'an exception' });
  return pointer;
}

export function throwObject(call: CheckedCall, pointer: Known, type: CxxType, destroy: Thrown['destroy']): never {
  const matches = (typeInfo: Known): boolean => {
    const adjusted = matchHandler(call, type, typeAt(call, typeInfo), pointer);
    thrown.adjusted = adjusted ?? pointer;
    return adjusted !== undefined;
  };
  const thrown: Thrown = { pointer, type, destroy, matches, adjusted: pointer, handlerCount: 0, isInFlight: false };
  stateOf(call).live.set(addressOf(pointer), thrown);
  return raise(call, thrown);
}

const terminate: CheckedFunction = (call) => abort(call, "the program calls 'std::terminate'");
const countInFlight = (call: CheckedCall): number =>
  [...stateOf(call).live.values()].filter(({ isInFlight }) => isInFlight).length;

export const EXCEPTION_FUNCTIONS: CheckedFunctions = {
  __cxa_allocate_exception: (call) => allocateException(call, call.size(0)),
  __cxa_free_exception: (call) => call.memory.free(call.pointer(0), FAMILY),
  __cxa_throw(call) {
    const [object, destructor] = [call.pointer(0), call.pointer(2)];
    throwObject(call, object, typeAt(call, call.pointer(1)), ({ machine }) => {
      if (destructor !== 0n) machine.call(destructor, [object]);
    });
  },
  __cxa_rethrow: (call) =>
    raise(call, stateOf(call).caught.at(-1) ?? abort(call, 'there is no exception to throw again')),
  _Unwind_Resume(call) {
    throw new Unwinding(thrownAt(call));
  },
  __cxa_get_exception_ptr: (call) => thrownAt(call).adjusted,
  __cxa_begin_catch(call) {
    const thrown = thrownAt(call);
    thrown.isInFlight = false;
    thrown.handlerCount++;
    stateOf(call).caught.push(thrown);
    return thrown.adjusted;
  },
  __cxa_end_catch(call) {
    const { caught, live } = stateOf(call);
    const thrown = caught.pop();
    if (thrown === undefined || --thrown.handlerCount > 0 || thrown.isInFlight) return;
    live.delete(addressOf(thrown.pointer));
    call.machine.exceptions.delete(addressOf(thrown.pointer));
    thrown.destroy(call);
    call.memory.free(thrown.pointer, FAMILY);
  },
  _ZSt18uncaught_exceptionv: (call) => countInFlight(call) > 0,
  _ZSt19uncaught_exceptionsv: countInFlight,
  _ZSt9terminatev: terminate,
  __cxa_call_unexpected: terminate,
  __cxa_call_terminate: terminate,
  __cxa_pure_virtual(call) {
    throw call.fault('callee', 'is reached: the program calls a pure virtual function');
  },
  __cxa_guard_acquire: (call) => call.loadInteger(call.pointer(0), 8) === 0n,
  __cxa_guard_release: (call) => call.storeInteger(call.pointer(0), 8, 1),
  __cxa_guard_abort() {},
  __dynamic_cast: (call) =>
    dynamicCast(call, call.pointer(0), typeAt(call, call.pointer(1)), typeAt(call, call.pointer(2))),
};
