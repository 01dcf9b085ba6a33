// Native code holds the address of a buffer for the length of a call. Only a callback can take the memory away
// meanwhile, by shrinking, transferring or detaching the buffer, and then that code must not go on.

import { UsageError } from '@tsllvm/ir-core';
import { extentOf } from '@tsllvm/jit-common';
import type { NativeCall, NativeValue } from '../executor/executor.ts';
import { renewClaims } from '../executor/streams.ts';

/** The name and the arguments of the innermost call. */
const loan: { callee: string; values: readonly unknown[] } = { callee: '', values: [] };

/** Makes a call from JavaScript. `lent` has its arguments' buffers, which stay alive until it returns. */
export function lending(
  callee: string,
  lent: readonly unknown[],
  native: NativeCall,
  values: NativeValue[],
): NativeValue {
  const { callee: outerCallee, values: outerValues } = loan;
  renewClaims();
  loan.callee = callee;
  loan.values = lent;
  try {
    return native(values);
  } finally {
    loan.callee = outerCallee;
    loan.values = outerValues;
  }
}

/** Runs a callback, and throws if the innermost call has lost memory by that. */
export function guardingLoan(name: string, callback: (...values: never[]) => unknown, given: unknown[]): unknown {
  const { callee, values } = loan;
  if (!values.some(ArrayBuffer.isView)) return callback(...(given as never[]));
  const extents = values.map((value) => (ArrayBuffer.isView(value) ? extentOf(value) : 0));
  const result = callback(...(given as never[]));
  const lost = extents.findIndex((end, index) => end > 0 && (values[index] as Uint8Array).buffer.byteLength < end);
  if (lost < 0) return result;
  throw new UsageError(
    `the callback '${name}' shrank or detached the buffer that '${callee}' has as argument ${lost + 1}: do that after the call`,
  );
}
