// Each 128-bit chunk of a shuffle's result is a choice of bytes from some chunks of its operands. The choice is
// matched against the single instructions that could make it, widest lanes first. What none can make is built from
// byte shifts and masks, which SSE2 has for any pattern.

import {
  type Choice,
  extractedLane,
  gatherChunks,
  inLanes,
  type Lane,
  lanesOf,
  matches,
  shuffledLanes,
  splatScalar,
  vectorConstant,
} from '@tsllvm/codegen';
import { Opcode, type ShuffleVectorInst, type Value } from '@tsllvm/ir-core';
import { Feature, form, type Mnemonic } from '../../mc/index.ts';
import { matchAddress } from '../address.ts';
import type { X86Selector } from '../selector.ts';
import { scalarToLane } from './elements.ts';
import { chunkOf, defineChunks, laneSuffix, packed, shuffleDwords, toChunks } from './emit.ts';
import { maskRegisters } from './masks.ts';
import { UNPACK_HIGH, UNPACK_LOW } from './resize.ts';

function orderOf(four: Choice): number {
  return four.reduce((order, chosen, lane) => order | (((chosen < 0 ? lane : chosen) & 3) << (2 * lane)), 0);
}

function tryUnpack(selector: X86Selector, sources: readonly number[], bytes: Choice): number | null {
  for (const size of [8, 4, 2, 1]) {
    const lanes = inLanes(bytes, size);
    const count = 16 / size;
    for (let variant = 0; lanes !== null && variant < 4; variant++) {
      const isHigh = (variant & 1) === 1;
      const pair = sources.length === 1 ? [0, 0] : variant < 2 ? [0, 1] : [1, 0];
      if (!matches(lanes, (lane) => pair[lane & 1] * count + (lane >> 1) + (isHigh ? count / 2 : 0))) continue;
      return packed(selector, (isHigh ? UNPACK_HIGH : UNPACK_LOW)[size * 8], sources[pair[0]], sources[pair[1]]);
    }
  }
  return null;
}

/** Every other word or byte of two registers. */
function tryPack(selector: X86Selector, [first, second = first]: readonly number[], bytes: Choice): number | null {
  const words = inLanes(bytes, 2);
  for (const phase of [0, 1]) {
    if (words !== null && matches(words, (lane) => 2 * lane + phase)) {
      const ready = (source: number): number =>
        packed(selector, 'psrad', phase ? source : packed(selector, 'pslld', source, null, 16), null, 16);
      return packed(selector, 'packssdw', ready(first), ready(second));
    }
    if (matches(bytes, (lane) => 2 * lane + phase)) {
      const ready = (source: number): number =>
        packed(selector, 'psrlw', phase ? source : packed(selector, 'psllw', source, null, 8), null, 8);
      return packed(selector, 'packuswb', ready(first), ready(second));
    }
  }
  return null;
}

/** Gathers at most two dwords into each half, then orders the words within the halves. */
function tryWords(selector: X86Selector, source: number, words: Choice): number | null {
  const halves = [words.slice(0, 4), words.slice(4)];
  const dwords = halves.map((half) => [...new Set(half.filter((word) => word >= 0).map((word) => word >> 1))].sort());
  if (dwords.some((needed) => needed.length > 2)) return null;
  const gathered = dwords.map((needed, half) =>
    needed.every((dword) => dword >> 1 === half) ? [2 * half, 2 * half + 1] : [needed[0], needed[1] ?? needed[0]],
  );
  let result = matches(gathered.flat(), (lane) => lane)
    ? source
    : shuffleDwords(selector, source, orderOf(gathered.flat()));
  halves.forEach((half, index) => {
    const within = half.map((word) => (word < 0 ? -1 : 2 * gathered[index].indexOf(word >> 1) + (word & 1)));
    if (!matches(within, (lane) => lane))
      result = packed(selector, index === 0 ? 'pshuflw' : 'pshufhw', result, null, orderOf(within));
  });
  return result;
}

function shiftBytes(selector: X86Selector, source: number, distance: number): number {
  return distance === 0
    ? source
    : packed(selector, distance > 0 ? 'psrldq' : 'pslldq', source, null, Math.abs(distance));
}

function distancesOf(bytes: Choice): number[] {
  return [...new Set(bytes.flatMap((chosen, position) => (chosen < 0 ? [] : [(chosen % 16) - position])))];
}

function keepBytes(selector: X86Selector, source: number, isKept: (position: number) => boolean): number {
  return packed(
    selector,
    'pand',
    source,
    vectorConstant(
      selector,
      Uint8Array.from({ length: 16 }, (_, position) => (isKept(position) ? 0xff : 0)),
    ),
  );
}

function combine(selector: X86Selector, pieces: readonly number[]): number {
  return pieces.reduce((sum, piece) => packed(selector, 'por', sum, piece));
}

/** Bytes that are not chosen become zero. */
function permuteBytes(selector: X86Selector, source: number, bytes: Choice): number {
  return packed(
    selector,
    'pshufb',
    source,
    vectorConstant(
      selector,
      Uint8Array.from(bytes, (chosen) => (chosen < 0 ? 0x80 : chosen)),
    ),
  );
}

