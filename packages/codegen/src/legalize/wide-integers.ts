// Division and multiplication of integers wider than a register.

import {
  type BinaryInst,
  constantInt,
  countTrailingZeros,
  type Instruction,
  isPowerOfTwo,
  Opcode,
  Predicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Rewriter } from './rewriter.ts';

/** Up to here a product is emitted limb by limb, which grows with the cube of the width. */
const WIDEST_PRODUCT = 512;

const DIVISIONS: Readonly<Partial<Record<Opcode, string>>> = {
  [Opcode.UDiv]: '__udivti3',
  [Opcode.SDiv]: '__divti3',
  [Opcode.URem]: '__umodti3',
  [Opcode.SRem]: '__modti3',
};

/** Negates `value` where `sign` is all ones. */
export function applySign(rewriter: Rewriter, value: Value, sign: Value): Value {
  return rewriter.sub(rewriter.xor(value, sign), sign);
}

/** Long division, a bit at a time. The dividend shifts out at the top as the quotient shifts in. */
function divideUnsigned(rewriter: Rewriter, dividend: Value, divisor: Value): [quotient: Value, remainder: Value] {
  const { type, context } = dividend;
  const bits = type.bitWidth;
  const [quotient, remainder] = rewriter.loop(
    [dividend, constantInt(type, 0), constantInt(context.i32, bits)],
    ([rest, partial, count]) => {
      const next = rewriter.or(rewriter.shl(partial, 1), rewriter.lshr(rest, bits - 1));
      const fits = rewriter.or(
        rewriter.compare(Predicate.Slt, partial, 0),
        rewriter.compare(Predicate.Uge, next, divisor),
      );
      const left = rewriter.sub(count, 1);
      return [
        rewriter.compare(Predicate.Ne, left, 0),
        rewriter.or(rewriter.shl(rest, 1), rewriter.resize(fits, bits)),
        rewriter.select(fits, rewriter.sub(next, divisor), next),
        left,
      ];
    },
  );
  return [quotient, remainder];
}

function divide(rewriter: Rewriter, { opcode, left, right, type }: BinaryInst): Value {
  const isSigned = opcode === Opcode.SDiv || opcode === Opcode.SRem;
  const isQuotient = opcode === Opcode.UDiv || opcode === Opcode.SDiv;
  if (!isSigned && right.kind === ValueKind.ConstantInt && isPowerOfTwo(right.unsigned)) {
    return isQuotient
      ? rewriter.lshr(left, countTrailingZeros(type.bitWidth, right.unsigned))
      : rewriter.and(left, right.unsigned - 1n);
  }
  if (type.bitWidth <= 128) {
    const args = [left, right].map((operand) => rewriter.resize(operand, 128, isSigned));
    return rewriter.resize(rewriter.library(DIVISIONS[opcode]!, type.context.i128, args), type.bitWidth);
  }
  if (!isSigned) return divideUnsigned(rewriter, left, right)[isQuotient ? 0 : 1];
  const [leftSign, rightSign] = [rewriter.signMask(left), rewriter.signMask(right)];
  const [quotient, remainder] = divideUnsigned(
    rewriter,
    applySign(rewriter, left, leftSign),
    applySign(rewriter, right, rightSign),
  );
  return isQuotient
    ? applySign(rewriter, quotient, rewriter.xor(leftSign, rightSign))
    : applySign(rewriter, remainder, leftSign);
}

function multiplyInLoop(rewriter: Rewriter, { left, right, type }: BinaryInst): Value {
  return rewriter.loop([constantInt(type, 0), left, right], ([sum, addend, rest]) => {
    const next = rewriter.lshr(rest, 1);
    return [
      rewriter.compare(Predicate.Ne, next, 0),
      rewriter.select(rewriter.resize(rest, 1), rewriter.add(sum, addend), sum),
      rewriter.shl(addend, 1),
      next,
    ];
  })[0];
}

export function expandWideArithmetic(rewriter: Rewriter, instruction: Instruction): Value | undefined {
  const bits = instruction.type.bitWidth;
  if (instruction.opcode === Opcode.Mul && bits > WIDEST_PRODUCT) return multiplyInLoop(rewriter, instruction);
  return DIVISIONS[instruction.opcode] !== undefined && bits > 64
    ? divide(rewriter, instruction as BinaryInst)
    : undefined;
}
