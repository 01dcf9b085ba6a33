import {
  EdgeKind,
  type FunctionEmitter,
  InstructionFlag,
  type Label,
  type MachineBlock,
  type MachineFunction,
  NO_INSTRUCTION,
  NO_LABEL,
  OperandKind,
  Pseudo,
} from '@tsllvm/codegen';
import type { MDNode } from '@tsllvm/ir-core';
import { Feature } from '../mc/features.ts';
import { form } from '../mc/forms.ts';
import { Condition, Register, type X86Streamer } from '../mc/index.ts';
import { X86Instruction } from '../mc/instruction.ts';
import type { Subtarget } from '../subtarget.ts';
import type { FrameLayout } from './frame-layout.ts';
import { Hardening } from './hardening.ts';
import { InstructionWriter } from './instruction-writer.ts';
import { FrameCode } from './prologue.ts';
import { CompoundCondition, X86Pseudo } from './target.ts';

/**
 * The most instructions in a block that is repeated in place of a jump to it. Repeating the dispatch of an interpreter
 * gives each handler its own entry in the branch predictor.
 */
const DUPLICATED_DISPATCH = 12;
/** These count the epilogue. A return is likely if this share of the function's runs take it. */
const DUPLICATED_RETURN = 2;
const DUPLICATED_LIKELY_RETURN = 6;
const LIKELY_RETURN = 0.4;

/** What the unwind table says at the current place. */
enum Described {
  NoFrame,
  Frame,
  AfterEpilogue,
}

interface BodyOptions {
  readonly subtarget: Subtarget;
  readonly tracksBranches: boolean;
  /** For each bank, a mask of the registers that the function writes. */
  readonly usedRegisters: readonly number[];
  readonly duplicatesTails: boolean;
  /** What the instructions' `debugLocation` indexes. */
  readonly locations: readonly (MDNode | null)[];
}

function isIndirectJump(opcode: number): boolean {
  return opcode === X86Pseudo.JumpTable || opcode === form('jmp', 'r', 64) || opcode === form('jmp', 'm', 64);
}

/** Feeds the blocks of an allocated function, in their final order, to the streamer. */
export class BodyWriter {
  private fn!: MachineFunction;
  private emitter!: FunctionEmitter<X86Streamer>;
  private out!: X86Streamer;
  private options!: BodyOptions;
  private readonly layout: FrameLayout;
  private readonly writer: InstructionWriter;
  private readonly frameCode: FrameCode;
  private readonly hardening = new Hardening();
  private readonly returnForm = form('ret');
  private tableLabels: Label[] = [];
  private debugLocation = 0;
  private described: Described = Described.NoFrame;

  constructor(layout: FrameLayout) {
    this.layout = layout;
    this.writer = new InstructionWriter(layout);
    this.frameCode = new FrameCode(layout);
    this.writer.jumpTableLabel = (table) => {
      this.tableLabels[table] ??= this.emitter.jumpTable(this.fn.jumpTables[table].map((edge) => edge.to.label));
      return this.tableLabels[table];
    };
  }

  run(fn: MachineFunction, emitter: FunctionEmitter<X86Streamer>, options: BodyOptions): void {
    const { out } = emitter;
    const { blocks } = fn;
    this.fn = this.writer.fn = fn;
    this.out = this.writer.out = this.frameCode.out = out;
    this.emitter = emitter;
    this.options = options;
    this.writer.hasAvx = (options.subtarget.features & Feature.Avx) !== 0;
    this.writer.tracksBranches = options.tracksBranches;
    this.hardening.begin(emitter, options.subtarget, options.tracksBranches);
    this.tableLabels = [];
    this.debugLocation = 0;
    this.described = Described.NoFrame;
    // So far only landing pads and blocks whose address is taken have labels.
    const marked = options.tracksBranches ? new Set(blocks.filter(({ label }) => label !== NO_LABEL)) : undefined;
    for (let i = 1; i < blocks.length; i++) {
      if (blocks[i].label === NO_LABEL && this.isBranchTarget(blocks[i])) blocks[i].label = out.newLabel('BB');
    }

    emitter.beginBody();
    this.hardening.writeEntry();
    if (blocks[0].hasFrame) this.writePrologue();
    emitter.prologueEnd();
    for (let i = 0; i < blocks.length; i++) {
      const block = blocks[i];
      if (block.alignment > 1) out.align(block.alignment);
      if (block.label !== NO_LABEL) out.bind(block.label);
      if (fn.opcode[block.first] === X86Pseudo.Prologue) this.writePrologue();
      else this.describe(block.hasFrame);
      if (marked?.has(block)) this.hardening.markBranchTarget();
      this.writeBlock(block, i + 1 < blocks.length ? blocks[i + 1] : undefined);
    }
  }

  private writePrologue(): void {
    this.describe(false);
    this.frameCode.prologue(this.fn.frame);
    this.described = Described.Frame;
  }

  private describe(hasFrame: boolean): void {
    const wanted = hasFrame ? Described.Frame : Described.NoFrame;
    if (this.described === wanted) return;
    if (!hasFrame) this.frameCode.describeNoFrame();
    else if (this.described === Described.NoFrame) this.frameCode.describeFrame();
    else this.frameCode.describeFrameAddress();
    this.described = wanted;
  }