function shuffleOne(selector: X86Selector, source: number, bytes: Choice): number {
  const distances = distancesOf(bytes);
  if (distances.every((distance) => distance === 0)) return source;
  const dwords = inLanes(bytes, 4);
  if (dwords !== null) return shuffleDwords(selector, source, orderOf(dwords));
  if (distances.length === 1) return shiftBytes(selector, source, distances[0]);
  const unpacked = tryUnpack(selector, [source], bytes);
  if (unpacked !== null) return unpacked;
  if (selector.has(Feature.Ssse3)) return permuteBytes(selector, source, bytes);
  const words = inLanes(bytes, 2);
  const simple = (words && tryWords(selector, source, words)) ?? tryPack(selector, [source], bytes);
  if (simple !== null) return simple;
  // Bytes that come in equal pairs are words of the source with each byte doubled.
  const pairs = Array.from({ length: 8 }, (_, word) => Math.max(bytes[2 * word], bytes[2 * word + 1]));
  if (matches(bytes, (position) => pairs[position >> 1]) && pairs.every((byte) => byte < 8)) {
    const doubled = tryWords(selector, packed(selector, 'punpcklbw', source, source), pairs);
    if (doubled !== null) return doubled;
  }
  return combine(
    selector,
    distances.map((distance) =>
      keepBytes(
        selector,
        shiftBytes(selector, source, distance),
        (position) => bytes[position] >= 0 && bytes[position] - position === distance,
      ),
    ),
  );
}

function tryTwo(selector: X86Selector, sources: readonly number[], bytes: Choice): number | null {
  const unpacked = tryUnpack(selector, sources, bytes);
  if (unpacked !== null) return unpacked;
  const words = inLanes(bytes, 2);
  if (words !== null && selector.has(Feature.Sse41) && words.every((word, lane) => word < 0 || word % 8 === lane)) {
    return packed(
      selector,
      'pblendw',
      sources[0],
      sources[1],
      words.reduce((mask, word, lane) => mask | (word >= 8 ? 1 << lane : 0), 0),
    );
  }
  const dwords = inLanes(bytes, 4);
  if (dwords === null) return tryPack(selector, sources, bytes);
  // shufps takes its low half from one register and its high half from another. A half that needs both is made first.
  const order = dwords.slice();
  const [low, high] = [0, 2].map((at) => {
    const [first, second] = [
      dwords[at] < 0 ? dwords[at + 1] : dwords[at],
      dwords[at + 1] < 0 ? dwords[at] : dwords[at + 1],
    ];
    if (first >> 2 === second >> 2) return sources[Math.max(first, 0) >> 2];
    order.splice(at, 2, 0, 2);
    return packed(
      selector,
      'shufps',
      sources[first >> 2],
      sources[second >> 2],
      orderOf([first, first, second, second]),
    );
  });
  return packed(selector, 'shufps', low, high, orderOf(order));
}

/** The register whose bytes are chosen from those of `sources`. */
export function shuffleBytes(selector: X86Selector, sources: readonly number[], bytes: Choice): number {
  if (sources.length === 1) return shuffleOne(selector, sources[0], bytes);
  const paired = sources.length === 2 ? tryTwo(selector, sources, bytes) : null;
  if (paired !== null) return paired;
  return combine(
    selector,
    sources.map((source, index) => {
      const own = bytes.map((chosen) => (chosen >> 4 === index ? chosen % 16 : -1));
      return selector.has(Feature.Ssse3)
        ? permuteBytes(selector, source, own)
        : keepBytes(selector, shuffleOne(selector, source, own), (position) => own[position] >= 0);
    }),
  );
}

function broadcast(selector: X86Selector, shuffle: ShuffleVectorInst, scalar: Value): void {
  const parts = selector.parts.of(shuffle.type);
  const bits = lanesOf(shuffle);
  const mnemonic: Mnemonic = `vpbroadcast${laneSuffix(bits)}`;
  const result = selector.machine.newRegister(parts[0].registerClass);
  const destination = parts[0].bits > 128 ? 'y' : 'x';
  if (
    scalar.opcode === Opcode.Load &&
    scalar.type.bitWidth > 1 &&
    selector.isFoldable(shuffle.left) &&
    selector.isFoldableLoad(scalar)
  ) {
    const address = matchAddress(selector, scalar.pointer);
    selector.builder
      .emit(form(mnemonic, `${destination}m`))
      .def(result)
      .memory(address);
  } else selector.move(form(mnemonic, `${destination}x`), scalarToLane(selector, scalar), result);
  selector.defineParts(
    shuffle,
    parts.map(() => result),
  );
}

export function gatherLanes(selector: X86Selector, lanes: readonly (Lane | null)[], bits: number): number[] {
  // Masks of different lengths have different lanes.
  const resized = (vector: Value): number[] =>
    toChunks(selector, maskRegisters(selector, vector, bits), vector.type.elementCount * bits);
  return gatherChunks(
    selector,
    lanes,
    bits,
    resized,
    (vector, chunk) => chunkOf(selector, vector, chunk),
    shuffleBytes,
  );
}

export function selectShuffle(selector: X86Selector, shuffle: ShuffleVectorInst): void {
  const scalar = splatScalar(shuffle);
  const repeated = scalar && extractedLane(scalar);
  if (scalar !== null && selector.has(Feature.Avx2) && (repeated === null || shuffle.type.bitWidth > 128)) {
    broadcast(selector, shuffle, scalar);
    return;
  }
  defineChunks(selector, shuffle, gatherLanes(selector, shuffledLanes(shuffle), lanesOf(shuffle)));
}
