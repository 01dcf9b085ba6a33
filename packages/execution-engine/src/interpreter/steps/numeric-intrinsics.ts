// The intrinsics that take scalars to a scalar. As in compiled code, those that IEEE 754 does not fix call libm.

import {
  classifyFloat,
  floatAdd,
  floatDivide,
  floatFromInteger,
  floatIntrinsics,
  floatMultiply,
  floatScale,
  floatToInteger,
  floatToIntegerSaturating,
  Intrinsic,
  integerIntrinsics,
  intrinsicBaseName,
  Opcode,
  Predicate,
  type RoundingMode,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import { Refusal } from '../faults.ts';
import { nativeCallStep } from '../host/native-calls.ts';
import { inOrder, type Step } from '../registers.ts';
import { exactFloatStep, floatBinaryStep, floatResizeStep, formatOf, shortCut } from './floats.ts';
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

const ROUNDINGS: ReadonlyMap<Intrinsic, RoundingMode> = new Map([
  [Intrinsic.Lround, 'nearestAway'],
  [Intrinsic.Llround, 'nearestAway'],
  [Intrinsic.Lrint, 'nearestEven'],
  [Intrinsic.Llrint, 'nearestEven'],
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

/** By repeated squaring, in the order of the compilers' run-time libraries. */
function powiStep(scope: Scope, result: Operand, operands: readonly Operand[]): Step {
  const format = formatOf(result.type);
  const one = floatFromInteger(format, 1n);
  return scope.exact(result, operands, (base, bits) => {
    const power = BigInt.asIntN(operands[1].type.bitWidth, bits);
    let product = one;
    for (let left = power < 0n ? -power : power, square = base; left !== 0n; left >>= 1n) {
      if (left & 1n) product = floatMultiply(format, product, square);
      square = floatMultiply(format, square, square);
    }
    return power < 0n ? floatDivide(format, one, product) : product;
  });
}

function specialIntrinsic(scope: Scope, id: Intrinsic): ScalarBuilder | undefined {
  const onFloat =
    (
      compute: (format: ReturnType<typeof formatOf>, width: number, a: bigint, b: bigint) => bigint | undefined,
    ): ScalarBuilder =>
    (result, operands) => {
      const format = formatOf(operands[0].type);
      return scope.exact(result, operands, (a, b) => compute(format, result.type.bitWidth, a, b));
    };
  const mode = ROUNDINGS.get(id);
  if (mode !== undefined) return onFloat((format, width, a) => floatToInteger(format, a, width, true, mode));
  switch (id) {
    // Either way is allowed. Unfused is what code for a baseline x86-64 gives.
    case Intrinsic.Fmuladd:
      return (result, [a, b, c]) => {
        const product = scope.scratch(result.type);
        const multiply = floatBinaryStep(scope, Opcode.FMul, product, [a, b]);
        return inOrder([multiply, floatBinaryStep(scope, Opcode.FAdd, result, [product, c])]);
      };
    case Intrinsic.FptosiSat:
    case Intrinsic.FptouiSat:
      return onFloat((format, width, a) => floatToIntegerSaturating(format, a, width, id === Intrinsic.FptosiSat));
    case Intrinsic.IsFpclass:
      return onFloat((format, _, a, mask) => (classifyFloat(format, a) & Number(mask) ? 1n : 0n));
    case Intrinsic.Canonicalize:
      return onFloat((format, _, a) => floatAdd(format, a, format.signBit));
    case Intrinsic.Ldexp:
      return (result, operands) =>
        onFloat((format, _, a, power) =>
          floatScale(format, a, Number(BigInt.asIntN(operands[1].type.bitWidth, power))),
        )(result, operands);
    case Intrinsic.Powi:
      return (result, operands) => powiStep(scope, result, operands);
    case Intrinsic.Scmp:
    case Intrinsic.Ucmp:
      return (result, operands) => {
        const bias = id === Intrinsic.Scmp ? 1n << BigInt(operands[0].type.bitWidth - 1) : 0n;
        return scope.exact(result, operands, (a, b) => (a === b ? 0n : (a ^ bias) < (b ^ bias) ? -1n : 1n));
      };
    case Intrinsic.Ptrmask:
      return (result, operands) => scope.exact(result, operands, (pointer, mask) => pointer & mask);
    default:
      return undefined;
  }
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
  const onIntegers = integerIntrinsics.get(id);
  if (onIntegers !== undefined)
    return (result, operands) => scope.exact(result, operands, (a, b, c) => onIntegers(result.type.bitWidth, a, b, c));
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
