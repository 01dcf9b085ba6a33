import { modularInverse, reciprocalOf } from '@tsllvm/codegen';
import { type BinaryInst, countTrailingZeros, Flag, isPowerOfTwo, Opcode, ValueKind } from '@tsllvm/ir-core';
import { form, Register } from '../mc/index.ts';
import { extended, signExtend, zeroExtend } from './extend.ts';
import { multiplyByConstant } from './integer.ts';
import { sizeOf, type X86Selector } from './selector.ts';

const COUNTERPARTS: Readonly<Partial<Record<Opcode, Opcode>>> = {
  [Opcode.UDiv]: Opcode.URem,
  [Opcode.URem]: Opcode.UDiv,
  [Opcode.SDiv]: Opcode.SRem,
  [Opcode.SRem]: Opcode.SDiv,
};
const COMPANION_REACH = 16;

/** The 128-bit product of two registers, as its low and high halves. */
export function multiplyWide(
  selector: X86Selector,
  left: number,
  right: number,
  isSigned: boolean,
): [low: number, high: number] {
  const [low, high] = [selector.temporary(), selector.temporary()];
  selector.builder
    .emit(form(isSigned ? 'imul' : 'mul', 'r', 64))
    .use(right)
    .fixedUse(left, Register.Rax);
  selector.builder.fixedDef(low, Register.Rax).fixedDef(high, Register.Rdx);
  return [low, high];
}

function unsignedQuotient(
  selector: X86Selector,
  size: number,
  bits: number,
  dividend: number,
  divisor: bigint,
): number {
  if (isPowerOfTwo(divisor)) return selector.withImmediate('shr', size, dividend, countTrailingZeros(64, divisor));
  let { multiplier, shift } = reciprocalOf(divisor, 1n << BigInt(bits), size);
  let source = dividend;
  if (multiplier >> BigInt(size) !== 0n && divisor % 2n === 0n) {
    // Shifting out the divisor's factors of two first leaves room for the multiplier.
    const zeros = countTrailingZeros(64, divisor);
    source = selector.withImmediate('shr', size, dividend, zeros);
    ({ multiplier, shift } = reciprocalOf(divisor >> BigInt(zeros), 1n << BigInt(bits - zeros), size));
  }
  const fits = multiplier >> BigInt(size) === 0n;
  if (size === 32) {
    const wide = zeroExtend(selector, source, 32);
    if (fits)
      return selector.withImmediate('shr', 64, selector.binary('imul', 64, wide, selector.integer(multiplier)), shift);
    return multiplyWide(selector, wide, selector.integer(multiplier << BigInt(64 - shift)), false)[1];
  }
  const [, high] = multiplyWide(selector, source, selector.integer(multiplier), false);
  if (fits) return shift === 64 ? high : selector.withImmediate('shr', 64, high, shift - 64);
  // The multiplier's 65th bit adds the dividend once more; averaging keeps that sum from overflowing.
  const half = selector.withImmediate('shr', 64, selector.binary('sub', 64, source, high), 1);
  return selector.withImmediate('shr', 64, selector.binary('add', 64, half, high), shift - 65);
}

/** For a divisor of 2 or more. */
function signedQuotient(selector: X86Selector, size: number, dividend: number, divisor: bigint): number {
  if (isPowerOfTwo(divisor)) {
    const zeros = countTrailingZeros(64, divisor);
    const sign = zeros === 1 ? dividend : selector.withImmediate('sar', size, dividend, size - 1);
    const bias = selector.withImmediate('shr', size, sign, size - zeros);
    return selector.withImmediate('sar', size, selector.binary('add', size, bias, dividend), zeros);
  }
  const { multiplier, shift } = reciprocalOf(divisor, 1n << BigInt(size - 1), size);
  let floor: number;
  if (size === 32) {
    const product = multiplyByConstant(selector, 64, signExtend(selector, dividend, 32, 64), multiplier);
    floor = selector.withImmediate('sar', 64, product, shift);
  } else {
    let [, high] = multiplyWide(selector, dividend, selector.integer(multiplier), true);
    if (multiplier >> 63n !== 0n) high = selector.binary('add', 64, high, dividend);
    floor = shift === 64 ? high : selector.withImmediate('sar', 64, high, shift - 64);
  }
  return selector.binary('add', size, floor, selector.withImmediate('shr', size, dividend, size - 1));
}

