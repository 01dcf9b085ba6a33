// What attributes add where control enters and leaves a function: marks for branch tracking, room for tracers, cleared
// registers, and returns that cannot be speculated past.

import {
  type Convention,
  FIRST_VECTOR_REGISTER,
  type FunctionEmitter,
  type MachineFunction,
  maskOf,
  unsupported,
} from '@tsllvm/codegen';
import { Attribute, type AttributeSet } from '@tsllvm/ir-core';
import { Feature } from '../mc/features.ts';
import type { Form } from '../mc/form-info.ts';
import { form } from '../mc/forms.ts';
import { Modifier, X86Instruction, type X86Streamer } from '../mc/instruction.ts';
import { Register } from '../mc/registers.ts';
import type { Subtarget } from '../subtarget.ts';
import { registerAt } from './target.ts';

const VECTOR_ARGUMENTS = 0xff;
const X87_STACK_SIZE = 8;
/** `xchg %ax, %ax`: one instruction that a short jump can replace while the program runs. */
const TWO_BYTE_NOP = 0x9066;

export class Hardening {
  /** Whether indirect branches may only lead to a mark. */
  private tracksBranches = false;
  private emitter!: FunctionEmitter<X86Streamer>;
  private subtarget!: Subtarget;
  private convention!: Convention;
  private attributes!: AttributeSet;
  private readonly instruction = new X86Instruction();

  begin(
    emitter: FunctionEmitter<X86Streamer>,
    subtarget: Subtarget,
    convention: Convention,
    tracksBranches: boolean,
  ): void {
    this.convention = convention;
    this.emitter = emitter;
    this.subtarget = subtarget;
    this.attributes = emitter.fn.attributes.fn;
    this.tracksBranches = tracksBranches;
  }

  /** Even a local function is marked: while bodies are read one at a time, nobody knows that its address is not taken. */
  writeEntry(): void {
    const { attributes, emitter } = this;
    if (this.tracksBranches && !attributes.has(Attribute.NoCfCheck)) this.emit(form('endbr64'));
    emitter.emitPatchableNops('patchable-function-entry');
    if (attributes.getString('fentry-call') === 'true') this.branchTo('call', '__fentry__');
    else if (attributes.getString('patchable-function') !== undefined) emitter.out.integer(2, TWO_BYTE_NOP);
  }

  /** Writes a `ret`, after the epilogue. `used` has a mask for each bank of the registers that the function writes. */
  writeReturn(fn: MachineFunction, instruction: number, used: readonly number[]): void {
    const choice = this.attributes.getString('zero-call-used-regs') ?? 'skip';
    if (choice !== 'skip') this.clearRegisters(fn, instruction, choice, used);
    const popped = fn.poppedBy(instruction);
    if (this.attributes.has(Attribute.FnRetThunkExtern)) {
      if (popped > 0) throw unsupported('a return thunk in a function that pops its arguments', this.emitter.fn);
      this.branchTo('jmp', '__x86_return_thunk');
    } else {
      this.emit(popped > 0 ? form('ret', 'i') : form('ret'), popped);
      if (this.subtarget.trapsAfterReturns) this.emit(form('int3'));
    }
  }

  private clearRegisters(fn: MachineFunction, instruction: number, choice: string, used: readonly number[]): void {
    const isAll = choice.startsWith('all');
    const { integerArguments, clobberedIntegers, clobberedVectors } = this.convention;
    const masks = choice.endsWith('-arg')
      ? [maskOf(integerArguments), VECTOR_ARGUMENTS & clobberedVectors]
      : [clobberedIntegers, clobberedVectors];
    if (choice.includes('-gpr') || !this.subtarget.hasSse) masks[1] = 0;
    for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
      const location = fn.operandLocation[operand];
      masks[location < FIRST_VECTOR_REGISTER ? 0 : 1] &= ~(1 << location);
    }
    const hasAvx = (this.subtarget.features & Feature.Avx) !== 0;
    const forms = [form('xor', 'rr', 32), hasAvx ? form('vxorps', 'xxx') : form('xorps', 'xx')];
    for (const [bank, mask] of masks.entries()) {
      for (let number = 0; number < 16; number++) {
        if (((isAll ? mask : mask & used[bank]) >> number) & 1)
          this.emit(forms[bank], registerAt(bank * FIRST_VECTOR_REGISTER + number));
      }
    }
    if (choice !== 'all' || !this.subtarget.hasSse) return;
    const free = X87_STACK_SIZE - fn.detail[instruction];
    for (let count = 0; count < free; count++) this.emit(form('fldz'));
    for (let count = 0; count < free; count++) this.emit(form('fstp', 'f'), Register.St0);
  }

  private branchTo(mnemonic: 'call' | 'jmp', name: string): void {
    const { out } = this.emitter;
    const instruction = this.instruction.reset(form(mnemonic, 'l'));
    instruction.operands[0] = 0;
    instruction.immediateSymbol = this.emitter.runtimeSymbol(name);
    instruction.immediateModifier = Modifier.Plt;
    out.instruction(instruction);
  }

  emit(opcode: Form, register = 0): void {
    this.instruction.reset(opcode).operands.fill(register);
    this.emitter.out.instruction(this.instruction);
  }
}
