import type { Family, Operation, ValueType } from './operations.ts';
import { operation } from './operations.ts';

export const STACK_POINTER = '__stack_pointer';
export const FUNCTION_TABLE = '__indirect_function_table';

export interface Signature {
  readonly parameters: readonly ValueType[];
  readonly results: readonly ValueType[];
}

/** As assembly writes it. Equal signatures have equal texts. */
export function signatureText({ parameters, results }: Signature): string {
  return `(${parameters.join(', ')}) -> (${results.join(', ')})`;
}

/** A symbol plus an offset. As an address, a function stands for its slot in the table. */
export interface Reference {
  readonly symbol: string;
  readonly addend: number;
  /** Null for anything but a function. */
  readonly signature: Signature | null;
}

export interface MemoryArgument {
  /** The offset counts from this symbol, if there is one. */
  readonly symbol: string | null;
  readonly offset: number;
  readonly alignment: number;
  /** For an access of one lane. */
  readonly lane?: number;
}

/** A number is an index. A bigint is a signed integer, or the bits of a float or vector. A `select` has its type. */
export type Immediate = null | number | bigint | readonly number[] | Reference | MemoryArgument | Signature | ValueType;

export interface Instruction {
  op: Operation;
  immediate: Immediate;
}

export function instruction(family: Family, stem: string, immediate: Immediate = null): Instruction {
  return { op: operation(family, stem), immediate };
}

/** A function's code, without the `end` that closes it. */
export interface Body {
  /** Those after the parameters. */
  readonly locals: readonly ValueType[];
  readonly code: readonly Instruction[];
}
