// Where the lanes of a vector come from. Each 128-bit chunk of a shuffle's result is a choice of bytes from some chunks of
// its operands, which a target matches against its instructions.

import {
  type InsertElementInst,
  isUndefOrPoison,
  Opcode,
  type ShuffleVectorInst,
  type Value,
  ValueKind,
  type VectorType,
} from '@tsllvm/ir-core';
import { vectorConstant } from './constants.ts';
import { isPackedVector, laneBitsOf } from './parts.ts';
import type { Selector } from './selector.ts';

export function lanesOf(value: Value): number {
  return laneBitsOf(value.type as VectorType);
}

/** For each lane of the result, `source * lanes + lane`, or -1 if any will do. */
export type Choice = readonly number[];

export function matches(choice: Choice, wanted: (lane: number) => number): boolean {
  return choice.every((chosen, lane) => chosen < 0 || chosen === wanted(lane));
}

/** The same choice in lanes of `size` bytes, or null if it splits one. */
export function inLanes(bytes: Choice, size: number): Choice | null {
  const lanes = new Array<number>(16 / size).fill(-1);
  for (const [position, chosen] of bytes.entries()) {
    if (chosen < 0) continue;
    const [lane, source] = [Math.floor(position / size), Math.floor(chosen / size)];
    if (chosen % size !== position % size || (lanes[lane] >= 0 && lanes[lane] !== source)) return null;
    lanes[lane] = source;
  }
  return lanes;
}

/** The scalar that `value` has in every lane, if it is the usual insertelement and shufflevector. */
export function splatScalar(value: Value): Value | null {
  if (value.kind === ValueKind.ConstantSplat) return value.operands[0];
  if (value.opcode !== Opcode.ShuffleVector || value.mask.some((lane) => lane > 0)) return null;
  const { left } = value;
  return left.opcode === Opcode.InsertElement && left.index.kind === ValueKind.ConstantInt && left.index.number === 0
    ? left.value
    : null;
}

/** A lane of a vector. */
export type Lane = readonly [vector: Value, index: number];

/** The lane that a scalar was extracted from, if that has the same width. */
export function extractedLane(scalar: Value): Lane | null {
  const source = scalar.opcode === Opcode.BitCast ? scalar.value : scalar;
  if (source.opcode !== Opcode.ExtractElement || source.index.kind !== ValueKind.ConstantInt) return null;
  const { vector, index } = source;
  return isPackedVector(vector.type) && source.type.bitWidth !== 1 && index.unsigned < vector.type.length
    ? [vector, index.number]
    : null;
}

/** One out of range gives poison, so any will do. */
export function constantLaneOf(index: Value, vector: Value): number | null {
  return index.kind === ValueKind.ConstantInt ? Number(index.unsigned % BigInt(vector.type.elementCount)) : null;
}

/** Null stands for any value. */
export function shuffledLanes(shuffle: ShuffleVectorInst): (Lane | null)[] {
  const scalar = splatScalar(shuffle);
  const repeated = scalar && extractedLane(scalar);
  const length = shuffle.left.type.elementCount;
  return shuffle.mask.map((chosen): Lane | null => {
    const vector = chosen < length ? shuffle.left : shuffle.right;
    return repeated ?? (chosen < 0 || isUndefOrPoison(vector) ? null : [vector, chosen % length]);
  });
}

/** The one lane that a shuffle repeats, or null. */
export function splatLane(shuffle: ShuffleVectorInst): Lane | null {
  const [first = null, ...others] = shuffledLanes(shuffle).filter((lane) => lane !== null);
  return others.every(([vector, index]) => vector === first![0] && index === first![1]) ? first : null;
}

export interface InsertionChain {
  /** The vector that gives the other lanes, or null if they may hold anything. */
  readonly base: Value | null;
  /** By lane. */
  readonly scalars: readonly (Value | undefined)[];
  /** The same as a shuffle, if each scalar is a lane of a vector. */
  readonly lanes: readonly (Lane | null)[] | null;
}

/** A whole chain of insertions at constant indices, since that is how vectors are built from scalars. */
export function insertionChain(selector: Selector, last: InsertElementInst): InsertionChain {
  const scalars = new Array<Value | undefined>(last.type.elementCount).fill(undefined);
  let base: Value = last;
  while (base.opcode === Opcode.InsertElement && (base === last || selector.isFoldable(base))) {
    const lane = constantLaneOf(base.index, base);
    if (lane === null) break;
    scalars[lane] ??= base.value;
    base = base.vector;
  }
  const isBlank = isUndefOrPoison(base) || !scalars.includes(undefined);
  const lanes = scalars.map((scalar, lane): Lane | null =>
    scalar !== undefined ? extractedLane(scalar) : isBlank ? null : [base, lane],
  );
  const isShuffle = scalars.every((scalar, lane) => scalar === undefined || lanes[lane] !== null);
  return { base: isBlank ? null : base, scalars, lanes: isShuffle ? lanes : null };
}

/** The 128-bit chunks of a vector whose lanes, of `bits` each, come from other vectors. Null stands for any value. */
export function gatherChunks<S extends Selector>(
  selector: S,
  lanes: readonly (Lane | null)[],
  bits: number,
  resizeMask: (mask: Value) => number[],
  chunkOf: (vector: Value, index: number) => number,
  shuffleBytes: (selector: S, sources: readonly number[], bytes: Choice) => number,
): number[] {
  const [size, perChunk] = [bits / 8, 128 / bits];
  const fetched = new Map<Value, number[]>();
  const fetch = (vector: Value, chunk: number): number => {
    const known = fetched.get(vector) ?? (lanesOf(vector) === bits ? [] : resizeMask(vector));
    fetched.set(vector, known);
    known[chunk] ??= chunkOf(vector, chunk);
    return known[chunk];
  };
  const made = new Map<string, number>();
  return Array.from({ length: Math.ceil(lanes.length / perChunk) }, (_, chunk) => {
    const sources: number[] = [];
    const bytes = new Array<number>(16).fill(-1);
    lanes.slice(chunk * perChunk, (chunk + 1) * perChunk).forEach((lane, position) => {
      if (lane === null) return;
      const source = fetch(lane[0], Math.floor(lane[1] / perChunk));
      if (!sources.includes(source)) sources.push(source);
      for (let byte = 0; byte < size; byte++)
        bytes[position * size + byte] = 16 * sources.indexOf(source) + (lane[1] % perChunk) * size + byte;
    });
    const key = `${sources} ${bytes}`;
    if (!made.has(key))
      made.set(
        key,
        sources.length === 0 ? vectorConstant(selector, new Uint8Array(16)) : shuffleBytes(selector, sources, bytes),
      );
    return made.get(key)!;
  });
}
