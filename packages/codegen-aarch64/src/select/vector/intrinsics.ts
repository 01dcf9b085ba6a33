// LLVM's own intrinsics on vectors: those that keep to their lanes, and reductions.

import { isMaskType, isPackedVector, lanesOf, splatConstant } from '@tsllvm/codegen';
import { type CallLike, Intrinsic, Opcode, type Value } from '@tsllvm/ir-core';
import { FLOAT_INTRINSICS, isComputedFloat } from '../float.ts';
import type { AArch64Selector } from '../selector.ts';
import { lanewise, multiplyFloats, tryLong } from './arithmetic.ts';
import { extractLane } from './elements.ts';
import { arrangement, bitwise, blend, emit, LANE_LETTERS, mapParts, packed, totalBitsOf } from './emit.ts';
import { compactLanes, maskRegisters } from './masks.ts';
import { mapPairs } from './resize.ts';

type Computation = (selector: AArch64Selector, operands: readonly Value[]) => number[];

const binary =
  (mnemonic: string): Computation =>
  (selector, operands) =>
    lanewise(selector, mnemonic, operands);
/** Any other operand is only a promise. */
const unary =
  (mnemonic: string): Computation =>
  (selector, [value]) =>
    lanewise(selector, mnemonic, [value]);

const absolute: Computation = (selector, [value]) =>
  (value.opcode === Opcode.Sub && selector.isFoldable(value) && tryLong(selector, 'abdl', value.left, value.right)) ||
  lanewise(selector, 'abs', [value]);

const countOnes: Computation = (selector, [value]) =>
  selector.allParts(value).map((source) => {
    let counts = bitwise(selector, 'cnt', source);
    for (let bits = 8; bits < lanesOf(value); bits *= 2)
      counts = emit(selector, 'uaddlp', `${arrangement(2 * bits)}, ${arrangement(bits)}`, [counts]);
    return counts;
  });

const reverseBits: Computation = (selector, [value]) =>
  selector
    .allParts(value)
    .map((source) =>
      bitwise(selector, 'rbit', lanesOf(value) === 8 ? source : bitwise(selector, `rev${lanesOf(value)}`, source)),
    );

const multiplyAdd: Computation = (selector, [left, right, sum]) => {
  const [a, b] = [left, right].map((factor) => (factor.opcode === Opcode.FNeg ? factor.operand(0) : factor));
  return multiplyFloats(selector, (a === left) === (b === right) ? 'fmla' : 'fmls', a, b, sum);
};

const copySign: Computation = (selector, operands) => {
  const bits = lanesOf(operands[0]);
  const sign = splatConstant(selector, 128, bits, 1n << BigInt(bits - 1));
  return mapParts(selector, operands, (sources) => blend(selector, 'bit', ...sources, sign));
};

/** With the widest lanes that each takes. @timeless */
// biome-ignore format: a table
const LANEWISE: Readonly<Partial<Record<Intrinsic, readonly [Computation, widest: number]>>> = {
  [Intrinsic.Smin]: [binary('smin'), 32], [Intrinsic.Smax]: [binary('smax'), 32],
  [Intrinsic.Umin]: [binary('umin'), 32], [Intrinsic.Umax]: [binary('umax'), 32],
  [Intrinsic.SaddSat]: [binary('sqadd'), 64], [Intrinsic.UaddSat]: [binary('uqadd'), 64],
  [Intrinsic.SsubSat]: [binary('sqsub'), 64], [Intrinsic.UsubSat]: [binary('uqsub'), 64],
  [Intrinsic.Abs]: [absolute, 64], [Intrinsic.Ctlz]: [unary('clz'), 32],
  [Intrinsic.Ctpop]: [countOnes, 64], [Intrinsic.Bitreverse]: [reverseBits, 64],
  [Intrinsic.Fma]: [multiplyAdd, 64], [Intrinsic.Copysign]: [copySign, 64],
  [Intrinsic.FptosiSat]: [unary('fcvtzs'), 64], [Intrinsic.FptouiSat]: [unary('fcvtzu'), 64],
};

