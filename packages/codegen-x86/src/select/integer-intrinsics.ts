// Intrinsics on integers of up to 64 bits. legality.ts says which get here; the legaliser expands the rest.

import { extended, immediateOf, operationSize, shiftCount, signExtended, zeroExtended } from '@tsllvm/codegen';
import { type CallLike, Intrinsic, ValueKind } from '@tsllvm/ir-core';
import { Condition, Feature, form, type Mnemonic, Register } from '../mc/index.ts';
import { conditionalMove, setOnCondition } from './conditional.ts';
import type { X86Selector } from './selector.ts';

/** When the first operand is the result. */
const EXTREMA: Readonly<Partial<Record<Intrinsic, Condition>>> = {
  [Intrinsic.Smin]: Condition.L,
  [Intrinsic.Smax]: Condition.GE,
  [Intrinsic.Umin]: Condition.B,
  [Intrinsic.Umax]: Condition.AE,
};

const OVERFLOWS: Readonly<Partial<Record<Intrinsic, readonly [Mnemonic, Condition]>>> = {
  [Intrinsic.SaddWithOverflow]: ['add', Condition.O],
  [Intrinsic.UaddWithOverflow]: ['add', Condition.B],
  [Intrinsic.SsubWithOverflow]: ['sub', Condition.O],
  [Intrinsic.UsubWithOverflow]: ['sub', Condition.B],
  [Intrinsic.SmulWithOverflow]: ['imul', Condition.O],
  [Intrinsic.UmulWithOverflow]: ['mul', Condition.O],
};

/** Computes the value and leaves the flags; returns the condition for overflow. */
export function emitOverflow(selector: X86Selector, call: CallLike): Condition {
  const { builder } = selector;
  const [mnemonic, condition] = OVERFLOWS[call.intrinsic]!;
  const bits = call.operand(0).type.bitWidth;
  const result = selector.result(call);
  const immediate = mnemonic === 'add' || mnemonic === 'sub' ? immediateOf(call.operand(1)) : null;
  const [left, right] = [
    selector.register(call.operand(0)),
    immediate === null ? selector.register(call.operand(1)) : 0,
  ];
  if (immediate !== null)
    builder
      .emit(form(mnemonic, 'ri', bits))
      .tied(result, left)
      .immediate(immediate);
  else if (mnemonic !== 'mul' && (mnemonic !== 'imul' || bits > 8))
    builder
      .emit(form(mnemonic, 'rr', bits))
      .tied(result, left)
      .use(right);
  else
    builder
      .emit(form(mnemonic, 'r', bits))
      .use(right)
      .fixedUse(left, Register.Rax)
      .fixedDef(result, Register.Rax)
      .clobbers(1 << Register.Rdx);
  return condition;
}

function selectExtremum(selector: X86Selector, call: CallLike, condition: Condition, result: number): void {
  const size = operationSize(call.type);
  const [left, right] = call.arguments.map((operand) => extended(selector, operand, size, condition >= Condition.L));
  selector.builder
    .emit(form('cmp', 'rr', size))
    .use(left)
    .use(right);
  conditionalMove(selector, condition, size, left, right, result);
}

function selectLeadingZeros(selector: X86Selector, call: CallLike, result: number): void {
  const size = operationSize(call.type);
  const padding = size - call.type.bitWidth;
  const source = zeroExtended(selector, call.operand(0), size);
  const count = padding === 0 ? result : selector.temporary(size);
  if (selector.has(Feature.Lzcnt)) selector.move(form('lzcnt', 'rr', size), source, count);
  else {
    const ifZero = call.operand(1) === call.context.true ? null : selector.integer(2 * size - 1);
    const position = selector.temporary(size);
    selector.builder
      .emit(form('bsr', 'rr', size))
      .def(position)
      .use(source);
    selector.withImmediate(
      'xor',
      size,
      ifZero === null ? position : conditionalMove(selector, Condition.E, size, ifZero, position),
      size - 1,
      count,
    );
  }
  if (padding > 0) selector.withImmediate('add', size, count, -padding, result);
}

function selectTrailingZeros(selector: X86Selector, call: CallLike, result: number): void {
  const bits = call.type.bitWidth;
  const size = operationSize(call.type);
  const mayBeZero = call.operand(1) !== call.context.true;
  let source = selector.register(call.operand(0));
  if (mayBeZero && bits < size) source = selector.withConstant('or', size, source, 1n << BigInt(bits));
  // A CPU without tzcnt runs it as bsf, which differs only for zero.
  if (!mayBeZero || bits < size || selector.has(Feature.Bmi)) selector.move(form('tzcnt', 'rr', size), source, result);
  else {
    const [position, ifZero] = [selector.temporary(size), selector.integer(size)];
    selector.builder
      .emit(form('bsf', 'rr', size))
      .def(position)
      .use(source);
    conditionalMove(selector, Condition.E, size, ifZero, position, result);
  }
}

function selectFunnelShift(selector: X86Selector, call: CallLike, isLeft: boolean, result: number): void {
  const bits = call.type.bitWidth;
  const [high, low, count] = call.arguments;
  const isRotation = high === low;
  const [kept, incoming] = [selector.register(isLeft ? high : low), selector.register(isLeft ? low : high)];
  const counter = count.kind === ValueKind.ConstantInt ? null : shiftCount(selector, count, bits);
  const mnemonic = isRotation ? (isLeft ? 'rol' : 'ror') : isLeft ? 'shld' : 'shrd';
  const builder = selector
    .pure(form(mnemonic, `${isRotation ? 'r' : 'rr'}${counter === null ? 'i' : 'c'}`, bits))
    .tied(result, kept);
  if (!isRotation) builder.use(incoming);
  if (count.kind === ValueKind.ConstantInt) builder.immediate(Number(count.unsigned % BigInt(bits)));
  else builder.fixedUse(counter!, Register.Rcx);
}

/** Returns false for an intrinsic that is not one of these. */
export function trySelectIntegerIntrinsic(selector: X86Selector, call: CallLike): boolean {
  const { intrinsic } = call;
  const size = operationSize(call.type);
  const result = selector.result(call);
  switch (intrinsic) {
    case Intrinsic.Abs: {
      const [source, negated] = [signExtended(selector, call.operand(0), size), selector.temporary(size)];
      selector.builder.emit(form('neg', 'r', size)).tied(negated, source);
      conditionalMove(selector, Condition.S, size, source, negated, result);
      break;
    }
    case Intrinsic.Ctlz:
      selectLeadingZeros(selector, call, result);
      break;
    case Intrinsic.Cttz:
      selectTrailingZeros(selector, call, result);
      break;
    case Intrinsic.Ctpop:
      selector.move(form('popcnt', 'rr', size), zeroExtended(selector, call.operand(0), size), result);
      break;
    case Intrinsic.Bswap:
      if (call.type.bitWidth === 16) selector.withImmediate('rol', 16, selector.register(call.operand(0)), 8, result);
      else selector.unary('bswap', size, selector.register(call.operand(0)), result);
      break;
    case Intrinsic.Fshl:
    case Intrinsic.Fshr:
      selectFunnelShift(selector, call, intrinsic === Intrinsic.Fshl, result);
      break;
    default:
      if (EXTREMA[intrinsic] !== undefined) selectExtremum(selector, call, EXTREMA[intrinsic], result);
      else if (OVERFLOWS[intrinsic] !== undefined) setOnCondition(selector, emitOverflow(selector, call), result + 1);
      else return false;
  }
  return true;
}
