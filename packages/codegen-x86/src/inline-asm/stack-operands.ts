// Operands on the x87 stack. Inputs are pushed just before the assembly. It pops those that it also writes or
// clobbers, and leaves its outputs on top of the rest.

import { type Address, type AsmOperand, AsmPlace } from '@tsllvm/codegen';
import { form, Register } from '../mc/index.ts';
import type { X86Selector } from '../select/selector.ts';

const STACK_SIZE = 8;

export class StackOperands {
  /** From the top of the stack down. */
  private readonly inputs: AsmOperand[] = [];
  private readonly outputs: AsmOperand[] = [];
  private readonly keptCount: number;

  /** `clobbered` is a mask of stack slots. */
  constructor(
    private readonly selector: X86Selector,
    operands: readonly AsmOperand[],
    clobbered: number,
  ) {
    const slotOf = ({ choices, tiedTo }: AsmOperand): number | undefined => (tiedTo?.choices ?? choices).at(0);
    const onStack = operands.filter(({ place }) => place === AsmPlace.Stack);
    const fixed = onStack.filter((operand) => slotOf(operand) !== undefined);
    for (const operand of fixed) {
      (operand.constraint.role === 'output' ? this.outputs : this.inputs)[slotOf(operand)! - Register.St0] = operand;
    }
    const isPopped = (slot: number): boolean => slot < this.outputs.length || (clobbered & (1 << slot)) !== 0;
    const poppedCount = this.inputs.filter((_, slot) => isPopped(slot)).length;
    const isRegular = this.inputs.every((_, slot) => isPopped(slot) === slot < poppedCount);
    for (const operand of onStack)
      if (slotOf(operand) === undefined && operand.constraint.role === 'input') this.inputs.push(operand);
    this.keptCount = this.inputs.length - poppedCount;
    const placed = [...this.inputs, ...this.outputs];
    if (!isRegular || placed.length !== onStack.length || !placed.every(Boolean) || this.inputs.length > STACK_SIZE) {
      throw selector.unsupported('inline assembly whose x87 operands do not lie together at the top of the stack');
    }
  }

  get isEmpty(): boolean {
    return this.inputs.length + this.outputs.length === 0;
  }

  registerOf(operand: AsmOperand): Register {
    return Register.St0 + Math.max(this.inputs.indexOf(operand), this.outputs.indexOf(operand));
  }

  push(memory: ReadonlyMap<AsmOperand, Address>): void {
    for (const input of this.inputs.toReversed())
      this.selector.builder.emit(form('fld', 'm', input.type.bitWidth)).memory(memory.get(input)!);
  }

  pop(memory: ReadonlyMap<AsmOperand, Address>): void {
    const { builder } = this.selector;
    for (const output of this.outputs)
      builder.emit(form('fstp', 'm', output.type.bitWidth)).memory(memory.get(output)!);
    for (let count = 0; count < this.keptCount; count++) builder.emit(form('fstp', 'f')).immediate(Register.St0);
  }
}
