// Intrinsics on integers of up to 64 bits. legality.ts says which get here; the legaliser expands the rest.

import { extended, immediateOf, operationSize, shiftCount, signExtended, zeroExtended } from '@tsllvm/codegen';
import { type CallLike, Intrinsic, isSignedPredicate, Opcode, Predicate, ValueKind } from '@tsllvm/ir-core';
import { form } from '../mc/forms.ts';
import { isArithmeticImmediate } from '../mc/immediates.ts';
import { Extension, Shift } from '../mc/operands.ts';
import { Condition } from '../mc/registers.ts';
import { conditionalMove, conditionOf, setOnCondition } from './conditional.ts';
import type { AArch64Selector } from './selector.ts';

/** When the first operand is the result. */
const EXTREMA: Readonly<Partial<Record<Intrinsic, Predicate>>> = {
  [Intrinsic.Smin]: Predicate.Slt,
  [Intrinsic.Smax]: Predicate.Sgt,
  [Intrinsic.Umin]: Predicate.Ult,
  [Intrinsic.Umax]: Predicate.Ugt,
};

const OVERFLOWS: Readonly<Partial<Record<Intrinsic, readonly [string, Condition]>>> = {
  [Intrinsic.SaddWithOverflow]: ['adds', Condition.VS],
  [Intrinsic.UaddWithOverflow]: ['adds', Condition.HS],
  [Intrinsic.SsubWithOverflow]: ['subs', Condition.VS],
  [Intrinsic.UsubWithOverflow]: ['subs', Condition.LO],
  [Intrinsic.SmulWithOverflow]: ['smul', Condition.NE],
  [Intrinsic.UmulWithOverflow]: ['umul', Condition.NE],
};

function checkedProduct(
  selector: AArch64Selector,
  stem: string,
  size: number,
  sources: number[],
  result: number,
): void {
  const isSigned = stem === 'smul';
  if (size === 32) {
    const product = selector.compute(form(`${stem}l`, 'x, w, w'), selector.temporary(), sources);
    selector.builder.copy(result, product);
    selector.perform(
      form('cmp', 'xsp, w, extensionw'),
      [product, product],
      Extension.Word | (isSigned ? Extension.Signed : 0),
    );
    return;
  }
  const high = selector.compute(form(`${stem}h`, 'x, x, x'), selector.temporary(), sources);
  selector.compute(form('mul', 'x, x, x'), result, sources);
  if (isSigned) selector.perform(form('cmp', 'x, x, shiftx'), [high, result], Shift.Arithmetic + 63);
  else selector.perform(form('cmp', 'xsp, arithmetic'), [high], 0);
}

/** Computes the value and leaves the flags; returns the condition for overflow. */
export function emitOverflow(selector: AArch64Selector, call: CallLike): Condition {
  const [mnemonic, condition] = OVERFLOWS[call.intrinsic]!;
  const [left, right] = call.arguments;
  const [size, result, source] = [left.type.bitWidth, selector.result(call), selector.register(left)];
  const immediate = immediateOf(right) ?? -1;
  if (mnemonic.endsWith('mul')) checkedProduct(selector, mnemonic, size, [source, selector.register(right)], result);
  else if (isArithmeticImmediate(immediate))
    selector.produce(form(mnemonic, '$, $sp, arithmetic', size), result, [source], immediate);
  else selector.produce(form(mnemonic, '$, $, $', size), result, [source, selector.register(right)]);
  return condition;
}

function selectExtremum(selector: AArch64Selector, call: CallLike, predicate: Predicate, result: number): void {
  const size = operationSize(call.type);
  const [left, right] = call.arguments.map((operand) =>
    extended(selector, operand, size, isSignedPredicate(predicate)),
  );
  if (selector.immediates.get(right) === 0) selector.perform(form('cmp', '$sp, arithmetic', size), [left], 0);
  else selector.perform(form('cmp', '$, $', size), [left, right]);
  conditionalMove(selector, conditionOf(predicate), size, left, right, result);
}

function selectFunnelShift(selector: AArch64Selector, call: CallLike, isLeft: boolean, result: number): void {
  const size = call.type.bitWidth;
  const [high, low, count] = call.arguments;
  const sources = [selector.register(high), selector.register(low)];
  if (count.kind === ValueKind.ConstantInt) {
    const amount = Number(count.unsigned % BigInt(size));
    if (isLeft && amount === 0) selector.builder.copy(result, sources[0]);
    else selector.compute(form('extr', '$, $, $, count$', size), result, sources, isLeft ? size - amount : amount);
    return;
  }
  const amount = shiftCount(selector, count, size);
  selector.compute(form('ror', '$, $, $', size), result, [sources[0], isLeft ? selector.negate(32, amount) : amount]);
}

export function swapBytes(
  selector: AArch64Selector,
  bytes: number,
  source: number,
  result: number = selector.temporary(),
): number {
  return selector.move(form(bytes === 2 ? 'rev16' : 'rev', '$, $', bytes * 8), source, result);
}

export function selectIntegerIntrinsic(selector: AArch64Selector, call: CallLike): void {
  const { intrinsic } = call;
  const value = call.operand(0);
  const [bits, size, result] = [value.type.bitWidth, operationSize(value.type), selector.result(call)];
  const unary = (mnemonic: string, source: number, into = selector.temporary(size)): number =>
    selector.move(form(mnemonic, '$, $', size), source, into);
  /** The last instruction but for an adjustment, which only a narrow value needs. */
  const adjusted = (mnemonic: string, source: number, opcode: Opcode): number =>
    bits === size
      ? unary(mnemonic, source, result)
      : selector.operateWithConstant(opcode, size, unary(mnemonic, source), size - bits, result);
  switch (intrinsic) {
    case Intrinsic.Abs: {
      const source = signExtended(selector, value, size);
      selector.perform(form('cmp', '$sp, arithmetic', size), [source], 0);
      selector.produce(form('cneg', '$, $, opposite', size), result, [source], Condition.MI);
      break;
    }
    case Intrinsic.Ctlz:
      adjusted('clz', zeroExtended(selector, value, size), Opcode.Sub);
      break;
    case Intrinsic.Cttz: {
      const source = selector.register(value);
      const bounded =
        bits === size ? source : selector.operateWithConstant(Opcode.Or, size, source, 1n << BigInt(bits));
      unary('clz', unary('rbit', bounded), result);
      break;
    }
    case Intrinsic.Ctpop: {
      const bytes = selector.toVectorRegister(zeroExtended(selector, value, size), size);
      const counts = selector.move(form('cnt', 'v.8b, v.8b'), bytes, selector.vectorTemporary());
      selector.toIntegerRegister(
        selector.move(form('addv', 'b, v.8b'), counts, selector.vectorTemporary()),
        32,
        result,
      );
      break;
    }
    case Intrinsic.Bitreverse:
      adjusted('rbit', selector.register(value), Opcode.LShr);
      break;
    case Intrinsic.Bswap:
      swapBytes(selector, bits / 8, selector.register(value), result);
      break;
    case Intrinsic.Fshl:
    case Intrinsic.Fshr:
      selectFunnelShift(selector, call, intrinsic === Intrinsic.Fshl, result);
      break;
    default:
      if (EXTREMA[intrinsic] !== undefined) selectExtremum(selector, call, EXTREMA[intrinsic], result);
      else setOnCondition(selector, emitOverflow(selector, call), result + 1);
  }
}
