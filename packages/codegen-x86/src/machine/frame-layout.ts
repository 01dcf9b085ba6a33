/**
 * The stack frame, from high addresses to low:
 *
 *     incoming arguments
 *     return address            the canonical frame address (CFA) is just above
 *     saved RBP                 if there is a frame pointer, which points here
 *     other saved registers
 *     padding                   of a size known only at run time, if the frame is realigned
 *     slots                     the small ones nearest to the register that addresses them
 *     dynamic allocations
 *     outgoing arguments        RSP points here
 *
 * A realigned frame with dynamic allocations reaches its slots through a base pointer.
 */
import { type Frame, type MachineFunction, OperandKind } from '@tsllvm/codegen';
import { DiagnosticError } from '@tsllvm/ir-core';
import { Register } from '../mc/index.ts';
import { CALLEE_SAVED } from './target.ts';

export const STACK_ALIGNMENT = 16;
const RED_ZONE = 128;
const MAXIMUM_FRAME_SIZE = 2 ** 31 - 4096;

function alignUp(size: number, alignment: number): number {
  return Math.ceil(size / alignment) * alignment;
}

export class FrameLayout {
  hasFramePointer = false;
  /** The alignment that the prologue forces on the stack pointer, or zero. */
  realignment = 0;
  basePointer: Register = Register.None;
  /** In the order pushed, without a frame pointer. */
  saved: Register[] = [];
  /** How far the prologue lowers the stack pointer after its pushes. */
  size = 0;
  /** The register that slots are addressed from, and each one's offset from it. */
  slotBase: Register = Register.Rsp;
  slotOffsets: number[] = [];
  incomingBase: Register = Register.Rsp;
  incomingOffset = 0;
  dynamicAreaOffset = 0;

  /** Decides what must be known before register allocation. Returns the mask of registers that the frame takes. */
  reserveRegisters(fn: MachineFunction): number {
    const { frame } = fn;
    this.realignment = frame.alignment > STACK_ALIGNMENT ? frame.alignment : 0;
    this.hasFramePointer =
      !frame.isNaked && (frame.needsFramePointer || frame.hasDynamicAllocation || this.realignment > 0);
    this.basePointer = this.realignment > 0 && frame.hasDynamicAllocation ? unclaimedRegister(fn) : Register.None;
    return (
      (this.hasFramePointer ? 1 << Register.Rbp : 0) | (this.basePointer === Register.None ? 0 : 1 << this.basePointer)
    );
  }

  /** The bytes from the CFA down to the last saved register. */
  get pushedSize(): number {
    return 8 * (1 + this.saved.length + (this.hasFramePointer ? 1 : 0));
  }

  get isEmpty(): boolean {
    return this.pushedSize === 8 && this.size === 0;
  }

  finish(fn: MachineFunction, usedRegisters: number, hasCalls: boolean): void {
    const { frame } = fn;
    let toSave = frame.isNaked ? 0 : usedRegisters;
    if (this.hasFramePointer) toSave &= ~(1 << Register.Rbp);
    if (this.basePointer !== Register.None) toSave |= 1 << this.basePointer;
    this.saved = CALLEE_SAVED.filter((register) => (toSave & (1 << register)) !== 0);

    const isFromFramePointer = this.hasFramePointer && this.realignment === 0;
    const alignment = Math.max(frame.alignment, hasCalls || frame.hasDynamicAllocation ? STACK_ALIGNMENT : 8);
    const outgoing = frame.hasDynamicAllocation ? alignUp(frame.outgoingSize, alignment) : frame.outgoingSize;
    const extent = this.placeSlots(frame, outgoing, isFromFramePointer);
    const { pushedSize } = this;
    this.size =
      this.realignment > 0 ? alignUp(extent, alignment) : alignUp(extent + pushedSize, alignment) - pushedSize;
    if (frame.isNaked) this.size = 0;
    if (this.size > MAXIMUM_FRAME_SIZE) {
      throw new DiagnosticError(
        `in function @${fn.name}: the stack frame of ${this.size} bytes exceeds the limit of 2 GiB`,
      );
    }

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
    this.incomingOffset = this.hasFramePointer ? 16 : this.size + pushedSize;
    this.dynamicAreaOffset = outgoing;
  }

  /** Gives the slots offsets from the bottom of the frame, and returns where they end. */
  private placeSlots(
    { slotSizes, slotAlignments, slotHosts, protectorSlot }: Frame,
    start: number,
    largestFirst: boolean,
  ): number {
    const order = slotHosts.filter((host, slot) => host === slot);
    // With a protector, arrays go on top, so that an overflow reaches it before anything else.
    const direction = largestFirst && protectorSlot < 0 ? -1 : 1;
    order.sort(
      (a, b) => Number(a === protectorSlot) - Number(b === protectorSlot) || direction * (slotSizes[a] - slotSizes[b]),
    );
    this.slotOffsets = slotSizes.slice();
    let offset = start;
    for (const slot of order) {
      offset = alignUp(offset, slotAlignments[slot]);
      this.slotOffsets[slot] = offset;
      offset += slotSizes[slot];
    }
    for (let slot = 0; slot < slotHosts.length; slot++) this.slotOffsets[slot] = this.slotOffsets[slotHosts[slot]];
    return offset;
  }
}

/** A callee-saved register that no instruction of the function names or clobbers. */
function unclaimedRegister(fn: MachineFunction): Register {
  let claimed = 1 << Register.Rbp;
  for (let operand = 0; operand < fn.operandCount; operand++) {
    const kind = fn.operandKind[operand];
    const location = fn.operandLocation[operand];
    if (kind === OperandKind.Clobbers && location === 0) claimed |= fn.operandValue[operand];
    else if ((kind === OperandKind.FixedUse || kind === OperandKind.FixedDef) && location < 16)
      claimed |= 1 << location;
  }
  const register = CALLEE_SAVED.findLast((candidate) => (claimed & (1 << candidate)) === 0);
  if (register !== undefined) return register;
  throw new DiagnosticError(
    `in function @${fn.name}: no register is left to address an over-aligned frame of varying size`,
  );
}
