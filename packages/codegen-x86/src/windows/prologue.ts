import type { Frame } from '@tsllvm/codegen';
import { Cfi } from '@tsllvm/object';
import { FrameCode } from '../machine/prologue.ts';
import { Condition, dwarfRegister, form, Register } from '../mc/index.ts';
import { VECTOR_BYTES, type WindowsFrameLayout } from './frame-layout.ts';

/** More probes than this become a loop. */
const UNROLLED_PROBES = 4;
const NOT_UNWINDING = -2;
/** Where a funclet keeps its second argument, the function's frame, from the stack pointer at its start. */
export const PARENT_HOME = 16;

/** Writes prologues, with a directive for each step, and epilogues, which the unwinder knows by their shape. */
export class WindowsFrameCode extends FrameCode {
  hasAvx = false;

  constructor(private readonly frameLayout: WindowsFrameLayout) {
    super(frameLayout);
  }

  override prologue(frame: Frame): void {
    const { frameLayout: layout, out } = this;
    this.push();
    this.touchPages(layout.size + layout.realignment, frame);
    this.allocate(layout.size);
    if (layout.hasFramePointer) {
      this.emit(form('mov', 'rr', 64), Register.Rbp, Register.Rsp);
      out.cfi(Cfi.SehSetFrame, dwarfRegister(Register.Rbp), 0);
    }
    this.saveVectors(layout.vectorsOffset);
    out.cfi(Cfi.SehEndPrologue, 0, 0);
    if (layout.funclets !== null) {
      this.instruction.operands[1] = NOT_UNWINDING;
      this.emitWithAddress(form('mov', 'mi', 64), 0, Register.Rbp, layout.helpOffset);
    }
    if (layout.realignment > 0) this.emit(form('and', 'ri', 64), Register.Rsp, -layout.realignment);
    if (layout.basePointer !== Register.None) this.emit(form('mov', 'rr', 64), layout.basePointer, Register.Rsp);
  }

  override epilogue(hasDynamicAllocation: boolean): void {
    const { size, realignment, hasFramePointer, vectorsOffset } = this.frameLayout;
    this.restoreVectors(hasFramePointer ? Register.Rbp : Register.Rsp, vectorsOffset);
    if (hasDynamicAllocation || realignment > 0)
      this.emitWithAddress(form('lea', 'rm', 64), Register.Rsp, Register.Rbp, size);
    else if (size > 0) this.emit(form('add', 'ri', 64), Register.Rsp, size);
    this.pop();
  }

  funcletPrologue(frame: Frame): void {
    const { funcletSize, dynamicAreaOffset, basePointer, realignment } = this.frameLayout;
    this.instruction.operands[1] = Register.Rdx;
    this.emitWithAddress(form('mov', 'mr', 64), 0, Register.Rsp, PARENT_HOME);
    this.push();
    this.touchPages(funcletSize, frame);
    this.allocate(funcletSize);
    this.saveVectors(dynamicAreaOffset);
    this.out.cfi(Cfi.SehEndPrologue, 0, 0);
    this.emit(form('mov', 'rr', 64), Register.Rbp, Register.Rdx);
    if (basePointer === Register.None) return;
    this.emit(form('mov', 'rr', 64), basePointer, Register.Rdx);
    this.emit(form('and', 'ri', 64), basePointer, -realignment);
  }

  /** The slots of a realigned frame are at no fixed place in it, so a caught reference goes by way of a word that is. */
  fetchReference(slot: number): void {
    const { helpOffset, slotBase, slotOffsets } = this.frameLayout;
    this.emitWithAddress(form('mov', 'rm', 64), Register.Rax, Register.Rbp, helpOffset + 8);
    this.instruction.operands[1] = Register.Rax;
    this.emitWithAddress(form('mov', 'mr', 64), 0, slotBase, slotOffsets[slot]);
  }

  funcletEpilogue(): void {
    this.restoreVectors(Register.Rsp, this.frameLayout.dynamicAreaOffset);
    this.emit(form('add', 'ri', 64), Register.Rsp, this.frameLayout.funcletSize);
    this.pop();
  }

  override takeTailCallRoom(): void {
    this.allocate(this.frameLayout.tailCallRoom);
  }

  override describeFrameAddress(): void {}

  override describeTailCallRoom(): void {}

  protected override describeDepth(): void {}

  private get pushed(): Register[] {
    const { hasFramePointer, saved } = this.frameLayout;
    return hasFramePointer ? [Register.Rbp, ...saved] : saved;
  }

  private push(): void {
    for (const register of this.pushed) {
      this.emit(form('push', 'r', 64), register, 0);
      this.out.cfi(Cfi.SehPush, dwarfRegister(register), 0);
    }
  }

  private pop(): void {
    for (const register of this.pushed.toReversed()) this.emit(form('pop', 'r', 64), register, 0);
  }

  private allocate(size: number): void {
    if (size === 0) return;
    this.emit(form('sub', 'ri', 64), Register.Rsp, size);
    this.out.cfi(Cfi.SehAllocate, 0, size);
  }

  private saveVectors(offset: number): void {
    for (const [index, register] of this.frameLayout.savedVectors.entries()) {
      const at = offset + VECTOR_BYTES * index;
      this.instruction.operands[1] = register;
      this.emitWithAddress(form(this.hasAvx ? 'vmovaps' : 'movaps', 'mx'), 0, Register.Rsp, at);
      this.out.cfi(Cfi.SehSaveVector, dwarfRegister(register), at);
    }
  }

  private restoreVectors(base: Register, offset: number): void {
    for (const [index, register] of this.frameLayout.savedVectors.entries())
      this.emitWithAddress(
        form(this.hasAvx ? 'vmovaps' : 'movaps', 'xm'),
        register,
        base,
        offset + VECTOR_BYTES * index,
      );
  }

  /**
   * The system grows the stack a page at a time, as each is touched. This does the work of `__chkstk`, and like that
   * leaves the stack pointer alone. The next call's return address counts too.
   */
  private touchPages(size: number, { probeInterval, preservesAllRegisters }: Frame): void {
    const { out, instruction } = this;
    const pages = probeInterval === 0 ? 0 : Math.floor((size + 8) / probeInterval);
    const touch = form('test', 'mr', 32);
    instruction.operands[1] = Register.Rax;
    if (pages <= UNROLLED_PROBES || preservesAllRegisters) {
      for (let page = 1; page <= pages; page++) this.emitWithAddress(touch, 0, Register.Rsp, -page * probeInterval);
      return;
    }
    const top = out.newLabel();
    this.emit(form('xor', 'rr', 32), Register.R11, Register.R11);
    out.bind(top);
    this.emit(form('sub', 'ri', 64), Register.R11, probeInterval);
    instruction.reset(touch).operands[1] = Register.Rax;
    instruction.base = Register.Rsp;
    instruction.index = Register.R11;
    instruction.displacement = 0;
    out.instruction(instruction);
    this.emit(form('cmp', 'ri', 64), Register.R11, -pages * probeInterval);
    out.jumpIf(Condition.NE, top);
  }
}
