import { type Frame, offsetBelowRoom } from '@tsllvm/codegen';
import { Cfi } from '@tsllvm/object';
import { Condition, dwarfRegister, type Form, form, Register, X86Instruction, type X86Streamer } from '../mc/index.ts';
import type { X86FrameLayout } from './frame-layout.ts';

/** More probes than this become a loop. */
const UNROLLED_PROBES = 4;

/** Writes prologues and epilogues, with the directives that let an unwinder follow them at every instruction. */
export class FrameCode {
  out!: X86Streamer;
  private readonly layout: X86FrameLayout;
  /** A loop of probes takes R11. */
  private mayLoop = true;
  protected readonly instruction = new X86Instruction();

  constructor(layout: X86FrameLayout) {
    this.layout = layout;
  }

  /** The first thing that a function does, wherever its prologue is. */
  takeTailCallRoom(): void {
    this.moveStack(-this.layout.tailCallRoom);
    this.describeTailCallRoom(true);
  }

  /** For a stack that has nothing else of the function's on it. */
  describeTailCallRoom(isTaken: boolean): void {
    this.out.cfi(Cfi.DefCfaOffset, 0, 8 + (isTaken ? this.layout.tailCallRoom : 0));
  }

  /** Follows a call whose callee has popped this much. */
  retake(bytes: number): void {
    this.describeDepth(this.layout.pushedSize + this.layout.size - bytes);
    this.moveStack(-bytes);
    this.describeDepth(this.layout.pushedSize + this.layout.size);
  }

  moveStack(bytes: number): void {
    if (bytes !== 0) this.emit(form(bytes < 0 ? 'sub' : 'add', 'ri', 64), Register.Rsp, Math.abs(bytes));
  }

  prologue({ probeInterval, preservesAllRegisters }: Frame): void {
    const { layout } = this;
    this.mayLoop = !preservesAllRegisters;
    let depth = 8;
    if (layout.hasFramePointer) {
      depth += 8;
      this.emit(form('push', 'r', 64), Register.Rbp, 0);
      this.cfi(Cfi.DefCfaOffset, 0, depth);
      this.cfi(Cfi.Offset, dwarfRegister(Register.Rbp), -depth);
      this.emit(form('mov', 'rr', 64), Register.Rbp, Register.Rsp);
      this.cfi(Cfi.DefCfaRegister, dwarfRegister(Register.Rbp), 0);
    }
    for (const register of layout.saved) {
      depth += 8;
      this.emit(form('push', 'r', 64), register, 0);
      this.describeDepth(depth);
    }
    let remaining = layout.size;
    if (probeInterval > 0 && layout.realignment >= probeInterval) this.probe(layout.realignment, probeInterval, depth);
    if (probeInterval > 0 && remaining + layout.realignment > probeInterval) {
      this.probe(remaining - (remaining % probeInterval), probeInterval, depth);
      remaining %= probeInterval;
    }
    if (remaining > 0) {
      if (remaining === 8) this.emit(form('push', 'r', 64), Register.Rax, 0);
      else this.emit(form('sub', 'ri', 64), Register.Rsp, remaining);
      this.describeDepth(depth + layout.size);
    }
    if (layout.realignment > 0) {
      if (probeInterval > 0) this.touchStack();
      this.emit(form('and', 'ri', 64), Register.Rsp, -layout.realignment);
    }
    if (layout.basePointer !== Register.None) this.emit(form('mov', 'rr', 64), layout.basePointer, Register.Rsp);
    this.describeSavedRegisters();
  }

  /** `isRcxFree` allows the shorter way of dropping one word. */
  epilogue(hasDynamicAllocation: boolean, isRcxFree: boolean): void {
    const { layout } = this;
    let depth = layout.pushedSize;
    if (hasDynamicAllocation || layout.realignment > 0) {
      if (layout.saved.length === 0) this.emit(form('mov', 'rr', 64), Register.Rsp, Register.Rbp);
      else this.emitWithAddress(form('lea', 'rm', 64), Register.Rsp, Register.Rbp, -8 * layout.saved.length);
    } else if (layout.size > 0) {
      if (layout.size === 8 && isRcxFree) this.emit(form('pop', 'r', 64), Register.Rcx, 0);
      else this.emit(form('add', 'ri', 64), Register.Rsp, layout.size);
      this.describeDepth(depth);
    }
    for (let i = layout.saved.length - 1; i >= 0; i--) {
      depth -= 8;
      this.emit(form('pop', 'r', 64), layout.saved[i], 0);
      this.describeDepth(depth);
    }
    if (layout.hasFramePointer) {
      this.emit(form('pop', 'r', 64), Register.Rbp, 0);
      this.cfi(Cfi.DefCfa, dwarfRegister(Register.Rsp), 8);
    }
  }

