// C's three questions about a type, in bytes, for x86-64. `module.dataLayout` answers them for any target.

import { DataLayout, extractedType, type Type, X86_64_DATA_LAYOUT } from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { checkType } from './misuse.ts';

function layoutFor(type: Type): DataLayout {
  checkType(type, 'what is measured');
  return new DataLayout(X86_64_DATA_LAYOUT);
}

export function sizeOf(type: Type): number {
  return layoutFor(type).allocSize(type);
}

export function alignOf(type: Type): number {
  return layoutFor(type).abiAlignment(type);
}

/** The offset of a member of a struct or array; with more indices, of a member of that. */
export function offsetOf(type: Type, ...indices: number[]): number {
  const layout = layoutFor(type);
  if (!indices.every(Number.isInteger) || extractedType(type, indices) === null)
    throw new UsageError(`${type} has no member at [${indices.join(', ')}]: count from 0`);
  let offset = 0;
  let outer = type;
  for (const index of indices) {
    offset += layout.elementOffset(outer, index);
    outer = outer.elementAt(index);
  }
  return offset;
}
