import { BodyWriter, InstructionFlag, OperandKind, Pseudo } from '@tsllvm/codegen';
import type { Label } from '@tsllvm/object';
import { Feature } from '../mc/features.ts';
import { form } from '../mc/forms.ts';
import type { X86Streamer } from '../mc/instruction.ts';
import { Condition, Register } from '../mc/registers.ts';
import type { Subtarget } from '../subtarget.ts';
import type { X86FrameLayout } from './frame-layout.ts';
import { Hardening } from './hardening.ts';
import { InstructionWriter } from './instruction-writer.ts';
import { FrameCode } from './prologue.ts';
import { CompoundCondition } from './target.ts';

const NOT_EQUAL_OR_PARITY = [Condition.NE, Condition.P] as const;

function isIndirectJump(opcode: number): boolean {
  return opcode === Pseudo.JumpTable || opcode === form('jmp', 'r', 64) || opcode === form('jmp', 'm', 64);
}

export class X86BodyWriter extends BodyWriter<X86Streamer> {
  subtarget!: Subtarget;
  /** For each bank, a mask of the registers that the function writes. */
  usedRegisters: readonly number[] = [];
  protected readonly writer: InstructionWriter;
  protected readonly hardening = new Hardening();
  private readonly returnForm = form('ret');

  constructor(
    protected readonly layout: X86FrameLayout,
    private readonly tracksBranches: boolean,
    protected readonly frameCode: FrameCode = new FrameCode(layout),
  ) {
    super();
    this.writer = new InstructionWriter(layout);
    this.writer.jumpTableLabel = (table) => this.jumpTableLabel(table);
    this.writer.tracksBranches = tracksBranches;
  }

  protected writeEntry(): void {
    const { writer, subtarget } = this;
    writer.fn = this.fn;
    writer.out = this.frameCode.out = this.out;
    writer.hasAvx = (subtarget.features & Feature.Avx) !== 0;
    this.hardening.begin(this.emitter, subtarget, this.layout.convention, this.tracksBranches);
    this.hardening.writeEntry();
    if (this.layout.tailCallRoom > 0) this.frameCode.takeTailCallRoom();
  }

  protected writePrologue(): void {
    this.frameCode.prologue(this.fn.frame);
  }

  protected writeEpilogue(instruction: number): void {
    const { fn } = this;
    let isRcxFree = true;
    for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
      if (fn.operandKind[operand] === OperandKind.FixedUse && fn.operandLocation[operand] === Register.Rcx)
        isRcxFree = false;
    }
    this.frameCode.epilogue(fn.frame.hasDynamicAllocation, isRcxFree);
  }

  protected get epilogueLength(): number {
    return this.layout.saveCount - (this.layout.size > 0 ? 0 : 1);
  }

  protected get hasPrologue(): boolean {
    return !this.layout.isEmpty;
  }

  protected describeNoFrame(): void {
    this.frameCode.describeNoFrame();
  }

  protected describeFrame(isAfterEpilogue: boolean): void {
    if (isAfterEpilogue) this.frameCode.describeFrameAddress();
    else this.frameCode.describeFrame();
  }

  protected write(instruction: number): void {
    const { fn } = this;
    if (fn.flags[instruction] & InstructionFlag.Return) this.writeExit(instruction);
    else this.writer.write(instruction);
    if (this.subtarget.trapsAfterJumps && isIndirectJump(fn.opcode[instruction])) this.hardening.emit(form('int3'));
  }

  protected retake(bytes: number): void {
    this.frameCode.retake(bytes);
  }

  private writeExit(instruction: number): void {
    const { fn, frameCode, tailCallRoom } = this;
    const isReturn = fn.opcode[instruction] === this.returnForm;
    frameCode.moveStack(tailCallRoom + (isReturn ? 0 : fn.poppedBy(instruction)));
    if (tailCallRoom > 0) frameCode.describeTailCallRoom(false);
    if (isReturn) this.hardening.writeReturn(fn, instruction, this.usedRegisters);
    else this.writeTailJump(instruction);
    if (tailCallRoom > 0) frameCode.describeTailCallRoom(true);
  }

  protected writeTailJump(instruction: number): void {
    this.writer.write(instruction);
  }

  protected get tailCallRoom(): number {
    return this.layout.tailCallRoom;
  }

  protected get marksBranchTargets(): boolean {
    return this.tracksBranches;
  }

  protected markBranchTarget(): void {
    this.hardening.emit(form('endbr64'));
  }

  protected jump(target: Label): void {
    this.out.jump(target);
  }

  protected jumpIf(condition: number, target: Label): void {
    this.out.jumpIf(condition, target);
  }

  protected alternativesOf(condition: number): readonly [number, number] | undefined {
    return condition === CompoundCondition.NotEqualOrParity ? NOT_EQUAL_OR_PARITY : undefined;
  }

  protected writeTrap(previous: number): void {
    if (this.fn.opcode[previous] !== form('ud2')) this.hardening.emit(form('ud2'));
  }
}
