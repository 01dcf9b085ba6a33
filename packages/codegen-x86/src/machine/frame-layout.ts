/**
 * The stack frame, from high addresses to low:
 *
 *     incoming arguments
 *     return address            the canonical frame address (CFA) is just above
 *     room for tail calls       which the sizes here leave out
 *     saved RBP                 if there is a frame pointer, which points here
 *     other saved registers
 *     padding                   of a size known only at run time, if the frame is realigned
 *     slots                     the busiest nearest to the register that addresses them
 *     dynamic allocations
 *     outgoing arguments        RSP points here
 *
 * A realigned frame with dynamic allocations reaches its slots through a base pointer.
 */

import { FrameLayout, type MachineFunction, STACK_ALIGNMENT, unclaimedRegister } from '@tsllvm/codegen';
import { alignTo } from '@tsllvm/ir-core';
import { SYSTEM_V, type X86Convention } from '../conventions.ts';
import { Register } from '../mc/index.ts';
import type { Funclets } from '../windows/funclets.ts';
import { CALLEE_SAVED, CALLER_SAVED_MASK } from './target.ts';

const RED_ZONE = 128;

export class X86FrameLayout extends FrameLayout {
  /** That of the function. */
  convention: X86Convention = SYSTEM_V;
  funclets: Funclets | null = null;
  basePointer: Register = Register.None;
  /** In the order pushed, without a frame pointer. */
  saved: Register[] = [];
  callerSavedMask: number = CALLER_SAVED_MASK;
  readonly stackPointer = Register.Rsp;

  reserveRegisters(fn: MachineFunction): number {
    const { frame } = fn;
    this.chooseFramePointer(frame);
    this.basePointer =
      this.realignment > 0 && frame.hasDynamicAllocation
        ? unclaimedRegister(
            fn,
            CALLEE_SAVED.filter((register) => register !== Register.Rbp),
          )
        : Register.None;
    return (
      (this.hasFramePointer ? 1 << Register.Rbp : 0) | (this.basePointer === Register.None ? 0 : 1 << this.basePointer)
    );
  }

  /** The bytes from the CFA down to the last saved register. */
  get pushedSize(): number {
    return 8 * (1 + this.saved.length + (this.hasFramePointer ? 1 : 0));
  }

  get extent(): number {
    return this.size + this.pushedSize + this.tailCallRoom;
  }

  get saveCount(): number {
    return this.pushedSize / 8;
  }

  needsFrame(location: number): boolean {
    return location === Register.Rsp || (location === Register.Rbp && this.hasFramePointer);
  }

  get isEmpty(): boolean {
    return this.pushedSize === 8 && this.size === 0;
  }

  finish(fn: MachineFunction, usedRegisters: readonly number[], hasCalls: boolean): void {
    const { frame } = fn;
    let toSave = frame.isNaked ? 0 : usedRegisters[0] & ~this.callerSavedMask;
    if (this.hasFramePointer) toSave &= ~(1 << Register.Rbp);
    if (this.basePointer !== Register.None) toSave |= 1 << this.basePointer;
    this.saved = CALLEE_SAVED.filter((register) => (toSave & (1 << register)) !== 0);

    const isFromFramePointer = this.hasFramePointer && this.realignment === 0;
    const alignment = Math.max(frame.alignment, hasCalls || frame.hasDynamicAllocation ? STACK_ALIGNMENT : 8);
    const outgoing = frame.hasDynamicAllocation ? alignTo(frame.outgoingSize, alignment) : frame.outgoingSize;
    const extent = this.placeSlots(fn, outgoing, isFromFramePointer);
    const { pushedSize } = this;
    this.size =
      this.realignment > 0 ? alignTo(extent, alignment) : alignTo(extent + pushedSize, alignment) - pushedSize;
    if (frame.isNaked) this.size = 0;
    this.checkSize(fn);

    let shift = isFromFramePointer ? -(this.size + pushedSize - 16) : 0;
    if (frame.mayUseRedZone && !hasCalls && !frame.hasDynamicAllocation && this.realignment === 0) {
      const inRedZone = Math.min(this.size, RED_ZONE);
      this.size -= inRedZone;
      if (!isFromFramePointer) shift = -inRedZone;
    }
    for (let slot = 0; slot < this.slotOffsets.length; slot++) this.slotOffsets[slot] += shift;
    this.slotBase = isFromFramePointer
      ? Register.Rbp
      : this.basePointer === Register.None
        ? Register.Rsp
        : this.basePointer;
    this.incomingBase = this.hasFramePointer ? Register.Rbp : Register.Rsp;
    this.incomingOffset = (this.hasFramePointer ? 16 : this.size + pushedSize) + this.tailCallRoom;
    this.dynamicAreaOffset = outgoing;
  }
}
