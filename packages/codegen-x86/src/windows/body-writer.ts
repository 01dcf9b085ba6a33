import { InstructionFlag } from '@tsllvm/codegen';
import { X86BodyWriter } from '../machine/body-writer.ts';
import { Feature, form } from '../mc/index.ts';
import type { WindowsFrameLayout } from './frame-layout.ts';
import { WindowsFrameCode } from './prologue.ts';

/** `jmp *%r11`, with the needless REX.W by which the unwinder tells a tail call from a jump within the function. */
const TAIL_JUMP = [0x49, 0xff, 0xe3];

export class WindowsBodyWriter extends X86BodyWriter {
  declare protected readonly frameCode: WindowsFrameCode;
  private followsCall = false;

  constructor(layout: WindowsFrameLayout, tracksBranches: boolean) {
    super(layout, tracksBranches, new WindowsFrameCode(layout));
  }

  protected override writeEntry(): void {
    super.writeEntry();
    this.frameCode.hasAvx = (this.subtarget.features & Feature.Avx) !== 0;
    this.followsCall = false;
  }

  protected override writeEpilogue(instruction: number): void {
    // The unwinder takes a frame whose return address is in an epilogue to have no handler any more.
    if (this.followsCall && this.emitter.fn.personality !== null) this.hardening.emit(form('nop'));
    super.writeEpilogue(instruction);
  }

  protected override write(instruction: number): void {
    const { fn, out } = this;
    const flags = fn.flags[instruction];
    const opcode = fn.opcode[instruction];
    if (flags & InstructionFlag.Return && opcode === form('jmp', 'r', 64) && fn.detail[instruction] === 0) {
      out.comment('rex.W jmp *%r11');
      for (const byte of TAIL_JUMP) out.integer(1, byte);
      if (this.subtarget.trapsAfterJumps) this.hardening.emit(form('int3'));
    } else super.write(instruction);
    if (opcode >= 0 || flags & InstructionFlag.Call) this.followsCall = (flags & InstructionFlag.Call) !== 0;
  }
}
