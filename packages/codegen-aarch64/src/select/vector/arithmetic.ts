// Arithmetic that keeps to its lanes.

import { extractedLane, isMaskType, lanesOf, splatLane } from '@tsllvm/codegen';
import { type BinaryInst, isUndefOrPoison, Opcode, splatInteger, type Value, ValueKind } from '@tsllvm/ir-core';
import type { AArch64Selector } from '../selector.ts';
import { arrangementOf, bitwise, blend, emit, LANE_LETTERS, mapParts, packed, update } from './emit.ts';
import { maskRegisters } from './masks.ts';
import { tryAccumulateIntrinsic } from './neon-intrinsics.ts';
import { doubleLanes, fitsHalfLanes, halfLanes, isExtension, widen } from './resize.ts';

// biome-ignore format: a table
export const PACKED_OPERATIONS: Readonly<Partial<Record<Opcode, string>>> = {
  [Opcode.Add]: 'add', [Opcode.Sub]: 'sub', [Opcode.Mul]: 'mul', [Opcode.And]: 'and', [Opcode.Or]: 'orr', [Opcode.Xor]: 'eor',
  [Opcode.FAdd]: 'fadd', [Opcode.FSub]: 'fsub', [Opcode.FMul]: 'fmul', [Opcode.FDiv]: 'fdiv',
};

export function lanewise(selector: AArch64Selector, mnemonic: string, operands: readonly Value[]): number[] {
  const lanes = arrangementOf(operands[0]);
  return mapParts(selector, operands, (sources) => packed(selector, mnemonic, lanes, ...sources));
}

/** The count, if the value is a shift of this kind by one constant, neither zero nor too large; else 0. */
export function shiftCount(value: Value, opcode: Opcode): number {
  const count = value.opcode === opcode ? (splatInteger((value as BinaryInst).right)?.unsigned ?? 0n) : 0n;
  return count < value.type.scalar.bitWidth ? Number(count) : 0;
}

/** One of `smull`, `uabdl` and their like, if both operands are narrow. With `sum`, one that accumulates. */
export function tryLong(
  selector: AArch64Selector,
  stem: string,
  left: Value,
  right: Value,
  sum?: Value,
): number[] | null {
  const isSigned = left.opcode === Opcode.SExt;
  if (!isExtension(selector, left, isSigned) || !fitsHalfLanes(selector, right, isSigned)) return null;
  const [a, b] = [halfLanes(selector, left), halfLanes(selector, right)];
  return widen(left.type.elementCount, lanesOf(left), (suffix, wide, narrow, source, index) => {
    const [mnemonic, shape] = [(isSigned ? 's' : 'u') + stem + suffix, `${wide}, ${narrow}, ${narrow}`];
    return sum === undefined
      ? emit(selector, mnemonic, shape, [a[source], b[source]])
      : update(selector, mnemonic, shape, [selector.part(sum, index), a[source], b[source]]);
  });
}

/** Adds or subtracts a term in the instruction that extends, multiplies or shifts it. */
function tryAccumulate(selector: AArch64Selector, isAdd: boolean, sum: Value, term: Value): number[] | null {
  const [bits, lanes, isSigned] = [lanesOf(sum), arrangementOf(sum), term.opcode === Opcode.SExt];
  if (isExtension(selector, term, isSigned)) {
    const [halves, mnemonic] = [halfLanes(selector, term), `${isSigned ? 's' : 'u'}${isAdd ? 'add' : 'sub'}w`];
    return widen(sum.type.elementCount, bits, (suffix, wide, narrow, source, index) =>
      emit(selector, mnemonic + suffix, `${wide}, ${wide}, ${narrow}`, [selector.part(sum, index), halves[source]]),
    );
  }
  if (!selector.isFoldable(term)) return null;
  if (term.opcode === Opcode.ZExt && isMaskType(term.value.type)) {
    // A true lane is minus one.
    const masks = maskRegisters(selector, term.value, bits);
    return mapParts(selector, [sum], ([source], index) =>
      packed(selector, isAdd ? 'sub' : 'add', lanes, source, masks[index]),
    );
  }
  if (term.opcode === Opcode.Mul) {
    const long = tryLong(selector, isAdd ? 'mlal' : 'mlsl', term.left, term.right, sum);
    if (long !== null || bits === 64) return long;
    return mapParts(selector, [sum, term.left, term.right], (sources) =>
      update(selector, isAdd ? 'mla' : 'mls', `${lanes}, ${lanes}, ${lanes}`, sources),
    );
  }
  const count = shiftCount(term, Opcode.LShr) || shiftCount(term, Opcode.AShr);
  if (count === 0 || !isAdd) return tryAccumulateIntrinsic(selector, isAdd, sum, term);
  return mapParts(selector, [sum, (term as BinaryInst).left], (sources) =>
    update(selector, term.opcode === Opcode.LShr ? 'usra' : 'ssra', `${lanes}, ${lanes}, right${bits}`, sources, count),
  );
}

