/**
 * The stack frame, from high addresses to low:
 *
 *     incoming arguments
 *     return address            the canonical frame address (CFA) is just above
 *     saved RBP                 if there is a frame pointer, which points here
 *     other saved registers
 *     padding                   of a size known only at run time, if the frame is realigned
 *     slots                     the busiest nearest to the register that addresses them
 *     dynamic allocations
 *     outgoing arguments        RSP points here
 *
 * A realigned frame with dynamic allocations reaches its slots through a base pointer.
 */
import { AddressField, Base, FIRST_SLOT_LOCATION, type MachineFunction, OperandKind } from '@tsllvm/codegen';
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
    const extent = this.placeSlots(fn, outgoing, isFromFramePointer);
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
  private placeSlots(fn: MachineFunction, start: number, isFromAbove: boolean): number {
    const { slotSizes, slotAlignments, slotHosts } = fn.frame;
    const order = orderSlots(fn, isFromAbove);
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

/** The slots with bytes of their own, from the bottom of the frame up. Only the nearest have one-byte displacements. */
function orderSlots(fn: MachineFunction, isFromAbove: boolean): number[] {
  const { slotSizes, slotHosts, protectorSlot } = fn.frame;
  const order = slotHosts.filter((host, slot) => host === slot && slot !== protectorSlot);
  // With a protector, arrays go on top, so that an overflow reaches it before anything else.
  if (protectorSlot >= 0) return [...order.sort((a, b) => slotSizes[a] - slotSizes[b]), protectorSlot];
  if (order.length < 2) return order;
  const mentions = new Int32Array(slotSizes.length);
  const { operandKind, operandValue, operandLocation, addresses } = fn;
  for (let operand = 0; operand < fn.operandCount; operand++) {
    const value = operandValue[operand];
    if (operandLocation[operand] >= FIRST_SLOT_LOCATION) mentions[operandLocation[operand] - FIRST_SLOT_LOCATION]++;
    else if (operandKind[operand] === OperandKind.Memory && addresses[value + AddressField.Base] === Base.FrameSlot) {
      mentions[slotHosts[addresses[value + AddressField.Id]]]++;
    }
  }
  // Counting small slots as words keeps padding from using up what the order gains.
  order.sort((a, b) => mentions[b] * Math.max(slotSizes[a], 8) - mentions[a] * Math.max(slotSizes[b], 8));
  return isFromAbove ? order.reverse() : order;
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
