// Inline assembly on x86: its registers, addresses and x87 operands.

import {
  type Address,
  type AsmOperand,
  AsmPlace,
  AsmSelection,
  bankOfClass,
  FIRST_VECTOR_REGISTER,
  isBareBarrier,
  type PlacedOperand,
  STACK_ALIGNMENT,
} from '@tsllvm/codegen';
import type { CallLike, InlineAsm } from '@tsllvm/ir-core';
import type { Expansion, InstructionWriter } from '../machine/index.ts';
import { form, Register, type X86Instruction } from '../mc/index.ts';
import { toIntegerRegister, toVectorRegister } from '../select/memory.ts';
import type { X86Selector } from '../select/selector.ts';
import { X86_CONSTRAINTS } from './constraints.ts';
import { StackOperands } from './stack-operands.ts';
import { printOperand } from './template.ts';

const { Rax, Rcx, Rdx, Rbx, Rsp, Rbp, Rsi, Rdi, R8, R9, R10, R11, R12, R13, R14, R15, Xmm0, St0 } = Register;
const GENERAL_REGISTERS = [Rax, Rcx, Rdx, Rsi, Rdi, R8, R9, R10, R11, Rbx, R12, R13, R14, R15];
const VECTOR_REGISTERS = Array.from({ length: 16 }, (_, number) => Xmm0 + number);

class X86AsmSelection extends AsmSelection<X86Selector, InstructionWriter, X86Instruction> {
  protected readonly stackPointer = Rsp;
  protected readonly commentMark = '#';
  private readonly stack: StackOperands;

  constructor(selector: X86Selector, call: CallLike, asm: InlineAsm) {
    super(selector, call, asm, X86_CONSTRAINTS);
    let clobberedSlots = 0;
    for (const register of this.clobbered) {
      if (register >= St0) this.clobbered.delete(register);
      if (register >= Register.Ah) this.clobbered.add(register - Register.Ah);
      else if (register >= St0) clobberedSlots |= 1 << (register - St0);
    }
    this.stack = new StackOperands(selector, this.operands, clobberedSlots);
  }

  protected bank(place: AsmPlace): readonly Register[] {
    return place === AsmPlace.Gpr ? GENERAL_REGISTERS : VECTOR_REGISTERS;
  }

  protected locationOf(register: Register): number {
    return register < Xmm0 ? register : register - Xmm0 + FIRST_VECTOR_REGISTER;
  }

  protected toVectorRegister(source: number, size: number): number {
    return toVectorRegister(this.selector, source, size);
  }

  protected toIntegerRegister(source: number, size: number): number {
    return toIntegerRegister(this.selector, source, size);
  }

  protected separateCopy(copy: number, source: number, bits: number): void {
    const { selector } = this;
    const isVector = bankOfClass(selector.machine.registerClass[copy]) !== 0;
    const opcode = !isVector
      ? form('mov', 'rr', 64)
      : bits > 128
        ? form('vmovaps', 'yy')
        : selector.sse('movaps', 'xx');
    selector.builder.emit(opcode).def(copy).use(source);
  }

  protected readStackPointer(result: number): void {
    this.selector.builder
      .emit(form('mov', 'rr', 64))
      .def(result)
      .use(Rsp);
  }

  protected memoryOperand(address: Address): () => void {
    return () => this.selector.builder.memory(address);
  }

  protected registerAt(writer: InstructionWriter, position: number): Register {
    return writer.registerOf(position);
  }

  protected addressAt(writer: InstructionWriter, position: number, end: number): X86Instruction {
    return writer.addressOf(position, end);
  }

  protected printOperand(
    operand: PlacedOperand<X86Instruction>,
    modifier: string,
    { out }: InstructionWriter,
  ): string | undefined {
    return printOperand(operand, modifier, out, this.asm.isIntelDialect);
  }

  protected override pushInputs(): void {
    this.stack.push(this.memory);
  }

  protected override popOutputs(): void {
    this.stack.pop(this.memory);
  }

  protected override stackRegisterOf(operand: AsmOperand): Register {
    return this.stack.registerOf(operand);
  }

  protected override expansion(): Expansion {
    const write = super.expansion();
    return (writer, first) => {
      const { frame } = writer.fn;
      const hasFramePointer =
        frame.needsFramePointer || frame.hasDynamicAllocation || frame.alignment > STACK_ALIGNMENT;
      if (hasFramePointer && !frame.isNaked && (this.clobbered.has(Rbp) || this.claimed.has(Rbp)))
        this.fail('inline assembly that takes rbp, the frame pointer,');
      write(writer, first);
    };
  }
}

export function selectInlineAsm(selector: X86Selector, call: CallLike, asm: InlineAsm): void {
  if (!isBareBarrier(call, asm, X86_CONSTRAINTS)) new X86AsmSelection(selector, call, asm).select();
}
