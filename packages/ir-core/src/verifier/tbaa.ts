// Type-based alias analysis has two formats. In the usual one a type is `!{name, (field type, offset)*}`; in the
// sized one it is `!{parent, size, name, (field type, offset, size)*}`. A tag is `!{base type, access type, offset,
// size in the sized format, optional immutability}`.

import type { MDNode } from '../metadata/index.ts';
import { check } from './problem.ts';
import type { ModuleState } from './state.ts';
import { integerAt } from './values.ts';

function isScalarType({ soundScalarTypes }: ModuleState, type: MDNode): boolean {
  if (soundScalarTypes.has(type.id)) return true;
  if (type.operands.length > 3) return false;
  const seen = new Set<MDNode>();
  for (let node: MDNode | null = type; node !== null && !seen.has(node); ) {
    seen.add(node);
    const { length } = node.operands;
    if (node.stringAt(0) === null || (length !== 2 && (length !== 3 || integerAt(node, 2)?.number !== 0))) return false;
    node = node.nodeAt(1);
    if (node !== null && node.operands.length < 2) return soundScalarTypes.add(type.id);
  }
  return false;
}

class TypeFormat {
  readonly firstField: number;
  readonly fieldSize: number;

  constructor(readonly isSized: boolean) {
    this.firstField = isSized ? 3 : 1;
    this.fieldSize = isSized ? 3 : 2;
  }

  /** Checks a type, and gives the width of its offsets; 0 if it has none. */
  check(state: ModuleState, type: MDNode): number {
    const { length } = type.operands;
    if (length === 2) {
      check(isScalarType(state, type), type, 'a TBAA type with two operands must be a valid scalar type');
      return 0;
    }
    const width = integerAt(type, this.firstField + 1)?.type.bitWidth ?? 0;
    const key = 2 * type.id + Number(this.isSized);
    if (state.soundAccessTypes.has(key)) return width;
    if (this.isSized) {
      check(length % 3 === 0, type, 'the number of operands of a sized TBAA type must be a multiple of 3');
      check(integerAt(type, 1), type, 'the size of a TBAA type must be a constant');
    } else {
      check(length % 2 === 1, type, 'a TBAA struct type must have an odd number of operands');
      check(type.stringAt(0) !== null, type, 'the first operand of a TBAA struct type must be a string');
    }
    let previous = 0n;
    for (let index = this.firstField; index < length; index += this.fieldSize) {
      const offset = integerAt(type, index + 1);
      check(type.nodeAt(index), type, 'each field of a TBAA struct type must be a node');
      check(offset, type, 'the offsets in a TBAA struct type must be constants');
      check(offset.type.bitWidth === width, type, 'the offsets in a TBAA struct type must have one width');
      check(offset.unsigned >= previous, type, 'the offsets in a TBAA struct type must be increasing');
      check(!this.isSized || integerAt(type, index + 2), type, 'the sizes in a TBAA struct type must be constants');
      previous = offset.unsigned;
    }
    state.soundAccessTypes.add(key);
    return width;
  }

  /** The field that holds `offset`, and where that starts. A scalar leads to its parent. */
  fieldAt(type: MDNode, offset: bigint, tag: MDNode): [field: MDNode | null, start: bigint] {
    const count = Math.floor((type.operands.length - this.firstField) / this.fieldSize);
    if (count <= 0) return [type.nodeAt(type.operands.length === 2 ? 1 : 0), 0n];
    const startOf = (field: number): bigint => integerAt(type, this.firstField + field * this.fieldSize + 1)!.unsigned;
    check(startOf(0) <= offset, tag, 'a TBAA struct type has no field at the offset of this tag');
    let low = 0;
    for (let high = count; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if (startOf(middle) <= offset) low = middle;
      else high = middle;
    }
    return [type.nodeAt(this.firstField + low * this.fieldSize), startOf(low)];
  }
}

function checkPath(state: ModuleState, tag: MDNode, format: TypeFormat): void {
  const accessType = tag.nodeAt(1);
  const start = integerAt(tag, 2);
  check(start, tag, 'the offset of a TBAA tag must be an integer constant');
  const path = new Set<MDNode>();
  let offset = start.unsigned;
  for (let type = tag.nodeAt(0); type !== null && type.operands.length >= 2; ) {
    check(!path.has(type), tag, 'the struct path of this TBAA tag has a cycle');
    path.add(type);
    const width = format.check(state, type);
    if (offset !== 0n)
      check(
        type !== accessType && !isScalarType(state, type),
        tag,
        'the offset of a TBAA tag must be used up where it reaches a scalar',
      );
    check(
      width === start.type.bitWidth || width === 0,
      tag,
      'the offset of a TBAA tag must have the width of the offsets in its types',
    );
    if (format.isSized && type === accessType) return;
    const [field, fieldStart] = format.fieldAt(type, offset, tag);
    type = field;
    offset -= fieldStart;
  }
  check(path.has(accessType!), tag, 'the access type of this TBAA tag is not on its struct path');
}

export function checkAccessTag(state: ModuleState, tag: MDNode): void {
  if (state.soundAccessTags.has(tag.id)) return;
  const { length } = tag.operands;
  check(length > 0, tag, 'a TBAA tag cannot be empty');
  check(
    tag.nodeAt(0) !== null && length >= 3,
    tag,
    'a TBAA tag must be a struct path: a base type, an access type and an offset',
  );
  const accessType = tag.nodeAt(1);
  const isSized = accessType !== null && accessType.operands.length >= 3 && accessType.nodeAt(0) !== null;
  const required = isSized ? 4 : 3;
  check(
    length === required || length === required + 1,
    tag,
    `this TBAA tag must have either ${required} or ${required + 1} operands`,
  );
  if (isSized) check(integerAt(tag, 3), tag, 'the access size of a TBAA tag must be a constant');
  if (length > required)
    check(
      (integerAt(tag, required)?.unsigned ?? 2n) < 2n,
      tag,
      'the immutability flag of a TBAA tag must be the constant 0 or 1',
    );
  check(accessType !== null, tag, 'the access type of a TBAA tag must be a node');
  check(isSized || isScalarType(state, accessType), tag, 'the access type of a TBAA tag must be a valid scalar type');
  checkPath(state, tag, new TypeFormat(isSized));
  state.soundAccessTags.add(tag.id);
}
