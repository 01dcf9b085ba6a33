// Cuts lanes up and puts them together, as `bitcast` and memory do.

import { allOnes } from '@tsllvm/ir-core';
import { type Lane, Poison, Undefined } from '../values.ts';

/** The `width` bits of a number from bit `start` up. */
export function splitLane(lane: Lane, start: number, width: number): Lane {
  if (lane instanceof Poison) return lane;
  const cut = (bits: bigint): bigint => BigInt.asUintN(width, bits >> BigInt(start));
  if (!(lane instanceof Undefined)) return cut(lane as bigint);
  // The same object, since the uses of one frozen value are known by that.
  if (start === 0 && lane.samples.every((sample) => sample <= allOnes(width))) return lane;
  const samples = lane.samples.map(cut);
  if (samples.every((sample) => sample === samples[0])) return samples[0];
  return new Undefined(samples, cut(lane.freeBits), lane.origin, lane.isFrozen);
}

/** The number that pieces of `width` bits make, from the least significant. */
export function joinLanes(pieces: readonly Lane[], width: number): Lane {
  const poison = pieces.find((piece) => piece instanceof Poison);
  if (poison !== undefined) return poison;
  const join = (bitsOf: (piece: Undefined) => bigint, known: bigint): bigint =>
    pieces.reduceRight<bigint>(
      (bits, piece) =>
        (bits << BigInt(width)) | (piece instanceof Undefined ? bitsOf(piece) : (piece as bigint) & known),
      0n,
    );
  const vague = pieces.filter((piece) => piece instanceof Undefined);
  const sample = (index: number): bigint => join(({ samples }) => samples[index % samples.length], -1n);
  if (vague.length === 0) return sample(0);
  const count = vague.reduce((most, { samples }) => Math.max(most, samples.length), 0);
  return new Undefined(
    Array.from({ length: count }, (_, index) => sample(index)),
    join(({ freeBits }) => freeBits, 0n),
    vague[0].origin,
    vague.every(({ isFrozen }) => isFrozen),
  );
}
