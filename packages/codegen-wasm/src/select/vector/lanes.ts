// Moving lanes about. A vector may take any number of v128, of which the last may be partly used.

import { isMaskType } from '@tsllvm/codegen';
import type { ExtractElementInst, InsertElementInst, ShuffleVectorInst, Type, Value } from '@tsllvm/ir-core';
import { TypeKind, ValueKind } from '@tsllvm/ir-core';
import type { Shape } from '../../code/operations.ts';
import type { Builder } from '../../graph/builder.ts';
import type { Node } from '../../graph/graph.ts';
import { zeros } from '../constants.ts';
import type { PartTable } from '../parts.ts';
import type { Nodes, Selector } from '../selector.ts';

export function integerShape(bits: number): Shape {
  return `i${bits}x${128 / bits}` as Shape;
}

export function shapeOf(parts: PartTable, type: Type): Shape {
  const { kind } = type.scalar;
  return kind === TypeKind.Float ? 'f32x4' : kind === TypeKind.Double ? 'f64x2' : integerShape(parts.laneBits(type));
}

/** Makes `length` bytes from those of `sources`, which are numbered through. A byte from -1 may be anything. */
export function gatherBytes(
  builder: Builder,
  sources: Nodes,
  length: number,
  sourceOf: (byte: number) => number,
): Nodes {
  return Array.from({ length: Math.ceil(length / 16) }, (_, register) => {
    const wanted = Array.from({ length: 16 }, (_, byte) =>
      16 * register + byte < length ? sourceOf(16 * register + byte) : -1,
    );
    const [first = 0, ...others] = new Set(wanted.filter((byte) => byte >= 0).map((byte) => byte >> 4));
    // Engines look for shuffles of whole lanes, so a byte that is free stays where it is.
    let lanes = wanted.map((byte, at) => (byte >> 4 === first ? byte & 15 : at));
    let result = sources[first];
    if (others.length === 0 && lanes.some((byte, at) => byte !== at))
      return builder.emit('i8x16', 'shuffle', [result, result], lanes);
    for (const other of others) {
      result = builder.emit(
        'i8x16',
        'shuffle',
        [result, sources[other]],
        wanted.map((byte, at) => (byte >> 4 === other ? 16 + (byte & 15) : lanes[at])),
      );
      lanes = lanes.map((_, at) => at);
    }
    return result;
  });
}

/** Extends or truncates `count` integer lanes. */
export function resizeLanes(
  builder: Builder,
  nodes: Nodes,
  count: number,
  from: number,
  to: number,
  isSigned: boolean,
): Nodes {
  if (to < from)
    return gatherBytes(
      builder,
      nodes,
      (count * to) / 8,
      (byte) => Math.floor((byte * 8) / to) * (from / 8) + (byte % (to / 8)),
    );
  let result = nodes;
  for (let bits = from; bits < to; bits *= 2) {
    const narrow = result;
    result = Array.from({ length: Math.ceil((count * bits) / 64) }, (_, index) => {
      const stem = `extend_${index % 2 === 0 ? 'low' : 'high'}_${integerShape(bits)}_${isSigned ? 's' : 'u'}`;
      return builder.emit(integerShape(2 * bits), stem, [narrow[index >> 1]]);
    });
  }
  return result;
}

/** As `resizeLanes`, for lanes that are all ones or all zeros, which a saturating pack keeps so. */
export function resizeMask(builder: Builder, nodes: Nodes, count: number, from: number, to: number): Nodes {
  let [result, bits] = [nodes, from];
  for (; bits > to; bits /= 2) {
    const [wide, half] = [result, Math.min(bits, 32) / 2];
    result = Array.from({ length: Math.ceil(wide.length / 2) }, (_, index) =>
      builder.emit(integerShape(half), `narrow_${integerShape(2 * half)}_s`, [
        wide[2 * index],
        wide[2 * index + 1] ?? wide[2 * index],
      ]),
    );
  }
  return resizeLanes(builder, result, count, bits, to, true);
}

/** A mask in lanes of that width. */
export function maskAt(selector: Selector, mask: Value, bits: number): Nodes {
  const own = selector.wideMasks.get(mask) ?? { bits: selector.parts.laneBits(mask.type), nodes: selector.all(mask) };
  return resizeMask(selector.builder, own.nodes, mask.type.elementCount, own.bits, bits);
}

/** Makes `mask` of lanes of that width, and keeps those for any user that wants them so. */
export function defineMask(selector: Selector, mask: Value, nodes: Nodes, bits: number): Nodes {
  selector.wideMasks.set(mask, { bits, nodes });
  return maskAt(selector, mask, selector.parts.laneBits(mask.type));
}

