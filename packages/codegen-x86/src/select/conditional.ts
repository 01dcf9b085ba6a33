// Conditions: setting the flags for an i1, and what reads them short of a branch. A comparison is emitted again at
// each branch or select that uses it, which is cheaper than keeping its result in a register.

import { Address, PartKind } from '@tsllvm/codegen';
import {
  Attribute,
  type CompareInst,
  constantNull,
  countTrailingZeros,
  Flag,
  type Instruction,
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
import { immediateOf } from './constants.ts';
import { extended, isZeroExtended } from './extend.ts';
import { tryFlagResult } from './flag-results.ts';
import { compareFloat, trySelectFloat } from './float.ts';
import { shiftCount } from './integer.ts';
import { bitsOf, isNativeWidth, sizeOf, type X86Selector } from './selector.ts';
import { compareWide } from './wide-integer.ts';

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

function compareIntegers(selector: X86Selector, comparison: Predicate, first: Value, second: Value): Condition {
  const { builder } = selector;
  const bits = bitsOf(first.type);
  if (bits > 64) return compareWide(selector, comparison, first, second);
  const isSwapped = immediateOf(first) !== null;
  const predicate = isSwapped ? swappedPredicate(comparison) : comparison;
  const left = isSwapped ? second : first;
  const right = isSwapped ? first : second;
  if (!isNativeWidth(bits)) {
    const size = sizeOf(left.type);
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

function emitComparison(selector: X86Selector, comparison: CompareInst): Condition {
  if (!comparison.hasOneUse) {
    // Each user compares again, but memory need be read only once.
    for (const operand of comparison.operands) if (operand.opcode === Opcode.Load) selector.result(operand);
  }
  if (comparison.opcode === Opcode.FCmp) return compareFloat(selector, comparison);
  return compareIntegers(selector, comparison.predicate, comparison.left, comparison.right);
}

/** Whether to compare again here. From another block that would keep two values alive in place of one. */
export function isRepeatable(selector: X86Selector, comparison: CompareInst): boolean {
  if (comparison.parent === selector.current.parent) return true;
  return (
    comparison.opcode === Opcode.ICmp && immediateOf(comparison.right) !== null && comparison.left.type.bitWidth <= 64
  );
}

/** Sets the flags, and returns the condition under which `value` is true. */
export function emitCondition(selector: X86Selector, value: Value): Condition {
  let condition = value;
  let negation = 0;
  while (condition.opcode === Opcode.Xor && immediateOf(condition.right) === -1) {
    condition = condition.left;
    negation ^= 1;
  }
  if ((condition.opcode === Opcode.ICmp || condition.opcode === Opcode.FCmp) && isRepeatable(selector, condition)) {
    return emitComparison(selector, condition) ^ negation;
  }
  const flag = tryFlagResult(selector, condition);
  if (flag !== null) return flag ^ negation;
  if (condition.opcode === Opcode.Trunc && condition.flags & Flag.NoUnsignedWrap && selector.isFoldable(condition)) {
    return compareIntegers(selector, Predicate.Ne, condition.value, constantNull(condition.value.type)) ^ negation;
  }
  const register = selector.register(condition);
  if (isZeroOrOneByte(condition))
    selector.builder
      .emit(form('test', 'rr', 8))
      .use(register)
      .use(register);
  else
    selector.builder
      .emit(form('test', 'ri', 8))
      .use(register)
      .immediate(1);
  return Condition.NE ^ negation;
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

export function selectCompare(selector: X86Selector, comparison: CompareInst): void {
  setOnCondition(selector, emitComparison(selector, comparison), selector.result(comparison));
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

/** One part of a select. */
interface Choice {
  readonly result: number;
  readonly ifTrue: number;
  readonly ifFalse: number;
  /** The width of a conditional move, or 0 in a vector register, which has none. */
  readonly size: number;
}

function addChoices(selector: X86Selector, select: SelectInst, choices: Choice[]): void {
  const first = selector.result(select);
  selector.parts.of(select.type).forEach(({ kind, bits }, index) => {
    const size = kind !== PartKind.Integer ? 0 : bits > 32 || select.type.bitWidth > 64 ? 64 : 32;
    choices.push({
      result: first + index,
      ifTrue: selector.part(select.trueValue, index),
      ifFalse: selector.part(select.falseValue, index),
      size,
    });
  });
}

/** `select c, x, false` and `select c, true, x`. */
function trySelectLogic(selector: X86Selector, select: SelectInst): boolean {
  const { condition, trueValue, falseValue, context } = select;
  if (falseValue !== context.false && trueValue !== context.true) return false;
  const isAnd = falseValue === context.false;
  const [first, second] = [selector.register(condition), selector.register(isAnd ? trueValue : falseValue)];
  selector.binary(isAnd ? 'and' : 'or', 32, first, second, selector.result(select));
  return true;
}

/** A choice between two constants that lie a small power of two apart, as arithmetic on the condition. */
function trySelectNearConstants(selector: X86Selector, select: SelectInst): boolean {
  const [ifTrue, ifFalse] = [immediateOf(select.trueValue), immediateOf(select.falseValue)];
  if (ifTrue === null || ifFalse === null || select.type.kind !== TypeKind.Integer || select.type.bitWidth > 64)
    return false;
  const [distance, least] = [Math.abs(ifTrue - ifFalse), Math.min(ifTrue, ifFalse)];
  if (distance > 2 ** 30 || !isPowerOfTwo(BigInt(distance)) || (distance > 8 && least !== 0)) return false;
  const size = sizeOf(select.type);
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

/** With a scalar condition. Neighbouring selects on the same condition share one comparison. */
export function selectSelect(selector: X86Selector, select: SelectInst): void {
  const { builder } = selector;
  if (select.type.bitWidth === 1 && select.type.kind === TypeKind.Integer && trySelectLogic(selector, select)) return;
  if (trySelectFloat(selector, select) || trySelectNearConstants(selector, select)) return;
  const choices: Choice[] = [];
  addChoices(selector, select, choices);
  const isInteger = (other: Instruction): boolean =>
    other.type.kind === TypeKind.Pointer || other.type.kind === TypeKind.Integer;
  for (
    let other = select.previous;
    other?.opcode === Opcode.Select && other.condition === select.condition;
    other = other.previous
  ) {
    if (!isInteger(other)) break;
    if (!selector.isDemanded(other)) continue;
    addChoices(selector, other, choices);
    selector.markEmitted(other);
  }
  const condition = emitCondition(selector, select.condition);
  for (const { result, ifTrue, ifFalse, size } of choices.toReversed()) {
    if (size !== 0) conditionalMove(selector, condition, size, ifTrue, ifFalse, result);
  }
  if (choices.every(({ size }) => size !== 0)) return;
  const [head, join] = [builder.block, builder.splitBlock()];
  builder.branch(condition, join, join);
  for (const { result, ifTrue, ifFalse, size } of choices) {
    if (size !== 0) continue;
    head.successors[0].addCopy(result, ifTrue);
    head.successors[1].addCopy(result, ifFalse);
  }
}
