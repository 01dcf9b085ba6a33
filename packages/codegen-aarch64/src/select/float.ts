// Scalar floating point. `half` is only converted here, and `fp128` only has its sign changed.

import { extended, operationSize, splatConstant } from '@tsllvm/codegen';
import {
  type BinaryInst,
  type CallLike,
  type CastInst,
  type Instruction,
  Intrinsic,
  Opcode,
  type Type,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { form } from '../mc/forms.ts';
import type { AArch64Selector } from './selector.ts';

const LETTERS: Readonly<Partial<Record<TypeKind, string>>> = {
  [TypeKind.Half]: 'h',
  [TypeKind.Float]: 's',
  [TypeKind.Double]: 'd',
};

const OPERATIONS: Readonly<Partial<Record<Opcode, string>>> = {
  [Opcode.FAdd]: 'fadd',
  [Opcode.FSub]: 'fsub',
  [Opcode.FMul]: 'fmul',
  [Opcode.FDiv]: 'fdiv',
};

/** The intrinsics that are one instruction on operands of their own type. */
export const FLOAT_INTRINSICS: Readonly<Partial<Record<Intrinsic, string>>> = {
  [Intrinsic.Fabs]: 'fabs',
  [Intrinsic.Sqrt]: 'fsqrt',
  [Intrinsic.Floor]: 'frintm',
  [Intrinsic.Ceil]: 'frintp',
  [Intrinsic.Trunc]: 'frintz',
  [Intrinsic.Round]: 'frinta',
  [Intrinsic.Roundeven]: 'frintn',
  [Intrinsic.Rint]: 'frintx',
  [Intrinsic.Nearbyint]: 'frinti',
  [Intrinsic.Minnum]: 'fminnm',
  [Intrinsic.Maxnum]: 'fmaxnm',
  [Intrinsic.Minimum]: 'fmin',
  [Intrinsic.Maximum]: 'fmax',
};

/** Those that are one conversion to an integer of 32 or 64 bits. */
export const FLOAT_TO_INTEGER: Readonly<Partial<Record<Intrinsic, string>>> = {
  [Intrinsic.FptosiSat]: 'fcvtzs',
  [Intrinsic.FptouiSat]: 'fcvtzu',
  [Intrinsic.Lround]: 'fcvtas',
  [Intrinsic.Llround]: 'fcvtas',
};

const SHAPES: Readonly<Record<string, readonly string[]>> = {
  s: ['', 's, s', 's, s, s', 's, s, s, s'],
  d: ['', 'd, d', 'd, d, d', 'd, d, d, d'],
};

export function isComputedFloat({ kind }: Type): boolean {
  return kind === TypeKind.Float || kind === TypeKind.Double;
}

export function isConvertedFloat({ kind }: Type): boolean {
  return LETTERS[kind] !== undefined;
}

function apply(
  selector: AArch64Selector,
  mnemonic: string,
  instruction: Instruction,
  operands: readonly Value[],
): void {
  const sources = operands.map((operand) => selector.register(operand));
  selector.compute(
    form(mnemonic, SHAPES[LETTERS[instruction.type.kind]!][sources.length]),
    selector.result(instruction),
    sources,
  );
}

export function selectFloatBinary(selector: AArch64Selector, instruction: BinaryInst): void {
  apply(selector, OPERATIONS[instruction.opcode]!, instruction, [instruction.left, instruction.right]);
}

function signMask(selector: AArch64Selector, { bitWidth }: Type): number {
  return splatConstant(selector, 128, bitWidth, 1n << BigInt(bitWidth - 1));
}

/** Changes the sign by a logical instruction, for any format. */
function applyToSign(selector: AArch64Selector, mnemonic: string, instruction: Instruction): void {
  const sources = [selector.register(instruction.operand(0)), signMask(selector, instruction.type)];
  selector.compute(form(mnemonic, 'v.16b, v.16b, v.16b'), selector.result(instruction), sources);
}

export function selectNegate(selector: AArch64Selector, instruction: Instruction): void {
  if (isComputedFloat(instruction.type)) apply(selector, 'fneg', instruction, [instruction.operand(0)]);
  else applyToSign(selector, 'eor', instruction);
}

export function selectFloatCast(selector: AArch64Selector, cast: CastInst): void {
  const { opcode, value, type } = cast;
  const [from, to, result] = [LETTERS[value.type.kind], LETTERS[type.kind], selector.result(cast)];
  const isSigned = opcode === Opcode.SIToFP || opcode === Opcode.FPToSI;
  if (from === undefined) {
    const size = operationSize(value.type);
    selector.move(
      form(isSigned ? 'scvtf' : 'ucvtf', `${to}, $`, size),
      extended(selector, value, size, isSigned),
      result,
    );
  } else if (to === undefined)
    selector.move(
      form(isSigned ? 'fcvtzs' : 'fcvtzu', `$, ${from}`, operationSize(type)),
      selector.register(value),
      result,
    );
  else selector.move(form('fcvt', `${to}, ${from}`), selector.register(value), result);
}

/** Negations of the operands pick among the four instructions. */
function selectMultiplyAdd(selector: AArch64Selector, call: CallLike): void {
  const isNegated = call.arguments.map((operand) => operand.opcode === Opcode.FNeg);
  const operands = call.arguments.map((operand) => (operand.opcode === Opcode.FNeg ? operand.operand(0) : operand));
  const subtractsProduct = isNegated[0] !== isNegated[1];
  apply(
    selector,
    isNegated[2] ? (subtractsProduct ? 'fnmadd' : 'fnmsub') : subtractsProduct ? 'fmsub' : 'fmadd',
    call,
    operands,
  );
}

export function selectFloatIntrinsic(selector: AArch64Selector, call: CallLike): void {
  const { intrinsic, type } = call;
  const result = selector.result(call);
  if (intrinsic === Intrinsic.Fma) selectMultiplyAdd(selector, call);
  else if (intrinsic === Intrinsic.Copysign) {
    const [magnitude, sign] = call.arguments.map((operand) => selector.register(operand));
    const mask = signMask(selector, type);
    selector.pure(form('bit', 'v.16b, v.16b, v.16b')).tied(result, magnitude).use(sign).use(mask);
  } else if (type.isInteger()) {
    const value = call.operand(0);
    selector.move(
      form(FLOAT_TO_INTEGER[intrinsic]!, `$, ${LETTERS[value.type.kind]}`, type.bitWidth),
      selector.register(value),
      result,
    );
  } else if (isComputedFloat(type)) apply(selector, FLOAT_INTRINSICS[intrinsic]!, call, call.arguments);
  else applyToSign(selector, 'bic', call);
}
