// Intrinsics that a target gives as data: the bytes of a trampoline, and the assembly that reaches the floating-point
// environment.

import {
  type CallLike,
  constantInt,
  constantNull,
  createCall,
  InlineAsm,
  Intrinsic,
  type Value,
} from '@tsllvm/ir-core';
import type { Rewriter } from './rewriter.ts';

/** Some state of the floating-point unit. Each text takes the address of its bytes as `$0`. */
export interface FloatState {
  readonly bits: number;
  readonly read: string;
  readonly write: string;
  /** What a program starts with. */
  readonly initial: bigint;
}

export interface OwnCode {
  /** Code that loads the `nest` register and jumps to the function, which lie at these offsets. */
  readonly trampoline: { readonly bytes: readonly number[]; readonly functionAt: number; readonly nestAt: number };
  readonly environment: FloatState;
  /** The environment without its flags. */
  readonly modes: FloatState;
  /** What the assembly destroys. */
  readonly clobbers: string;
}

function run(r: Rewriter, text: string, memory: Value, { clobbers }: OwnCode): void {
  const type = memory.context.functionType(memory.context.void, [memory.type]);
  r.insert(createCall(type, new InlineAsm(type, text, `r,~{memory},${clobbers}`, { hasSideEffects: true }), [memory]));
}

function readState(r: Rewriter, { type }: CallLike, state: FloatState, code: OwnCode): Value | undefined {
  if (type.bitWidth < state.bits) return undefined;
  const memory = r.temporary(type);
  r.store(constantNull(type), memory);
  run(r, state.read, memory, code);
  return r.load(type, memory);
}

function writeState(r: Rewriter, call: CallLike, state: FloatState, code: OwnCode): null | undefined {
  const value = call.arguments[0] ?? constantInt(call.context.integerType(state.bits), state.initial);
  if (value.type.bitWidth < state.bits) return undefined;
  const memory = r.temporary(value.type);
  r.store(value, memory);
  run(r, state.write, memory, code);
  return null;
}

function writeTrampoline(r: Rewriter, [memory, target, nest]: readonly Value[], { trampoline }: OwnCode): null {
  const { bytes, functionAt, nestAt } = trampoline;
  const { context } = memory;
  const bits = bytes.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  r.store(constantInt(context.integerType(8 * bytes.length), bits), memory);
  r.store(target, r.offset(memory, functionAt));
  r.store(nest, r.offset(memory, nestAt));
  r.intrinsic(Intrinsic.ClearCache, context.void, [memory, r.offset(memory, bytes.length)]);
  return null;
}

/** Undefined for any other intrinsic, and for a type too narrow for the state. */
export function expandOwnCode(r: Rewriter, call: CallLike, code: OwnCode): Value | null | undefined {
  switch (call.intrinsic) {
    case Intrinsic.InitTrampoline:
      return writeTrampoline(r, call.arguments, code);
    case Intrinsic.AdjustTrampoline:
      return call.operand(0);
    case Intrinsic.GetFpenv:
      return readState(r, call, code.environment, code);
    case Intrinsic.GetFpmode:
      return readState(r, call, code.modes, code);
    case Intrinsic.SetFpenv:
    case Intrinsic.ResetFpenv:
      return writeState(r, call, code.environment, code);
    case Intrinsic.SetFpmode:
    case Intrinsic.ResetFpmode:
      return writeState(r, call, code.modes, code);
    default:
      return undefined;
  }
}
