// extractelement and insertelement on packed vectors.

import {
  Address,
  constantLaneOf,
  displaced,
  insertionChain,
  lanesOf,
  loadInteger,
  PartKind,
  signExtended,
  sizeOfClass,
  splatConstant,
  storeInteger,
  zeroExtended,
} from '@tsllvm/codegen';
import { type ExtractElementInst, type InsertElementInst, Opcode, type Value } from '@tsllvm/ir-core';
import { Feature } from '../../mc/index.ts';
import { matchAddress } from '../address.ts';
import { loadVector, storeVector, toIntegerRegister, toVectorRegister } from '../memory.ts';
import type { X86Selector } from '../selector.ts';
import { chunkOf, chunksOf, defineChunks, laneSuffix, packed } from './emit.ts';
import { UNPACK_LOW } from './resize.ts';
import { gatherLanes, shuffleBytes } from './shuffles.ts';

function isInIntegerRegister(selector: X86Selector, scalar: Value): boolean {
  return selector.parts.of(scalar.type)[0].kind === PartKind.Integer;
}

/** An integer as its lane holds it: a mask's lanes are all ones or all zeros. */
function laneInteger(selector: X86Selector, scalar: Value): number {
  return scalar.type.bitWidth === 1 ? signExtended(selector, scalar, 64) : selector.register(scalar);
}

/** A vector register with the scalar in its first lane. */
export function scalarToLane(selector: X86Selector, scalar: Value): number {
  const bits = scalar.type.bitWidth || 64;
  if (scalar.opcode === Opcode.Load && bits >= 32 && selector.isFoldableLoad(scalar))
    return loadVector(selector, bits / 8, matchAddress(selector, scalar.pointer));
  if (isInIntegerRegister(selector, scalar))
    return toVectorRegister(selector, laneInteger(selector, scalar), bits === 1 ? 64 : bits);
  const lane = selector.vectorTemporary();
  selector.builder.copy(lane, selector.register(scalar));
  return lane;
}

/** Stores a vector, and returns where it is and where the lane at a variable index is. */
function spill(selector: X86Selector, vector: Value, index: Value): [whole: Address, lane: Address] {
  const parts = selector.parts.of(vector.type);
  const size = lanesOf(vector) / 8;
  // An index out of range gives poison, but must not reach outside the buffer.
  const span = 2 ** Math.ceil(Math.log2(vector.type.elementCount));
  const whole = selector.scratch(Math.max(span * size, parts.length * sizeOfClass(parts[0].registerClass)), 16);
  for (const [at, part] of parts.entries())
    storeVector(selector, sizeOfClass(part.registerClass), displaced(whole, part.offset), selector.part(vector, at));
  const position = selector.withImmediate('and', 32, zeroExtended(selector, index, 32), span - 1, selector.temporary());
  return [whole, Object.assign(new Address(), whole, { indexRegister: position, scale: size })];
}

export function selectExtractElement(selector: X86Selector, extract: ExtractElementInst): void {
  const { vector, index } = extract;
  const bits = lanesOf(vector);
  const size = bits / 8;
  const result = selector.result(extract);
  const isInteger = isInIntegerRegister(selector, extract);
  const position = constantLaneOf(index, vector);
  if (position === null) {
    (isInteger ? loadInteger : loadVector)(
      selector,
      extract.type.bitWidth === 1 ? 1 : size,
      spill(selector, vector, index)[1],
      result,
    );
    return;
  }
  const chunk = chunkOf(selector, vector, Math.floor((position * bits) / 128));
  const lane = position % (128 / bits);
  if (isInteger && lane > 0 && (bits === 16 || selector.has(Feature.Sse41)) && extract.type.bitWidth !== 1) {
    selector
      .pure(selector.sse(`pextr${laneSuffix(bits)}`, 'rxi'))
      .def(result)
      .use(chunk)
      .immediate(lane);
    return;
  }
  const first = shuffleBytes(
    selector,
    [chunk],
    Array.from({ length: 16 }, (_, byte) => (byte < size ? lane * size + byte : -1)),
  );
  if (isInteger) toIntegerRegister(selector, first, extract.type.bitWidth === 1 ? 32 : bits, result);
  else selector.builder.copy(result, first);
}

