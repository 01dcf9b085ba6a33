import { alignTo, DiagnosticError } from '@tsllvm/ir-core';
import { Cfi } from '@tsllvm/object';
import type { Frame } from './frame.ts';
import {
  AddressField,
  Base,
  FIRST_SLOT_LOCATION,
  FIRST_VECTOR_REGISTER,
  type MachineFunction,
  OperandKind,
} from './function.ts';

export const STACK_ALIGNMENT = 16;
const MAXIMUM_FRAME_SIZE = 2 ** 31 - 4096;

/** Where all is in the frame of the function being compiled. A target decides, and the shared passes read it. */
export abstract class FrameLayout {
  hasFramePointer = false;
  /** The alignment that the prologue forces on the stack pointer, or zero. */
  realignment = 0;
  /** How far the prologue lowers the stack pointer, beyond the registers that it saves. */
  size = 0;
  /** The register that slots are addressed from, and each one's offset from it. */
  slotBase = 0;
  slotOffsets: number[] = [];
  /** Likewise for the first stack argument. */
  incomingBase = 0;
  incomingOffset = 0;
  /** From the stack pointer to the lowest address above the outgoing arguments. */
  dynamicAreaOffset = 0;

  /** The function takes this as it starts, and gives it back as it leaves. The rest of the frame lies below. */
  tailCallRoom = 0;

  /** Whether the unwind tables can describe code that runs before the prologue. */
  allowsLatePrologue = true;

  /** The integer registers that code may use without a frame. */
  abstract readonly callerSavedMask: number;
  abstract readonly stackPointer: number;
  /** From the stack pointer to the first stack argument, in a frame of fixed size. */
  abstract get extent(): number;
  /** Whether there is no prologue. */
  abstract get isEmpty(): boolean;
  /** About how many instructions the prologue takes. */
  abstract get saveCount(): number;
  /** Whether code that names this register needs the frame, beyond its being a callee-saved integer register. */
  abstract needsFrame(location: number): boolean;
  /** Decides what must be known before register allocation. Returns the mask of integer registers that the frame takes. */
  abstract reserveRegisters(fn: MachineFunction): number;
  /** `usedRegisters` has a mask for each bank. */
  abstract finish(fn: MachineFunction, usedRegisters: readonly number[], hasCalls: boolean): void;

  protected chooseFramePointer(frame: Frame): void {
    this.tailCallRoom = frame.tailCallRoom;
    this.realignment = frame.alignment > STACK_ALIGNMENT ? frame.alignment : 0;
    this.hasFramePointer =
      !frame.isNaked && (frame.needsFramePointer || frame.hasDynamicAllocation || this.realignment > 0);
  }

  protected checkSize({ name }: MachineFunction): void {
    if (this.size > MAXIMUM_FRAME_SIZE)
      throw new DiagnosticError(
        `in function @${name}: the stack frame of ${this.size} bytes exceeds the limit of 2 GiB`,
      );
  }

  /** Gives the slots offsets from the bottom of the frame, and returns where they end. */
  protected placeSlots(fn: MachineFunction, start: number, isFromAbove: boolean): number {
    const { slotSizes, slotAlignments, slotHosts } = fn.frame;
    const order = orderSlots(fn, isFromAbove);
    this.slotOffsets = slotSizes.slice();
    let offset = start;
    for (const slot of order) {
      offset = alignTo(offset, slotAlignments[slot]);
      this.slotOffsets[slot] = offset;
      offset += slotSizes[slot];
    }
    for (let slot = 0; slot < slotHosts.length; slot++) this.slotOffsets[slot] = this.slotOffsets[slotHosts[slot]];
    return offset;
  }
}

/** The offset of a call frame directive, given what it would be without the room for tail calls. */
export function offsetBelowRoom(directive: Cfi, offset: number, room: number): number {
  if (directive === Cfi.Offset) return offset - room;
  return directive === Cfi.DefCfa || directive === Cfi.DefCfaOffset ? offset + room : offset;
}

/** The slots with bytes of their own, from the bottom of the frame up. Only the nearest have short displacements. */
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

/** The last of the candidates that no instruction of the function names or clobbers. */
export function unclaimedRegister(fn: MachineFunction, candidates: readonly number[]): number {
  let claimed = 0;
  for (let operand = 0; operand < fn.operandCount; operand++) {
    const kind = fn.operandKind[operand];
    const location = fn.operandLocation[operand];
    if (kind === OperandKind.Clobbers && location === 0) claimed |= fn.operandValue[operand];
    else if ((kind === OperandKind.FixedUse || kind === OperandKind.FixedDef) && location < FIRST_VECTOR_REGISTER)
      claimed |= 1 << location;
  }
  const register = candidates.findLast((candidate) => (claimed & (1 << candidate)) === 0);
  if (register !== undefined) return register;
  throw new DiagnosticError(
    `in function @${fn.name}: no register is left to address an over-aligned frame of varying size`,
  );
}
