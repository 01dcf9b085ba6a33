/**
 * The stack frame on Windows, from high addresses to low:
 *
 *     incoming arguments        the first four have room here, though they come in registers
 *     return address
 *     saved registers           RBP first, if there is a frame pointer
 *     saved vector registers
 *     two words for funclets    one for the run time, and one for a caught reference
 *     slots
 *     outgoing arguments        RSP points here after the prologue, and so does the frame pointer
 *
 * The unwinder follows the pushes and one subtraction, and a frame pointer only if that is set afterwards. Pointing at
 * the bottom, it is also the address by which the system knows the frame. A realigned frame has its slots lower down.
 */
import { type MachineFunction, STACK_ALIGNMENT } from '@tsllvm/codegen';
import { alignTo } from '@tsllvm/ir-core';
import { X86FrameLayout } from '../machine/frame-layout.ts';
import { CALLEE_SAVED } from '../machine/target.ts';
import { Register } from '../mc/registers.ts';

export const VECTOR_BYTES = 16;

export class WindowsFrameLayout extends X86FrameLayout {
  override allowsLatePrologue = false;
  savedVectors: Register[] = [];
  /** From the bottom of the frame to the first of them. */
  vectorsOffset = 0;
  helpOffset = 0;

  /** A funclet has only its outgoing arguments and the saved registers. */
  get funcletSize(): number {
    const extent = this.dynamicAreaOffset + VECTOR_BYTES * this.savedVectors.length;
    return alignTo(extent + this.pushedSize, STACK_ALIGNMENT) - this.pushedSize;
  }

  override finish(fn: MachineFunction, [integers, vectors]: readonly number[], hasCalls: boolean): void {
    const { frame } = fn;
    const { clobberedVectors } = this.convention;
    let toSave = frame.isNaked ? 0 : integers & ~this.callerSavedMask;
    if (this.hasFramePointer) toSave &= ~(1 << Register.Rbp);
    if (this.basePointer !== Register.None) toSave |= 1 << this.basePointer;
    this.saved = [...CALLEE_SAVED, Register.Rsi, Register.Rdi].filter((register) => (toSave >> register) & 1);
    const vectorsToSave = frame.isNaked ? 0 : vectors & ~clobberedVectors;
    this.savedVectors = [];
    for (let number = 0; number < 16; number++)
      if ((vectorsToSave >> number) & 1) this.savedVectors.push(Register.Xmm0 + number);

    const isAligned = hasCalls || frame.hasDynamicAllocation || vectorsToSave !== 0;
    const alignment = Math.max(frame.alignment, isAligned ? STACK_ALIGNMENT : 8);
    const outgoing = frame.hasDynamicAllocation ? alignTo(frame.outgoingSize, alignment) : frame.outgoingSize;
    let extent = this.placeSlots(fn, outgoing, false);
    this.helpOffset = alignTo(extent, 8);
    if (this.funclets !== null) extent = this.helpOffset + 16;
    this.vectorsOffset = alignTo(extent, VECTOR_BYTES);
    if (vectorsToSave !== 0) extent = this.vectorsOffset + VECTOR_BYTES * this.savedVectors.length;
    const { pushedSize, hasFramePointer } = this;
    this.size = frame.isNaked ? 0 : alignTo(extent + pushedSize, Math.min(alignment, STACK_ALIGNMENT)) - pushedSize;
    this.checkSize(fn);

    const frameBase = hasFramePointer ? Register.Rbp : Register.Rsp;
    const alignedBase = this.basePointer === Register.None ? Register.Rsp : this.basePointer;
    this.slotBase = this.realignment > 0 ? alignedBase : frameBase;
    this.incomingBase = frameBase;
    this.incomingOffset = this.size + pushedSize + this.tailCallRoom;
    this.dynamicAreaOffset = outgoing;
  }
}