/** There is no such instruction, so the products of the halves are summed. */
function multiplyWords(selector: AArch64Selector, [left, right]: readonly number[]): number {
  const crossed = packed(selector, 'mul', 'v.4s', left, packed(selector, 'rev64', 'v.4s', right));
  const high = emit(selector, 'shl', 'v.2d, v.2d, left64', [emit(selector, 'uaddlp', 'v.2d, v.4s', [crossed])], 32);
  const lows = [left, right].map((source) => emit(selector, 'xtn', 'v.2s, v.2d', [source]));
  return update(selector, 'umlal', 'v.2d, v.2s, v.2s', [high, ...lows]);
}

function shift(selector: AArch64Selector, instruction: BinaryInst): number[] {
  const { opcode, left, right } = instruction;
  const [bits, lanes, count] = [lanesOf(left), arrangementOf(left), shiftCount(instruction, opcode)];
  const sign = opcode === Opcode.AShr ? 's' : 'u';
  if (count === 0)
    return mapParts(selector, [left, right], ([value, counts]) =>
      packed(
        selector,
        `${sign}shl`,
        lanes,
        value,
        opcode === Opcode.Shl ? counts : packed(selector, 'neg', lanes, counts),
      ),
    );
  const isSigned = left.opcode === Opcode.SExt;
  if (opcode === Opcode.Shl && count < bits / 2 && isExtension(selector, left, isSigned))
    return doubleLanes(selector, halfLanes(selector, left), left.type.elementCount, bits / 2, isSigned, count);
  const [mnemonic, operand] = opcode === Opcode.Shl ? ['shl', 'left'] : [`${sign}shr`, 'right'];
  return mapParts(selector, [left], (sources) =>
    emit(selector, mnemonic, `${lanes}, ${lanes}, ${operand}${bits}`, sources, count),
  );
}

/** The value of which this one is the complement, or null. */
function complemented(value: Value): Value | null {
  return value.opcode === Opcode.Xor && splatInteger(value.right)?.signed === -1n ? value.left : null;
}

/** For `(mask & a) | (~mask & b)`, in that order: the mask, a and b. Else null. */
function blendOperands(selector: AArch64Selector, set: Value, clear: Value): Value[] | null {
  if (
    set.opcode !== Opcode.And ||
    clear.opcode !== Opcode.And ||
    !selector.isFoldable(set) ||
    !selector.isFoldable(clear)
  )
    return null;
  for (const [index, operand] of clear.operands.entries()) {
    const mask = complemented(operand);
    if (mask === set.left || mask === set.right)
      return [mask, mask === set.left ? set.right : set.left, clear.operand(1 - index)];
  }
  return null;
}