  /** Says where the CFA is while the frame stands, for code that follows an epilogue. */
  describeFrameAddress(): void {
    const { layout } = this;
    if (layout.hasFramePointer) this.cfi(Cfi.DefCfa, dwarfRegister(Register.Rbp), 16);
    else this.describeDepth(layout.pushedSize + layout.size);
  }

  /** Says that there is no frame, for code that runs before the prologue but is placed after it. */
  describeNoFrame(): void {
    const { layout } = this;
    this.cfi(Cfi.DefCfa, dwarfRegister(Register.Rsp), 8);
    if (layout.hasFramePointer) this.cfi(Cfi.Restore, dwarfRegister(Register.Rbp), 0);
    for (const register of layout.saved) this.cfi(Cfi.Restore, dwarfRegister(register), 0);
  }

  /** The reverse of `describeNoFrame`. */
  describeFrame(): void {
    this.describeFrameAddress();
    if (this.layout.hasFramePointer) this.cfi(Cfi.Offset, dwarfRegister(Register.Rbp), -16);
    this.describeSavedRegisters();
  }

  private describeSavedRegisters(): void {
    const { layout } = this;
    let offset = layout.hasFramePointer ? -16 : -8;
    for (const register of layout.saved) {
      offset -= 8;
      this.cfi(Cfi.Offset, dwarfRegister(register), offset);
    }
  }

  protected describeDepth(depth: number): void {
    if (!this.layout.hasFramePointer) this.cfi(Cfi.DefCfaOffset, 0, depth);
  }

  private cfi(directive: Cfi, register: number, offset: number): void {
    this.out.cfi(directive, register, offsetBelowRoom(directive, offset, this.layout.tailCallRoom));
  }

  /** Lowers the stack pointer by a multiple of the interval, touching each page, so that no guard page is skipped. */
  private probe(size: number, interval: number, depth: number): void {
    const { out, layout } = this;
    if (size <= UNROLLED_PROBES * interval || !this.mayLoop) {
      for (let done = interval; done <= size; done += interval) {
        this.emit(form('sub', 'ri', 64), Register.Rsp, interval);
        this.describeDepth(depth + done);
        this.touchStack();
      }
      return;
    }
    const top = out.newLabel();
    this.emitWithAddress(form('lea', 'rm', 64), Register.R11, Register.Rsp, -size);
    if (!layout.hasFramePointer) this.cfi(Cfi.DefCfa, dwarfRegister(Register.R11), depth + size);
    out.bind(top);
    this.emit(form('sub', 'ri', 64), Register.Rsp, interval);
    this.touchStack();
    this.emit(form('cmp', 'rr', 64), Register.Rsp, Register.R11);
    out.jumpIf(Condition.NE, top);
    if (!layout.hasFramePointer) this.cfi(Cfi.DefCfaRegister, dwarfRegister(Register.Rsp), 0);
  }

  /** Changes nothing, since the word may be a saved register. */
  private touchStack(): void {
    this.instruction.operands[1] = 0;
    this.emitWithAddress(form('or', 'mi', 64), 0, Register.Rsp, 0);
  }

  protected emit(opcode: Form, first: number, second: number): void {
    const instruction = this.instruction.reset(opcode);
    instruction.operands[0] = first;
    instruction.operands[1] = second;
    this.out.instruction(instruction);
  }

  protected emitWithAddress(opcode: Form, first: Register, base: Register, displacement: number): void {
    const instruction = this.instruction.reset(opcode);
    instruction.operands[0] = first;
    instruction.base = base;
    instruction.displacement = displacement;
    this.out.instruction(instruction);
  }
}
