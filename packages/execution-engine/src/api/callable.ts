import { type IRFunction, type Type, UsageError } from '@tsllvm/ir-core';
import type { AnyFunction } from '@tsllvm/jit-common';
import type { Faults } from '../faults/faults.ts';
import type { Boundary, Entrance } from './boundary.ts';
import type { Lifetimes } from './lifetimes.ts';
import { type Signature, signatureOfArgument } from './signature.ts';

/** Native code as a JavaScript function. */
export type JitCallable<Call extends AnyFunction> = Call & {
  /** Makes the call on a thread of Node's pool. Its buffers, and the JIT's code, stay alive until it ends. */
  async(...values: Parameters<Call>): Promise<ReturnType<Call>>;
};

export interface Callee {
  readonly signature: Signature;
  /** Its IR, which tells how it calls a function that it is given. */
  readonly definition?: IRFunction;
  readonly address: number;
  /** The types of a variadic call's further arguments. */
  readonly extra: readonly Type[];
  /** Throws once it is gone. */
  checkLive(): void;
  /** Readies it to run on another thread. */
  share(): void;
}

const isFunction = (value: unknown): value is AnyFunction => typeof value === 'function';

/** Replaces each JavaScript function by an address, in place, and lists what must be released after the call. */
function lendFunctions(
  boundary: Boundary,
  { signature, definition }: Callee,
  values: unknown[],
  lent: Entrance[],
): void {
  for (const [index, value] of values.entries()) {
    if (!isFunction(value) || !signature.functionType.parameters[index]?.isPointer()) continue;
    const called = definition && signatureOfArgument(definition, index);
    if (!called) {
      throw new UsageError(
        `the IR does not show how '${signature.name}' calls argument ${index + 1}: pass what createCallback(type, function) gives`,
      );
    }
    lent.push(boundary.createEntrance(called, value));
    values[index] = BigInt(lent.at(-1)!.address);
  }
}

/** `faults` is absent in a remote JIT. */
export function createCallable<Call extends AnyFunction>(
  callee: Callee,
  boundary: Boundary,
  lifetimes: Lifetimes,
  faults: Faults | undefined,
): JitCallable<Call> {
  const { signature, address, extra, checkLive } = callee;
  const plainCall = boundary.caller(signature, address, extra);
  const callWithFunctions = (values: unknown[]): unknown => {
    const lent: Entrance[] = [];
    try {
      lendFunctions(boundary, callee, values, lent);
      return plainCall(values);
    } finally {
      for (const entrance of lent) entrance.release();
    }
  };
  const takesPointers = signature.functionType.parameters.some((type) => type.isPointer());
  const callable = (...values: unknown[]): unknown => {
    checkLive();
    lifetimes.enter();
    try {
      return takesPointers && values.some(isFunction) ? callWithFunctions(values) : plainCall(values);
    } finally {
      lifetimes.leave();
    }
  };

  let asyncCall: ((values: unknown[]) => Promise<unknown>) | undefined;
  callable.async = (...values: unknown[]): Promise<unknown> =>
    lifetimes.during(async () => {
      checkLive();
      if (!faults) throw new UsageError('a remote JIT has no asynchronous calls');
      callee.share();
      asyncCall ??= boundary.asyncCaller(signature, address, extra, faults);
      const lent: Entrance[] = [];
      try {
        lendFunctions(boundary, callee, values, lent);
        return await asyncCall(values);
      } finally {
        for (const entrance of lent) entrance.release();
      }
    });
  return callable as AnyFunction as JitCallable<Call>;
}
