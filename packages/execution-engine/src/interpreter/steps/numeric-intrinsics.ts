// The intrinsics that take scalars to a scalar. As in compiled code, those that IEEE 754 does not fix call libm.

import {
  floatIntrinsics,
  Intrinsic,
  integerIntrinsics,
  intrinsicBaseName,
  laneIntrinsic,
  Opcode,
  Predicate,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import { Refusal } from '../faults.ts';
import { nativeCallStep } from '../host/native-calls.ts';
import { inOrder, type Step } from '../registers.ts';
import { exactFloatStep, floatBinaryStep, floatResizeStep, shortCut } from './floats.ts';
import { integerCompareStep } from './integers.ts';
import { selectStep } from './operations.ts';
import type { Operand, ScalarBuilder, Scope } from './scope.ts';

const CHOICES: ReadonlyMap<Intrinsic, Predicate> = new Map([
  [Intrinsic.Smax, Predicate.Sgt],
  [Intrinsic.Smin, Predicate.Slt],
  [Intrinsic.Umax, Predicate.Ugt],
  [Intrinsic.Umin, Predicate.Ult],
]);

const SHORT_CUTS: ReadonlyMap<Intrinsic, (x: number) => number> = new Map([
  [Intrinsic.Fabs, Math.abs],
  [Intrinsic.Sqrt, Math.sqrt],
  [Intrinsic.Floor, Math.floor],
  [Intrinsic.Ceil, Math.ceil],
  [Intrinsic.Trunc, Math.trunc],
]);

const EXACT: ReadonlySet<Intrinsic> = new Set([
  Intrinsic.Canonicalize,
  Intrinsic.FptosiSat,
  Intrinsic.FptouiSat,
  Intrinsic.IsFpclass,
  Intrinsic.Ldexp,
  Intrinsic.Llrint,
  Intrinsic.Llround,
  Intrinsic.Lrint,
  Intrinsic.Lround,
  Intrinsic.Powi,
  Intrinsic.Scmp,
  Intrinsic.Ucmp,
]);

const IN_LIBM = 'sin cos tan asin acos atan atan2 sinh cosh tanh exp exp2 exp10 log log2 log10 pow'.split(' ');
const LIBM_SUFFIXES: Partial<Record<TypeKind, string>> = {
  [TypeKind.Float]: 'f',
  [TypeKind.Double]: '',
  [TypeKind.X86Fp80]: 'l',
};

function libmStep(scope: Scope, name: string, result: Operand, operands: readonly Operand[]): Step {
  const type: Type = result.type;
  if (type.bitWidth === 16) {
    const [wide, ...inputs] = [result, ...operands].map(() => scope.scratch(type.context.float));
    const widen = inputs.map((input, index) => floatResizeStep(scope, input, operands[index]));
    return inOrder([...widen, libmStep(scope, name, wide, inputs), floatResizeStep(scope, result, wide)]);
  }
  const suffix = LIBM_SUFFIXES[type.kind];
  const address = suffix === undefined ? 0 : scope.machine.host.symbols.find(name + suffix);
  if (address === 0) throw new Refusal(`'llvm.${name}' on ${type}`);
  return nativeCallStep(scope, { name: name + suffix, address }, result, operands);
}

/** One lane of one field of the result, by ir-core's definition. */
export function exactIntrinsic(scope: Scope, id: Intrinsic, field = 0): ScalarBuilder {
  return (result, operands) => {
    const types = operands.map(({ type }) => type);
    const compute = laneIntrinsic(id, result.type, types, field);
    if (compute === undefined) throw new Refusal(`'${intrinsicBaseName(id)}' on ${types[0]}`);
    return scope.exact(result, operands, compute);
  };
}

function specialIntrinsic(scope: Scope, id: Intrinsic): ScalarBuilder | undefined {
  if (EXACT.has(id) || (integerIntrinsics.has(id) && !CHOICES.has(id))) return exactIntrinsic(scope, id);
  if (id === Intrinsic.Ptrmask)
    return (result, operands) => scope.exact(result, operands, (pointer, mask) => pointer & mask);
  if (id !== Intrinsic.Fmuladd) return undefined;
  // Either way is allowed. Unfused is what code for a baseline x86-64 gives.
  return (result, [a, b, c]) => {
    const product = scope.scratch(result.type);
    const multiply = floatBinaryStep(scope, Opcode.FMul, product, [a, b]);
    return inOrder([multiply, floatBinaryStep(scope, Opcode.FAdd, result, [product, c])]);
  };
}

export function numericIntrinsic(scope: Scope, id: Intrinsic): ScalarBuilder | undefined {
  const special = specialIntrinsic(scope, id);
  if (special !== undefined) return special;
  const predicate = CHOICES.get(id);
  if (predicate !== undefined) {
    return (result, operands) => {
      const holds = scope.scratch(result.type.context.i1);
      const compare = integerCompareStep(scope, predicate, holds, operands);
      return inOrder([compare, selectStep(scope, result, [holds, ...operands])]);
    };
  }
  const onFloats = floatIntrinsics.get(id);
  if (onFloats !== undefined) {
    return (result, operands) => {
      const exact = exactFloatStep(scope, result, operands, onFloats);
      return SHORT_CUTS.has(id) ? shortCut(scope, result, operands, exact, SHORT_CUTS.get(id)!) : exact;
    };
  }
  const name = intrinsicBaseName(id).slice('llvm.'.length);
  return IN_LIBM.includes(name) ? (result, operands) => libmStep(scope, name, result, operands) : undefined;
}
