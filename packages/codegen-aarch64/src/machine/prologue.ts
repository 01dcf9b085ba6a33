import { FIRST_VECTOR_REGISTER, type Frame, NO_REGISTER, offsetBelowRoom } from '@tsllvm/codegen';
import { Cfi } from '@tsllvm/object';
import { form } from '../mc/forms.ts';
import { encodeLogicalImmediate } from '../mc/immediates.ts';
import { dwarfRegister, NEGATE_RETURN_ADDRESS_STATE, Register } from '../mc/registers.ts';
import type { AArch64FrameLayout, SavedPair } from './frame-layout.ts';
import type { InstructionWriter } from './instruction-writer.ts';

const { Frame: FramePointer, Stack, Scratch } = Register;
/** A frame may end this far past the last probe, which a callee must allow for. */
const UNPROBED_BYTES = 1024;

/** Writes prologues and epilogues, with the directives that let an unwinder follow them at every instruction. */
export class FrameCode {
  /** Whether the unwind table says, at the current place, that the return address is signed. */
  private isSigned = false;

  constructor(
    private readonly layout: AArch64FrameLayout,
    private readonly writer: InstructionWriter,
  ) {}

  begin(): void {
    this.isSigned = false;
  }

  /** For a stack that has nothing else of the function's on it. */
  describeTailCallRoom(isTaken: boolean): void {
    if (this.layout.tailCallRoom > 0) this.writer.out.cfi(Cfi.DefCfaOffset, 0, isTaken ? this.layout.tailCallRoom : 0);
  }

  /** Follows a call whose callee has popped this much. */
  retake(bytes: number): void {
    const { hasFramePointer, savedSize, size } = this.layout;
    if (!hasFramePointer) this.cfi(Cfi.DefCfaOffset, 0, savedSize + size - bytes);
    this.writer.addOffset(Stack, Stack, -bytes);
    if (!hasFramePointer) this.describeFrameAddress();
  }

  prologue({ probeInterval }: Frame): void {
    const { layout, writer } = this;
    const { saved, savedSize, size, realignment } = layout;
    if (layout.signsReturnAddress) writer.emit(form('paciasp'));
    this.describeSigning(true);
    for (const pair of saved) {
      this.transfer('st', pair, pair.offset === 0 ? -savedSize : 0);
      if (pair.offset === 0) this.cfi(Cfi.DefCfaOffset, 0, savedSize);
    }
    if (layout.hasFramePointer) {
      writer.addOffset(FramePointer, Stack, layout.recordOffset);
      if (layout.recordOffset === 0) this.cfi(Cfi.DefCfaRegister, FramePointer, 0);
      else this.describeFrameAddress();
    }
    this.describeSavedRegisters();
    const probes = probeInterval > 0 && size + realignment > UNPROBED_BYTES;
    const needsLoop = probes && size + realignment > probeInterval;
    if (realignment === 0 && !needsLoop) writer.addOffset(Stack, Stack, -size);
    else {
      writer.addOffset(Scratch, Stack, -size);
      const mask = realignment > 0 ? encodeLogicalImmediate(BigInt(-realignment), 64) : -1;
      if (mask >= 0) writer.emit(form('and', 'xsp, x, logicalx'), needsLoop ? Scratch : Stack, Scratch, mask);
      if (needsLoop && !layout.hasFramePointer) this.cfi(Cfi.DefCfa, Scratch, savedSize + size);
      if (needsLoop) writer.probeDownTo(Scratch, probeInterval);
    }
    if (size > 0 && !layout.hasFramePointer) this.describeFrameAddress();
    if (probes && !needsLoop) writer.touchStack();
    if (layout.basePointer !== NO_REGISTER) writer.addOffset(layout.basePointer, Stack, 0);
  }

  /** `resume` goes back to the description from before this. */
  epilogue({ hasDynamicAllocation }: Frame): void {
    const { layout, writer } = this;
    const { saved, savedSize, size } = layout;
    this.cfi(Cfi.RememberState, 0, 0);
    if (layout.hasFramePointer && (hasDynamicAllocation || layout.realignment > 0 || size > 0))
      writer.addOffset(Stack, FramePointer, -layout.recordOffset);
    else if (size > 0) {
      writer.addOffset(Stack, Stack, size);
      if (savedSize > 0) this.cfi(Cfi.DefCfaOffset, 0, savedSize);
    }
    for (const pair of saved.toReversed()) this.transfer('ld', pair, pair.offset === 0 ? savedSize : 0);
    this.describeNoRegisters();
    if (layout.signsReturnAddress) writer.emit(form('autiasp'));
    this.describeSigning(false);
  }

  resume(): void {
    this.cfi(Cfi.RestoreState, 0, 0);
    this.isSigned = this.layout.signsReturnAddress;
  }

  describeNoFrame(): void {
    this.describeNoRegisters();
    this.describeSigning(false);
  }

  describeFrame(): void {
    this.describeFrameAddress();
    this.describeSavedRegisters();
    this.describeSigning(true);
  }

  /** With a `step`, the stack pointer moves by that much: before a store, or after a load. */
  private transfer(stem: 'ld' | 'st', { locations, offset }: SavedPair, step: number): void {
    const letter = locations[0] < FIRST_VECTOR_REGISTER ? 'x' : 'd';
    const isPair = locations.length === 2;
    const number = isPair ? '#s7*8' : step === 0 ? '#u12*8' : '#s9';
    const address = step === 0 ? `[xsp, ${number}]` : step < 0 ? `[xsp, ${number}]!` : `[xsp], ${number}`;
    const opcode = form(stem + (isPair ? 'p' : 'r'), `${locations.map(() => letter).join(', ')}, ${address}`);
    this.writer.emit(opcode, ...locations.map((location) => location & 31), Stack, step || offset);
  }

  private describeFrameAddress(): void {
    const { hasFramePointer, savedSize, size, recordOffset } = this.layout;
    this.cfi(Cfi.DefCfa, hasFramePointer ? FramePointer : Stack, savedSize + (hasFramePointer ? -recordOffset : size));
  }

  private describeSavedRegisters(): void {
    for (const { locations, offset } of this.layout.saved) {
      for (const [index, location] of locations.entries())
        this.cfi(Cfi.Offset, dwarfRegister(location), offset + 8 * index - this.layout.savedSize);
    }
  }

  private describeNoRegisters(): void {
    this.cfi(Cfi.DefCfa, Stack, 0);
    for (const { locations } of this.layout.saved)
      for (const location of locations) this.cfi(Cfi.Restore, dwarfRegister(location), 0);
  }

  private describeSigning(isSigned: boolean): void {
    if (!this.layout.signsReturnAddress || isSigned === this.isSigned) return;
    this.cfi(Cfi.Escape, 0, NEGATE_RETURN_ADDRESS_STATE);
    this.isSigned = isSigned;
  }

  private cfi(directive: Cfi, register: number, offset: number): void {
    this.writer.out.cfi(directive, register, offsetBelowRoom(directive, offset, this.layout.tailCallRoom));
  }
}
