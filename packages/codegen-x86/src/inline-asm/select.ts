// Selects a call of inline assembly as one pseudo-instruction, whose text is filled in after register allocation.

import {
  type Address,
  bankOfClass,
  displaced,
  EdgeKind,
  FIRST_VECTOR_REGISTER,
  InstructionFlag,
  loadPart,
  type MachineBlock,
  type Part,
  PartKind,
  Pseudo,
  STACK_ALIGNMENT,
  storePart,
  unsupported,
} from '@tsllvm/codegen';
import {
  type AsmConstraint,
  type BasicBlock,
  type CallLike,
  DiagnosticError,
  type InlineAsm,
  isGlobalValue,
  Opcode,
  parseConstraints,
  quoteName,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Label, NO_LABEL } from '@tsllvm/object';
import type { Expansion, InstructionWriter } from '../machine/index.ts';
import { form, Register } from '../mc/index.ts';
import { matchAddress } from '../select/address.ts';
import { setOnCondition } from '../select/conditional.ts';
import { zeroExtend } from '../select/extend.ts';
import { toIntegerRegister, toVectorRegister } from '../select/memory.ts';
import type { X86Selector } from '../select/selector.ts';
import { type AsmOperand, Place, placeOperands, registerInBraces } from './constraints.ts';
import { StackOperands } from './stack-operands.ts';
import { expandTemplate, type PlacedOperand } from './template.ts';

const { Rax, Rcx, Rdx, Rbx, Rsp, Rbp, Rsi, Rdi, R8, R9, R10, R11, R12, R13, R14, R15, Xmm0, St0 } = Register;
const GENERAL_REGISTERS = [Rax, Rcx, Rdx, Rsi, Rdi, R8, R9, R10, R11, Rbx, R12, R13, R14, R15];
/** The weight of an edge that the assembly may take, beside 1 for falling through. */
const SIDE_EXIT_WEIGHT = 0.05;

/** An operand in general or vector registers. */
interface Binding {
  /** A virtual register for each part. */
  readonly registers: readonly number[];
  /** The physical register of each, or none if the allocator chooses. */
  readonly fixed: readonly Register[];
}

function locationOf(register: Register): number {
  return register < Xmm0 ? register : register - Xmm0 + FIRST_VECTOR_REGISTER;
}

class AsmSelection {
  private readonly operands: readonly AsmOperand[];
  private readonly bindings = new Map<AsmOperand, Binding>();
  /** Where operands in memory are, and where those on the x87 stack come from or go. */
  private readonly memory = new Map<AsmOperand, Address>();
  /** Which of the pseudo-instruction's operands stands for each. */
  private readonly positions = new Map<AsmOperand, number>();
  private readonly labels = new Map<AsmOperand, Label>();
  private readonly stack: StackOperands;
  /** Masks of `1 << Register`. */
  private clobbered = 0;
  private claimed = 0;
  private operandCount = 0;

  constructor(
    private readonly selector: X86Selector,
    private readonly call: CallLike,
    private readonly asm: InlineAsm,
    constraints: readonly AsmConstraint[],
  ) {
    const operands = placeOperands(call, constraints, selector.layout);
    if (!Array.isArray(operands)) {
      const codes = operands.constraint.alternatives.map((alternative) => alternative.join('')).join('|');
      throw selector.unsupported(
        `the inline assembly constraint '${codes}' with this operand of type ${operands.type}`,
      );
    }
    this.operands = operands;
    let clobberedSlots = 0;
    for (const { role, alternatives } of constraints) {
      const register = role === 'clobber' ? registerInBraces(alternatives[0][0])?.[1] : undefined;
      if (register === undefined || register === Rsp) continue;
      if (register >= St0 && register < Register.Ah) clobberedSlots |= 1 << (register - St0);
      else this.clobbered |= 1 << (register >= Register.Ah ? register - Register.Ah : register);
    }
    for (const { place, choices } of operands)
      if (place <= Place.Vector && choices.length === 1) this.claimed |= 1 << choices[0];
    this.stack = new StackOperands(selector, operands, clobberedSlots);
  }

