// Peepholes for the members of aggregates and the lanes of vectors.

import {
  type ExtractElementInst,
  type ExtractValueInst,
  type InsertElementInst,
  type InsertValueInst,
  isBinaryInst,
  Opcode,
  poison,
  type ShuffleVectorInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { sharedIndexCount, simplifyExtractElement, simplifyExtractValue } from '../../analysis/simplify/instruction.ts';
import { isImmediate } from '../../analysis/value/match.ts';
import { extractFromOverflow } from './calls.ts';
import type { Combiner, Rule } from './combiner.ts';

function extractPastInsert(extract: ExtractValueInst, combiner: Combiner): Value | null {
  const source = extract.aggregate;
  if (source.opcode === Opcode.InsertValue) {
    const shared = sharedIndexCount(source.indices, extract.indices);
    if (shared < source.indices.length && shared < extract.indices.length)
      return combiner.setOperand(extract, 0, source.aggregate);
    return shared === source.indices.length && shared < extract.indices.length
      ? combiner.extractValue(source.value, extract.indices.slice(shared))
      : null;
  }
  if (source.opcode !== Opcode.Select) return null;
  const ifTrue = simplifyExtractValue(source.trueValue, extract.indices);
  const ifFalse = ifTrue && simplifyExtractValue(source.falseValue, extract.indices);
  return ifTrue !== null && ifFalse !== null ? combiner.select(source.condition, ifTrue, ifFalse) : null;
}

/** A pair that is put together from the two halves of another is that one. */
function rebuildPair(insert: InsertValueInst): Value | null {
  const { aggregate: inner, type } = insert;
  if (inner.opcode !== Opcode.InsertValue || type.elementCount !== 2 || inner.indices[0] === insert.indices[0])
    return null;
  const origin = ({ value, indices }: InsertValueInst): Value | null =>
    value.opcode === Opcode.ExtractValue &&
    value.indices.length === 1 &&
    indices.length === 1 &&
    value.indices[0] === indices[0]
      ? value.aggregate
      : null;
  const whole = origin(insert);
  return whole?.type === type && origin(inner) === whole ? whole : null;
}

function isCheapLane(vector: Value, index: Value): boolean {
  return isImmediate(vector) || simplifyExtractElement(vector, index) !== null;
}

function extractLane({ vector, index, type }: ExtractElementInst, combiner: Combiner): Value | null {
  if (index.kind !== ValueKind.ConstantInt || vector.type.isScalable) return null;
  const lane = Number(index.unsigned);
  switch (vector.opcode) {
    case Opcode.InsertElement:
      return vector.index.kind === ValueKind.ConstantInt ? combiner.extractElement(vector.vector, index) : null;
    case Opcode.ShuffleVector: {
      const count = vector.left.type.elementCount;
      const picked = vector.mask[lane];
      return combiner.extractElement(picked < count ? vector.left : vector.right, picked % count);
    }
    case Opcode.BitCast: {
      const isFromInteger =
        vector.value.type.kind === TypeKind.Integer && type.bitWidth % 8 === 0 && vector.value.opcode !== Opcode.Load;
      return isFromInteger ? combiner.extractBytes(vector.value, (lane * type.bitWidth) / 8, type) : null;
    }
    default:
      if (
        !isBinaryInst(vector) ||
        !vector.hasOneUse ||
        !(isCheapLane(vector.left, index) || isCheapLane(vector.right, index))
      )
        return null;
      return combiner.binary(
        vector.opcode,
        combiner.extractElement(vector.left, index),
        combiner.extractElement(vector.right, index),
        vector.flags,
      );
  }
}

function overwriteLane(insert: InsertElementInst, combiner: Combiner): Value | null {
  const earlier = insert.vector;
  return earlier.opcode === Opcode.InsertElement && earlier.index === insert.index
    ? combiner.setOperand(insert, 0, earlier.vector)
    : null;
}

/** A shuffle that reads one vector has poison as its second, and then looks through another such. */
function shuffleOneVector(shuffle: ShuffleVectorInst, combiner: Combiner): Value | null {
  const { left, right, mask } = shuffle;
  const count = left.type.elementCount;
  if (left.type.isScalable) return null;
  const none = poison(left.type);
  if (right !== none) {
    const source =
      left === right || mask.every((picked) => picked < count)
        ? left
        : mask.every((picked) => picked < 0 || picked >= count)
          ? right
          : null;
    return (
      source &&
      combiner.shuffle(
        source,
        none,
        mask.map((picked) => picked % count),
      )
    );
  }
  if (left.opcode !== Opcode.ShuffleVector || !left.hasOneUse || left.left.type !== left.type || left.right !== none)
    return null;
  return combiner.shuffle(
    left.left,
    none,
    mask.map((picked) => (picked < 0 || picked >= count ? -1 : left.mask[picked])),
  );
}

export const EXTRACT_VALUE_RULES: readonly Rule<ExtractValueInst>[] = [extractPastInsert, extractFromOverflow];
export const INSERT_VALUE_RULES: readonly Rule<InsertValueInst>[] = [rebuildPair];
export const EXTRACT_ELEMENT_RULES: readonly Rule<ExtractElementInst>[] = [extractLane];
export const INSERT_ELEMENT_RULES: readonly Rule<InsertElementInst>[] = [overwriteLane];
export const SHUFFLE_RULES: readonly Rule<ShuffleVectorInst>[] = [shuffleOneVector];
