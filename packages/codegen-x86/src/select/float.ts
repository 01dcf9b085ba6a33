// float and double in SSE registers.

import { extended, InstructionFlag, splatConstant } from '@tsllvm/codegen';
import {
  type BinaryInst,
  type CallLike,
  type CastInst,
  type CompareInst,
  type Instruction,
  Intrinsic,
  isCommutativeOpcode,
  Opcode,
  Predicate,
  type SelectInst,
  swappedPredicate,
  type Type,
  TypeKind,
  type Value,
} from '@tsllvm/ir-core';
import { CompoundCondition } from '../machine/index.ts';
import { Condition, form, type Mnemonic } from '../mc/index.ts';
import { matchAddress } from './address.ts';
import type { X86Selector } from './selector.ts';
import { compareExtended } from './x87.ts';

export const FLOAT_OPERATIONS: Readonly<Partial<Record<Opcode, 'add' | 'sub' | 'mul' | 'div'>>> = {
  [Opcode.FAdd]: 'add',
  [Opcode.FSub]: 'sub',
  [Opcode.FMul]: 'mul',
  [Opcode.FDiv]: 'div',
};

/** The immediate of `roundsd` and its like. */
export const ROUNDING_MODES: Readonly<Partial<Record<Intrinsic, number>>> = {
  [Intrinsic.Roundeven]: 8,
  [Intrinsic.Floor]: 9,
  [Intrinsic.Ceil]: 10,
  [Intrinsic.Trunc]: 11,
  [Intrinsic.Rint]: 4,
  [Intrinsic.Nearbyint]: 12,
};

/** The immediate of `cmpsd` and its like. The other predicates need swapped operands, or two comparisons. */
export const MASK_PREDICATES: Readonly<Partial<Record<Predicate, number>>> = {
  [Predicate.FOeq]: 0,
  [Predicate.FOlt]: 1,
  [Predicate.FOle]: 2,
  [Predicate.FUno]: 3,
  [Predicate.FUne]: 4,
  [Predicate.FUge]: 5,
  [Predicate.FUgt]: 6,
  [Predicate.FOrd]: 7,
};

/** After `ucomisd`, which sets all three flags for a NaN. The other predicates need swapped operands. */
const FLAG_CONDITIONS: Readonly<Partial<Record<Predicate, number>>> = {
  [Predicate.FOgt]: Condition.A,
  [Predicate.FOge]: Condition.AE,
  [Predicate.FOne]: Condition.NE,
  [Predicate.FOrd]: Condition.NP,
  [Predicate.FUno]: Condition.P,
  [Predicate.FUeq]: Condition.E,
  [Predicate.FUlt]: Condition.B,
  [Predicate.FUle]: Condition.BE,
};

function suffixOf(type: Type): 'ss' | 'sd' {
  return type.kind === TypeKind.Float ? 'ss' : 'sd';
}

function isSseScalar(type: Type): boolean {
  return type.kind === TypeKind.Float || type.kind === TypeKind.Double;
}

/** These instructions keep the upper lanes of their destination. Starting from zero spares them a false dependency. */
function zeroVector(selector: X86Selector): number {
  return splatConstant(selector, 128, 32, 0);
}

function update(selector: X86Selector, mnemonic: Mnemonic, source: number, operand: Value, result: number): void {
  if (operand.opcode === Opcode.Load && selector.isFoldableLoad(operand)) {
    const address = matchAddress(selector, operand.pointer);
    selector.sseUpdate(mnemonic, 'xm', result, source).memory(address);
  } else selector.sseBinary(mnemonic, source, selector.register(operand), result);
}

export function selectFloatBinary(selector: X86Selector, instruction: BinaryInst): void {
  const { opcode, left, right, type } = instruction;
  const isSwapped = isCommutativeOpcode(opcode) && selector.isFoldableLoad(left) && !selector.isFoldableLoad(right);
  const source = selector.register(isSwapped ? right : left);
  update(
    selector,
    `${FLOAT_OPERATIONS[opcode]!}${suffixOf(type)}`,
    source,
    isSwapped ? left : right,
    selector.result(instruction),
  );
}

function signMask(selector: X86Selector, type: Type, isInverted: boolean): number {
  const sign = 1n << BigInt(type.bitWidth - 1);
  return splatConstant(selector, 128, type.bitWidth, isInverted ? sign - 1n : sign);
}

/** For any format whose sign is its top bit. */
export function selectNegate(selector: X86Selector, instruction: Instruction): void {
  selector.sseBinary(
    'xorps',
    selector.register(instruction.operand(0)),
    signMask(selector, instruction.type, false),
    selector.result(instruction),
  );
}

