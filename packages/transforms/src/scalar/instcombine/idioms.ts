// Recognises rotations, byte swaps and values put together from neighbouring bytes.

import {
  type BinaryInst,
  type Instruction,
  Intrinsic,
  type LoadInst,
  NO_ATTACHMENTS,
  Opcode,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { noneBetween } from '../../analysis/memory/memory-dependence.ts';
import { MemoryLocation } from '../../analysis/memory/memory-location.ts';
import { integerOf, shiftAmountOf, widthOf } from '../../analysis/value/match.ts';
import { type Combiner, constantOperand, sourceOf } from './combiner.ts';

const MAX_BYTE_DEPTH = 12;
const MAX_BYTE_NODES = 64;
const MAX_LOAD_DISTANCE = 64;

/** Whether shifting one way by `first` and the other way by `second` moves by the full width in all. */
function isComplement(first: Value, second: Value, width: number): boolean {
  const amount = shiftAmountOf(first);
  if (amount > 0) return amount + shiftAmountOf(second) === width;
  if (second.opcode === Opcode.Sub && second.right === first) return integerOf(second.left)?.number === width;
  // With masked amounts, a rotation by zero is `X | X`.
  if ((width & (width - 1)) !== 0 || constantOperand(second, Opcode.And)?.number !== width - 1) return false;
  const negated = sourceOf(second);
  if (negated.opcode !== Opcode.Sub || (integerOf(negated.left)?.number ?? 1) % width !== 0) return false;
  return (
    negated.right === first ||
    (constantOperand(first, Opcode.And)?.number === width - 1 && sourceOf(first) === negated.right)
  );
}

export function recognizeRotation(high: Value, low: Value, combiner: Combiner): Value | null {
  if (high.opcode !== Opcode.Shl || low.opcode !== Opcode.LShr || !high.hasOneUse || !low.hasOneUse) return null;
  const width = widthOf(high);
  // Of funnel shifts, only rotations are quicker than the shifts themselves.
  if (high.left !== low.left) return null;
  if (isComplement(high.right, low.right, width))
    return combiner.intrinsic(Intrinsic.Fshl, [high.left, low.left, high.right]);
  return isComplement(low.right, high.right, width)
    ? combiner.intrinsic(Intrinsic.Fshr, [high.left, low.left, low.right])
    : null;
}

/** One byte of some value, counted from the least significant. Null stands for a zero byte. */
type Byte = { readonly source: Value; readonly index: number } | null;

class ByteTracer {
  private budget = MAX_BYTE_NODES;
  /** How many instructions would go with the root. */
  absorbed = 0;

  bytesOf(value: Value, depth: number): Byte[] {
    const size = value.type.bitWidth / 8;
    const traced =
      value.kind === ValueKind.Instruction && depth < MAX_BYTE_DEPTH && --this.budget >= 0
        ? this.trace(value, size, depth + 1)
        : null;
    if (traced !== null && (depth === 0 || value.hasOneUse)) this.absorbed++;
    return traced ?? Array.from({ length: size }, (_, index) => ({ source: value, index }));
  }

  private trace(value: Instruction, size: number, depth: number): Byte[] | null {
    const moved = (distance: number): Byte[] => {
      const bytes = this.bytesOf(value.operand(0), depth);
      return Array.from({ length: size }, (_, index) => bytes[index - distance] ?? null);
    };
    switch (value.opcode) {
      case Opcode.Or: {
        const left = this.bytesOf(value.left, depth);
        const right = this.bytesOf(value.right, depth);
        return left.some((byte, index) => byte !== null && right[index] !== null)
          ? null
          : left.map((byte, index) => byte ?? right[index]);
      }
      case Opcode.Shl:
      case Opcode.LShr: {
        const amount = shiftAmountOf(value.right);
        return amount < 0 || amount % 8 !== 0 ? null : moved((value.opcode === Opcode.Shl ? amount : -amount) / 8);
      }
      case Opcode.And: {
        const mask = integerOf(value.right)?.unsigned;
        const parts =
          mask === undefined ? null : Array.from({ length: size }, (_, index) => (mask >> BigInt(8 * index)) & 255n);
        return parts?.every((part) => part === 0n || part === 255n)
          ? moved(0).map((byte, index) => (parts[index] === 0n ? null : byte))
          : null;
      }
      case Opcode.ZExt:
      case Opcode.Trunc:
        return value.value.type.bitWidth % 8 === 0 && value.value.type.bitWidth <= 128 ? moved(0) : null;
      case Opcode.Call: {
        if (value.intrinsic === Intrinsic.Bswap) return moved(0).reverse();
        const amount =
          value.intrinsic === Intrinsic.Fshl && value.operand(0) === value.operand(1)
            ? shiftAmountOf(value.operand(2))
            : -1;
        if (amount < 0 || amount % 8 !== 0) return null;
        const bytes = moved(0);
        return bytes.map((_, index) => bytes[(index + size - amount / 8) % size]);
      }
      default:
        return null;
    }
  }
}

/** 1 if the positions rise by one from the first, -1 if they fall, otherwise 0. */
function directionOf(positions: readonly number[]): number {
  const step = positions[1] - positions[0];
  return Math.abs(step) === 1 && positions.every((position, index) => position === positions[0] + index * step)
    ? step
    : 0;
}

/** One load, as little-endian bytes in the order given, in place of several of neighbouring memory. */
function mergeLoads(bytes: readonly NonNullable<Byte>[], root: Instruction, combiner: Combiner): Value | null {
  const loads = [...new Set(bytes.map((byte) => byte.source))];
  if (
    !loads.every(
      (load): load is LoadInst =>
        load.opcode === Opcode.Load && load.isSimple && load.hasOneUse && load.parent === (loads[0] as LoadInst).parent,
    )
  )
    return null;
  const { aliases, layout, context } = combiner;
  const origin = aliases.locationOf(loads[0]);
  const positions = bytes.map(({ source, index }) => origin.distanceTo(aliases.locationOf(source as LoadInst)) + index);
  const direction = directionOf(positions);
  const lowest = bytes[direction > 0 ? 0 : bytes.length - 1];
  if (direction === 0 || layout.isBigEndian || lowest.index !== 0) return null;
  const ordered = loads.toSorted((a, b) => (a.comesBefore(b) ? -1 : 1));
  const last = ordered[ordered.length - 1];
  const start = lowest.source as LoadInst;
  const whole = new MemoryLocation(start.pointer, bytes.length, NO_ATTACHMENTS, layout);
  if (!noneBetween(ordered[0], last, MAX_LOAD_DISTANCE, (other) => aliases.mayModify(other, whole))) return null;
  const merged = combiner.at(last, root, () =>
    combiner.load(context.integerType(8 * bytes.length), start.pointer, start.alignment),
  );
  return direction > 0 ? merged : combiner.intrinsic(Intrinsic.Bswap, [merged]);
}

function movesBytes(value: Value): boolean {
  if (value.opcode === Opcode.Shl || value.opcode === Opcode.LShr) return shiftAmountOf(value.right) % 8 === 0;
  return (
    value.opcode === Opcode.Or ||
    value.opcode === Opcode.And ||
    value.opcode === Opcode.ZExt ||
    value.opcode === Opcode.Call
  );
}

/** An `or` of whole bytes that are a run of one value, or of memory, in either order. */
export function recognizeByteMoves(root: BinaryInst, combiner: Combiner): Value | null {
  const { type } = root;
  if (
    type.kind !== TypeKind.Integer ||
    type.bitWidth % 16 !== 0 ||
    type.bitWidth > 128 ||
    !movesBytes(root.left) ||
    !movesBytes(root.right)
  )
    return null;
  const tracer = new ByteTracer();
  const all = tracer.bytesOf(root, 0);
  const shift = all.findIndex((byte) => byte !== null);
  const bytes = all.slice(shift, all.findLastIndex((byte) => byte !== null) + 1);
  const count = bytes.length;
  if (count < 2 || (count & (count - 1)) !== 0 || !bytes.every((byte) => byte !== null) || bytes[0].source === root)
    return null;
  const { source } = bytes[0];
  let value: Value | null;
  if (bytes.some((byte) => byte.source !== source)) value = mergeLoads(bytes, root, combiner);
  else {
    const direction = directionOf(bytes.map((byte) => byte.index));
    const lowest = Math.min(bytes[0].index, bytes[count - 1].index);
    const cost = [
      lowest > 0,
      source.type.bitWidth !== 8 * count,
      direction < 0,
      type.bitWidth !== 8 * count,
      shift > 0,
    ].filter(Boolean).length;
    if (direction === 0 || cost >= tracer.absorbed) return null;
    value = combiner.resize(combiner.lshr(source, 8 * lowest), combiner.context.integerType(8 * count));
    if (direction < 0) value = combiner.intrinsic(Intrinsic.Bswap, [value]);
  }
  return value && combiner.shl(combiner.resize(value, type), 8 * shift);
}
