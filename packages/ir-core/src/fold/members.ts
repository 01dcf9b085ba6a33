// Operations that pick or rearrange the members of vectors and aggregates.

import {
  type Constant,
  constantAggregate,
  constantElement,
  constantNull,
  constantSplat,
  isNullValue,
  isUndefOrPoison,
  poison,
  undef,
  ValueKind,
  type VectorType,
} from '../model/index.ts';
import { mapLanes, membersOf, splatValue } from './lanes.ts';

/** `insertvalue` into a huge `zeroinitializer` would spell out every member. */
export const MAX_EXPANDED_MEMBERS = 1 << 16;

export function foldExtractElement(vector: Constant, index: Constant): Constant | null {
  const type = vector.type as VectorType;
  if (vector.kind === ValueKind.Poison || isUndefOrPoison(index)) return poison(type.element);
  if (vector.kind === ValueKind.Undef) return undef(type.element);
  if (index.kind !== ValueKind.ConstantInt) return null;
  if (index.unsigned >= type.length) return type.isScalable ? null : poison(type.element);
  return constantElement(vector, Number(index.unsigned));
}

export function foldInsertElement(vector: Constant, element: Constant, index: Constant): Constant | null {
  const type = vector.type as VectorType;
  if (isUndefOrPoison(index)) return poison(type);
  if (isNullValue(vector) && isNullValue(element)) return vector;
  if (index.kind !== ValueKind.ConstantInt || type.isScalable) return null;
  return index.unsigned >= type.length ? poison(type) : foldInsertValue(vector, element, [Number(index.unsigned)]);
}

/** -1 in `mask` is a poison lane. */
export function foldShuffleVector(a: Constant, b: Constant, mask: readonly number[]): Constant | null {
  const { context, element, length, isScalable } = a.type as VectorType;
  const type = context.vectorType(element, mask.length, isScalable);
  if (mask.every((source) => source < 0)) return poison(type);
  const lanes = mask.map((source) =>
    source < 0 ? poison(element) : source < length ? constantElement(a, source) : constantElement(b, source - length),
  );
  if (lanes.includes(null)) return null;
  return isScalable ? constantSplat(type, lanes[0]!) : constantAggregate(type, lanes as Constant[]);
}

export function foldExtractValue(aggregate: Constant, indices: readonly number[]): Constant | null {
  let member: Constant | null = aggregate;
  for (const index of indices) member &&= constantElement(member, index);
  return member;
}

export function foldInsertValue(aggregate: Constant, value: Constant, indices: readonly number[]): Constant | null {
  const levels: { outer: Constant; members: Constant[] }[] = [];
  let outer = aggregate;
  for (const index of indices) {
    const members = outer.type.elementCount > MAX_EXPANDED_MEMBERS ? null : membersOf(outer);
    if (members === null) return null;
    levels.push({ outer, members });
    outer = members[index];
  }
  return levels.reduceRight(
    (inner, { outer, members }, level) => constantAggregate(outer.type, members.with(indices[level], inner)),
    value,
  );
}

/** Whether no undef, poison or expression, which could be poison, lies within. */
function isFullyDefined(constant: Constant): boolean {
  const reached = new Set([constant]);
  for (const part of reached) {
    if (isUndefOrPoison(part) || part.kind === ValueKind.ConstantExpression) return false;
    if (part.kind === ValueKind.ConstantAggregate || part.kind === ValueKind.ConstantSplat)
      for (const operand of part.operands) reached.add(operand);
  }
  return true;
}

export function foldSelect(condition: Constant, ifTrue: Constant, ifFalse: Constant): Constant | null {
  const whole = condition.type.isVector() ? splatValue(condition) : condition;
  if (whole?.kind === ValueKind.ConstantInt) return whole.number === 0 ? ifFalse : ifTrue;
  if (condition.kind === ValueKind.Poison) return poison(ifTrue.type);
  if (condition.kind === ValueKind.Undef) return isUndefOrPoison(ifTrue) ? ifTrue : ifFalse;
  if (ifTrue === ifFalse || ifFalse.kind === ValueKind.Poison) return ifTrue;
  if (ifTrue.kind === ValueKind.Poison) return ifFalse;
  if (!condition.type.isVector()) return null;
  return mapLanes(ifTrue.type, [condition, ifTrue, ifFalse], ([lane, a, b]) => foldSelect(lane, a, b));
}

export function foldFreeze(value: Constant): Constant | null {
  if (isFullyDefined(value)) return value;
  return isUndefOrPoison(value)
    ? constantNull(value.type)
    : mapLanes(value.type, [value], ([lane]) => foldFreeze(lane));
}
