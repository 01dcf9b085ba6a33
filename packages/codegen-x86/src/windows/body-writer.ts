import { EdgeKind, emitFuncletTables, InstructionFlag, type MachineBlock, unsupported } from '@tsllvm/codegen';
import { type ConstantInt, type FuncletPadInst, Opcode } from '@tsllvm/ir-core';
import { associatedSection, CommonRelocation, type Label, NO_LABEL, PointerEncoding, SymbolType } from '@tsllvm/object';
import { X86BodyWriter } from '../machine/body-writer.ts';
import { Feature, form } from '../mc/index.ts';
import type { WindowsFrameLayout } from './frame-layout.ts';
import type { Funclets } from './funclets.ts';
import { PARENT_HOME, WindowsFrameCode } from './prologue.ts';

/** `jmp` to R8 or above, with the needless REX.W by which the unwinder tells a tail call from a jump within the function. */
const TAIL_JUMP = [0x49, 0xff];

/** Of a handler's kind: it takes the exception by reference. */
const BY_REFERENCE = 8;

/** The blocks of a funclet, or with null those of the function itself, in their order. Some may belong to several. */
function blocksOf(
  funclet: FuncletPadInst | null,
  { entries }: Funclets,
  blocks: readonly MachineBlock[],
): MachineBlock[] {
  const own = entries.filter((entry) => entry.funclet === funclet);
  const first = own.find(({ isStart }) => isStart)?.block ?? blocks[0];
  const reached = new Set([first, ...own.map(({ block }) => block)]);
  for (const block of reached) {
    for (const { to, kind } of block.successors) if (block !== blocks[0] || kind === EdgeKind.Normal) reached.add(to);
  }
  reached.delete(first);
  return [first, ...[...reached].sort((left, right) => left.index - right.index)];
}

export class WindowsBodyWriter extends X86BodyWriter {
  declare protected readonly frameCode: WindowsFrameCode;
  declare protected readonly layout: WindowsFrameLayout;
  private followsCall = false;
  private funclet: FuncletPadInst | null = null;

  constructor(layout: WindowsFrameLayout, tracksBranches: boolean) {
    super(layout, tracksBranches, new WindowsFrameCode(layout));
  }

  protected override writeEntry(): void {
    super.writeEntry();
    this.frameCode.hasAvx = (this.subtarget.features & Feature.Avx) !== 0;
    this.followsCall = false;
    this.funclet = null;
  }

  protected override writeBody(marked: ReadonlySet<MachineBlock> | undefined): void {
    const { funclets } = this.layout;
    if (funclets === null) super.writeBody(marked);
    else this.writeWithFunclets(funclets, marked);
  }

  /** The function's own code and then each funclet's, every one with an unwind entry; then the tables that they share. */
  private writeWithFunclets(funclets: Funclets, marked: ReadonlySet<MachineBlock> | undefined): void {
    const { out, emitter, layout } = this;
    const { states, entries, calls, objectSlots } = funclets;
    const tables = out.newLabel('funclets');
    const starts = new Map<FuncletPadInst, Label>();
    const changes: [Label, number, number][] = [];
    const written = new Set<MachineBlock>();
    for (const funclet of [null, ...entries.filter(({ isStart }) => isStart).map((entry) => entry.funclet)]) {
      if (funclet !== null) starts.set(funclet, this.beginFunclet(funclet, starts.size, objectSlots.get(funclet)));
      const blocks = blocksOf(funclet, funclets, this.fn.blocks);
      for (const block of blocks) {
        if (block.label === NO_LABEL || written.has(block)) block.label = out.newLabel('BB');
        written.add(block);
      }
      this.writeBlocks(blocks, marked);
      const ownCalls = calls.splice(0);
      // The run time ends the program if a cleanup throws.
      if (funclet?.opcode === Opcode.CleanupPad) {
        out.endFrame();
        continue;
      }
      changes.push([funclet === null ? emitter.start : starts.get(funclet)!, 0, states.stateWithin(funclet)]);
      for (const [label, state] of ownCalls) if (state !== changes.at(-1)![2]) changes.push([label, 1, state]);
      out.setPersonality(PointerEncoding.Absolute, emitter.global(funclets.personality));
      out.endFrame(() => out.value(4, tables, NO_LABEL, 0, CommonRelocation.ImageRelative32));
    }
    emitter.hasEndedFrame = true;

    const [section, { group }] = [out.format.section('.xdata'), emitter.section];
    out.switchSection(group === '' ? section : associatedSection(section, group));
    out.align(4);
    out.bind(tables);
    emitFuncletTables(emitter, states, {
      changes,
      helpOffset: layout.helpOffset,
      parentOffset: layout.funcletSize + layout.pushedSize - 8 + PARENT_HOME,
      labelOf: (funclet) => starts.get(funclet)!,
      objectOffset: (handler) =>
        !objectSlots.has(handler)
          ? 0
          : layout.realignment > 0
            ? layout.helpOffset + 8
            : layout.slotOffsets[objectSlots.get(handler)!],
    });
    out.switchSection(emitter.section);
  }

  private beginFunclet(funclet: FuncletPadInst, number: number, objectSlot: number | undefined): Label {
    const { out, emitter } = this;
    const kind = funclet.opcode === Opcode.CatchPad ? 'catch' : 'dtor';
    const symbol = out.symbol(`?${kind}$${number}@?0?${emitter.name}@4HA`);
    this.funclet = funclet;
    this.followsCall = false;
    out.setType(symbol, SymbolType.Function);
    out.bind(symbol);
    out.beginFrame(symbol, false);
    this.frameCode.funcletPrologue(this.fn.frame);
    if (objectSlot === undefined || this.layout.realignment === 0) return symbol;
    if (!((funclet.operand(1) as ConstantInt).number & BY_REFERENCE))
      throw unsupported('catching by value in a frame that is aligned to more than 16 bytes', emitter.fn, funclet);
    this.frameCode.fetchReference(objectSlot);
    return symbol;
  }

  protected override writeEpilogue(instruction: number): void {
    // The unwinder takes a frame whose return address is in an epilogue to have no handler any more.
    if (this.followsCall && this.emitter.fn.personality !== null) this.hardening.emit(form('nop'));
    if (this.funclet === null) super.writeEpilogue(instruction);
    else this.frameCode.funcletEpilogue();
  }

  protected override write(instruction: number): void {
    const { fn, out } = this;
    const flags = fn.flags[instruction];
    const opcode = fn.opcode[instruction];
    const { funclets } = this.layout;
    if (funclets !== null && flags & InstructionFlag.Call) {
      const label = out.newLabel('call');
      out.bind(label);
      funclets.calls.push([label, funclets.states.stateWithin(this.funclet)]);
    }
    super.write(instruction);
    if (opcode >= 0 || flags & InstructionFlag.Call) this.followsCall = (flags & InstructionFlag.Call) !== 0;
  }

  protected override writeTailJump(instruction: number): void {
    const { fn, out } = this;
    if (fn.opcode[instruction] !== form('jmp', 'r', 64) || fn.detail[instruction] !== 0) {
      super.writeTailJump(instruction);
      return;
    }
    const register = fn.operandLocation[fn.operandStart[instruction]];
    out.comment(`rex.W jmp *%r${register}`);
    for (const byte of [...TAIL_JUMP, 0xe0 | (register & 7)]) out.integer(1, byte);
  }

  protected override get tailCallRoom(): number {
    return this.funclet === null ? this.layout.tailCallRoom : 0;
  }
}
