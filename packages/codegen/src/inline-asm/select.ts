// Selects a call of inline assembly as one pseudo-instruction, whose text is filled in after register allocation.

import {
  type AsmConstraint,
  type BasicBlock,
  type CallLike,
  DiagnosticError,
  type GlobalValue,
  type InlineAsm,
  Opcode,
  parseConstraints,
  quoteName,
  ValueKind,
} from '@tsllvm/ir-core';
import { type Label, NO_LABEL, type Streamer, withAddend } from '@tsllvm/object';
import { EdgeKind, type MachineBlock } from '../machine/block.ts';
import type { Address } from '../machine/builder.ts';
import { FIRST_VECTOR_REGISTER, InstructionFlag, NO_REGISTER, Pseudo } from '../machine/function.ts';
import { displaced } from '../select/address.ts';
import { loadPart, storePart } from '../select/memory.ts';
import { type Part, PartKind } from '../select/parts.ts';
import type { Selector } from '../select/selector.ts';
import { unsupported } from '../select/unsupported.ts';
import { type AsmOperand, AsmPlace, type ConstraintRules, placeOperands } from './constraints.ts';
import { expandTemplate } from './template.ts';

/** The weight of an edge that the assembly may take, beside 1 for falling through. */
const SIDE_EXIT_WEIGHT = 0.05;

/** An operand in general or vector registers. */
interface Binding {
  /** A virtual register for each part. */
  readonly registers: readonly number[];
  /** The physical register of each, or none if the allocator chooses. */
  readonly fixed: readonly number[];
}

/** An operand as the template needs it. `A` is the target's form of an address. */
export type PlacedOperand<A> =
  | { readonly kind: 'register'; readonly register: number; readonly bits: number }
  /** The address is fetched anew for each mention, since mentions may change it. */
  | { readonly kind: 'memory'; readonly address: () => A }
  | { readonly kind: 'immediate' | 'label'; readonly text: string; readonly isSymbolic: boolean };

/** What a target's writer of instructions offers. */
interface AsmWriter {
  readonly out: Streamer;
}

/** Whether the assembly only keeps the optimiser from moving things, which it has done by now. */
export function isBareBarrier(call: CallLike, asm: InlineAsm, rules: ConstraintRules): boolean {
  const isVague = ({ role, alternatives }: AsmConstraint): boolean =>
    role === 'clobber' && rules.registerInBraces(alternatives[0][0]) === undefined;
  return asm.assembly === '' && call.opcode === Opcode.Call && parseConstraints(asm.constraints)!.every(isVague);
}

export abstract class AsmSelection<S extends Selector, W extends AsmWriter, A> {
  protected readonly operands: readonly AsmOperand[];
  private readonly bindings = new Map<AsmOperand, Binding>();
  /** Where operands in memory are, and where those on a stack of registers come from or go. */
  protected readonly memory = new Map<AsmOperand, Address>();
  /** Which of the pseudo-instruction's operands stands for each. */
  private readonly positions = new Map<AsmOperand, number>();
  private readonly memoryOperands = new Map<AsmOperand, () => void>();
  private readonly labels = new Map<AsmOperand, Label>();
  /** What the constraints name as clobbered, and after selection the fixed outputs too. */
  protected readonly clobbered = new Set<number>();
  protected readonly claimed = new Set<number>();
  protected operandCount = 0;

  protected abstract readonly stackPointer: number;
  protected abstract readonly commentMark: string;
  /** The registers from which an operand is given one before allocation, in order of preference. */
  protected abstract bank(place: AsmPlace): readonly number[];
  /** The allocator's number for a register, or -1 if it has none. */
  protected abstract locationOf(register: number): number;
  protected abstract toVectorRegister(source: number, size: number): number;
  protected abstract toIntegerRegister(source: number, size: number): number;
  /** A copy that the allocator cannot do away with. */
  protected abstract separateCopy(copy: number, source: number, bits: number): void;
  protected abstract readStackPointer(result: number): void;
  /** Emits what a memory operand needs beforehand, and returns what adds it to the pseudo-instruction. */
  protected abstract memoryOperand(address: Address): () => void;
  /** The register that the operand at `position` was given. */
  protected abstract registerAt(writer: W, position: number): number;
  /** Reads back the memory operand at `position`, among operands that end at `end`. */
  protected abstract addressAt(writer: W, position: number, end: number): A;
  protected abstract printOperand(operand: PlacedOperand<A>, modifier: string, writer: W): string | undefined;

  constructor(
    protected readonly selector: S,
    protected readonly call: CallLike,
    protected readonly asm: InlineAsm,
    rules: ConstraintRules,
  ) {
    const constraints = parseConstraints(asm.constraints)!;
    const operands = placeOperands(call, constraints, selector.layout, rules);
    if (!Array.isArray(operands)) {
      const codes = operands.constraint.alternatives.map((alternative) => alternative.join('')).join('|');
      throw selector.unsupported(
        `the inline assembly constraint '${codes}' with this operand of type ${operands.type}`,
      );
    }
    this.operands = operands;
    for (const { role, alternatives } of constraints) {
      const register = role === 'clobber' ? rules.registerInBraces(alternatives[0][0])?.[1] : undefined;
      if (register !== undefined) this.clobbered.add(register);
    }
    for (const { place, choices } of operands)
      if (place <= AsmPlace.Vector && choices.length === 1) this.claimed.add(choices[0]);
  }