  private isBranchTarget({ predecessors, index }: MachineBlock): boolean {
    if (predecessors.length !== 1 || predecessors[0].from.index !== index - 1) return true;
    const terminator = predecessors[0].from.last;
    const opcode = this.fn.opcode[terminator];
    return (
      opcode !== Pseudo.Jump &&
      (opcode !== Pseudo.Branch || this.fn.detail[terminator] >= CompoundCondition.NotEqualOrParity)
    );
  }

  private writeBlock(block: MachineBlock, next: MachineBlock | undefined): void {
    const { fn, writer } = this;
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      const location = fn.debugLocation[instruction];
      if (location !== this.debugLocation && location !== 0) {
        this.debugLocation = location;
        this.emitter.location(this.options.locations[location]);
      }
      const flags = fn.flags[instruction];
      if (flags & InstructionFlag.Return && block.hasFrame) this.writeEpilogue(instruction);
      if (flags & InstructionFlag.SideExit) this.writeSideExit(block, instruction);
      else if (fn.opcode[instruction] === this.returnForm)
        this.hardening.writeReturn(fn, instruction, this.options.usedRegisters);
      else {
        if (flags & InstructionFlag.Call) this.emitter.plainCall();
        writer.write(instruction);
      }
      if (flags & InstructionFlag.ReturnsTwice) this.hardening.markBranchTarget();
    }
    const terminator = fn.opcode[block.last];
    if (terminator === Pseudo.Branch) this.writeBranch(block, next);
    else if (terminator === Pseudo.Unreachable) this.writeTrap(block);
    else if (this.options.subtarget.trapsAfterJumps && isIndirectJump(terminator)) this.hardening.afterIndirectJump();
    else if (terminator === Pseudo.Jump) {
      const { successors } = block;
      const { to } =
        successors[0].kind === EdgeKind.Normal
          ? successors[0]
          : successors.find(({ kind }) => kind === EdgeKind.Normal)!;
      if (to === next) return;
      if (this.options.duplicatesTails && this.isWorthDuplicating(to, block.frequency)) this.writeBlock(to, next);
      else this.out.jump(to.label);
    }
  }

  /** The assembly of a naked function does its own leaving. */
  private writeTrap({ last }: MachineBlock): void {
    const { fn } = this;
    const trap = form('ud2');
    if (!fn.frame.isNaked && fn.opcode[fn.previous[last]] !== trap)
      this.out.instruction(new X86Instruction().reset(trap));
  }

  /** `frequency` is that of the jump to the block. */
  private isWorthDuplicating(block: MachineBlock, frequency: number): boolean {
    const { fn, layout } = this;
    let budget = 0;
    if (fn.flags[block.last] & InstructionFlag.Return) {
      const epilogue = block.hasFrame ? layout.pushedSize / 8 - (layout.size > 0 ? 0 : 1) : 0;
      budget = (frequency >= LIKELY_RETURN ? DUPLICATED_LIKELY_RETURN : DUPLICATED_RETURN) - epilogue;
    } else if (
      fn.opcode[block.last] >= 0 &&
      block.loop !== undefined &&
      block.successors[0]?.kind === EdgeKind.Indirect
    ) {
      budget = DUPLICATED_DISPATCH;
    }
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      if (--budget < 0 || fn.opcode[instruction] <= Pseudo.FirstTarget) return false;
    }
    return true;
  }

  private writeEpilogue(instruction: number): void {
    const { fn } = this;
    if (this.layout.isEmpty) return;
    let isRcxFree = true;
    for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
      if (fn.operandKind[operand] === OperandKind.FixedUse && fn.operandLocation[operand] === Register.Rcx)
        isRcxFree = false;
    }
    this.frameCode.epilogue(fn.frame.hasDynamicAllocation, isRcxFree);
    this.described = Described.AfterEpilogue;
  }

  private writeSideExit(block: MachineBlock, instruction: number): void {
    const { out } = this;
    const unwind = block.successors.find(({ kind }) => kind === EdgeKind.Unwind);
    if (unwind === undefined) {
      this.writer.write(instruction);
      return;
    }
    const begin = out.newLabel();
    const end = out.newLabel();
    out.bind(begin);
    this.writer.write(instruction);
    out.bind(end);
    this.emitter.callSite(begin, end, unwind.to.label);
  }

  private writeBranch(block: MachineBlock, next: MachineBlock | undefined): void {
    const { out } = this;
    const first = block.successors[0];
    const second = block.successors[1];
    let condition = this.fn.detail[block.last];
    const inverts =
      condition >= CompoundCondition.NotEqualOrParity
        ? condition === CompoundCondition.EqualAndNoParity
        : first.to === next || (second.to !== next && second.probability > first.probability);
    const taken = inverts ? second.to : first.to;
    const otherwise = inverts ? first.to : second.to;
    if (inverts) condition ^= 1;
    if (condition !== CompoundCondition.NotEqualOrParity) out.jumpIf(condition, taken.label);
    else {
      out.jumpIf(Condition.NE, taken.label);
      if (taken === next) {
        out.jumpIf(Condition.NP, otherwise.label);
        return;
      }
      out.jumpIf(Condition.P, taken.label);
    }
    if (otherwise !== next) out.jump(otherwise.label);
  }
}
