// memcpy, memmove and memset: a few moves where the length is small and known, otherwise the C library's.

import { type CallLike, Intrinsic, Opcode, ValueKind } from '@tsllvm/ir-core';
import type { Address } from '../machine/builder.ts';
import { displaced } from './address.ts';
import { splatConstant } from './constants.ts';
import { zeroExtended } from './extend.ts';
import { floorPowerOfTwo, loadInteger, storeInteger } from './memory.ts';
import type { Selector } from './selector.ts';

const MOST_MOVES = 8;

interface Piece {
  readonly offset: number;
  readonly bytes: number;
}

/** Covers `length` bytes. Where the rest would take several moves, the last one overlaps the one before instead. */
function piecesOf(length: number, widest: number): Piece[] {
  const pieces: Piece[] = [];
  for (let offset = 0; offset < length; ) {
    const rest = length - offset;
    let bytes = Math.min(floorPowerOfTwo(rest), widest);
    if (offset > 0 && bytes < rest && bytes < widest) {
      bytes *= 2;
      offset = length - bytes;
    }
    pieces.push({ offset, bytes });
    offset += bytes;
  }
  return pieces;
}

function load(selector: Selector, { offset, bytes }: Piece, source: Address): number {
  const address = displaced(source, offset);
  return bytes > 8 ? selector.loadVector(bytes, address) : loadInteger(selector, bytes, address);
}

function store(selector: Selector, { offset, bytes }: Piece, destination: Address, register: number): void {
  const address = displaced(destination, offset);
  if (bytes > 8) selector.storeVector(bytes, address, register);
  else storeInteger(selector, bytes, address, register);
}

function moveTogether(selector: Selector, pieces: readonly Piece[], destination: Address, source: Address): void {
  const registers = pieces.map((piece) => load(selector, piece, source));
  for (const [index, piece] of pieces.entries()) store(selector, piece, destination, registers[index]);
}

/** Copies between places that do not overlap, without a call. */
export function copyInline(selector: Selector, destination: Address, source: Address, length: number): void {
  const widest = selector.widestMove;
  if (length > 4 * MOST_MOVES * widest) {
    selector.copyInLoop(destination, source, length);
    return;
  }
  const pieces = piecesOf(length, widest);
  while (pieces.length > 0) moveTogether(selector, pieces.splice(0, selector.movesAtOnce), destination, source);
}

/** The length, if it is constant and the operation should be, or must be, done without a call. */
function inlineLength(selector: Selector, call: CallLike): number | null {
  const length = call.operand(2);
  if (length.kind !== ValueKind.ConstantInt) return null;
  const isForced = call.intrinsic === Intrinsic.MemcpyInline || call.intrinsic === Intrinsic.MemsetInline;
  return length.unsigned <= (isForced ? 1 << 24 : MOST_MOVES * selector.widestMove) ? Number(length.unsigned) : null;
}

export function selectMemoryTransfer(selector: Selector, call: CallLike): void {
  const mayOverlap = call.intrinsic === Intrinsic.Memmove;
  const length = inlineLength(selector, call);
  if (length === null) {
    const args = [
      selector.register(call.operand(0)),
      selector.register(call.operand(1)),
      zeroExtended(selector, call.operand(2), 64),
    ];
    selector.abi.callRuntime(mayOverlap ? 'memmove' : 'memcpy', args);
    return;
  }
  const [destination, source] = [selector.matchAddress(call.operand(0)), selector.matchAddress(call.operand(1))];
  if (!mayOverlap) {
    copyInline(selector, destination, source, length);
    return;
  }
  moveTogether(selector, piecesOf(length, selector.widestMove), destination, source);
}

export function selectMemset(selector: Selector, call: CallLike): void {
  const byte = call.operand(1);
  const length = inlineLength(selector, call);
  if (length === null) {
    selector.abi.callRuntime('memset', [
      selector.register(call.operand(0)),
      zeroExtended(selector, byte, 32),
      zeroExtended(selector, call.operand(2), 64),
    ]);
    return;
  }
  const destination = selector.matchAddress(call.operand(0));
  const ones = 0x0101010101010101n;
  if (byte.kind === ValueKind.ConstantInt) {
    for (const piece of piecesOf(length, selector.widestMove)) {
      const { offset, bytes } = piece;
      if (bytes > 8) store(selector, piece, destination, splatConstant(selector, bytes * 8, 8, byte.unsigned));
      else selector.storeConstant(bytes, displaced(destination, offset), byte.unsigned * ones);
    }
    return;
  }
  const word = selector.operate(Opcode.Mul, 64, zeroExtended(selector, byte, 64), selector.integer(ones));
  const widest = length >= 32 ? Math.min(selector.widestMove, 16) : 8;
  const vector = widest > 8 ? selector.repeatWord(word) : word;
  for (const piece of piecesOf(length, widest)) store(selector, piece, destination, piece.bytes > 8 ? vector : word);
}