export function extractLane({ builder, parts }: Selector, type: Type, nodes: Nodes, lane: number): Nodes {
  if (!parts.isSimd(type)) return nodes.slice(parts.firstOf(type, [lane]), parts.firstOf(type, [lane + 1]));
  const [shape, bits] = [shapeOf(parts, type), parts.laneBits(type)];
  const [node, index] = [nodes[(lane * bits) >> 7], lane % (128 / bits)];
  const isThere =
    node.op.family === shape &&
    (node.op.stem === 'splat' || (node.op.stem === 'replace_lane' && node.immediate === index));
  const scalar = isThere
    ? node.args.at(-1)!
    : builder.emit(shape, bits < 32 ? 'extract_lane_u' : 'extract_lane', [node], index).fits(bits, false);
  return [isMaskType(type) ? builder.resize(scalar, 'i32') : scalar];
}

/** A scalar as a lane holds it. */
function asLane({ builder, parts }: Selector, type: Type, scalar: Node): Node {
  return isMaskType(type)
    ? builder.resize(builder.extend(scalar, 1, true), parts.laneBits(type) === 64 ? 'i64' : 'i32', true)
    : scalar;
}

function insertLane(selector: Selector, type: Type, nodes: Nodes, lane: number, scalar: Nodes): Nodes {
  const { builder, parts } = selector;
  if (!parts.isSimd(type)) return nodes.toSpliced(parts.firstOf(type, [lane]), scalar.length, ...scalar);
  const bits = parts.laneBits(type);
  const register = (lane * bits) >> 7;
  const args = [nodes[register], asLane(selector, type, scalar[0])];
  return nodes.with(register, builder.emit(shapeOf(parts, type), 'replace_lane', args, lane % (128 / bits)));
}

function lanesOf({ elementCount }: Type): number[] {
  return Array.from({ length: elementCount }, (_, lane) => lane);
}

/** With a variable index the lanes have one part, or the legaliser would have taken it. */
export function selectExtractElement(selector: Selector, { vector, index, type }: ExtractElementInst): Nodes {
  const { builder } = selector;
  const nodes = selector.all(vector);
  const at = (lane: number): Nodes => extractLane(selector, vector.type, nodes, lane);
  if (index.kind === ValueKind.ConstantInt)
    return index.unsigned < vector.type.elementCount ? at(Number(index.unsigned)) : zeros(selector, type);
  const wanted = selector.word(index);
  return lanesOf(vector.type)
    .slice(1)
    .reduce((found, lane) => [builder.select(builder.compare('eq', wanted, lane), at(lane)[0], found[0])], at(0));
}

export function selectInsertElement(selector: Selector, { vector, value, index, type }: InsertElementInst): Nodes {
  const { builder, parts } = selector;
  const [nodes, scalar] = [selector.all(vector), selector.all(value)];
  if (parts.isSimd(type) && vector.kind === ValueKind.Poison) return splat(selector, type, scalar[0]);
  if (index.kind === ValueKind.ConstantInt)
    return index.unsigned < type.elementCount
      ? insertLane(selector, type, nodes, Number(index.unsigned), scalar)
      : nodes;
  const wanted = selector.word(index);
  return lanesOf(type).reduce((result, lane) => {
    const chosen = builder.select(
      builder.compare('eq', wanted, lane),
      scalar[0],
      extractLane(selector, type, nodes, lane)[0],
    );
    return insertLane(selector, type, result, lane, [chosen]);
  }, nodes);
}

function splat(selector: Selector, type: Type, scalar: Node): Nodes {
  const node = selector.builder.emit(shapeOf(selector.parts, type), 'splat', [asLane(selector, type, scalar)]);
  return selector.parts.of(type).map(() => node);
}

/** The one lane that a shuffle takes, or -1. */
export function splatLane({ mask }: ShuffleVectorInst): number {
  const lanes = new Set(mask.filter((lane) => lane >= 0));
  return lanes.size === 1 ? [...lanes][0] : -1;
}

export function selectShuffle(selector: Selector, shuffle: ShuffleVectorInst): Nodes {
  const { left, right, mask, type } = shuffle;
  const length = left.type.elementCount;
  const only = splatLane(shuffle);
  if (only >= 0)
    return splat(
      selector,
      type,
      extractLane(selector, left.type, selector.all(only < length ? left : right), only % length)[0],
    );
  const bits = selector.parts.laneBits(type);
  const [a, b] = [left, right].map((side) => (isMaskType(type) ? maskAt(selector, side, bits) : selector.all(side)));
  const size = bits / 8;
  return gatherBytes(selector.builder, [...a, ...b], mask.length * size, (byte) => {
    const lane = mask[Math.floor(byte / size)];
    return lane < 0 ? -1 : (lane < length ? 0 : 16 * a.length) + (lane % length) * size + (byte % size);
  });
}
