// Comparisons of vectors, selections by them, and masks as integers.

import {
  computeMask,
  lanesOf,
  littleEndianBytes,
  type MaskOperations,
  maskInLanes,
  maskProbes,
  naturalLanes,
  splatConstant,
  spreadBytes,
  vectorConstant,
} from '@tsllvm/codegen';
import {
  type CastInst,
  type CompareInst,
  type Instruction,
  inversePredicate,
  Opcode,
  Predicate,
  type SelectInst,
  swappedPredicate,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { AArch64Selector } from '../selector.ts';
import { PACKED_OPERATIONS } from './arithmetic.ts';
import { arrangement, arrangementOf, bitwise, blend, emit, LANE_LETTERS, mapParts, packed } from './emit.ts';
import { shuffleBytes } from './permutations.ts';
import { resizeLanes } from './resize.ts';

// biome-ignore format: a table
const COMPARISONS: Readonly<Partial<Record<Predicate, string>>> = {
  [Predicate.Eq]: 'cmeq', [Predicate.Sgt]: 'cmgt', [Predicate.Sge]: 'cmge', [Predicate.Ugt]: 'cmhi', [Predicate.Uge]: 'cmhs',
  [Predicate.FOeq]: 'fcmeq', [Predicate.FOgt]: 'fcmgt', [Predicate.FOge]: 'fcmge',
};

// biome-ignore format: a table
const COMPARISONS_WITH_ZERO: Readonly<Partial<Record<Predicate, string>>> = {
  [Predicate.Eq]: 'cmeq', [Predicate.Sgt]: 'cmgt', [Predicate.Sge]: 'cmge', [Predicate.Slt]: 'cmlt', [Predicate.Sle]: 'cmle',
  [Predicate.FOeq]: 'fcmeq', [Predicate.FOgt]: 'fcmgt', [Predicate.FOge]: 'fcmge', [Predicate.FOlt]: 'fcmlt', [Predicate.FOle]: 'fcmle',
};

function compareLanes(
  selector: AArch64Selector,
  predicate: Predicate,
  lanes: string,
  left: number,
  right: number,
): number {
  const [direct, swapped] = [COMPARISONS[predicate], COMPARISONS[swappedPredicate(predicate)]];
  if (direct !== undefined) return packed(selector, direct, lanes, left, right);
  if (swapped !== undefined) return packed(selector, swapped, lanes, right, left);
  if (predicate === Predicate.FFalse) return splatConstant(selector, 128, 8, 0);
  const compare = (other: Predicate): number => compareLanes(selector, other, lanes, left, right);
  if (predicate !== Predicate.FOne && predicate !== Predicate.FOrd)
    return bitwise(selector, 'mvn', compare(inversePredicate(predicate)));
  return bitwise(
    selector,
    'orr',
    compare(Predicate.FOlt),
    compare(predicate === Predicate.FOne ? Predicate.FOgt : Predicate.FOge),
  );
}

function compare(
  selector: AArch64Selector,
  { opcode, predicate, right }: CompareInst,
  left: number,
  index: number,
): number {
  const lanes = arrangementOf(right);
  if (right.kind === ValueKind.ConstantNull) {
    if (predicate === Predicate.Ne) return packed(selector, 'cmtst', lanes, left, left);
    const mnemonic = COMPARISONS_WITH_ZERO[predicate];
    if (mnemonic !== undefined)
      return emit(selector, mnemonic, `${lanes}, ${lanes}, ${opcode === Opcode.ICmp ? '#0' : '#0.0'}`, [left]);
  }
  return compareLanes(selector, predicate, lanes, left, selector.part(right, index));
}

const MASKS: MaskOperations<AArch64Selector> = {
  compare,
  combine: (selector, opcode, left, right) => bitwise(selector, PACKED_OPERATIONS[opcode]!, left, right),
  resize: resizeLanes,
};

/** Fills each lane with its lowest bit. */
export function maskOfLowBits(selector: AArch64Selector, bits: number, source: number): number {
  return packed(selector, 'cmtst', arrangement(bits), source, splatConstant(selector, 128, bits, 1));
}

export function maskRegisters(selector: AArch64Selector, value: Value, laneBits: number): number[] {
  return maskInLanes(MASKS, selector, value, laneBits);
}

/** A comparison, a truncation or logic whose result is a mask. */
export function makeMask(selector: AArch64Selector, instruction: Instruction): number[] {
  return computeMask(MASKS, selector, instruction, lanesOf(instruction));
}

/** The three instructions differ in the operand that they overwrite, which is best one that is not needed again. */
export function computeSelect(selector: AArch64Selector, { condition, trueValue, falseValue }: SelectInst): number[] {
  const masks = maskRegisters(selector, condition, lanesOf(trueValue));
  const isSpent = (value: Value): boolean =>
    selector.isFoldable(value) || (value.opcode === Opcode.Phi && value.parent === selector.current.parent);
  return mapParts(selector, [trueValue, falseValue], ([ifTrue, ifFalse], index) => {
    const mask = masks[index];
    if (falseValue.kind === ValueKind.ConstantNull) return bitwise(selector, 'and', ifTrue, mask);
    if (trueValue.kind === ValueKind.ConstantNull) return bitwise(selector, 'bic', ifFalse, mask);
    if (isSpent(falseValue)) return blend(selector, 'bit', ifFalse, ifTrue, mask);
    return isSpent(trueValue)
      ? blend(selector, 'bif', ifTrue, ifFalse, mask)
      : blend(selector, 'bsl', mask, ifTrue, ifFalse);
  });
}

/** The cheapest width of lanes at which a mask takes as few registers as it can. */
export function compactLanes(selector: AArch64Selector, mask: Value): number {
  return Math.min(naturalLanes(selector, mask), lanesOf(mask));
}

/** Gives each of the first `count` lanes the weight of its bit, and sums them. */
function gatherBits(selector: AArch64Selector, mask: number, bits: number, count: number): number {
  let weights = 0n;
  for (let lane = 0; lane < count; lane++) weights |= 1n << BigInt(lane * bits + (lane % 8));
  let [sum, width] = [bitwise(selector, 'and', mask, vectorConstant(selector, littleEndianBytes(weights, 16))), bits];
  if (count > 8) {
    sum = packed(selector, 'zip1', 'v.16b', sum, emit(selector, 'ext', 'v.16b, v.16b, v.16b, #u4', [sum, sum], 8));
    width = 16;
  }
  const total = emit(selector, width === 64 ? 'addp' : 'addv', `${LANE_LETTERS[width]}, ${arrangement(width)}`, [sum]);
  return selector.toIntegerRegister(total, 32, selector.temporary());
}

export function selectMaskToInteger(selector: AArch64Selector, cast: CastInst): void {
  const [count, bits] = [cast.value.type.elementCount, compactLanes(selector, cast.value)];
  const limbs: number[] = [];
  for (const [index, mask] of maskRegisters(selector, cast.value, bits).entries()) {
    const piece = gatherBits(selector, mask, bits, Math.min(count - 16 * index, 16));
    const shift = 16 * (index % 4);
    limbs.push(
      shift === 0
        ? piece
        : selector.operate(Opcode.Or, 64, limbs.pop()!, selector.operateWithConstant(Opcode.Shl, 64, piece, shift)),
    );
  }
  selector.defineParts(cast, limbs);
}

export function integerToMask(selector: AArch64Selector, cast: CastInst): number[] {
  const bits = lanesOf(cast);
  return selector.parts.of(cast.type).map((_, index) => {
    const limb = selector.toVectorRegister(selector.part(cast.value, index >> 2), cast.value.type.bitWidth);
    const spread = shuffleBytes(selector, [limb], spreadBytes(bits, index));
    return packed(selector, 'cmtst', 'v.16b', spread, maskProbes(selector, bits));
  });
}
