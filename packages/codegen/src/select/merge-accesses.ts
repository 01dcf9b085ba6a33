// Neighbouring narrow loads or stores as one wide one. Portable C reads and writes numbers in files and packets a byte
// at a time, and clears small fields one by one.

import {
  type BinaryInst,
  type ConstantInt,
  type Instruction,
  isCallLike,
  mayReadMemory,
  mayWriteMemory,
  Opcode,
  type StoreInst,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isAddLike } from '@tsllvm/transforms';
import { constantOffsetOf } from './address.ts';
import { immediateOf } from './constants.ts';
import { loadInteger, storeInteger } from './memory.ts';
import type { Selector } from './selector.ts';

/** Eight bytes, each with its address, load, extension, shift and merge. */
const REACH = 48;

/** Where one narrow access is, and which byte of the wide value it starts at. */
interface Piece {
  readonly pointer: Value;
  readonly base: Value;
  readonly offset: number;
  readonly size: number;
  readonly position: number;
}

function pieceAt(selector: Selector, pointer: Value, bits: number, position: number): Piece {
  let base = pointer;
  let offset = 0;
  for (let depth = 0; depth < 2 && base.opcode === Opcode.GetElementPtr; depth++) {
    const step = constantOffsetOf(selector, base);
    if (step === null) break;
    offset += step;
    base = base.pointer;
  }
  return { pointer, base, offset, size: bits / 8, position };
}

/** The size of the access that the pieces, which this sorts, fill exactly; or 0. */
function spanOf(pieces: Piece[]): number {
  pieces.sort((left, right) => left.offset - right.offset);
  let size = 0;
  for (const piece of pieces) {
    if (piece.base !== pieces[0].base || piece.offset !== pieces[0].offset + size) return 0;
    size += piece.size;
  }
  return size === 2 || size === 4 || size === 8 ? size : 0;
}

function byteOrderOf(pieces: readonly Piece[], size: number): 'little' | 'big' | null {
  const start = pieces[0].offset;
  if (pieces.every(({ offset, position }) => position === offset - start)) return 'little';
  return pieces.every((piece) => piece.size === 1 && piece.position === size - 1 - (piece.offset - start))
    ? 'big'
    : null;
}

/** The value that is shifted, and by how many bytes. */
function unshift(value: Value, opcode: Opcode.Shl | Opcode.LShr): [Value, number] {
  const count = value.opcode === opcode ? immediateOf(value.right) : null;
  return count !== null && count % 8 === 0 ? [(value as BinaryInst).left, count / 8] : [value, 0];
}

function collectLoads(selector: Selector, value: Value, position: number, pieces: Piece[], depth: number): boolean {
  if (depth > 0 && !selector.isFoldable(value)) return false;
  if (value.opcode === Opcode.Load) {
    const bits = value.type.bitWidth;
    pieces.push(pieceAt(selector, value.pointer, bits, position));
    return bits % 8 === 0 && selector.isFoldableLoad(value, REACH);
  }
  if (value.kind !== ValueKind.Instruction || depth > 16 || pieces.length >= 8) return false;
  if (value.opcode === Opcode.ZExt)
    return value.value.opcode === Opcode.Load && collectLoads(selector, value.value, position, pieces, depth + 1);
  if (value.opcode === Opcode.Or || isAddLike(value)) {
    return (
      collectLoads(selector, value.operand(0), position, pieces, depth + 1) &&
      collectLoads(selector, value.operand(1), position, pieces, depth + 1)
    );
  }
  const [source, bytes] = unshift(value, Opcode.Shl);
  return bytes > 0 && collectLoads(selector, source, position + bytes, pieces, depth + 1);
}

/** Emits an `or` of shifted loads as one load, if that is what it is. */
export function tryMergeLoads(selector: Selector, root: BinaryInst): boolean {
  const pieces: Piece[] = [];
  const size = collectLoads(selector, root, 0, pieces, 0) ? spanOf(pieces) : 0;
  const order = size > 0 && size * 8 <= root.type.bitWidth ? byteOrderOf(pieces, size) : null;
  if (order === null) return false;
  const address = selector.matchAddress(pieces[0].pointer, size);
  const result = selector.result(root);
  if (order === 'little') loadInteger(selector, size, address, result);
  else selector.swapBytes(size, loadInteger(selector, size, address), result);
  return true;
}

function isNarrowStore(instruction: Instruction): instruction is StoreInst {
  if (instruction.opcode !== Opcode.Store || !instruction.isSimple) return false;
  const { kind, bitWidth } = instruction.value.type;
  return kind === TypeKind.Integer && (bitWidth === 8 || bitWidth === 16 || bitWidth === 32);
}

/** The wider value that a store writes a part of, and which byte that part starts at. Null stands for any constant. */
function sourceOf({ value }: StoreInst): [Value | null, number] {
  if (value.kind === ValueKind.ConstantInt) return [null, 0];
  return value.opcode === Opcode.Trunc ? unshift(value.value, Opcode.LShr) : [value, 0];
}

function emitMerged(selector: Selector, stores: readonly StoreInst[], source: Value | null): boolean {
  const pieces = stores.map((store) => ({
    ...pieceAt(selector, store.pointer, store.value.type.bitWidth, sourceOf(store)[1]),
    store,
  }));
  const size = spanOf(pieces);
  if (size === 0) return false;
  if (source === null) {
    const bits = pieces.reduceRight(
      (sum, { store, size }) => (sum << BigInt(8 * size)) | (store.value as ConstantInt).unsigned,
      0n,
    );
    selector.storeConstant(size, selector.matchAddress(pieces[0].pointer, size), bits);
    return true;
  }
  const order = source.type.bitWidth >= 8 * size && source.type.bitWidth <= 64 ? byteOrderOf(pieces, size) : null;
  if (order === null) return false;
  const register = selector.register(source);
  storeInteger(
    selector,
    size,
    selector.matchAddress(pieces[0].pointer, size),
    order === 'big' ? selector.swapBytes(size, register) : register,
  );
  return true;
}

/** Emits a store together with those just before it, if they make one wider store. */
export function tryMergeStores(selector: Selector, last: StoreInst): boolean {
  if (!isNarrowStore(last)) return false;
  const [source] = sourceOf(last);
  if (source === last.value) return false;
  const stores = [last];
  let earlier = last.previous;
  for (let reach = REACH; reach > 0 && earlier !== null && stores.length < 8; reach--, earlier = earlier.previous) {
    if (isNarrowStore(earlier) && sourceOf(earlier)[0] === source) stores.push(earlier);
    else if (isCallLike(earlier) || mayReadMemory(earlier) || mayWriteMemory(earlier)) break;
  }
  for (; stores.length > 1; stores.pop()) {
    if (!emitMerged(selector, stores, source)) continue;
    for (const store of stores) selector.markEmitted(store);
    return true;
  }
  return false;
}

/** A quick test, before `tryMergeLoads`. */
export function mayMergeLoads({ left, right }: BinaryInst): boolean {
  return (
    left.opcode === Opcode.ZExt ||
    left.opcode === Opcode.Shl ||
    right.opcode === Opcode.ZExt ||
    right.opcode === Opcode.Shl
  );
}