function logic(selector: AArch64Selector, instruction: BinaryInst): number[] {
  const { opcode, left, right } = instruction;
  const apply = (mnemonic: string, ...operands: Value[]): number[] =>
    mapParts(selector, operands, (sources) => bitwise(selector, mnemonic, ...sources));
  if (complemented(instruction) !== null) return apply('mvn', left);
  for (const [first, second] of [
    [left, right],
    [right, left],
  ]) {
    const inverted = complemented(second);
    if (inverted !== null && opcode !== Opcode.Xor)
      return apply(opcode === Opcode.And ? 'bic' : 'orn', first, inverted);
    const blended = opcode === Opcode.Or ? blendOperands(selector, first, second) : null;
    if (blended !== null) return mapParts(selector, blended, (sources) => blend(selector, 'bsl', ...sources));
    // The halves of a rotation or a funnel shift.
    const [bits, count] = [lanesOf(first), shiftCount(second, Opcode.LShr)];
    if (opcode !== Opcode.Or || count === 0 || shiftCount(first, Opcode.Shl) !== bits - count) continue;
    const lanes = arrangementOf(first);
    return mapParts(selector, [first, (second as BinaryInst).left], (sources) =>
      update(selector, 'usra', `${lanes}, ${lanes}, right${bits}`, sources, count),
    );
  }
  return apply(PACKED_OPERATIONS[opcode]!, left, right);
}

/** The register and lane that hold what a vector has in all its lanes, if it is a splat in this block; else null. */
function repeatedLane(selector: AArch64Selector, vector: Value): [register: number, lane: number] | null {
  if (vector.opcode !== Opcode.ShuffleVector || vector.parent !== selector.current.parent) return null;
  const lane = splatLane(vector);
  if (lane === null || isUndefOrPoison(lane[0])) return null;
  const [source, index] = lane;
  const isInserted =
    source.opcode === Opcode.InsertElement &&
    source.index.kind === ValueKind.ConstantInt &&
    source.index.number === index;
  if (isInserted && extractedLane(source.value) === null) return [selector.register(source.value), 0];
  const count = 128 / lanesOf(vector);
  return [selector.part(source, Math.floor(index / count)), index % count];
}

/** `fmul`, or with `sum` one of `fmla` and `fmls`. These can take a factor from one lane. */
export function multiplyFloats(
  selector: AArch64Selector,
  mnemonic: string,
  left: Value,
  right: Value,
  sum?: Value,
): number[] {
  const [bits, lanes, rightLane] = [lanesOf(left), arrangementOf(left), repeatedLane(selector, right)];
  const lane = rightLane ?? repeatedLane(selector, left);
  const factors = lane === null ? [left, right] : [lane === rightLane ? left : right];
  const shape = `${lanes}, ${lanes}, ${lane === null ? lanes : `v.${LANE_LETTERS[bits]}[factor${bits}]`}`;
  return mapParts(selector, sum === undefined ? factors : [sum, ...factors], (sources) =>
    (sum === undefined ? emit : update)(
      selector,
      mnemonic,
      shape,
      lane === null ? sources : [...sources, lane[0]],
      lane?.[1],
    ),
  );
}

function tryPattern(selector: AArch64Selector, instruction: BinaryInst): number[] | null {
  const { opcode, left, right } = instruction;
  switch (opcode) {
    case Opcode.Add:
      return (
        tryLong(selector, 'addl', left, right) ??
        tryAccumulate(selector, true, left, right) ??
        tryAccumulate(selector, true, right, left)
      );
    case Opcode.Sub:
      if (left.kind === ValueKind.ConstantNull) return lanewise(selector, 'neg', [right]);
      return tryLong(selector, 'subl', left, right) ?? tryAccumulate(selector, false, left, right);
    case Opcode.Mul:
      return (
        tryLong(selector, 'mull', left, right) ??
        (lanesOf(left) === 64 ? mapParts(selector, [left, right], (sources) => multiplyWords(selector, sources)) : null)
      );
    case Opcode.FMul:
      return multiplyFloats(selector, 'fmul', left, right);
    case Opcode.Shl:
    case Opcode.LShr:
    case Opcode.AShr:
      return shift(selector, instruction);
    case Opcode.And:
    case Opcode.Or:
    case Opcode.Xor:
      return logic(selector, instruction);
    default:
      return null;
  }
}

export function computeBinary(selector: AArch64Selector, instruction: BinaryInst): number[] {
  return (
    tryPattern(selector, instruction) ??
    lanewise(selector, PACKED_OPERATIONS[instruction.opcode]!, instruction.operands)
  );
}
