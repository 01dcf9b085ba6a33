// Conversions of scalars, and bit casts of anything.

import { type CastInst, Opcode, type Type, type Value } from '@tsllvm/ir-core';
import { bitsIn, type ValueType } from '../code/operations.ts';
import type { Node } from '../graph/graph.ts';
import type { Nodes, Selector } from './selector.ts';

/** Extends or truncates an integer or pointer to another. */
export function resizeInteger(selector: Selector, value: Value, type: Type, isSigned: boolean): Nodes {
  const { builder, layout } = selector;
  const parts = selector.parts.of(type);
  if (layout.sizeInBits(type) <= layout.sizeInBits(value.type)) {
    const limbs = selector.all(value);
    return parts.map((part, index) => builder.resize(limbs[index], part.type));
  }
  const limbs = selector.extended(value, isSigned).map((limb) => builder.resize(limb, parts[0].type, isSigned));
  if (limbs.length === parts.length) return limbs;
  const fill = isSigned ? builder.binary('shr_s', limbs.at(-1)!, 63) : builder.constant('i64', 0);
  return parts.map((_, index) => limbs[index] ?? fill);
}

function integerLike(type: ValueType): ValueType {
  return bitsIn(type) === 32 ? 'i32' : 'i64';
}

/** A value's bits in limbs of 64. No part straddles two. */
function toLimbs(selector: Selector, value: Value): Nodes {
  const { builder } = selector;
  const nodes = selector.all(value);
  if (nodes[0].type === 'v128')
    return nodes.flatMap((node) => [0, 1].map((lane) => builder.emit('i64x2', 'extract_lane', [node], lane)));
  const limbs: Node[] = [];
  for (const [index, { type, bits, offset }] of selector.parts.of(value.type).entries()) {
    const piece = builder.resize(
      builder.extend(builder.reinterpret(nodes[index], integerLike(type)), bits, false),
      'i64',
    );
    limbs[offset >> 3] = builder.binary('or', builder.binary('shl', piece, 8 * (offset & 7)), limbs[offset >> 3] ?? 0);
  }
  return limbs;
}

function fromLimbs({ builder, parts }: Selector, limbs: Nodes, type: Type): Nodes {
  return parts.of(type).map(({ type, bits, offset }) => {
    const limb = limbs[offset >> 3];
    if (type !== 'v128')
      return builder.reinterpret(
        builder.resize(builder.binary('shr_u', limb, 8 * (offset & 7)), integerLike(type)),
        type,
      );
    const low = builder.emit('i64x2', 'splat', [limb]);
    return bits <= 64 ? low : builder.emit('i64x2', 'replace_lane', [low, limbs[(offset >> 3) + 1]], 1);
  });
}

export function selectBitCast(selector: Selector, { value, type }: CastInst): Nodes {
  const [from, to] = [selector.parts.of(value.type), selector.parts.of(type)];
  const isAlike =
    from.length === to.length && bitsIn(from[0].type) === bitsIn(to[0].type) && from[0].bits === to[0].bits;
  return isAlike
    ? selector.all(value).map((node, index) => selector.builder.reinterpret(node, to[index].type))
    : fromLimbs(selector, toLimbs(selector, value), type);
}

/** What is out of range gives the nearest integer, or without the instruction for that, zero. It never traps. */
export function floatToInteger(selector: Selector, value: Node, type: ValueType, isSigned: boolean): Node {
  const { builder } = selector;
  const from = value.type!;
  const suffix = `${from}_${isSigned ? 's' : 'u'}`;
  if (selector.has('nontrapping-fptoint')) return builder.emit(type, `trunc_sat_${suffix}`, [value]);
  const whole = builder.emit(from, 'trunc', [value]);
  const powerOfTwo = (exponent: number): Node =>
    builder.constant(from, from === 'f32' ? BigInt(127 + exponent) << 23n : BigInt(1023 + exponent) << 52n);
  const [zero, limit] = [builder.constant(from, 0), powerOfTwo(bitsIn(type) - (isSigned ? 1 : 0))];
  const fits = builder.binary(
    'and',
    builder.compare('lt', whole, limit),
    builder.compare('ge', whole, isSigned ? builder.emit(from, 'neg', [limit]) : zero),
  );
  return builder.emit(type, `trunc_${suffix}`, [builder.select(fits, whole, zero)]);
}

export function selectCast(selector: Selector, cast: CastInst): Nodes {
  const { builder } = selector;
  const { opcode, value, type } = cast;
  const to = selector.parts.of(type)[0].type;
  switch (opcode) {
    case Opcode.BitCast:
      return selectBitCast(selector, cast);
    case Opcode.FPExt:
      return [builder.emit(to, 'promote_f32', selector.all(value))];
    case Opcode.FPTrunc:
      return [builder.emit(to, 'demote_f64', selector.all(value))];
    case Opcode.FPToSI:
    case Opcode.FPToUI:
      return [floatToInteger(selector, selector.one(value), to, opcode === Opcode.FPToSI)];
    case Opcode.SIToFP:
    case Opcode.UIToFP: {
      const [integer] = selector.extended(value, opcode === Opcode.SIToFP);
      // The signed conversion is the quicker one.
      const isSigned = opcode === Opcode.SIToFP || integer.activeBits < bitsIn(integer.type!);
      return [builder.emit(to, `convert_${integer.type}_${isSigned ? 's' : 'u'}`, [integer])];
    }
    default:
      return resizeInteger(selector, value, type, opcode === Opcode.SExt);
  }
}
