// Vectors made from the lanes of others, and from scalars.

import {
  extractedLane,
  gatherChunks,
  insertionChain,
  type Lane,
  lanesOf,
  shuffledLanes,
  splatConstant,
  splatScalar,
} from '@tsllvm/codegen';
import { type InsertElementInst, Opcode, type ShuffleVectorInst, type Value } from '@tsllvm/ir-core';
import { form } from '../../mc/forms.ts';
import type { AArch64Selector } from '../selector.ts';
import { insertLane, isInVectorRegister, laneRegister } from './elements.ts';
import { arrangement, emit, laneShape } from './emit.ts';
import { maskRegisters } from './masks.ts';
import { copyLane, shuffleBytes } from './permutations.ts';

function gatherLanes(selector: AArch64Selector, lanes: readonly (Lane | null)[], bits: number): number[] {
  // Masks of different lengths have different lanes.
  const resized = (vector: Value): number[] => maskRegisters(selector, vector, bits);
  return gatherChunks(selector, lanes, bits, resized, (vector, chunk) => selector.part(vector, chunk), shuffleBytes);
}

function duplicate(selector: AArch64Selector, scalar: Value, bits: number): number {
  const source = laneRegister(selector, scalar, bits);
  return isInVectorRegister(selector, source)
    ? emit(selector, 'dup', `${arrangement(bits)}, ${laneShape(bits)}`, [source], 0)
    : emit(selector, 'dup', `${arrangement(bits)}, ${bits > 32 ? 'x' : 'w'}`, [source]);
}

function isLaneLoad(selector: AArch64Selector, scalar: Value): boolean {
  return scalar.type.bitWidth !== 1 && selector.isFoldableLoad(scalar);
}

export function computeShuffle(selector: AArch64Selector, shuffle: ShuffleVectorInst): number[] {
  const [scalar, bits] = [splatScalar(shuffle), lanesOf(shuffle)];
  if (scalar === null || extractedLane(scalar) !== null) return gatherLanes(selector, shuffledLanes(shuffle), bits);
  let result: number;
  if (scalar.opcode === Opcode.Load && selector.isFoldable(shuffle.left) && isLaneLoad(selector, scalar)) {
    const opcode = form('ld1r', `list1${arrangement(bits).slice(1)}, [xsp]`);
    result = selector.produce(opcode, selector.vectorTemporary(), [selector.register(scalar.pointer)]);
  } else result = duplicate(selector, scalar, bits);
  return selector.parts.of(shuffle.type).map(() => result);
}

/** A register with the scalar in its first lane. */
function scalarToLane(selector: AArch64Selector, scalar: Value, bits: number): number {
  if (scalar.opcode === Opcode.Load && isLaneLoad(selector, scalar))
    return selector.loadVector(bits / 8, selector.matchAddress(scalar.pointer, bits / 8));
  const source = laneRegister(selector, scalar, bits);
  if (!isInVectorRegister(selector, source)) return selector.toVectorRegister(source, bits);
  const vector = selector.vectorTemporary();
  selector.builder.copy(vector, source);
  return vector;
}

/** Inserts the scalars that there are in `old`, or else in anything. */
function fillRegister(
  selector: AArch64Selector,
  old: number | undefined,
  scalars: readonly (Value | undefined)[],
  bits: number,
): number {
  const present = scalars.filter((scalar) => scalar !== undefined);
  if (present.length === 0) return old ?? splatConstant(selector, 128, 8, 0);
  const [first] = present;
  const isRepeated = old === undefined && scalars.lastIndexOf(first) > 0;
  let vector = old ?? (isRepeated ? duplicate(selector, first, bits) : scalarToLane(selector, first, bits));
  for (const [lane, scalar] of scalars.entries()) {
    if (scalar === undefined || (old === undefined && scalar === first)) continue;
    const [source, count] = [extractedLane(scalar), 128 / bits];
    vector =
      source === null
        ? insertLane(selector, bits, vector, lane, laneRegister(selector, scalar, bits), selector.vectorTemporary())
        : copyLane(
            selector,
            bits,
            vector,
            lane,
            selector.part(source[0], Math.floor(source[1] / count)),
            source[1] % count,
          );
  }
  return vector;
}

/** For an insertion at a constant index. */
export function computeInsertions(selector: AArch64Selector, insert: InsertElementInst): number[] {
  const { base, scalars, lanes } = insertionChain(selector, insert);
  const [bits, count] = [lanesOf(insert), 128 / lanesOf(insert)];
  if (lanes !== null) return gatherLanes(selector, lanes, bits);
  return selector.parts.of(insert.type).map((_, index) => {
    const old = base === null ? undefined : selector.part(base, index);
    return fillRegister(selector, old, scalars.slice(index * count, (index + 1) * count), bits);
  });
}
