// memcpy, memmove and memset: a few moves where the length is small and known, otherwise the C library's.

import type { Address } from '@tsllvm/codegen';
import { Attribute, type CallLike, Intrinsic, ValueKind } from '@tsllvm/ir-core';
import { form, Prefix, Register } from '../mc/index.ts';
import { displaced, matchAddress } from './address.ts';
import { callRuntime } from './calls.ts';
import { splatConstant } from './constants.ts';
import { zeroExtended } from './extend.ts';
import { floorPowerOfTwo, loadInteger, loadVector, storeInteger, storeVector, toVectorRegister } from './memory.ts';
import type { X86Selector } from './selector.ts';

const MOST_MOVES = 8;

interface Piece {
  readonly offset: number;
  readonly bytes: number;
}

function widestMove({ subtarget, fn }: X86Selector): number {
  return subtarget.hasSse && !fn.attributes.fn.has(Attribute.NoImplicitFloat) ? subtarget.vectorBits / 8 : 8;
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

function load(selector: X86Selector, { offset, bytes }: Piece, source: Address): number {
  return (bytes > 8 ? loadVector : loadInteger)(selector, bytes, displaced(source, offset));
}

function store(selector: X86Selector, { offset, bytes }: Piece, destination: Address, register: number): void {
  (bytes > 8 ? storeVector : storeInteger)(selector, bytes, displaced(destination, offset), register);
}

/** Copies between places that do not overlap, without a call. */
export function copyInline(selector: X86Selector, destination: Address, source: Address, length: number): void {
  const widest = widestMove(selector);
  if (length <= 4 * MOST_MOVES * widest) {
    for (const piece of piecesOf(length, widest)) store(selector, piece, destination, load(selector, piece, source));
    return;
  }
  const [to, from, count] = [selector.lea(64, destination), selector.lea(64, source), selector.integer(length)];
  selector.builder
    .emit(form('movsb'))
    .detail(Prefix.Rep)
    .fixedUse(to, Register.Rdi)
    .fixedUse(from, Register.Rsi)
    .fixedUse(count, Register.Rcx);
  selector.builder.clobbers((1 << Register.Rdi) | (1 << Register.Rsi) | (1 << Register.Rcx));
}

/** The length, if it is constant and the operation should be, or must be, done without a call. */
function inlineLength(selector: X86Selector, call: CallLike): number | null {
  const length = call.operand(2);
  if (length.kind !== ValueKind.ConstantInt) return null;
  const isForced = call.intrinsic === Intrinsic.MemcpyInline || call.intrinsic === Intrinsic.MemsetInline;
  return length.unsigned <= (isForced ? 1 << 24 : MOST_MOVES * widestMove(selector)) ? Number(length.unsigned) : null;
}

export function selectMemoryTransfer(selector: X86Selector, call: CallLike): void {
  const mayOverlap = call.intrinsic === Intrinsic.Memmove;
  const length = inlineLength(selector, call);
  if (length === null) {
    const args = [
      selector.register(call.operand(0)),
      selector.register(call.operand(1)),
      zeroExtended(selector, call.operand(2), 64),
    ];
    callRuntime(selector, mayOverlap ? 'memmove' : 'memcpy', args);
    return;
  }
  const [destination, source] = [matchAddress(selector, call.operand(0)), matchAddress(selector, call.operand(1))];
  if (!mayOverlap) {
    copyInline(selector, destination, source, length);
    return;
  }
  const pieces = piecesOf(length, widestMove(selector));
  const registers = pieces.map((piece) => load(selector, piece, source));
  for (const [index, piece] of pieces.entries()) store(selector, piece, destination, registers[index]);
}

export function selectMemset(selector: X86Selector, call: CallLike): void {
  const byte = call.operand(1);
  const length = inlineLength(selector, call);
  if (length === null) {
    callRuntime(selector, 'memset', [
      selector.register(call.operand(0)),
      zeroExtended(selector, byte, 32),
      zeroExtended(selector, call.operand(2), 64),
    ]);
    return;
  }
  const destination = matchAddress(selector, call.operand(0));
  const ones = 0x0101010101010101n;
  if (byte.kind === ValueKind.ConstantInt) {
    for (const piece of piecesOf(length, widestMove(selector))) {
      const { offset, bytes } = piece;
      if (bytes > 8) store(selector, piece, destination, splatConstant(selector, bytes * 8, 8, byte.unsigned));
      else if (bytes === 8 && byte.number !== 0 && byte.number !== -1)
        store(selector, piece, destination, selector.integer(byte.unsigned * ones));
      else {
        const immediate = Number(BigInt.asIntN(bytes * 8, byte.unsigned * ones));
        selector.builder
          .emit(form('mov', 'mi', bytes * 8))
          .memory(displaced(destination, offset))
          .immediate(immediate);
      }
    }
    return;
  }
  const word = selector.binary('imul', 64, zeroExtended(selector, byte, 64), selector.integer(ones));
  const widest = length >= 32 ? Math.min(widestMove(selector), 16) : 8;
  const half = widest > 8 ? toVectorRegister(selector, word, 64) : word;
  const vector = widest > 8 ? selector.sseBinary('punpcklqdq', half, half) : word;
  for (const piece of piecesOf(length, widest)) store(selector, piece, destination, piece.bytes > 8 ? vector : word);
}