  select(): void {
    const { selector, call, asm } = this;
    for (const operand of this.operands) this.prepare(operand);
    const exits = this.sideExits();
    this.stack.push(this.memory);
    selector.builder.emit(Pseudo.Expand).attach(this.expansion());
    if (asm.alignsStack || asm.canUnwind) selector.builder.flag(InstructionFlag.Call);
    if (call.opcode === Opcode.Invoke || exits.length > 0) selector.builder.flag(InstructionFlag.SideExit);
    this.addOperands();
    this.finishOutputs();
    for (const [landing, target] of exits) {
      selector.addEdge(landing, SIDE_EXIT_WEIGHT, EdgeKind.Indirect);
      if (landing !== target) this.fillLanding(landing, target);
    }
  }

  private get outputs(): AsmOperand[] {
    return this.operands.filter(({ constraint }) => constraint.role === 'output');
  }

  /** For each label of an asm goto: the block that it names, and the one that the IR names. Outputs need one between. */
  private sideExits(): [landing: MachineBlock, target: MachineBlock][] {
    const { selector } = this;
    const hasOutputs =
      this.outputs.some(({ place, value }) => place !== Place.Memory || value === null) || !this.stack.isEmpty;
    const landings = new Map<MachineBlock, MachineBlock>();
    for (const [index, operand] of this.operands.filter(({ place }) => place === Place.Label).entries()) {
      const target = selector.blockOf(this.call.successor(index + 1));
      const landing = landings.get(target) ?? (hasOutputs ? selector.machine.newBlock() : target);
      if (landing.label === NO_LABEL) landing.label = selector.emitter.out.newLabel();
      landings.set(target, landing);
      this.labels.set(operand, landing.label);
    }
    return Array.from(landings, ([target, landing]) => [landing, target]);
  }

  private fillLanding(landing: MachineBlock, target: MachineBlock): void {
    const { builder } = this.selector;
    const { block } = builder;
    builder.appendTo(landing);
    builder.emit(Pseudo.LiveIn);
    for (const output of this.outputs) {
      const binding = this.bindings.get(output);
      if (binding === undefined || binding.fixed[0] === Rsp) continue;
      const registers = binding.registers.map((register) => this.selector.like(register));
      this.bindings.set(output, { registers, fixed: binding.fixed });
      for (const [index, register] of registers.entries()) builder.fixedDef(register, locationOf(binding.fixed[index]));
    }
    this.finishOutputs();
    this.selector.jump(target);
    builder.appendTo(block);
  }

  private partsOf({ type }: AsmOperand): readonly Part[] {
    return this.selector.parts.of(type);
  }

  /** Emits all that must come before the assembly. */
  private prepare(operand: AsmOperand): void {
    const { selector } = this;
    const { place, value, type, constraint } = operand;
    if (constraint.isIndirect || place === Place.Address) this.memory.set(operand, matchAddress(selector, value!));
    else if (place === Place.Memory || place === Place.X87) {
      const address = selector.scratch(
        Math.max(selector.layout.allocSize(type), 1),
        selector.layout.abiAlignment(type),
      );
      this.memory.set(operand, address);
      if (value !== null) this.store(operand, selector.allParts(value));
    }
    if (place > Place.Vector) return;
    const parts = this.partsOf(operand);
    const tied = operand.tiedTo === null ? undefined : this.bindings.get(operand.tiedTo)!;
    if (parts.length > (tied?.registers.length ?? (place === Place.Gpr ? 2 : 1))) {
      throw selector.unsupported(`an inline assembly operand of type ${type}, which fits in no register of this CPU,`);
    }
    const fixed = tied?.fixed ?? this.chooseRegisters(operand, parts.length);
    const registers = parts.map((part, index) => {
      if (constraint.role === 'input') return this.inputRegister(operand, part, index, tied?.registers[index]);
      if ((part.kind === PartKind.Integer) === (place === Place.Gpr))
        return selector.machine.newRegister(part.registerClass);
      return place === Place.Gpr ? selector.temporary(part.bits) : selector.vectorTemporary(part.bits > 32 ? 64 : 32);
    });
    this.bindings.set(operand, { registers, fixed });
  }

  /** The allocator knows only whole banks, so a narrower choice is made here. So is that of an asm goto's outputs. */
  private chooseRegisters({ choices, place, constraint }: AsmOperand, count: number): readonly Register[] {
    if (choices.length === count) return choices;
    if (choices.length === 0 && (this.call.opcode !== Opcode.CallBr || constraint.role !== 'output')) return choices;
    const bank = place === Place.Gpr ? GENERAL_REGISTERS : Array.from({ length: 16 }, (_, number) => Xmm0 + number);
    const free = (choices.length > 0 ? choices : bank).filter(
      (register) => ((this.claimed | this.clobbered) & (1 << register)) === 0,
    );
    if (free.length < count)
      throw this.selector.unsupported('inline assembly that needs more registers than there are');
    for (const register of free.slice(0, count)) this.claimed |= 1 << register;
    return free.slice(0, count);
  }

