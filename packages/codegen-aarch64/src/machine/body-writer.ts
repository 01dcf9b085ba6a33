import { BodyWriter, InstructionFlag } from '@tsllvm/codegen';
import { type Label, NO_LABEL } from '@tsllvm/object';
import { form } from '../mc/forms.ts';
import { Condition, Register } from '../mc/registers.ts';
import type { AArch64Streamer } from '../mc/streamers.ts';
import { fusedBranch, isFusedCondition } from './branches.ts';
import type { AArch64FrameLayout } from './frame-layout.ts';
import { InstructionWriter } from './instruction-writer.ts';
import { FrameCode } from './prologue.ts';
import { CompoundCondition, TRAP_CODE } from './target.ts';

const LESS_OR_GREATER = [Condition.MI, Condition.GT] as const;

export class AArch64BodyWriter extends BodyWriter<AArch64Streamer> {
  /** Whether indirect branches may only lead to a `bti`. */
  isGuarded = false;
  /** Set for a function so long that a conditional branch may not reach. GNU as would not lengthen it. */
  needsLongBranches = false;
  private readonly writer: InstructionWriter;
  private readonly frameCode: FrameCode;

  constructor(private readonly layout: AArch64FrameLayout) {
    super();
    this.writer = new InstructionWriter(layout, (table) => this.jumpTableLabel(table));
    this.frameCode = new FrameCode(layout, this.writer);
  }

  protected writeEntry(): void {
    this.writer.fn = this.fn;
    this.writer.out = this.out;
    this.frameCode.begin();
    if (this.isGuarded) this.writer.emit(form('bti', 'c'));
    this.emitter.emitPatchableNops('patchable-function-entry');
    this.writer.addOffset(Register.Stack, Register.Stack, -this.layout.tailCallRoom);
    this.frameCode.describeTailCallRoom(true);
  }

  protected writePrologue(): void {
    this.frameCode.prologue(this.fn.frame);
  }

  protected writeEpilogue(): void {
    this.frameCode.epilogue(this.fn.frame);
  }

  protected get epilogueLength(): number {
    return this.layout.saveCount;
  }

  protected get hasPrologue(): boolean {
    return !this.layout.isEmpty;
  }

  protected describeNoFrame(): void {
    this.frameCode.describeNoFrame();
  }

  protected describeFrame(isAfterEpilogue: boolean): void {
    if (isAfterEpilogue) this.frameCode.resume();
    else this.frameCode.describeFrame();
  }

  protected write(instruction: number): void {
    const { fn, writer, frameCode } = this;
    const flags = fn.flags[instruction];
    if (flags & InstructionFlag.Return) {
      writer.addOffset(Register.Stack, Register.Stack, this.layout.tailCallRoom + fn.poppedBy(instruction));
      frameCode.describeTailCallRoom(false);
    }
    writer.write(instruction);
    if (flags & InstructionFlag.Return) frameCode.describeTailCallRoom(true);
  }

  protected retake(bytes: number): void {
    this.frameCode.retake(bytes);
  }

  protected get marksBranchTargets(): boolean {
    return this.isGuarded;
  }

  protected markBranchTarget(): void {
    this.writer.emit(form('bti', 'j'));
  }

  protected jump(target: Label): void {
    this.out.branchTo(form('b', 'jump26'), [], target);
  }

  protected jumpIf(condition: number, target: Label): void {
    const skip = this.needsLongBranches ? this.out.newLabel('tmp') : NO_LABEL;
    const [code, label] = skip === NO_LABEL ? [condition, target] : [condition ^ 1, skip];
    if (isFusedCondition(code)) this.out.branchTo(...fusedBranch(code), label);
    else this.writer.jumpIf(code, label);
    if (skip === NO_LABEL) return;
    this.jump(target);
    this.out.bind(skip);
  }

  protected alternativesOf(condition: number): readonly [number, number] | undefined {
    return condition === CompoundCondition.LessOrGreater ? LESS_OR_GREATER : undefined;
  }

  protected writeTrap(previous: number): void {
    const { opcode, operandValue, operandStart } = this.fn;
    const trap = form('brk', '#u16');
    if (opcode[previous] !== trap || operandValue[operandStart[previous]] !== TRAP_CODE)
      this.writer.emit(trap, TRAP_CODE);
  }
}
