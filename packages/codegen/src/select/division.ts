// Division and remainder. A constant divisor becomes a multiplication, and a pair on the same operands is done once.

import { type BinaryInst, countTrailingZeros, Flag, isPowerOfTwo, Opcode, ValueKind } from '@tsllvm/ir-core';
import { extended } from './extend.ts';
import { modularInverse, reciprocalOf } from './reciprocal.ts';
import { operationSize, type Selector } from './selector.ts';

const COUNTERPARTS: Readonly<Partial<Record<Opcode, Opcode>>> = {
  [Opcode.UDiv]: Opcode.URem,
  [Opcode.URem]: Opcode.UDiv,
  [Opcode.SDiv]: Opcode.SRem,
  [Opcode.SRem]: Opcode.SDiv,
};
const COMPANION_REACH = 16;

function unsignedQuotient(selector: Selector, size: number, bits: number, dividend: number, divisor: bigint): number {
  if (isPowerOfTwo(divisor))
    return selector.operateWithConstant(Opcode.LShr, size, dividend, countTrailingZeros(64, divisor));
  let { multiplier, shift } = reciprocalOf(divisor, 1n << BigInt(bits), size);
  let source = dividend;
  if (multiplier >> BigInt(size) !== 0n && divisor % 2n === 0n) {
    // Shifting out the divisor's factors of two first leaves room for the multiplier.
    const zeros = countTrailingZeros(64, divisor);
    source = selector.operateWithConstant(Opcode.LShr, size, dividend, zeros);
    ({ multiplier, shift } = reciprocalOf(divisor >> BigInt(zeros), 1n << BigInt(bits - zeros), size));
  }
  const fits = multiplier >> BigInt(size) === 0n;
  if (size === 32) {
    const wide = selector.zeroExtend(source, 32);
    if (fits)
      return selector.operateWithConstant(
        Opcode.LShr,
        64,
        selector.operate(Opcode.Mul, 64, wide, selector.integer(multiplier)),
        shift,
      );
    return selector.multiplyHigh(wide, selector.integer(multiplier << BigInt(64 - shift)), false);
  }
  const high = selector.multiplyHigh(source, selector.integer(multiplier), false);
  if (fits) return shift === 64 ? high : selector.operateWithConstant(Opcode.LShr, 64, high, shift - 64);
  // The multiplier's 65th bit adds the dividend once more; averaging keeps that sum from overflowing.
  const half = selector.operateWithConstant(Opcode.LShr, 64, selector.operate(Opcode.Sub, 64, source, high), 1);
  return selector.operateWithConstant(Opcode.LShr, 64, selector.operate(Opcode.Add, 64, half, high), shift - 65);
}

/** For a divisor of 2 or more. */
function signedQuotient(selector: Selector, size: number, dividend: number, divisor: bigint): number {
  if (isPowerOfTwo(divisor)) {
    const zeros = countTrailingZeros(64, divisor);
    const sign = zeros === 1 ? dividend : selector.operateWithConstant(Opcode.AShr, size, dividend, size - 1);
    const bias = selector.operateWithConstant(Opcode.LShr, size, sign, size - zeros);
    return selector.operateWithConstant(Opcode.AShr, size, selector.operate(Opcode.Add, size, bias, dividend), zeros);
  }
  const { multiplier, shift } = reciprocalOf(divisor, 1n << BigInt(size - 1), size);
  let floor: number;
  if (size === 32) {
    const product = selector.multiplyByConstant(64, selector.signExtend(dividend, 32, 64), multiplier);
    floor = selector.operateWithConstant(Opcode.AShr, 64, product, shift);
  } else {
    let high = selector.multiplyHigh(dividend, selector.integer(multiplier), true);
    if (multiplier >> 63n !== 0n) high = selector.operate(Opcode.Add, 64, high, dividend);
    floor = shift === 64 ? high : selector.operateWithConstant(Opcode.AShr, 64, high, shift - 64);
  }
  return selector.operate(Opcode.Add, size, floor, selector.operateWithConstant(Opcode.LShr, size, dividend, size - 1));
}

function quotientByConstant(
  selector: Selector,
  instruction: BinaryInst,
  dividend: number,
  divisor: bigint,
  isSigned: boolean,
): number {
  const size = operationSize(instruction.type);
  if (instruction.flags & Flag.Exact && !selector.companions.has(instruction)) {
    const zeros = countTrailingZeros(64, BigInt.asUintN(64, divisor));
    const shifted = selector.operateWithConstant(isSigned ? Opcode.AShr : Opcode.LShr, size, dividend, zeros);
    const odd = divisor >> BigInt(zeros);
    return odd === 1n ? shifted : selector.multiplyByConstant(size, shifted, modularInverse(odd));
  }
  if (!isSigned) return unsignedQuotient(selector, size, instruction.type.bitWidth, dividend, divisor);
  if (divisor > 0n) return signedQuotient(selector, size, dividend, divisor);
  return selector.negate(size, signedQuotient(selector, size, dividend, -divisor));
}

/** Leaves the work to an earlier division or remainder of the same operands, if there is one close by. */
function joinEarlier(selector: Selector, instruction: BinaryInst): boolean {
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

export function selectDivision(selector: Selector, instruction: BinaryInst): void {
  if (joinEarlier(selector, instruction)) return;
  const { builder } = selector;
  const { opcode, left, right } = instruction;
  const size = operationSize(instruction.type);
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
    if (isMask && (!isQuotient || companion))
      selector.operateWithConstant(Opcode.And, size, dividend, constant - 1n, remainder);
    if (isMask && !isQuotient && !companion) return;
    const found = quotientByConstant(selector, instruction, dividend, constant, isSigned);
    if (isQuotient || companion) builder.copy(quotient, found);
    if (!isMask && (!isQuotient || companion))
      selector.operate(Opcode.Sub, size, dividend, selector.multiplyByConstant(size, found, constant), remainder);
    return;
  }

  const divisor = extended(selector, right, size, isSigned);
  selector.divide(size, isSigned, dividend, divisor, {
    quotient,
    remainder,
    wantsRemainder: !isQuotient || companion !== undefined,
  });
}