/** The instruction on two vectors. With `v` it combines all lanes, and with `p` pairs. The logical ones are for masks. */
// biome-ignore format: a table
const REDUCTIONS: Readonly<Partial<Record<Intrinsic, string>>> = {
  [Intrinsic.VectorReduceAdd]: 'add', [Intrinsic.VectorReduceOr]: 'umax', [Intrinsic.VectorReduceAnd]: 'umin',
  [Intrinsic.VectorReduceSmin]: 'smin', [Intrinsic.VectorReduceSmax]: 'smax',
  [Intrinsic.VectorReduceUmin]: 'umin', [Intrinsic.VectorReduceUmax]: 'umax',
  [Intrinsic.VectorReduceFmin]: 'fminnm', [Intrinsic.VectorReduceFmax]: 'fmaxnm',
  [Intrinsic.VectorReduceFminimum]: 'fmin', [Intrinsic.VectorReduceFmaximum]: 'fmax',
};

/** For a call whose first operand is a vector. */
export function isLegalVectorIntrinsic(call: CallLike): boolean {
  const { intrinsic } = call;
  const vector = call.operand(0);
  if (!isPackedVector(vector.type)) return false;
  const { element } = vector.type;
  if (!element.isInteger() && !isComputedFloat(element)) return false;
  const [bits, total, isMask] = [lanesOf(vector), totalBitsOf(vector), element.bitWidth === 1];
  if (REDUCTIONS[intrinsic] !== undefined) {
    if (total !== 64 && total % 128 !== 0) return false;
    if (intrinsic === Intrinsic.VectorReduceOr || intrinsic === Intrinsic.VectorReduceAnd) return isMask;
    return !isMask && (bits < 64 || intrinsic === Intrinsic.VectorReduceAdd || !element.isInteger());
  }
  if (isMask || call.type.scalar.bitWidth !== bits) return false;
  return FLOAT_INTRINSICS[intrinsic] !== undefined || bits <= (LANEWISE[intrinsic]?.[1] ?? 0);
}

/** Combines the lanes of a whole or half register, into the first lane. */
export function reduceRegister(
  selector: AArch64Selector,
  stem: string,
  source: number,
  bits: number,
  total: number,
): number {
  const lanes = arrangement(bits, total);
  const isPair = total === 2 * bits;
  if (isPair && bits === 32 && stem[0] !== 'f') return packed(selector, `${stem}p`, lanes, source, source);
  // Four floats have no instruction that adds them all.
  if (!isPair && stem === 'fadd')
    return reduceRegister(selector, stem, packed(selector, 'faddp', lanes, source, source), bits, 64);
  return emit(selector, stem + (isPair ? 'p' : 'v'), `${LANE_LETTERS[bits]}, ${lanes}`, [source]);
}

function selectReduction(selector: AArch64Selector, call: CallLike, stem: string): void {
  const vector = call.operand(0);
  const [count, isMask] = [vector.type.elementCount, isMaskType(vector.type)];
  const bits = isMask ? Math.min(Math.max(compactLanes(selector, vector), 64 / count), 32) : lanesOf(vector);
  let registers = isMask ? maskRegisters(selector, vector, bits) : selector.allParts(vector);
  while (registers.length > 1)
    registers = mapPairs(registers, (low, high) =>
      high === undefined ? low : packed(selector, stem, arrangement(bits), low, high),
    );
  const reduced = reduceRegister(selector, stem, registers[0], bits, Math.min(count * bits, 128));
  extractLane(selector, bits, reduced, 0, selector.result(call));
}

export function selectVectorIntrinsic(selector: AArch64Selector, call: CallLike): void {
  const { intrinsic } = call;
  const stem = REDUCTIONS[intrinsic];
  if (stem !== undefined) selectReduction(selector, call, stem);
  else
    selector.defineParts(
      call,
      (LANEWISE[intrinsic]?.[0] ?? binary(FLOAT_INTRINSICS[intrinsic]!))(selector, call.arguments),
    );
}
