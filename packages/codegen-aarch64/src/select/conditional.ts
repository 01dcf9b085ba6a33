// Setting the flags by comparisons and tests, and the instructions that read them.

import {
  bitsOf,
  compareWide,
  emitCondition,
  extended,
  immediateOf,
  isRepeatable,
  isZeroExtended,
  logicalOperands,
  operationSize,
  selectByCondition,
  trySelectLogic,
} from '@tsllvm/codegen';
import {
  type CompareInst,
  isBinaryInst,
  isEqualityPredicate,
  isSignedPredicate,
  Opcode,
  Predicate,
  type SelectInst,
  swappedPredicate,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { CompoundCondition } from '../machine/target.ts';
import { type Form, form } from '../mc/forms.ts';
import { encodeLogicalImmediate, isArithmeticImmediate } from '../mc/immediates.ts';
import { Extension } from '../mc/operands.ts';
import { Condition } from '../mc/registers.ts';
import { isFoldedOperand, type SecondOperand, secondOperand } from './operands.ts';
import { type AArch64Selector, ZERO } from './selector.ts';

const { EQ, NE, HS, LO, MI, PL, VS, VC, HI, LS, GE, LT, GT, LE } = Condition;
/** Indexed from `Predicate.Eq`. */
const INTEGER_CONDITIONS: readonly Condition[] = [EQ, NE, HI, HS, LO, LS, GT, GE, LT, LE];
/** By `Predicate`. The first and the last hold, or not, after comparing zero with itself. */
// biome-ignore format: a table
const FLOAT_CONDITIONS: readonly number[] = [
  NE, EQ, GT, GE, MI, LS, CompoundCondition.LessOrGreater, VC, VS, CompoundCondition.EqualOrUnordered, HI, PL, LT, LE, NE, EQ,
];
/** By condition: flags, as N, Z, C and V, under which it holds. */
const SATISFYING_FLAGS = [4, 0, 2, 0, 8, 0, 1, 0, 2, 0, 0, 8, 0, 4];
const COMPARISON_SHAPES = { plain: '$, $', shifted: '$, $, shift$', extended: '$sp, w, extensionw' };
/** How many comparisons one chain of `ccmp` may have. */
const LONGEST_CHAIN = 4;

export function conditionOf(predicate: Predicate): Condition {
  return INTEGER_CONDITIONS[predicate - Predicate.Eq];
}

/** `cmp` or `cmn` of a constant that fits. */
function constantComparison(size: number, constant: bigint): [Form, number] | null {
  const value = Number(BigInt.asIntN(size, constant));
  return isArithmeticImmediate(Math.abs(value))
    ? [form(value < 0 ? 'cmn' : 'cmp', '$sp, arithmetic', size), Math.abs(value)]
    : null;
}

/** The same question of the next constant, such as `<= 4095` for `< 4096`. */
function neighbouring(condition: Condition, constant: bigint, size: number): [Condition, bigint] | null {
  if (condition <= NE) return null;
  const goesDown = condition === LO || condition === HS || condition === LT || condition === GE;
  const wrap = condition >= GE ? BigInt.asIntN : BigInt.asUintN;
  const next = wrap(size, constant) + (goesDown ? -1n : 1n);
  const other = condition >= GE ? condition + (goesDown ? 2 : -2) : condition + (goesDown ? 6 : -6);
  return wrap(size, next) === next ? [other, next] : null;
}

export function compareWithConstant(
  selector: AArch64Selector,
  predicate: Predicate,
  size: number,
  register: number,
  constant: bigint,
): Condition {
  const condition = conditionOf(predicate);
  const next = neighbouring(condition, constant, size);
  const choices: [Condition, bigint][] =
    next === null ? [[condition, constant]] : next[1] === 0n ? [next] : [[condition, constant], next];
  for (const [chosen, value] of choices) {
    const found = constantComparison(size, value);
    if (found === null) continue;
    selector.perform(found[0], [register], found[1]);
    return chosen;
  }
  selector.perform(form('cmp', '$, $', size), [register, selector.integer(BigInt.asUintN(size, constant))]);
  return condition;
}

/** Returns the condition for some bit of the mask being set. */
export function testMask(selector: AArch64Selector, register: number, mask: bigint): Condition {
  const size = mask >> 32n === 0n && mask !== 0xffffffffn ? 32 : 64;
  const fields = encodeLogicalImmediate(mask, size);
  if (fields >= 0) selector.perform(form('tst', '$, logical$', size), [register], fields);
  else selector.perform(form('tst', '$, $', size), [register, selector.integer(mask)]);
  return NE;
}

/** Compares with zero by testing bits, where that needs no extension or saves an `and`. */
function tryTest(selector: AArch64Selector, predicate: Predicate, value: Value, constant: bigint): Condition | null {
  const bits = bitsOf(value.type);
  const size = operationSize(value.type);
  const isSignTest =
    (predicate === Predicate.Slt && constant === 0n) || (predicate === Predicate.Sgt && constant === -1n);
  if (isSignTest && bits < size)
    return testMask(selector, selector.register(value), 1n << BigInt(bits - 1)) ^ Number(constant !== 0n);
  if (constant !== 0n || !isEqualityPredicate(predicate)) return null;
  const negation = Number(predicate === Predicate.Eq);
  if (value.opcode === Opcode.And && selector.isFoldable(value)) {
    const { left, right } = value;
    if (right.kind === ValueKind.ConstantInt)
      return testMask(selector, selector.register(left), right.unsigned) ^ negation;
    if (bits === size) {
      const source = selector.register(left);
      const [kind, register, shift] = secondOperand(selector, right, false);
      selector.perform(form('tst', kind === 'plain' ? '$, $' : '$, $, rotation$', size), [source, register], shift);
      return NE ^ negation;
    }
  }
  return bits < size && !isZeroExtended(value)
    ? testMask(selector, selector.register(value), (1n << BigInt(bits)) - 1n) ^ negation
    : null;
}

function constantOf(value: Value, isSigned: boolean): bigint | null {
  if (value.kind === ValueKind.ConstantInt) return isSigned ? value.signed : value.unsigned;
  return value.kind === ValueKind.ConstantNull ? 0n : null;
}

export function compareIntegers(
  selector: AArch64Selector,
  comparison: Predicate,
  first: Value,
  second: Value,
): Condition {
  const bits = bitsOf(first.type);
  if (bits > 64) return compareWide(selector, comparison, first, second);
  const size = operationSize(first.type);
  const isBetterSecond = (value: Value): boolean =>
    constantOf(value, false) !== null || (bits === size && isFoldedOperand(selector, value, true));
  const isSwapped = !isBetterSecond(second) && isBetterSecond(first);
  const predicate = isSwapped ? swappedPredicate(comparison) : comparison;
  const [left, right] = isSwapped ? [second, first] : [first, second];
  const isSigned = isSignedPredicate(predicate);
  const constant = constantOf(right, isSigned);
  if (constant !== null)
    return (
      tryTest(selector, predicate, left, constant) ??
      compareWithConstant(selector, predicate, size, extended(selector, left, size, isSigned), constant)
    );
  const source = extended(selector, left, size, isSigned);
  let operand: SecondOperand;
  if (bits === size) operand = secondOperand(selector, right, true);
  else if (bits !== 8 && bits !== 16) operand = ['plain', extended(selector, right, size, isSigned)];
  else
    operand = [
      'extended',
      selector.register(right),
      (bits === 8 ? Extension.Byte : Extension.Half) | (isSigned ? Extension.Signed : 0),
    ];
  selector.perform(form('cmp', COMPARISON_SHAPES[operand[0]], size), [source, operand[1]], operand[2]);
  return conditionOf(predicate);
}

export function compareFloat(selector: AArch64Selector, { predicate, left, right }: CompareInst): number {
  const isSingle = left.type.kind === TypeKind.Float;
  if (predicate === Predicate.FTrue || predicate === Predicate.FFalse)
    selector.perform(form('cmp', 'w, w'), [ZERO, ZERO]);
  else if (right.kind === ValueKind.ConstantFloat && right.number === 0)
    selector.perform(form('fcmp', isSingle ? 's, #0.0' : 'd, #0.0'), [selector.register(left)]);
  else selector.perform(form('fcmp', isSingle ? 's, s' : 'd, d'), [selector.register(left), selector.register(right)]);
  return FLOAT_CONDITIONS[predicate];
}

interface Link {
  /** How it joins all that comes before. */
  readonly isAnd: boolean;
  readonly comparison: CompareInst;
}

function isChainable(selector: AArch64Selector, value: Value): value is CompareInst {
  return value.opcode === Opcode.ICmp && bitsOf(value.left.type) <= 64 && isRepeatable(selector, value);
}

/** The comparisons that `and` and `or` join one at a time to make the value, or null. */
function chainOf(selector: AArch64Selector, value: Value, room: number): Link[] | null {
  if (isChainable(selector, value)) return [{ isAnd: true, comparison: value }];
  const logic = room > 1 ? logicalOperands(selector, value) : null;
  if (logic === null) return null;
  const [isAnd, first, second] = logic;
  const [rest, last] = isChainable(selector, second) ? [first, second] : [second, first];
  const chain = isChainable(selector, last) ? chainOf(selector, rest, room - 1) : null;
  return chain && [...chain, { isAnd, comparison: last as CompareInst }];
}

/** Fetches the operands. What it returns emits the `ccmp`, given the condition so far, and gives the new one. */
function prepareLink(selector: AArch64Selector, { isAnd, comparison }: Link): (before: Condition) => Condition {
  const { predicate, left, right } = comparison;
  const [size, isSigned, condition] = [operationSize(left.type), isSignedPredicate(predicate), conditionOf(predicate)];
  const constant = constantOf(right, isSigned);
  const small = constant === null ? Number.NaN : Number(BigInt.asIntN(size, constant));
  const isSmall = Math.abs(small) < 32;
  const sources = (isSmall ? [left] : [left, right]).map((operand) => extended(selector, operand, size, isSigned));
  const opcode = form(
    small < 0 && isSmall ? 'ccmn' : 'ccmp',
    isSmall ? '$, #u5, #u4, condition' : '$, $, #u4, condition',
    size,
  );
  return (before) => {
    const negation = Number(isAnd);
    selector
      .perform(opcode, sources, isSmall ? Math.abs(small) : undefined)
      .immediate(SATISFYING_FLAGS[condition ^ negation])
      .immediate(before ^ negation ^ 1);
    return condition;
  };
}

/** Sets the flags for logic on comparisons, if that is what the value is. */
export function tryChain(selector: AArch64Selector, value: Value): Condition | null {
  const chain = selector.optimizes && value.opcode !== Opcode.ICmp ? chainOf(selector, value, LONGEST_CHAIN) : null;
  if (chain === null) return null;
  const links = chain.slice(1).map((link) => prepareLink(selector, link));
  const { predicate, left, right } = chain[0].comparison;
  return links.reduce((condition, link) => link(condition), compareIntegers(selector, predicate, left, right));
}

export function testBoolean(selector: AArch64Selector, value: Value): Condition {
  return tryChain(selector, value) ?? testMask(selector, selector.register(value), 1n);
}

export function setOnCondition(
  selector: AArch64Selector,
  condition: number,
  result: number = selector.temporary(32),
): number {
  if (condition < CompoundCondition.LessOrGreater)
    return selector.produce(form('cset', 'w, opposite'), result, [], condition);
  const [first, second] = condition & 1 ? [EQ, VS] : [MI, GT];
  return selector.produce(
    form('csinc', 'w, w, w, condition'),
    result,
    [setOnCondition(selector, first), ZERO],
    second ^ 1,
  );
}

function choose(
  selector: AArch64Selector,
  opcode: Form,
  condition: number,
  ifTrue: number,
  ifFalse: number,
  result: number,
): number {
  if (condition === CompoundCondition.EqualOrUnordered)
    return choose(selector, opcode, condition ^ 1, ifFalse, ifTrue, result);
  if (condition !== CompoundCondition.LessOrGreater)
    return selector.produce(opcode, result, [ifTrue, ifFalse], condition);
  return choose(
    selector,
    opcode,
    GT,
    ifTrue,
    choose(selector, opcode, MI, ifTrue, ifFalse, selector.like(result)),
    result,
  );
}

export function conditionalMove(
  selector: AArch64Selector,
  condition: number,
  size: number,
  ifTrue: number,
  ifFalse: number,
  result: number = selector.temporary(size),
): number {
  const orZero = (register: number): number => (selector.immediates.get(register) === 0 ? ZERO : register);
  return choose(selector, form('csel', '$, $, $, condition', size), condition, orZero(ifTrue), orZero(ifFalse), result);
}

/** The value as what `csinc`, `csinv` or `csneg` makes of another, which is null for zero. */
function asVariant(
  selector: AArch64Selector,
  value: Value,
  other: Value,
): [mnemonic: string, source: Value | null] | null {
  const [constant, otherConstant] = [immediateOf(value), immediateOf(other)];
  if (constant === 1 || constant === -1) return [constant === 1 ? 'csinc' : 'csinv', null];
  if (constant && otherConstant === constant - 1) return ['csinc', other];
  if (!isBinaryInst(value) || !selector.isFoldable(value)) return null;
  if (value.opcode === Opcode.Add && immediateOf(value.right) === 1) return ['csinc', value.left];
  if (value.opcode === Opcode.Xor && immediateOf(value.right) === -1) return ['csinv', value.left];
  return value.opcode === Opcode.Sub && immediateOf(value.left) === 0 ? ['csneg', value.right] : null;
}

function trySelectVariant(selector: AArch64Selector, select: SelectInst): boolean {
  const { condition, trueValue, falseValue, type } = select;
  const isCompound = (value: Value): boolean =>
    value.opcode === Opcode.Xor ||
    (value.opcode === Opcode.FCmp && FLOAT_CONDITIONS[value.predicate] >= CompoundCondition.LessOrGreater);
  if (type.kind !== TypeKind.Integer || type.bitWidth > 64 || isCompound(condition)) return false;
  const ifFalse = asVariant(selector, falseValue, trueValue);
  const variant = ifFalse ?? asVariant(selector, trueValue, falseValue);
  if (variant === null) return false;
  const sources = [
    selector.registerOrZero(ifFalse === null ? falseValue : trueValue),
    variant[1] === null ? ZERO : selector.registerOrZero(variant[1]),
  ];
  const code = emitCondition(selector, condition) ^ Number(ifFalse === null);
  selector.produce(form(variant[0], '$, $, $, condition', operationSize(type)), selector.result(select), sources, code);
  return true;
}

/** With a scalar condition. */
export function selectSelect(selector: AArch64Selector, select: SelectInst): void {
  const { kind } = select.type;
  if (kind === TypeKind.Float || kind === TypeKind.Double) {
    const [ifTrue, ifFalse] = [selector.register(select.trueValue), selector.register(select.falseValue)];
    const opcode = form('fcsel', kind === TypeKind.Float ? 's, s, s, condition' : 'd, d, d, condition');
    choose(selector, opcode, emitCondition(selector, select.condition), ifTrue, ifFalse, selector.result(select));
  } else if (!trySelectLogic(selector, select) && !trySelectVariant(selector, select))
    selectByCondition(selector, select);
}