export function compareFloat(selector: X86Selector, { predicate, left, right }: CompareInst): number {
  if (predicate === Predicate.FTrue || predicate === Predicate.FFalse) {
    selector.builder.emit(form('stc'));
    return predicate === Predicate.FTrue ? Condition.B : Condition.AE;
  }
  const equality =
    predicate === Predicate.FOeq
      ? CompoundCondition.EqualAndNoParity
      : predicate === Predicate.FUne
        ? CompoundCondition.NotEqualOrParity
        : undefined;
  const direct = equality ?? FLAG_CONDITIONS[predicate];
  const [first, second] = direct === undefined ? [right, left] : [left, right];
  if (left.type.kind === TypeKind.X86Fp80) compareExtended(selector, first, second);
  else {
    const mnemonic = `ucomi${suffixOf(left.type)}` as const;
    const source = selector.register(first);
    if (second.opcode === Opcode.Load && selector.isFoldableLoad(second)) {
      const address = matchAddress(selector, second.pointer);
      selector.builder.emit(selector.sse(mnemonic, 'xm')).use(source).memory(address);
    } else {
      const other = selector.register(second);
      selector.builder.emit(selector.sse(mnemonic, 'xx')).use(source).use(other);
    }
  }
  return direct ?? FLAG_CONDITIONS[swappedPredicate(predicate)]!;
}

/** `min` or `max` if the select is one as SSE defines them, where a NaN or a tie gives the second operand. */
export function extremumOf({ condition, trueValue, falseValue }: SelectInst): 'min' | 'max' | null {
  if (condition.opcode !== Opcode.FCmp) return null;
  const isDirect = condition.left === trueValue && condition.right === falseValue;
  if (!isDirect && !(condition.left === falseValue && condition.right === trueValue)) return null;
  const predicate = isDirect ? condition.predicate : swappedPredicate(condition.predicate);
  return predicate === Predicate.FOlt ? 'min' : predicate === Predicate.FOgt ? 'max' : null;
}

/** Selects without a branch, where the condition compares numbers of the same type. */
export function trySelectFloat(selector: X86Selector, select: SelectInst): boolean {
  const { condition, trueValue, falseValue, type } = select;
  if (!isSseScalar(type) || condition.opcode !== Opcode.FCmp || condition.left.type !== type) return false;
  const result = selector.result(select);
  const extremum = extremumOf(select);
  if (extremum !== null) {
    selector.sseBinary(
      `${extremum}${suffixOf(type)}`,
      selector.register(trueValue),
      selector.register(falseValue),
      result,
    );
    return true;
  }
  const direct = MASK_PREDICATES[condition.predicate];
  const code = direct ?? MASK_PREDICATES[swappedPredicate(condition.predicate)];
  if (code === undefined || condition.parent !== select.parent) return false;
  const [first, second] = [
    selector.register(condition.operand(direct === undefined ? 1 : 0)),
    selector.register(condition.operand(direct === undefined ? 0 : 1)),
  ];
  const mask = selector.like(result);
  selector
    .sseUpdate(`cmp${suffixOf(type)}`, 'xxi', mask, first)
    .use(second)
    .immediate(code);
  const chosen = selector.sseBinary('andps', mask, selector.register(trueValue));
  selector.sseBinary('orps', selector.sseBinary('andnps', mask, selector.register(falseValue)), chosen, result);
  return true;
}

/** The legaliser has rewritten the unsigned conversions that need all 64 bits. */
export function selectFloatCast(selector: X86Selector, cast: CastInst): void {
  const { opcode, value, type } = cast;
  const result = selector.result(cast);
  if (opcode === Opcode.FPExt || opcode === Opcode.FPTrunc) {
    const source = selector.register(value);
    selector.sseBinary(opcode === Opcode.FPExt ? 'cvtss2sd' : 'cvtsd2ss', source, source, result);
    return;
  }
  const isToFloat = opcode === Opcode.SIToFP || opcode === Opcode.UIToFP;
  const isSigned = opcode === Opcode.SIToFP || opcode === Opcode.FPToSI;
  const size = (isToFloat ? value.type : type).bitWidth + (isSigned ? 0 : 1) > 32 ? 64 : 32;
  if (isToFloat) {
    const [source, zero] = [extended(selector, value, size, isSigned), zeroVector(selector)];
    selector
      .sseUpdate(`cvtsi2${suffixOf(type)}`, 'xr', result, zero, size)
      .use(source)
      .flag(InstructionFlag.Pure);
  } else selector.move(selector.sse(`cvtt${suffixOf(value.type)}2si`, 'rx', size), selector.register(value), result);
}

/** Returns false for an intrinsic that is not one of these. */
export function trySelectFloatIntrinsic(selector: X86Selector, call: CallLike): boolean {
  const { type, intrinsic } = call;
  const suffix = suffixOf(type);
  const result = selector.result(call);
  const [first, second, third] = call.arguments.map((argument) => selector.register(argument));
  switch (intrinsic) {
    case Intrinsic.Fabs:
      selector.sseBinary('andps', first, signMask(selector, type, true), result);
      return true;
    case Intrinsic.Copysign: {
      const sign = selector.sseBinary('andps', second, signMask(selector, type, false));
      selector.sseBinary('orps', selector.sseBinary('andps', first, signMask(selector, type, true)), sign, result);
      return true;
    }
    case Intrinsic.Sqrt:
      selector.sseBinary(`sqrt${suffix}`, first, first, result);
      return true;
    case Intrinsic.Fma:
      selector
        .pure(form(`vfmadd231${suffix}`, 'xxx'))
        .tied(result, third)
        .use(first)
        .use(second);
      return true;
    default:
      if (ROUNDING_MODES[intrinsic] === undefined) return false;
      selector.sseUpdate(`round${suffix}`, 'xxi', result, first).use(first).immediate(ROUNDING_MODES[intrinsic]);
      return true;
  }
}
