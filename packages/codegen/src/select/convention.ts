// What a calling convention says on any machine. Each target has a table of these, with fields of its own.

import { Attribute, CallingConvention } from '@tsllvm/ir-core';
import type { CodeGenOptions } from '../options.ts';

/** Registers are numbered within their bank, and sets of them are masks. */
export interface Convention {
  readonly integerArguments: readonly number[];
  readonly vectorArguments: readonly number[];
  /** The registers for the words that have these attributes. That of `sret` also serves a result in memory. */
  readonly specialArguments: readonly (readonly [Attribute, number])[];
  /** What a call destroys. The prologue saves the others. */
  readonly clobberedIntegers: number;
  readonly clobberedVectors: number;
  /** Those of them that a callee must keep all the same, though no unwinder restores them. */
  readonly preservedIntegers: number;
  readonly preservedVectors: number;
  readonly allowsStackArguments: boolean;
  readonly allowsVariableArguments: boolean;
}

/** The attributes that change where an argument goes. A call may leave them to the declaration of its callee. */
export const PLACING_ATTRIBUTES: readonly Attribute[] = [
  Attribute.ByVal,
  Attribute.Nest,
  Attribute.StructRet,
  Attribute.SwiftAsync,
  Attribute.SwiftError,
  Attribute.SwiftSelf,
];

/** Whether a `tail` call in tail position is always a jump. For that, the callee pops its own stack arguments. */
export function guaranteesTailCalls(id: CallingConvention, options: CodeGenOptions): boolean {
  if (id === CallingConvention.Tail || id === CallingConvention.SwiftTail) return true;
  return options.guaranteedTailCalls === true && (id === CallingConvention.Fast || id === CallingConvention.GHC);
}
