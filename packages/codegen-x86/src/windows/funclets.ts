// Selects Microsoft's exception handling. A funclet shares the function's frame through the frame pointer, and has a
// small frame of its own for its calls.

import {
  EdgeKind,
  type FuncletSelector,
  FuncletStates,
  InstructionFlag,
  isFuncletPad,
  type MachineBlock,
  Pseudo,
  stripCasts,
} from '@tsllvm/codegen';
import {
  type BasicBlock,
  type CatchSwitchInst,
  type FuncletPadInst,
  type GlobalValue,
  type Instruction,
  type InvokeInst,
  isConstant,
  isGlobalValue,
  Opcode,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Expansion } from '../machine/index.ts';
import { form, Register } from '../mc/index.ts';
import type { X86Selector } from '../select/selector.ts';

const PERSONALITY = '__CxxFrameHandler3';
const RARELY = 0.001;

/** A place at which the run time enters the function. */
export interface SideEntry {
  readonly block: MachineBlock;
  /** The funclet whose code this starts or goes on with. Null for the function's own. */
  readonly funclet: FuncletPadInst | null;
  readonly isStart: boolean;
}

export class Funclets implements FuncletSelector {
  readonly states: FuncletStates;
  readonly personality: GlobalValue;
  readonly entries: SideEntry[] = [];
  /** The slot in which each handler wants the exception. */
  readonly objectSlots = new Map<FuncletPadInst, number>();
  /** As the code is written: each call's label, and its state. */
  readonly calls: [label: number, state: number][] = [];

  /** Null for a function that has none. */
  static of(selector: X86Selector, blocks: readonly BasicBlock[]): Funclets | null {
    return blocks.length === 0 ? null : new Funclets(selector, blocks);
  }

  private constructor(
    private readonly selector: X86Selector,
    private readonly blocks: readonly BasicBlock[],
  ) {
    const { fn, machine } = selector;
    const personality = stripCasts(fn.personality!);
    if (!isGlobalValue(personality) || personality.name !== PERSONALITY)
      throw selector.unsupported(`a funclet under a personality other than @${PERSONALITY}`);
    this.personality = personality;
    this.states = new FuncletStates(fn);
    // The stack pointer is no guide to the frame.
    machine.frame.hasDynamicAllocation = true;
  }

  private labelOf(block: BasicBlock): number {
    const target = this.selector.blockOf(block);
    if (target.label < 0) target.label = this.selector.emitter.out.newLabel('BB');
    return target.label;
  }

  /** An instruction that writes no code, and is neither merged nor repeated. */
  private mark(write: Expansion, flags = InstructionFlag.None): void {
    this.selector.builder
      .emit(Pseudo.Expand)
      .attach(write)
      .flag(InstructionFlag.Unique | flags);
  }

  selectTerminator(terminator: Instruction): void {
    const { builder } = this.selector;
    if (terminator.opcode === Opcode.CatchSwitch) builder.emit(Pseudo.Unreachable);
    else if (terminator.opcode === Opcode.CleanupRet) builder.emit(form('ret')).flag(InstructionFlag.Return);
    else {
      const next = this.selector.labelAddress(this.labelOf(terminator.successor(0)));
      builder.emit(form('ret')).flag(InstructionFlag.Return).fixedUse(next, Register.Rax);
    }
  }

  markInvoke(invoke: InvokeInst): void {
    if (invoke.callee.kind === ValueKind.InlineAsm) throw this.selector.unsupported('an invoke of inline assembly');
    const state = this.states.stateOf(invoke);
    this.mark(() => {
      this.calls.at(-1)![1] = state;
    });
  }

  private addHandler(handler: FuncletPadInst): void {
    const { selector } = this;
    const [type, kind, object] = handler.arguments;
    const isSlot = object?.opcode === Opcode.Alloca && object.isStatic;
    if (
      object === undefined ||
      !isConstant(type) ||
      kind.kind !== ValueKind.ConstantInt ||
      !(isSlot || isConstant(object))
    )
      throw selector.unsupported('a catchpad whose operands are not a type, a number and a static alloca or null');
    if (isSlot) this.objectSlots.set(handler, selector.slotOf(object));
  }

  /** Ends the function's entry code with edges that are never taken, so that the other entries are not lost. */
  addEntries(): void {
    const { selector } = this;
    const { builder } = selector;
    const rest = builder.splitBlock();
    const start = builder.block;
    this.mark(() => {}, InstructionFlag.SideExit);
    builder.jump(rest);
    for (const block of this.blocks.filter((each) => selector.isReachable(each))) {
      const first = block.first!;
      const isStart = isFuncletPad(first);
      let funclet: Instruction | null = first;
      if (!isStart) {
        const handler = block.singlePredecessor!.last!.operand(0) as FuncletPadInst;
        const { parentPad } = handler.parentPad as CatchSwitchInst;
        funclet = parentPad.kind === ValueKind.Instruction ? parentPad : null;
      } else if (first.opcode === Opcode.CatchPad) this.addHandler(first);
      this.labelOf(block);
      this.entries.push({ block: selector.blockOf(block), funclet: funclet as FuncletPadInst | null, isStart });
      start.addEdge(selector.blockOf(block), RARELY, EdgeKind.Indirect);
      builder.prependTo(selector.blockOf(block));
      this.mark(() => {});
    }
  }
}
