// Setting the flags by comparisons and tests, and the instructions that read them.

import {
  Address,
  bitsOf,
  compareWide,
  emitCondition,
  extended,
  immediateOf,
  isNativeWidth,
  isZeroExtended,
  NO_REGISTER,
  operationSize,
  selectByCondition,
  shiftCount,
  trySelectLogic,
} from '@tsllvm/codegen';
import {
  Attribute,
  countTrailingZeros,
  Intrinsic,
  isCallLike,
  isEqualityPredicate,
  isPowerOfTwo,
  isSignedPredicate,
  Opcode,
  Predicate,
  type SelectInst,
  swappedPredicate,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { CompoundCondition } from '../machine/index.ts';
import { Condition, form } from '../mc/index.ts';
import { matchAddress } from './address.ts';
import { trySelectFloat } from './float.ts';
import { isInt32, type X86Selector } from './selector.ts';

/** Indexed from `Predicate.Eq`. */
const INTEGER_CONDITIONS: readonly Condition[] = [
  Condition.E,
  Condition.NE,
  Condition.A,
  Condition.AE,
  Condition.B,
  Condition.BE,
  Condition.G,
  Condition.GE,
  Condition.L,
  Condition.LE,
];

export function conditionOf(predicate: Predicate): Condition {
  return INTEGER_CONDITIONS[predicate - Predicate.Eq];
}

/** Tests `left & right` against zero; the result is the condition for "not zero". */
function testBits(selector: X86Selector, left: Value, right: Value): Condition {
  const { builder } = selector;
  const bits = left.type.bitWidth;
  const mask = right.kind === ValueKind.ConstantInt ? Number(right.unsigned) : -1;
  if (
    mask >= 0 &&
    left.opcode === Opcode.Load &&
    selector.isFoldableLoad(left) &&
    (mask < 256 || immediateOf(right) !== null)
  ) {
    const address = matchAddress(selector, left.pointer);
    // One byte is enough if the mask lies within it.
    let byte = 0;
    while (mask >= 256 ** (byte + 1) && mask % 256 ** (byte + 1) === 0) byte++;
    const isByte = mask < 256 ** (byte + 1);
    if (isByte) address.displacement += byte;
    builder
      .emit(form('test', 'mi', isByte ? 8 : bits))
      .memory(address)
      .immediate(isByte ? ((mask / 256 ** byte) << 24) >> 24 : immediateOf(right)!);
    return Condition.NE;
  }
  if (mask >= 0 && mask < 2 ** 32) {
    const source = selector.register(left);
    builder
      .emit(form('test', 'ri', mask < 256 ? 8 : 32))
      .use(source)
      .immediate(mask < 256 ? (mask << 24) >> 24 : mask | 0);
    return Condition.NE;
  }
  for (const [bit, word] of [
    [left, right],
    [right, left],
  ]) {
    if (bits < 32 || bit.opcode !== Opcode.Shl || immediateOf(bit.left) !== 1 || !selector.isFoldable(bit)) continue;
    const [source, position] = [selector.register(word), shiftCount(selector, bit.right, bits)];
    builder
      .emit(form('bt', 'rr', bits))
      .use(source)
      .use(position);
    return Condition.B;
  }
  const [first, second] = [selector.register(left), selector.register(right)];
  builder
    .emit(form('test', 'rr', bits))
    .use(first)
    .use(second);
  return Condition.NE;
}

export function compareIntegers(selector: X86Selector, comparison: Predicate, first: Value, second: Value): Condition {
  const { builder } = selector;
  const bits = bitsOf(first.type);
  if (bits > 64) return compareWide(selector, comparison, first, second);
  const isSwapped = immediateOf(first) !== null;
  const predicate = isSwapped ? swappedPredicate(comparison) : comparison;
  const left = isSwapped ? second : first;
  const right = isSwapped ? first : second;
  if (!isNativeWidth(bits)) {
    const size = operationSize(left.type);
    const isSigned = isSignedPredicate(predicate);
    const [a, b] = [extended(selector, left, size, isSigned), extended(selector, right, size, isSigned)];
    builder
      .emit(form('cmp', 'rr', size))
      .use(a)
      .use(b);
    return conditionOf(predicate);
  }
  const immediate = immediateOf(right);
  if (immediate === 0 && isEqualityPredicate(predicate) && left.opcode === Opcode.And && selector.isFoldable(left)) {
    return testBits(selector, left.left, left.right) ^ (predicate === Predicate.Eq ? 1 : 0);
  }
  if (left.opcode === Opcode.Load && selector.isFoldableLoad(left)) {
    const source = immediate === null ? selector.register(right) : 0;
    const address = matchAddress(selector, left.pointer);
    if (immediate === null)
      builder
        .emit(form('cmp', 'mr', bits))
        .memory(address)
        .use(source);
    else
      builder
        .emit(form('cmp', 'mi', bits))
        .memory(address)
        .immediate(immediate);
    return conditionOf(predicate);
  }
  const source = selector.register(left);
  if (
    immediate === null &&
    right.kind === ValueKind.ConstantInt &&
    (predicate === Predicate.Ult || predicate === Predicate.Ugt)
  ) {
    // Against a power of two that is too wide for an immediate, only the bits above it matter.
    const bound = predicate === Predicate.Ult ? right.unsigned : right.unsigned + 1n;
    if (isPowerOfTwo(bound)) {
      builder
        .emit(form('shr', 'ri', 64))
        .tied(selector.temporary(), source)
        .immediate(countTrailingZeros(64, bound));
      return predicate === Predicate.Ult ? Condition.E : Condition.NE;
    }
  }
  if (
    immediate === 0 ||
    (immediate === -1 && predicate === Predicate.Sgt) ||
    (immediate === 1 && predicate === Predicate.Slt)
  ) {
    builder
      .emit(form('test', 'rr', bits))
      .use(source)
      .use(source);
    if (immediate === 1) return Condition.LE;
    return immediate === -1 ? Condition.NS : predicate === Predicate.Slt ? Condition.S : conditionOf(predicate);
  }
  if (immediate !== null) {
    // A 16-bit immediate stalls the decoders of Intel CPUs.
    const widens = bits === 16 && !isSignedPredicate(predicate) && isZeroExtended(left);
    builder
      .emit(form('cmp', 'ri', widens ? 32 : bits))
      .use(source)
      .immediate(widens ? immediate & 0xffff : immediate);
  } else if (right.opcode === Opcode.Load && selector.isFoldableLoad(right)) {
    const address = matchAddress(selector, right.pointer);
    builder
      .emit(form('cmp', 'rm', bits))
      .use(source)
      .memory(address);
  } else {
    const other = selector.register(right);
    builder
      .emit(form('cmp', 'rr', bits))
      .use(source)
      .use(other);
  }
  return conditionOf(predicate);
}

export function compareWithConstant(selector: X86Selector, size: number, register: number, constant: bigint): void {
  const { builder } = selector;
  const immediate = Number(BigInt.asIntN(size, constant));
  const other = immediate === 0 ? register : isInt32(immediate) ? NO_REGISTER : selector.integer(constant);
  if (other === NO_REGISTER)
    builder
      .emit(form('cmp', 'ri', size))
      .use(register)
      .immediate(immediate);
  else
    builder
      .emit(form(immediate === 0 ? 'test' : 'cmp', 'rr', size))
      .use(register)
      .use(other);
}

export function testBoolean(selector: X86Selector, value: Value): Condition {
  const register = selector.register(value);
  if (!isZeroOrOneByte(value)) return selector.testMask(register, 1);
  selector.builder
    .emit(form('test', 'rr', 8))
    .use(register)
    .use(register);
  return Condition.NE;
}

function isZeroOrOneByte(condition: Value): boolean {
  if (condition.kind === ValueKind.Argument) return condition.attributes.has(Attribute.ZExt);
  const isCall = isCallLike(condition) && condition.intrinsic === Intrinsic.None;
  return isCall ? condition.hasResultAttribute(Attribute.ZExt) : isZeroExtended(condition);
}

/** Leaves 0 or 1 in all of `result`. The flags survive, unless the condition takes two. */
export function setOnCondition(
  selector: X86Selector,
  condition: number,
  result: number = selector.temporary(32),
): number {
  if (condition >= CompoundCondition.NotEqualOrParity) {
    const negation = condition & 1;
    const [unequal, unordered] = [
      setOnCondition(selector, Condition.NE ^ negation),
      setOnCondition(selector, Condition.P ^ negation),
    ];
    return selector.binary(negation ? 'and' : 'or', 32, unequal, unordered, result);
  }
  const byte = selector.temporary(8);
  selector.builder.emit(form('setcc', 'rk')).def(byte).immediate(condition);
  return selector.move(form('movzx', 'rr', 32, 8), byte, result);
}

export function conditionalMove(
  selector: X86Selector,
  condition: number,
  size: number,
  ifTrue: number,
  ifFalse: number,
  result: number = selector.temporary(size),
): number {
  if (condition === CompoundCondition.EqualAndNoParity)
    return conditionalMove(selector, CompoundCondition.NotEqualOrParity, size, ifFalse, ifTrue, result);
  if (condition === CompoundCondition.NotEqualOrParity) {
    return conditionalMove(
      selector,
      Condition.P,
      size,
      ifTrue,
      conditionalMove(selector, Condition.NE, size, ifTrue, ifFalse),
      result,
    );
  }
  selector.builder
    .emit(form('cmovcc', 'rrk', size))
    .tied(result, ifFalse)
    .use(ifTrue)
    .immediate(condition);
  return result;
}

/** A choice between two constants that lie a small power of two apart, as arithmetic on the condition. */
function trySelectNearConstants(selector: X86Selector, select: SelectInst): boolean {
  const [ifTrue, ifFalse] = [immediateOf(select.trueValue), immediateOf(select.falseValue)];
  if (ifTrue === null || ifFalse === null || select.type.kind !== TypeKind.Integer || select.type.bitWidth > 64)
    return false;
  const [distance, least] = [Math.abs(ifTrue - ifFalse), Math.min(ifTrue, ifFalse)];
  if (distance > 2 ** 30 || !isPowerOfTwo(BigInt(distance)) || (distance > 8 && least !== 0)) return false;
  const size = operationSize(select.type);
  const result = selector.result(select);
  const bit = setOnCondition(
    selector,
    emitCondition(selector, select.condition) ^ (ifTrue < ifFalse ? 1 : 0),
    selector.temporary(),
  );
  if (least === 0) selector.withImmediate('shl', 32, bit, Math.log2(distance), result);
  else if (distance === 1) selector.withImmediate('add', size, bit, least, result);
  else
    selector.lea(
      size,
      Object.assign(new Address(), { indexRegister: bit, scale: distance, displacement: least }),
      result,
    );
  return true;
}

/** With a scalar condition. */
export function selectSelect(selector: X86Selector, select: SelectInst): void {
  if (
    !trySelectLogic(selector, select) &&
    !trySelectFloat(selector, select) &&
    !trySelectNearConstants(selector, select)
  )
    selectByCondition(selector, select);
}