  // For a target that has operands in `AsmPlace.Stack`.
  protected pushInputs(): void {}
  protected popOutputs(): void {}
  protected stackRegisterOf(_operand: AsmOperand): number {
    return NO_REGISTER;
  }

  /** Whether the function must be ready for the assembly to make a call. */
  protected get mayCall(): boolean {
    return this.asm.alignsStack || this.asm.canUnwind;
  }

  /** For a callbr this also adds the indirect edges. */
  select(): void {
    const { selector, call } = this;
    for (const operand of this.operands) this.prepare(operand);
    const exits = this.sideExits();
    this.pushInputs();
    selector.builder.emit(Pseudo.Expand).attach(this.expansion());
    if (this.mayCall) selector.builder.flag(InstructionFlag.Call);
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
      this.outputs.some(({ place, value }) => place !== AsmPlace.Memory || value === null) ||
      this.operands.some(({ place }) => place === AsmPlace.Stack);
    const landings = new Map<MachineBlock, MachineBlock>();
    for (const [index, operand] of this.operands.filter(({ place }) => place === AsmPlace.Label).entries()) {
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
      if (binding === undefined || binding.fixed[0] === this.stackPointer) continue;
      const registers = binding.registers.map((register) => this.selector.like(register));
      this.bindings.set(output, { registers, fixed: binding.fixed });
      for (const [index, register] of registers.entries())
        builder.fixedDef(register, this.locationOf(binding.fixed[index]));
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
    if (constraint.isIndirect || place === AsmPlace.Address) this.memory.set(operand, selector.matchAddress(value!));
    else if (place === AsmPlace.Memory || place === AsmPlace.Stack) {
      const address = selector.scratch(
        Math.max(selector.layout.allocSize(type), 1),
        selector.layout.abiAlignment(type),
      );
      this.memory.set(operand, address);
      if (value !== null) this.store(operand, selector.allParts(value));
    }
    if (place === AsmPlace.Memory || place === AsmPlace.Address)
      this.memoryOperands.set(operand, this.memoryOperand(this.memory.get(operand)!));
    if (place > AsmPlace.Vector) return;
    const parts = this.partsOf(operand);
    const tied = operand.tiedTo === null ? undefined : this.bindings.get(operand.tiedTo)!;
    if (parts.length > (tied?.registers.length ?? (place === AsmPlace.Gpr ? 2 : 1))) {
      throw selector.unsupported(`an inline assembly operand of type ${type}, which fits in no register of this CPU,`);
    }
    const fixed = tied?.fixed ?? this.chooseRegisters(operand, parts.length);
    const registers = parts.map((part, index) => {
      if (constraint.role === 'input') return this.inputRegister(operand, part, index, tied?.registers[index]);
      if ((part.kind === PartKind.Integer) === (place === AsmPlace.Gpr))
        return selector.machine.newRegister(part.registerClass);
      return place === AsmPlace.Gpr
        ? selector.temporary(part.bits)
        : selector.vectorTemporary(part.bits > 32 ? 64 : 32);
    });
    this.bindings.set(operand, { registers, fixed });
  }

  /** The allocator knows only whole banks, so a narrower choice is made here. So is that of an asm goto's outputs. */
  private chooseRegisters({ choices, place, constraint }: AsmOperand, count: number): readonly number[] {
    if (choices.length === count) return choices;
    if (choices.length === 0 && (this.call.opcode !== Opcode.CallBr || constraint.role !== 'output')) return choices;
    const free = (choices.length > 0 ? choices : this.bank(place)).filter(
      (register) => !this.claimed.has(register) && !this.clobbered.has(register),
    );
    if (free.length < count)
      throw this.selector.unsupported('inline assembly that needs more registers than there are');
    for (const register of free.slice(0, count)) this.claimed.add(register);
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
    if (isInteger && part.bits % 8 !== 0) register = selector.zeroExtend(register, part.bits);
    if (isInteger && operand.place === AsmPlace.Vector) register = this.toVectorRegister(register, size);
    if (!isInteger && operand.place === AsmPlace.Gpr) register = this.toIntegerRegister(register, size);
    if (output === undefined) return register;
    const copy = selector.like(output);
    // An output that is written early must not share its register with another input of the same value.
    if (operand.tiedTo!.constraint.isEarlyClobber) this.separateCopy(copy, register, part.bits);
    else selector.builder.copy(copy, register);
    return copy;
  }

  private store(operand: AsmOperand, registers: readonly number[]): void {
    for (const [index, part] of this.partsOf(operand).entries()) {
      storePart(this.selector, part, displaced(this.memory.get(operand)!, part.offset), registers[index]);
    }
  }

  private addOperands(): void {
    const { builder, machine } = this.selector;
    const start = machine.operandCount;
    const written = new Set<number>();
    for (const operand of this.operands) {
      const { constraint, tiedTo } = operand;
      this.positions.set(operand, machine.operandCount - start);
      this.memoryOperands.get(operand)?.();
      const binding = this.bindings.get(operand);
      if (
        binding === undefined ||
        binding.fixed[0] === this.stackPointer ||
        (tiedTo !== null && binding.fixed.length === 0)
      )
        continue;
      const input = this.operands.find((other) => other.tiedTo === operand);
      for (const [index, register] of binding.registers.entries()) {
        const physical = binding.fixed.at(index);
        const source = input && this.bindings.get(input)!.registers.at(index);
        if (physical !== undefined && constraint.role === 'output') written.add(physical);
        if (physical !== undefined)
          builder[constraint.role === 'output' ? 'fixedDef' : 'fixedUse'](register, this.locationOf(physical));
        else if (source !== undefined) builder.tied(register, source);
        else builder[constraint.role === 'input' ? 'use' : constraint.isEarlyClobber ? 'earlyDef' : 'def'](register);
      }
    }
    const masks = [0, 0];
    for (const register of this.clobbered) {
      const location = written.has(register) || register === this.stackPointer ? -1 : this.locationOf(register);
      if (location >= 0) masks[Number(location >= FIRST_VECTOR_REGISTER)] |= 1 << (location % FIRST_VECTOR_REGISTER);
    }
    builder.clobbers(masks[0], masks[1]);
    this.operandCount = machine.operandCount - start;
    for (const register of written) this.clobbered.add(register);
  }

  /** Emits all that must come after the assembly. */
  private finishOutputs(): void {
    const { selector, outputs } = this;
    // The flags go first, before anything changes them.
    const flags = outputs.map(({ place, condition }) =>
      place === AsmPlace.Flags ? [selector.setOnCondition(condition)] : undefined,
    );
    this.popOutputs();
    const results: number[] = [];
    for (const [index, operand] of outputs.entries()) {
      const isStored = operand.place === AsmPlace.Memory || operand.place === AsmPlace.Stack;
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
    if (binding.fixed[0] === this.stackPointer) this.readStackPointer(register);
    if ((part.kind === PartKind.Integer) === (operand.place === AsmPlace.Gpr)) return register;
    return operand.place === AsmPlace.Gpr
      ? this.toVectorRegister(register, size)
      : this.toIntegerRegister(register, size);
  }

  private placed(operand: AsmOperand, writer: W, first: number): PlacedOperand<A> | undefined {
    const { emitter, layout } = this.selector;
    const { place, type, immediate } = operand;
    const position = first + this.positions.get(operand.tiedTo ?? operand)!;
    switch (place) {
      case AsmPlace.Gpr:
      case AsmPlace.Vector: {
        const register = this.bindings.get(operand)!.fixed.at(0) ?? this.registerAt(writer, position);
        const bits = 2 ** Math.ceil(Math.log2(Math.max(layout.sizeInBits(type), 8)));
        return { kind: 'register', register, bits: place === AsmPlace.Gpr ? Math.min(bits, 64) : bits };
      }
      case AsmPlace.Stack:
        return { kind: 'register', register: this.stackRegisterOf(operand), bits: 0 };
      case AsmPlace.Memory:
      case AsmPlace.Address:
        return { kind: 'memory', address: () => this.addressAt(writer, position, first + this.operandCount) };
      case AsmPlace.Immediate: {
        const { base, offset } = immediate!;
        if (base === null) return { kind: 'immediate', text: `${offset}`, isSymbolic: false };
        const symbol =
          base.kind === ValueKind.BlockAddress
            ? emitter.blockAddress(base.operands[1] as BasicBlock)
            : emitter.global(base as GlobalValue);
        return { kind: 'immediate', text: withAddend(writer.out.spell(symbol), offset), isSymbolic: true };
      }
      case AsmPlace.Label:
        return { kind: 'label', text: writer.out.spell(this.labels.get(operand)!), isSymbolic: true };
      case AsmPlace.Flags:
        return undefined;
    }
  }

  protected fail(what: string): never {
    throw unsupported(what, this.selector.fn, this.call);
  }

  /** What writes the assembly out, after register allocation. */
  protected expansion(): (writer: W, first: number) => void {
    const { selector, asm } = this;
    const uid = `${selector.emitter.index + 1}${`${selector.machine.attachments.length}`.padStart(6, '0')}`;
    return (writer, first) => {
      const operands = this.operands.map((operand) => this.placed(operand, writer, first));
      const text = expandTemplate(asm.assembly, {
        variant: Number(asm.isIntelDialect),
        specials: { uid, comment: this.commentMark, private: writer.out.format.dialect.privatePrefix },
        print: (index, modifier) => operands[index] && this.printOperand(operands[index], modifier, writer),
        fail: (what) => this.fail(what),
      });
      try {
        writer.out.assembly(text, asm.isIntelDialect);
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
