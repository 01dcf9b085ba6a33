// Arithmetic on integers of up to 64 bits. Each case ends in a real instruction, never a copy of an operand, because
// the shared extend.ts counts on a 32-bit operation to clear the upper half.

import {
  type DivisionResults,
  extended,
  immediateOf,
  isNativeWidth,
  mayMergeLoads,
  operationSize,
  shiftCount,
  tryMergeLoads,
} from '@tsllvm/codegen';
import {
  type BinaryInst,
  type CastInst,
  countTrailingZeros,
  isCommutativeOpcode,
  isPowerOfTwo,
  Opcode,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { form } from '../mc/forms.ts';
import { encodeLogicalImmediate, isArithmeticImmediate, runOfOnes } from '../mc/immediates.ts';
import { bitField } from '../mc/operands.ts';
import { constantShift, isFoldedOperand, isWorthRepeating, secondOperand } from './operands.ts';
import { type AArch64Selector, ZERO } from './selector.ts';

const MNEMONICS: Readonly<Partial<Record<Opcode, string>>> = {
  [Opcode.Add]: 'add',
  [Opcode.Sub]: 'sub',
  [Opcode.Mul]: 'mul',
  [Opcode.And]: 'and',
  [Opcode.Or]: 'orr',
  [Opcode.Xor]: 'eor',
  [Opcode.Shl]: 'lsl',
  [Opcode.LShr]: 'lsr',
  [Opcode.AShr]: 'asr',
};
/** The logical instructions that invert their second operand. */
const INVERTING: Readonly<Partial<Record<Opcode, string>>> = {
  [Opcode.And]: 'bic',
  [Opcode.Or]: 'orn',
  [Opcode.Xor]: 'eon',
};
const ARITHMETIC_SHAPES = { plain: '$, $, $', shifted: '$, $, $, shift$', extended: '$sp, $sp, w, extensionw' };

export function operate(
  selector: AArch64Selector,
  opcode: Opcode,
  size: number,
  left: number,
  right: number,
  result: number = selector.temporary(size),
): number {
  return selector.compute(form(MNEMONICS[opcode]!, '$, $, $', size), result, [left, right]);
}

function addConstant(
  selector: AArch64Selector,
  size: number,
  source: number,
  constant: bigint,
  result: number,
): number {
  const value = Number(BigInt.asIntN(size, constant));
  const [opcode, magnitude] = [form(value < 0 ? 'sub' : 'add', '$sp, $sp, arithmetic', size), Math.abs(value)];
  if (isArithmeticImmediate(magnitude)) return selector.compute(opcode, result, [source], magnitude);
  if (magnitude >= 1 << 24 || magnitude < 1 << 16)
    return operate(selector, Opcode.Add, size, source, selector.integer(BigInt.asUintN(size, constant)), result);
  const partial = selector.compute(opcode, selector.temporary(size), [source], magnitude & ~0xfff);
  return selector.compute(opcode, result, [partial], magnitude & 0xfff);
}

export function operateWithConstant(
  selector: AArch64Selector,
  opcode: Opcode,
  size: number,
  source: number,
  constant: bigint,
  result: number = selector.temporary(size),
): number {
  if (opcode === Opcode.Add || opcode === Opcode.Sub)
    return addConstant(selector, size, source, opcode === Opcode.Add ? constant : -constant, result);
  const mnemonic = MNEMONICS[opcode]!;
  if (INVERTING[opcode] === undefined) {
    const shape = opcode === Opcode.Shl ? '$, $, leftcount$' : '$, $, rightcount$';
    return selector.compute(form(mnemonic, shape, size), result, [source], Number(constant) & (size - 1));
  }
  const fields = encodeLogicalImmediate(constant, size);
  if (fields >= 0) return selector.compute(form(mnemonic, '$sp, $, logical$', size), result, [source], fields);
  return operate(selector, opcode, size, source, selector.integer(BigInt.asUintN(size, constant)), result);
}

export function multiplyByConstant(
  selector: AArch64Selector,
  size: number,
  source: number,
  factor: bigint,
  result: number = selector.temporary(size),
): number {
  const value = BigInt.asUintN(size, factor);
  const zeros = value === 0n ? 0 : countTrailingZeros(64, value);
  const odd = value >> BigInt(zeros);
  if (odd === 1n) return operateWithConstant(selector, Opcode.Shl, size, source, BigInt(zeros), result);
  if (!isPowerOfTwo(odd - 1n) || odd === 0n)
    return operate(selector, Opcode.Mul, size, source, selector.integer(value), result);
  const sum = zeros === 0 ? result : selector.temporary(size);
  selector.compute(form('add', '$, $, $, shift$', size), sum, [source, source], countTrailingZeros(64, odd - 1n));
  return zeros === 0 ? sum : operateWithConstant(selector, Opcode.Shl, size, sum, BigInt(zeros), result);
}

/** Whether a multiplication by the constant is done without a multiplier. */
export function isCheapFactor(factor: bigint): boolean {
  return factor > 0n && (isPowerOfTwo(factor) || isPowerOfTwo(factor - 1n));
}

export function zeroExtend(
  selector: AArch64Selector,
  register: number,
  bits: number,
  result: number = selector.temporary(),
): number {
  if (bits === 32) return selector.move(form('mov', 'w, w'), register, result);
  return operateWithConstant(selector, Opcode.And, bits < 32 ? 32 : 64, register, (1n << BigInt(bits)) - 1n, result);
}

export function signExtend(
  selector: AArch64Selector,
  register: number,
  bits: number,
  size: number,
  result: number = selector.temporary(size),
): number {
  if (isNativeWidth(bits))
    return selector.move(form(bits === 8 ? 'sxtb' : bits === 16 ? 'sxth' : 'sxtw', '$, w', size), register, result);
  return selector.compute(form('sbfx', '$, $, extract$', size), result, [register], bitField(0, bits));
}

/** The 32-bit value, or the constant, that a factor is an extension of. */
function narrowFactor(selector: AArch64Selector, factor: Value, isSigned: boolean): Value | null {
  if (factor.kind === ValueKind.ConstantInt) return factor.number >= 0 && factor.number < 2 ** 31 ? factor : null;
  const isExtension = factor.opcode === (isSigned ? Opcode.SExt : Opcode.ZExt) && isWorthRepeating(selector, factor);
  return isExtension && (factor as CastInst).value.type.bitWidth === 32 ? (factor as CastInst).value : null;
}

/** `addend + product`, or `addend - product`. The addend may be ZERO. */
function multiplyAdd(
  selector: AArch64Selector,
  { left, right, type }: BinaryInst,
  addend: number,
  subtracts: boolean,
  result: number,
): void {
  for (const isSigned of type.bitWidth === 64 ? [true, false] : []) {
    const [first, second] = [narrowFactor(selector, left, isSigned), narrowFactor(selector, right, isSigned)];
    if (first === null || second === null) continue;
    const opcode = form(`${isSigned ? 's' : 'u'}m${subtracts ? 'sub' : 'add'}l`, 'x, w, w, x');
    selector.compute(opcode, result, [selector.register(first), selector.register(second), addend]);
    return;
  }
  const factors = [selector.register(left), selector.register(right)];
  const size = operationSize(type);
  if (addend === ZERO && !subtracts) selector.compute(form('mul', '$, $, $', size), result, factors);
  else selector.compute(form(subtracts ? 'msub' : 'madd', '$, $, $, $', size), result, [...factors, addend]);
}

function isProduct(selector: AArch64Selector, value: Value): value is BinaryInst {
  if (value.opcode !== Opcode.Mul || !selector.isFoldable(value)) return false;
  return value.right.kind !== ValueKind.ConstantInt || !isCheapFactor(value.right.unsigned);
}

function selectArithmetic(
  selector: AArch64Selector,
  opcode: Opcode,
  first: Value,
  second: Value,
  result: number,
): void {
  const size = operationSize(first.type);
  const isBetterSecond = (value: Value): boolean =>
    value.kind === ValueKind.ConstantInt || isProduct(selector, value) || isFoldedOperand(selector, value, true);
  const [left, right] =
    opcode === Opcode.Add && !isBetterSecond(second) && isBetterSecond(first) ? [second, first] : [first, second];
  if (right.kind === ValueKind.ConstantInt)
    operateWithConstant(selector, opcode, size, selector.register(left), right.signed, result);
  else if (isProduct(selector, right))
    multiplyAdd(selector, right, selector.registerOrZero(left), opcode === Opcode.Sub, result);
  else {
    const source = selector.registerOrZero(left);
    const [kind, register, immediate] = secondOperand(selector, right, source !== ZERO);
    selector.compute(form(MNEMONICS[opcode]!, ARITHMETIC_SHAPES[kind], size), result, [source, register], immediate);
  }
}

/** The operand of `xor value, -1`, if that can be folded. */
function invertedOperand(selector: AArch64Selector, value: Value): Value | null {
  return value.opcode === Opcode.Xor && immediateOf(value.right) === -1 && isWorthRepeating(selector, value)
    ? value.left
    : null;
}

/** The run of ones that an `and` keeps, if it has one user. */
function keptRun(
  selector: AArch64Selector,
  value: Value,
  isInverted = false,
): [start: number, length: number] | undefined {
  if (value.opcode !== Opcode.And || value.right.kind !== ValueKind.ConstantInt || !selector.isFoldable(value))
    return undefined;
  return runOfOnes(BigInt.asUintN(value.type.bitWidth, isInverted ? ~value.right.unsigned : value.right.unsigned));
}

/** `kept & ~field | inserted & field`, where the second may be shifted into its place. */
function tryInsertField(selector: AArch64Selector, kept: Value, inserted: Value, result: number): boolean {
  const [hole, field] = [keptRun(selector, kept, true), keptRun(selector, inserted)];
  if (hole === undefined || field === undefined || hole[0] !== field[0] || hole[1] !== field[1]) return false;
  let source = (inserted as BinaryInst).left;
  if (field[0] > 0 && constantShift(source, Opcode.Shl) !== field[0]) return false;
  if (field[0] > 0) source = (source as BinaryInst).left;
  const [old, bits] = [selector.register((kept as BinaryInst).left), selector.register(source)];
  selector
    .pure(form('bfi', '$, $, insert$', operationSize(kept.type)))
    .tied(result, old)
    .use(bits)
    .immediate(bitField(...field));
  return true;
}

function selectMask(selector: AArch64Selector, source: Value, mask: bigint, result: number): void {
  const bits = source.type.bitWidth;
  const size = operationSize(source.type);
  const [start, length] = runOfOnes(mask) ?? [-1, 0];
  const isFolded = isWorthRepeating(selector, source);
  const down = isFolded ? Math.max(constantShift(source, Opcode.LShr), constantShift(source, Opcode.AShr)) : -1;
  if (start === 0 && down >= 0 && down + length <= bits)
    selector.compute(
      form('ubfx', '$, $, extract$', size),
      result,
      [selector.register((source as BinaryInst).left)],
      bitField(down, length),
    );
  else if (start > 0 && isFolded && constantShift(source, Opcode.Shl) === start)
    selector.compute(
      form('ubfiz', '$, $, insert$', size),
      result,
      [selector.register((source as BinaryInst).left)],
      bitField(start, length),
    );
  else {
    const fitsWord = mask >> 32n === 0n && (mask === 0xffffffffn || encodeLogicalImmediate(mask, 32) >= 0);
    if (mask === 0xffffffffn) zeroExtend(selector, selector.register(source), 32, result);
    else operateWithConstant(selector, Opcode.And, fitsWord ? 32 : size, selector.register(source), mask, result);
  }
}

function selectLogic(selector: AArch64Selector, opcode: Opcode, first: Value, second: Value, result: number): void {
  const size = operationSize(first.type);
  const isWhole = first.type.bitWidth === size;
  if (second.kind === ValueKind.ConstantInt) {
    // A narrow mask is taken as unsigned, so that it clears the upper bits.
    if (opcode === Opcode.And) selectMask(selector, first, second.unsigned, result);
    else if (opcode === Opcode.Xor && second.number === -1)
      selector.move(form('mvn', '$, $', size), selector.register(first), result);
    else operateWithConstant(selector, opcode, size, selector.register(first), second.unsigned, result);
    return;
  }
  if (
    opcode === Opcode.Or &&
    isWhole &&
    (tryInsertField(selector, first, second, result) || tryInsertField(selector, second, first, result))
  )
    return;
  const isBetterSecond = (value: Value): boolean =>
    invertedOperand(selector, value) !== null || isFoldedOperand(selector, value, false);
  const [left, right] = !isBetterSecond(second) && isBetterSecond(first) ? [second, first] : [first, second];
  const inverted = invertedOperand(selector, right);
  const source = selector.register(left);
  const [kind, register, shift] = secondOperand(selector, inverted ?? right, false);
  const mnemonic = (inverted === null ? MNEMONICS : INVERTING)[opcode]!;
  selector.compute(
    form(mnemonic, kind === 'plain' ? '$, $, $' : '$, $, $, rotation$', size),
    result,
    [source, register],
    shift,
  );
}

function selectConstantShift(
  selector: AArch64Selector,
  { opcode, type, left }: BinaryInst,
  count: number,
  result: number,
): void {
  const bits = type.bitWidth;
  const size = operationSize(type);
  const field = (mnemonic: string, source: Value, start: number, width: number): void => {
    const shape = mnemonic.endsWith('x') ? '$, $, extract$' : '$, $, insert$';
    selector.compute(form(mnemonic, shape, size), result, [selector.register(source)], bitField(start, width));
  };
  if (opcode === Opcode.Shl) {
    const run = keptRun(selector, left);
    if (run?.[0] === 0) field('ubfiz', (left as BinaryInst).left, count, Math.min(run[1], size - count));
    else if ((left.opcode === Opcode.SExt || left.opcode === Opcode.ZExt) && isWorthRepeating(selector, left))
      field(
        left.opcode === Opcode.SExt ? 'sbfiz' : 'ubfiz',
        left.value,
        count,
        Math.min(left.value.type.bitWidth, size - count),
      );
    else operateWithConstant(selector, opcode, size, selector.register(left), BigInt(count), result);
    return;
  }
  const mnemonic = opcode === Opcode.AShr ? 'sbf' : 'ubf';
  const up = selector.isFoldable(left) ? constantShift(left, Opcode.Shl) : -1;
  if (up > count) field(`${mnemonic}iz`, (left as BinaryInst).left, up - count, bits - up);
  else if (up >= 0) field(`${mnemonic}x`, (left as BinaryInst).left, count - up, bits - count);
  else if (bits < size) field(`${mnemonic}x`, left, count, bits - count);
  else operateWithConstant(selector, opcode, size, selector.register(left), BigInt(count), result);
}

export function selectIntegerBinary(selector: AArch64Selector, instruction: BinaryInst): void {
  const { opcode, type } = instruction;
  const size = operationSize(type);
  const result = selector.result(instruction);
  if (
    (opcode === Opcode.Or || opcode === Opcode.Add) &&
    selector.optimizes &&
    mayMergeLoads(instruction) &&
    tryMergeLoads(selector, instruction)
  )
    return;
  const isSwapped = isCommutativeOpcode(opcode) && instruction.left.kind === ValueKind.ConstantInt;
  const [left, right] = isSwapped ? [instruction.right, instruction.left] : [instruction.left, instruction.right];
  if (opcode === Opcode.Add || opcode === Opcode.Sub) selectArithmetic(selector, opcode, left, right, result);
  else if (INVERTING[opcode] !== undefined) selectLogic(selector, opcode, left, right, result);
  else if (opcode === Opcode.Mul) {
    if (right.kind === ValueKind.ConstantInt && isCheapFactor(right.unsigned))
      multiplyByConstant(selector, size, selector.register(left), right.unsigned, result);
    else multiplyAdd(selector, instruction, ZERO, false, result);
  } else if (right.kind === ValueKind.ConstantInt)
    selectConstantShift(selector, instruction, Number(right.unsigned % BigInt(type.bitWidth)), result);
  else {
    const source =
      opcode === Opcode.Shl ? selector.register(left) : extended(selector, left, size, opcode === Opcode.AShr);
    operate(selector, opcode, size, source, shiftCount(selector, right, size), result);
  }
}

export function divide(
  selector: AArch64Selector,
  size: number,
  isSigned: boolean,
  dividend: number,
  divisor: number,
  results: DivisionResults,
): void {
  selector.produce(form(isSigned ? 'sdiv' : 'udiv', '$, $, $', size), results.quotient, [dividend, divisor]);
  if (results.wantsRemainder)
    selector.compute(form('msub', '$, $, $, $', size), results.remainder, [results.quotient, divisor, dividend]);
}

export function carryChain(
  selector: AArch64Selector,
  operation: 'add' | 'sub' | 'cmp',
  left: readonly number[],
  right: readonly number[],
): number[] {
  const mnemonics = operation === 'add' ? ['adds', 'adcs'] : ['subs', 'sbcs'];
  return left.map((limb, index) => {
    const other = selector.immediates.get(right[index]) === 0 ? ZERO : right[index];
    return selector.produce(form(mnemonics[index === 0 ? 0 : 1], 'x, x, x'), selector.temporary(), [limb, other]);
  });
}

/** Shifting the neighbour in two steps makes a count of zero take nothing from it. */
export function shiftLimbByRegister(
  selector: AArch64Selector,
  isLeft: boolean,
  limb: number,
  neighbour: number,
  count: number,
): number {
  const [toward, away] = isLeft ? [Opcode.Shl, Opcode.LShr] : [Opcode.LShr, Opcode.Shl];
  const rest = selector.move(form('mvn', 'w, w'), count, selector.temporary(32));
  const incoming = operate(selector, away, 64, operateWithConstant(selector, away, 64, neighbour, 1n), rest);
  return operate(selector, Opcode.Or, 64, operate(selector, toward, 64, limb, count), incoming);
}