function quotientByConstant(
  selector: X86Selector,
  instruction: BinaryInst,
  dividend: number,
  divisor: bigint,
  isSigned: boolean,
): number {
  const size = sizeOf(instruction.type);
  if (instruction.flags & Flag.Exact && !selector.companions.has(instruction)) {
    const zeros = countTrailingZeros(64, BigInt.asUintN(64, divisor));
    const shifted = selector.withImmediate(isSigned ? 'sar' : 'shr', size, dividend, zeros);
    const odd = divisor >> BigInt(zeros);
    return odd === 1n ? shifted : multiplyByConstant(selector, size, shifted, modularInverse(odd));
  }
  if (!isSigned) return unsignedQuotient(selector, size, instruction.type.bitWidth, dividend, divisor);
  if (divisor > 0n) return signedQuotient(selector, size, dividend, divisor);
  return selector.unary('neg', size, signedQuotient(selector, size, dividend, -divisor));
}

/** Leaves the work to an earlier division or remainder of the same operands, if there is one close by. */
function joinEarlier(selector: X86Selector, instruction: BinaryInst): boolean {
  if (!selector.optimizes || selector.companions.has(instruction)) return false;
  let earlier = instruction.previous;
  for (let reach = COMPANION_REACH; reach > 0 && earlier !== null; reach--, earlier = earlier.previous) {
    if (earlier.opcode !== COUNTERPARTS[instruction.opcode] || selector.companions.has(earlier)) continue;
    if (earlier.operand(0) !== instruction.left || earlier.operand(1) !== instruction.right) continue;
    selector.result(earlier);
    selector.companions.set(earlier, instruction);
    return true;
  }
  return false;
}

export function selectDivision(selector: X86Selector, instruction: BinaryInst): void {
  if (joinEarlier(selector, instruction)) return;
  const { builder } = selector;
  const { opcode, left, right } = instruction;
  const size = sizeOf(instruction.type);
  const isSigned = opcode === Opcode.SDiv || opcode === Opcode.SRem;
  const companion = selector.companions.get(instruction);
  const own = selector.result(instruction);
  const other = companion === undefined ? selector.temporary(size) : selector.result(companion);
  const isQuotient = opcode === Opcode.UDiv || opcode === Opcode.SDiv;
  const [quotient, remainder] = isQuotient ? [own, other] : [other, own];
  const dividend = extended(selector, left, size, isSigned);
  const constant = right.kind !== ValueKind.ConstantInt ? 0n : isSigned ? right.signed : right.unsigned;

  if (constant < -1n || constant > 1n) {
    const isMask = !isSigned && isPowerOfTwo(constant);
    if (isMask && (!isQuotient || companion)) selector.withConstant('and', size, dividend, constant - 1n, remainder);
    if (isMask && !isQuotient && !companion) return;
    const found = quotientByConstant(selector, instruction, dividend, constant, isSigned);
    if (isQuotient || companion) builder.copy(quotient, found);
    if (!isMask && (!isQuotient || companion))
      selector.binary('sub', size, dividend, multiplyByConstant(selector, size, found, constant), remainder);
    return;
  }

  const divisor = extended(selector, right, size, isSigned);
  const upper = isSigned ? selector.temporary(size) : selector.integer(0);
  if (isSigned)
    builder
      .emit(form(size === 64 ? 'cqo' : 'cdq'))
      .fixedUse(dividend, Register.Rax)
      .fixedDef(upper, Register.Rdx);
  builder
    .emit(form(isSigned ? 'idiv' : 'div', 'r', size))
    .use(divisor)
    .fixedUse(dividend, Register.Rax)
    .fixedUse(upper, Register.Rdx);
  builder.fixedDef(quotient, Register.Rax).fixedDef(remainder, Register.Rdx);
}
