// The functions of the compiler's run time take 128-bit numbers as C does on Windows, which is not as IR does.

import type { Rewriter } from '@tsllvm/codegen';
import { Opcode, type Type, TypeKind, type Value } from '@tsllvm/ir-core';

/** Microsoft's library has these for `double` only, and its headers make the rest of them. */
const DOUBLE_ONLY = /^(ldexp|frexp)f$/;

/** An integer travels as a vector. A `__float128` is returned through memory by libgcc. */
export function callWindowsLibrary(rewriter: Rewriter, name: string, result: Type, args: readonly Value[]): Value {
  const { context } = result;
  const asVector = (type: Type): Type => (type === context.i128 ? context.vectorType(context.i64, 2) : type);
  const passed = args.map((argument) => rewriter.cast(Opcode.BitCast, argument, asVector(argument.type)));
  if (result.kind !== TypeKind.Fp128)
    return rewriter.cast(Opcode.BitCast, rewriter.call(name, asVector(result), passed), result);
  const buffer = rewriter.temporary(result);
  rewriter.call(name, context.void, [buffer, ...passed]);
  return rewriter.load(result, buffer);
}

export function callMicrosoftLibrary(rewriter: Rewriter, name: string, result: Type, args: readonly Value[]): Value {
  if (/^__powi[sd]f2$/.test(name)) {
    const exponent = rewriter.cast(Opcode.SIToFP, args[1], result);
    return rewriter.call(result.kind === TypeKind.Float ? 'powf' : 'pow', result, [args[0], exponent]);
  }
  if (!DOUBLE_ONLY.test(name)) return callWindowsLibrary(rewriter, name, result, args);
  const { double } = result.context;
  const widened = args.map((each) => (each.type === result ? rewriter.cast(Opcode.FPExt, each, double) : each));
  return rewriter.cast(Opcode.FPTrunc, rewriter.call(name.slice(0, -1), double, widened), result);
}
