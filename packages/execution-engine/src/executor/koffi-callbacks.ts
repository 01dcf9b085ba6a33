// On arm64, koffi 3.3.4 looks for a callback's stack arguments one word too early. So it is told of one more, which
// takes up that word. The tests of the arm64 host fail if a later koffi mends this.

import { DiagnosticError } from '@tsllvm/ir-core';
import type { NativeFunction, NativeSignature, NativeType } from './executor.ts';
import { loadKoffi, PARAMETER_LIMIT, prototypeOf } from './koffi.ts';

const READS_EARLY = process.arch === 'arm64';
/** Of integers, and of floats. */
const REGISTER_COUNT = 8;

export const CALLBACK_PARAMETER_LIMIT: number = READS_EARLY ? PARAMETER_LIMIT - 1 : PARAMETER_LIMIT;

const isFloat = (type: NativeType): boolean => type === 'float' || type === 'double';

/** The index of the first parameter that koffi would misread, or -1. */
export function firstMisread(parameters: readonly NativeType[]): number {
  if (!READS_EARLY) return -1;
  let [integers, floats] = [0, 0];
  return parameters.findIndex((type) => (isFloat(type) ? floats++ : integers++) === REGISTER_COUNT);
}

/** Returns the address of a native function that runs `handler`. */
export function registerCallback({ result, parameters }: NativeSignature, handler: NativeFunction): bigint {
  if (parameters.length > CALLBACK_PARAMETER_LIMIT)
    throw new DiagnosticError(`a callback on this host has at most ${CALLBACK_PARAMETER_LIMIT} parameters`);
  const koffi = loadKoffi();
  const gap = firstMisread(parameters);
  const told = gap < 0 ? parameters : parameters.toSpliced(gap, 0, isFloat(parameters[gap]) ? 'double' : 'int64');
  const type = koffi.pointer(prototypeOf({ result, parameters: told }));
  const skipping: NativeFunction = (...values) => handler(...values.toSpliced(gap, 1));
  try {
    return koffi.register(gap < 0 ? handler : skipping, type);
  } catch {
    throw new DiagnosticError('cannot make a callback of a new signature: all 8,192 that koffi has are in use');
  }
}