function insertLane(selector: X86Selector, chunk: number, bits: number, lane: number, scalar: Value): number {
  if (isInIntegerRegister(selector, scalar) && (bits === 16 || selector.has(Feature.Sse41))) {
    const [source, result] = [laneInteger(selector, scalar), selector.vectorTemporary()];
    selector
      .sseUpdate(`pinsr${laneSuffix(bits)}`, 'xri', result, chunk)
      .use(source)
      .immediate(lane);
    return result;
  }
  const size = bits / 8;
  const bytes = Array.from({ length: 16 }, (_, byte) => (Math.floor(byte / size) === lane ? 16 + (byte % size) : byte));
  return shuffleBytes(selector, [chunk, scalarToLane(selector, scalar)], bytes);
}

/** Interleaves scalars pairwise into one chunk. The lanes of missing ones hold anything. */
function buildChunk(selector: X86Selector, scalars: readonly (Value | undefined)[], bits: number): number | undefined {
  const [first] = scalars;
  if (first !== undefined && scalars.every((scalar) => scalar === first || scalar === undefined)) {
    const isAlone = scalars.lastIndexOf(first) === 0;
    return shuffleBytes(
      selector,
      [scalarToLane(selector, first)],
      Array.from({ length: 16 }, (_, byte) => (isAlone ? -1 : byte % (bits / 8))),
    );
  }
  let level = scalars.map((scalar) => scalar && scalarToLane(selector, scalar));
  for (let width = bits; level.length > 1; width *= 2) {
    const pieces = level;
    level = Array.from({ length: Math.ceil(pieces.length / 2) }, (_, index) => {
      const [low, high] = [pieces[2 * index], pieces[2 * index + 1]];
      return high === undefined ? low : packed(selector, UNPACK_LOW[width], low ?? high, high);
    });
  }
  return level[0];
}

function insertAtVariable(selector: X86Selector, insert: InsertElementInst): void {
  const [whole, lane] = spill(selector, insert.vector, insert.index);
  const size = lanesOf(insert) / 8;
  if (isInIntegerRegister(selector, insert.value))
    storeInteger(selector, size, lane, laneInteger(selector, insert.value));
  else storeVector(selector, size, lane, selector.register(insert.value));
  for (const [index, part] of selector.parts.of(insert.type).entries()) {
    loadVector(
      selector,
      sizeOfClass(part.registerClass),
      displaced(whole, part.offset),
      selector.result(insert) + index,
    );
  }
}

export function selectInsertElement(selector: X86Selector, insert: InsertElementInst): void {
  if (constantLaneOf(insert.index, insert) === null) {
    insertAtVariable(selector, insert);
    return;
  }
  const bits = lanesOf(insert);
  const perChunk = 128 / bits;
  const { base, scalars, lanes } = insertionChain(selector, insert);
  if (lanes !== null) {
    defineChunks(selector, insert, gatherLanes(selector, lanes, bits));
    return;
  }
  const old = base === null ? [] : chunksOf(selector, base);
  const chunks = Array.from({ length: Math.ceil(scalars.length / perChunk) }, (_, index) => {
    const own = scalars.slice(index * perChunk, (index + 1) * perChunk);
    if (base === null) return buildChunk(selector, own, bits) ?? splatConstant(selector, 128, 32, 0);
    return own.reduce(
      (chunk, scalar, lane) => (scalar === undefined ? chunk : insertLane(selector, chunk, bits, lane, scalar)),
      old[index],
    );
  });
  defineChunks(selector, insert, chunks);
}
