// The AArch64 selector's state, and the shorthands with which the other files here emit instructions. lowering.ts
// completes it.

import { type BackendJob, immediateOf, Lowering, type MachineBuilder, Pseudo } from '@tsllvm/codegen';
import type { Value } from '@tsllvm/ir-core';
import type { Expansion } from '../machine/instruction-writer.ts';
import { type Form, form } from '../mc/forms.ts';
import { Register } from '../mc/registers.ts';
import type { Feature, Subtarget } from '../subtarget.ts';
import type { AArch64System } from '../system.ts';
import type { AArch64Abi } from './abi.ts';

/** In place of a register: the zero register. */
export const ZERO = -2;

export abstract class AArch64Selector extends Lowering {
  declare abi: AArch64Abi;
  subtarget!: Subtarget;

  constructor(
    job: BackendJob,
    readonly system: AArch64System,
  ) {
    super(job);
  }

  has(feature: Feature): boolean {
    return (this.subtarget.features & feature) === feature;
  }

  /** The value's register, or ZERO. Not for the base of an address, or the source of `add` with a constant. */
  registerOrZero(value: Value): number {
    return immediateOf(value) === 0 ? ZERO : this.register(value);
  }

  /** Adds a register, or ZERO, to the instruction begun last. */
  read(register: number): MachineBuilder {
    return register === ZERO ? this.builder.immediate(Register.Zero) : this.builder.use(register);
  }

  /** An instruction with one result and no other effect. The sources come before the immediate. Returns the result. */
  compute(opcode: Form, result: number, sources: readonly number[], immediate?: number): number {
    this.pure(opcode).def(result);
    this.addOperands(sources, immediate);
    return result;
  }

  /** An instruction with no result, such as a comparison. */
  perform(opcode: Form, sources: readonly number[], immediate?: number): MachineBuilder {
    this.builder.emit(opcode);
    return this.addOperands(sources, immediate);
  }

  /** An instruction with a result that must stay in its place, since it sets the flags or reads what may change. */
  produce(opcode: Form, result: number, sources: readonly number[], immediate?: number): number {
    this.builder.emit(opcode).def(result);
    this.addOperands(sources, immediate);
    return result;
  }

  private addOperands(sources: readonly number[], immediate: number | undefined): MachineBuilder {
    for (let index = 0; index < sources.length; index++) this.read(sources[index]);
    return immediate === undefined ? this.builder : this.builder.immediate(immediate);
  }

  /** Begins an instruction that is written out once its operands have their registers. */
  expand(expansion: Expansion): MachineBuilder {
    return this.builder.emit(Pseudo.Expand).attach(expansion);
  }

  toVectorRegister(source: number, size: number, result: number = this.vectorTemporary()): number {
    return this.move(form('fmov', size > 32 ? 'd, x' : 's, w'), source, result);
  }

  toIntegerRegister(source: number, size: number, result: number = this.temporary(size)): number {
    return this.move(form('fmov', size > 32 ? 'x, d' : 'w, s'), source, result);
  }
}
