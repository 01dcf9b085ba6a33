/**
 * The stack frame, from high addresses to low:
 *
 *     incoming arguments        the canonical frame address (CFA) is their start
 *     room for tail calls       which the sizes here leave out
 *     saved registers           in pairs. X29 and X30 are lowest, or on macOS highest, and the frame pointer points at them
 *     padding                   of a size known only at run time, if the frame is realigned
 *     slots                     the busiest nearest to the register that addresses them
 *     dynamic allocations
 *     outgoing arguments        SP points here
 *
 * Slots are reached from SP, since offsets upward go further. With dynamic allocations they are reached from the frame
 * pointer, or from a base pointer if the frame is realigned too.
 */

import {
  FIRST_VECTOR_REGISTER,
  FrameLayout,
  type MachineFunction,
  NO_REGISTER,
  STACK_ALIGNMENT,
  unclaimedRegister,
} from '@tsllvm/codegen';
import { alignTo } from '@tsllvm/ir-core';
import { Register } from '../mc/registers.ts';
import { CALLEE_SAVED_MASK, CALLEE_SAVED_VECTORS, CALLER_SAVED_MASK, registersOf } from './target.ts';

/** One or two registers of a bank, and their offset in the area of saved registers. */
export interface SavedPair {
  readonly locations: readonly number[];
  readonly offset: number;
}

export class AArch64FrameLayout extends FrameLayout {
  /** What the function's attributes say: the registers to leave alone, and which return addresses to sign. */
  reserved = 0;
  signing = 'none';
  /** What the function need not keep for its caller. */
  clobberedIntegers: number = CALLER_SAVED_MASK;
  clobberedVectors: number = ~CALLEE_SAVED_VECTORS;

  hasRecordOnTop = false;

  /** Where the frame pointer points in the area of saved registers. */
  recordOffset = 0;
  basePointer: number = NO_REGISTER;
  saved: SavedPair[] = [];
  savedSize = 0;
  signsReturnAddress = false;
  readonly stackPointer = Register.Stack;

  get extent(): number {
    return this.size + this.savedSize + this.tailCallRoom;
  }

  get callerSavedMask(): number {
    return this.clobberedIntegers & ~this.reserved;
  }

  get isEmpty(): boolean {
    return this.savedSize + this.size === 0 && !this.signsReturnAddress;
  }

  get saveCount(): number {
    return this.saved.length + Number(this.hasFramePointer) + Number(this.size > 0) + Number(this.signsReturnAddress);
  }

  needsFrame(location: number): boolean {
    return location < FIRST_VECTOR_REGISTER
      ? location >= Register.Frame
      : (~this.clobberedVectors & (1 << location)) !== 0;
  }

  reserveRegisters(fn: MachineFunction): number {
    this.chooseFramePointer(fn.frame);
    const needsBase = this.realignment > 0 && fn.frame.hasDynamicAllocation;
    this.basePointer = needsBase ? unclaimedRegister(fn, registersOf(CALLEE_SAVED_MASK & ~this.reserved)) : NO_REGISTER;
    return this.reserved | (needsBase ? 1 << this.basePointer : 0);
  }

  finish(fn: MachineFunction, usedRegisters: readonly number[], hasCalls: boolean): void {
    const { frame } = fn;
    const isFixed = !frame.hasDynamicAllocation && this.realignment === 0;
    // The frame pointer is never allocated, so this can wait until the calls are known.
    if (frame.exemptsLeaf && isFixed) this.hasFramePointer = hasCalls && !frame.isNaked;
    const kept = (CALLEE_SAVED_MASK & ~this.clobberedIntegers) | (1 << Register.Frame) | (1 << Register.Link);
    const vectors = usedRegisters[1] & ~this.clobberedVectors;
    let integers = usedRegisters[0] & kept & ~this.reserved;
    if (hasCalls) integers |= 1 << Register.Link;
    if (this.hasRecordOnTop && !frame.isNaked && (integers | vectors) !== 0) this.hasFramePointer = true;
    if (this.hasFramePointer) integers |= (1 << Register.Frame) | (1 << Register.Link);
    if (this.basePointer !== NO_REGISTER) integers |= 1 << this.basePointer;
    this.chooseSaves(frame.isNaked ? 0 : integers, frame.isNaked ? 0 : vectors);
    const savesLink = (integers & (1 << Register.Link)) !== 0;
    this.signsReturnAddress = !frame.isNaked && (this.signing === 'all' || (this.signing === 'non-leaf' && savesLink));

    const alignment = Math.max(frame.alignment, STACK_ALIGNMENT);
    const outgoing = alignTo(frame.outgoingSize, frame.hasDynamicAllocation ? alignment : 8);
    const isFromFramePointer = frame.hasDynamicAllocation && this.realignment === 0;
    const extent = this.placeSlots(fn, outgoing, isFromFramePointer);
    this.size = frame.isNaked ? 0 : alignTo(extent, alignment);
    this.checkSize(fn);
    if (isFromFramePointer) this.slotOffsets = this.slotOffsets.map((offset) => offset - this.size - this.recordOffset);
    this.slotBase = isFromFramePointer
      ? Register.Frame
      : this.basePointer === NO_REGISTER
        ? Register.Stack
        : this.basePointer;
    this.incomingBase = this.hasFramePointer ? Register.Frame : Register.Stack;
    this.incomingOffset = this.tailCallRoom + this.savedSize + (this.hasFramePointer ? -this.recordOffset : this.size);
    this.dynamicAreaOffset = outgoing;
  }

  private chooseSaves(integerMask: number, vectorMask: number): void {
    this.saved = [];
    let offset = 0;
    const add = (locations: number[]): void => {
      for (let at = 0; at < locations.length; at += 2)
        this.saved.push({ locations: locations.slice(at, at + 2), offset: offset + 8 * at });
      offset += 8 * locations.length;
    };
    if (this.hasRecordOnTop && integerMask !== 0) {
      // Of each pair, the first lies higher.
      for (let first = 14; first >= 8; first -= 2)
        if ((vectorMask >> first) & 3) add([FIRST_VECTOR_REGISTER + first + 1, FIRST_VECTOR_REGISTER + first]);
      for (let first = 27; first >= 19; first -= 2) {
        // What carries an argument of a tail call, or an error, must not be restored with its partner.
        const pair = [first + 1, first].filter(
          (register) => (((this.clobberedIntegers & ~integerMask) >> register) & 1) === 0,
        );
        if ((integerMask >> first) & 3) add(pair);
        offset = alignTo(offset, STACK_ALIGNMENT);
      }
      this.recordOffset = offset;
      add([Register.Frame, Register.Link]);
      this.savedSize = offset;
      return;
    }
    this.recordOffset = 0;
    if (integerMask !== 0)
      add([...registersOf(integerMask & ~CALLEE_SAVED_MASK), ...registersOf(integerMask & CALLEE_SAVED_MASK)]);
    if (vectorMask !== 0) add(registersOf(vectorMask).map((register) => FIRST_VECTOR_REGISTER + register));
    this.savedSize = alignTo(offset, STACK_ALIGNMENT);
  }
}
