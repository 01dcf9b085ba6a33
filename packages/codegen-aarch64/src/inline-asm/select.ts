// Inline assembly on AArch64. A memory operand is always a bare base register, which suits every instruction.

import {
  type Address,
  AsmPlace,
  AsmSelection,
  bankOfClass,
  FIRST_VECTOR_REGISTER,
  isBareBarrier,
  type PlacedOperand,
} from '@tsllvm/codegen';
import type { CallLike, InlineAsm } from '@tsllvm/ir-core';
import type { Expansion, InstructionWriter } from '../machine/instruction-writer.ts';
import { CALLER_SAVED_MASK, registersOf } from '../machine/target.ts';
import { form } from '../mc/forms.ts';
import { Register } from '../mc/registers.ts';
import type { AArch64Selector } from '../select/selector.ts';
import { AARCH64_CONSTRAINTS, vectorRegisters } from './constraints.ts';

/** Directives whose output may be far longer than their text. */
const REPEATING_DIRECTIVE = /\.(rept|irp|space|skip|fill|zero|org|macro|incbin|include|p2align|b?align)/;
const BEYOND_CONDITIONAL_BRANCHES = 1 << 20;

function printRegister(location: number, modifier: string): string | undefined {
  if (location >= FIRST_VECTOR_REGISTER)
    return /^[bhsdq]?$/.test(modifier) ? (modifier || 'v') + (location - FIRST_VECTOR_REGISTER) : undefined;
  const wide = location === Register.Stack ? 'sp' : `x${location}`;
  if (modifier === 'w') return location === Register.Stack ? 'wsp' : `w${location}`;
  return modifier === 'a' ? `[${wide}]` : modifier === '' || modifier === 'x' ? wide : undefined;
}

class AArch64AsmSelection extends AsmSelection<AArch64Selector, InstructionWriter, number> {
  protected readonly stackPointer = Register.Stack;
  protected readonly commentMark = '//';

  override select(): void {
    for (const register of [Register.Scratch, Register.Frame, Register.Link]) {
      if (this.claimed.has(register)) this.fail(`an inline assembly operand in x${register}`);
    }
    super.select();
  }

  /** A function that calls saves the link register. */
  protected override get mayCall(): boolean {
    return super.mayCall || this.clobbered.has(Register.Link);
  }

  protected bank(place: AsmPlace): readonly number[] {
    return place === AsmPlace.Gpr ? registersOf(CALLER_SAVED_MASK & ~(1 << Register.Platform)) : vectorRegisters(32);
  }

  protected locationOf(register: number): number {
    return register === Register.Scratch || register === Register.Frame || register === Register.Link ? -1 : register;
  }

  protected toVectorRegister(source: number, size: number): number {
    return this.selector.toVectorRegister(source, size);
  }

  protected toIntegerRegister(source: number, size: number): number {
    return this.selector.toIntegerRegister(source, size);
  }

  protected separateCopy(copy: number, source: number): void {
    const isVector = bankOfClass(this.selector.machine.registerClass[copy]) !== 0;
    this.selector.produce(form('mov', isVector ? 'v.16b, v.16b' : 'x, x'), copy, [source]);
  }

  protected readStackPointer(result: number): void {
    this.selector.produce(form('mov', 'xsp, xsp'), result, [Register.Stack]);
  }

  protected memoryOperand(address: Address): () => void {
    const base = this.selector.addressOf(address);
    return () => this.selector.builder.use(base);
  }

  protected registerAt({ fn }: InstructionWriter, position: number): number {
    return fn.operandLocation[position];
  }

  protected addressAt(writer: InstructionWriter, position: number): number {
    return writer.registerOf(position);
  }

  protected printOperand(operand: PlacedOperand<number>, modifier: string): string | undefined {
    if (operand.kind === 'register') return printRegister(operand.register, modifier);
    if (operand.kind === 'memory') return /^a?$/.test(modifier) ? printRegister(operand.address(), 'a') : undefined;
    const { text, isSymbolic } = operand;
    if (modifier === 'n') return isSymbolic ? undefined : `${-BigInt(text)}`;
    if (modifier === 'w' || modifier === 'x') return text === '0' ? `${modifier}zr` : text;
    return /^[acl]?$/.test(modifier) ? text : undefined;
  }

  protected override expansion(): Expansion {
    const { assembly } = this.asm;
    const write = super.expansion();
    const expansion: Expansion = (writer, first) => {
      if (this.clobbered.has(Register.Frame) && !writer.fn.frame.isNaked)
        this.fail('inline assembly that takes x29, the frame pointer,');
      write(writer, first);
    };
    const bound = REPEATING_DIRECTIVE.test(assembly) ? BEYOND_CONDITIONAL_BRANCHES : 4 * assembly.length;
    return Object.assign(expansion, { bound });
  }
}

export function selectInlineAsm(selector: AArch64Selector, call: CallLike, asm: InlineAsm): void {
  if (!isBareBarrier(call, asm, AARCH64_CONSTRAINTS))
    new AArch64AsmSelection(selector, call, asm, AARCH64_CONSTRAINTS).select();
}