  private inputRegister(operand: AsmOperand, part: Part, index: number, output: number | undefined): number {
    const { selector } = this;
    let register: number;
    if (operand.constraint.isIndirect) {
      register = selector.machine.newRegister(part.registerClass);
      loadPart(selector, part, displaced(this.memory.get(operand)!, part.offset), register);
    } else register = selector.part(operand.value!, index);
    const isInteger = part.kind === PartKind.Integer;
    const size = part.bits > 32 ? 64 : 32;
    if (isInteger && part.bits % 8 !== 0) register = zeroExtend(selector, register, part.bits);
    if (isInteger && operand.place === Place.Vector) register = toVectorRegister(selector, register, size);
    if (!isInteger && operand.place === Place.Gpr) register = toIntegerRegister(selector, register, size);
    if (output === undefined) return register;
    const copy = selector.like(output);
    // An output that is written early must not share its register with another input of the same value.
    if (operand.tiedTo!.constraint.isEarlyClobber) this.separateCopy(copy, register, part.bits);
    else selector.builder.copy(copy, register);
    return copy;
  }

  private separateCopy(copy: number, source: number, bits: number): void {
    const { selector } = this;
    const isVector = bankOfClass(selector.machine.registerClass[copy]) !== 0;
    const opcode = !isVector
      ? form('mov', 'rr', 64)
      : bits > 128
        ? form('vmovaps', 'yy')
        : selector.sse('movaps', 'xx');
    selector.builder.emit(opcode).def(copy).use(source);
  }

  private store(operand: AsmOperand, registers: readonly number[]): void {
    for (const [index, part] of this.partsOf(operand).entries()) {
      storePart(this.selector, part, displaced(this.memory.get(operand)!, part.offset), registers[index]);
    }
  }

  private addOperands(): void {
    const { builder, machine } = this.selector;
    const start = machine.operandCount;
    let written = 0;
    for (const operand of this.operands) {
      const { place, constraint, tiedTo } = operand;
      this.positions.set(operand, machine.operandCount - start);
      if (place === Place.Memory || place === Place.Address) builder.memory(this.memory.get(operand)!);
      const binding = this.bindings.get(operand);
      if (binding === undefined || binding.fixed[0] === Rsp || (tiedTo !== null && binding.fixed.length === 0))
        continue;
      const input = this.operands.find((other) => other.tiedTo === operand);
      for (const [index, register] of binding.registers.entries()) {
        const physical = binding.fixed.at(index);
        const source = input && this.bindings.get(input)!.registers.at(index);
        if (physical !== undefined && constraint.role === 'output') written |= 1 << physical;
        if (physical !== undefined)
          builder[constraint.role === 'output' ? 'fixedDef' : 'fixedUse'](register, locationOf(physical));
        else if (source !== undefined) builder.tied(register, source);
        else builder[constraint.role === 'input' ? 'use' : constraint.isEarlyClobber ? 'earlyDef' : 'def'](register);
      }
    }
    const clobbered = this.clobbered & ~written;
    builder.clobbers(clobbered & 0xffff, clobbered >>> Xmm0);
    this.operandCount = machine.operandCount - start;
    this.clobbered |= written;
  }

  /** Emits all that must come after the assembly. */
  private finishOutputs(): void {
    const { selector, outputs } = this;
    // The flags go first, before anything changes them.
    const flags = outputs.map(({ place, condition }) =>
      place === Place.Flags ? [setOnCondition(selector, condition)] : undefined,
    );
    this.stack.pop(this.memory);
    const results: number[] = [];
    for (const [index, operand] of outputs.entries()) {
      const isStored = operand.place === Place.Memory || operand.place === Place.X87;
      if (operand.constraint.isIndirect && isStored) continue;
      const registers = flags[index] ?? this.partsOf(operand).map((part, at) => this.outputRegister(operand, part, at));
      if (operand.constraint.isIndirect) this.store(operand, registers);
      else results.push(...registers);
    }
    if (results.length > 0) selector.defineParts(this.call, results);
  }

