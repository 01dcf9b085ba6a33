// Cuts an alloca into partitions, and chooses the type in which each is held.

import {
  type AllocaInst,
  type DataLayout,
  filledArray,
  lastAtOrBelow,
  Opcode,
  type Type,
  TypeKind,
} from '@tsllvm/ir-core';
import { accessedType } from '../../analysis/memory/pointers.ts';
import { isWholeBytes } from '../../utils/folding-builder.ts';
import type { AllocaUses, Slice } from './slices.ts';

/** An integer access that would fall into more pieces than this is kept whole, and its parts are shifted out. */
const MAX_INTEGER_PIECES = 4;
const MAX_WIDENED_BYTES = 16;
/** Bounds the sum, over all slices, of the partitions that each touches. */
const MAX_PIECES = 16384;

export class Partition {
  readonly slices: Slice[] = [];
  /** The scalar or vector type that it can be promoted as; null if it stays in memory. */
  type: Type | null = null;
  /** Null until made, and for a partition whose contents are never both written and read. */
  alloca: AllocaInst | null = null;

  constructor(
    readonly begin: number,
    readonly end: number,
  ) {}

  get size(): number {
    return this.end - this.begin;
  }

  get isLive(): boolean {
    return this.slices.some((slice) => slice.isWrite) && this.slices.some((slice) => !slice.isWrite);
  }
}

function sortedBounds(slices: readonly Slice[]): number[] {
  const bounds = new Set<number>();
  for (const { begin, end } of slices) bounds.add(begin).add(end);
  return [...bounds].sort((left, right) => left - right);
}

function chooseCuts(slices: readonly Slice[]): number[] {
  const bounds = sortedBounds(slices);
  if (bounds.length <= 2) return bounds;
  const scalarBounds = sortedBounds(slices.filter(({ access }) => access.opcode !== Opcode.Call));
  // How many more accesses that must stay whole reach across each bound than across the one before.
  const crossings = filledArray(bounds.length + 1, 0);
  const keepWhole = (begin: number, end: number): void => {
    crossings[lastAtOrBelow(bounds, begin) + 1]++;
    crossings[lastAtOrBelow(bounds, end)]--;
  };
  for (const { begin, end, access } of slices) {
    if (access.opcode === Opcode.Call) continue;
    const type = accessedType(access);
    const first = lastAtOrBelow(scalarBounds, begin);
    const last = lastAtOrBelow(scalarBounds, end);
    if (type.kind !== TypeKind.Integer || type.bitWidth % 8 !== 0 || last - first > MAX_INTEGER_PIECES)
      keepWhole(begin, end);
    else for (let piece = first; piece < last; piece++) keepWhole(scalarBounds[piece], scalarBounds[piece + 1]);
  }
  let crossing = 0;
  return bounds.filter((_, index) => {
    crossing += crossings[index];
    return crossing === 0;
  });
}

/** The member of `type` that is a scalar or vector and exactly fills the given bytes. */
function scalarAt(outer: Type, offset: number, size: number, layout: DataLayout): Type | null {
  let type = outer;
  let rest = offset;
  while (type.isAggregate()) {
    if (type.elementCount === 0) return null;
    const index =
      type.kind === TypeKind.Struct
        ? lastAtOrBelow(layout.fieldOffsets(type), rest)
        : Math.floor(rest / Math.max(layout.allocSize(type.element), 1));
    rest -= layout.elementOffset(type, index);
    type = type.elementAt(index);
  }
  return rest === 0 && isWholeBytes(type, layout) && layout.storeSize(type) === size ? type : null;
}

function chooseType(partition: Partition, allocated: Type, layout: DataLayout): Type | null {
  const { begin, end, size } = partition;
  let chosen: Type | null = null;
  let isUniform = true;
  let isAllBytes = true;
  let hasParts = false;
  for (const slice of partition.slices) {
    const isExact = slice.begin === begin && slice.end === end;
    if (slice.begin > begin || slice.end < end) hasParts = true;
    const type = slice.access.opcode === Opcode.Call ? null : accessedType(slice.access);
    if (type === null || !isExact || (chosen !== null && type !== chosen)) isUniform = false;
    if (type === null) continue;
    if (type !== chosen && !isWholeBytes(type, layout)) isAllBytes = false;
    // Integers are what copies are made of, so any other type says more about the value.
    if (isExact && (chosen === null || chosen.kind === TypeKind.Integer || type.kind === TypeKind.Pointer))
      chosen = type;
  }
  if (isUniform) return chosen;
  if (!isAllBytes) return null;
  if (!hasParts) chosen ??= scalarAt(allocated, begin, size, layout);
  if (chosen !== null && (!hasParts || chosen.kind === TypeKind.Vector)) return chosen;
  const hasScalars = partition.slices.some(({ access }) => access.opcode !== Opcode.Call);
  const fits =
    chosen !== null
      ? size <= MAX_WIDENED_BYTES
      : hasScalars
        ? size <= 8
        : size === 1 || size === 2 || size === 4 || size === 8;
  return fits ? allocated.context.integerType(8 * size) : null;
}

/** In order of offset, leaving out bytes that nothing touches. Null if there would be too many pieces. */
export function partitionSlices(uses: AllocaUses, layout: DataLayout): Partition[] | null {
  const cuts = chooseCuts(uses.slices);
  const partitions: Partition[] = [];
  for (let index = 1; index < cuts.length; index++) partitions.push(new Partition(cuts[index - 1], cuts[index]));
  let budget = MAX_PIECES;
  for (const slice of uses.slices) {
    for (let index = lastAtOrBelow(cuts, slice.begin); cuts[index] < slice.end; index++) {
      if (--budget < 0) return null;
      partitions[index].slices.push(slice);
    }
  }
  const touched = partitions.filter((partition) => partition.slices.length > 0);
  for (const partition of touched) partition.type = chooseType(partition, uses.alloca.allocatedType, layout);
  return touched;
}