  private outputRegister(operand: AsmOperand, part: Part, index: number): number {
    const { selector } = this;
    const binding = this.bindings.get(operand);
    if (binding === undefined) {
      const register = selector.machine.newRegister(part.registerClass);
      loadPart(selector, part, displaced(this.memory.get(operand)!, part.offset), register);
      return register;
    }
    const register = binding.registers[index];
    const size = part.bits > 32 ? 64 : 32;
    if (binding.fixed[0] === Rsp)
      selector.builder
        .emit(form('mov', 'rr', 64))
        .def(register)
        .use(Rsp);
    if ((part.kind === PartKind.Integer) === (operand.place === Place.Gpr)) return register;
    return operand.place === Place.Gpr
      ? toVectorRegister(selector, register, size)
      : toIntegerRegister(selector, register, size);
  }

  private placed(operand: AsmOperand, writer: InstructionWriter, first: number): PlacedOperand {
    const { emitter, layout } = this.selector;
    const { place, type, immediate } = operand;
    const position = first + this.positions.get(operand.tiedTo ?? operand)!;
    switch (place) {
      case Place.Gpr:
      case Place.Vector: {
        const register = this.bindings.get(operand)!.fixed.at(0) ?? writer.registerOf(position);
        const bits = 2 ** Math.ceil(Math.log2(Math.max(layout.sizeInBits(type), 8)));
        return { kind: 'register', register, bits: place === Place.Gpr ? Math.min(bits, 64) : bits };
      }
      case Place.X87:
        return { kind: 'register', register: this.stack.registerOf(operand), bits: 0 };
      case Place.Memory:
      case Place.Address:
        return { kind: 'memory', address: () => writer.addressOf(position, first + this.operandCount) };
      case Place.Immediate: {
        const { base, offset } = immediate!;
        if (base?.kind === ValueKind.BlockAddress)
          return { kind: 'immediate', symbol: emitter.blockAddress(base.operands[1] as BasicBlock), offset };
        return {
          kind: 'immediate',
          symbol: base !== null && isGlobalValue(base) ? emitter.global(base) : NO_LABEL,
          offset,
        };
      }
      case Place.Label:
        return { kind: 'label', symbol: this.labels.get(operand)!, offset: 0n };
      case Place.Flags:
        return { kind: 'unnamed' };
    }
  }

  private expansion(): Expansion {
    const { selector, asm, call } = this;
    const uniqueId = `${selector.emitter.index + 1}${`${selector.machine.attachments.length}`.padStart(6, '0')}`;
    const fail = (what: string): never => {
      throw unsupported(what, selector.fn, call);
    };
    return (writer, first) => {
      const { frame } = writer.fn;
      const hasFramePointer =
        frame.needsFramePointer || frame.hasDynamicAllocation || frame.alignment > STACK_ALIGNMENT;
      if (hasFramePointer && !frame.isNaked && (this.clobbered | this.claimed) & (1 << Rbp))
        fail('inline assembly that takes rbp, the frame pointer,');
      const operands = this.operands.map((operand) => this.placed(operand, writer, first));
      const isIntel = asm.isIntelDialect;
      const { privatePrefix } = writer.out.format.dialect;
      const text = expandTemplate(asm.assembly, operands, {
        isIntel,
        labels: writer.out,
        uniqueId,
        privatePrefix,
        fail,
      });
      try {
        writer.out.assembly(text, isIntel);
      } catch (error) {
        if (!(error instanceof DiagnosticError)) throw error;
        const notes = [
          { kind: 'note', message: `in inline assembly of function @${quoteName(selector.fn.name)}` } as const,
        ];
        throw new DiagnosticError({ ...error.diagnostics[0], notes });
      }
    };
  }
}

/** For a callbr this also adds the indirect edges. */
export function selectInlineAsm(selector: X86Selector, call: CallLike, asm: InlineAsm): void {
  const constraints = parseConstraints(asm.constraints)!;
  // A bare compiler barrier has done its work by now.
  const isBarrier = ({ role, alternatives }: AsmConstraint): boolean =>
    role === 'clobber' && registerInBraces(alternatives[0][0]) === undefined;
  if (asm.assembly === '' && call.opcode === Opcode.Call && constraints.every(isBarrier)) return;
  new AsmSelection(selector, call, asm, constraints).select();
}
