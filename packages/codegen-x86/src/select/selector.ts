// The x86-64 selector's state, and the shorthands with which the other files here emit instructions. lowering.ts
// completes it.

import { type Address, type BackendJob, InstructionFlag, Lowering, type MachineBuilder } from '@tsllvm/codegen';
import { type ModuleSettings, moduleSettingsOf } from '../attributes.ts';
import { Feature, FORMS, type Form, form, type Mnemonic, vexForm } from '../mc/index.ts';
import type { Subtarget } from '../subtarget.ts';
import type { X86System } from '../system.ts';
import type { Funclets } from '../windows/funclets.ts';
import type { X86Abi } from './calls.ts';

export function isInt32(value: number): boolean {
  return (value | 0) === value;
}

export abstract class X86Selector extends Lowering {
  declare abi: X86Abi;
  declare funclets: Funclets | null;
  subtarget!: Subtarget;
  readonly settings: ModuleSettings;
  private readonly vexForms: Map<Form, Form> = new Map();

  constructor(
    job: BackendJob,
    readonly system: X86System,
  ) {
    super(job);
    this.settings = moduleSettingsOf(job.module, system.guardSymbol);
  }

  has(feature: Feature): boolean {
    return (this.subtarget.features & feature) === feature;
  }

  // Integer instructions whose flags nobody reads. Each returns its result.

  binary(mnemonic: Mnemonic, size: number, left: number, right: number, result: number = this.temporary(size)): number {
    this.pure(form(mnemonic, 'rr', size))
      .tied(result, left)
      .use(right);
    return result;
  }

  withImmediate(
    mnemonic: Mnemonic,
    size: number,
    left: number,
    immediate: number,
    result: number = this.temporary(size),
  ): number {
    this.pure(form(mnemonic, 'ri', size))
      .tied(result, left)
      .immediate(immediate);
    return result;
  }

  /** `withImmediate` where the constant fits in one, else `binary`. */
  withConstant(
    mnemonic: Mnemonic,
    size: number,
    left: number,
    constant: bigint,
    result: number = this.temporary(size),
  ): number {
    const immediate = Number(BigInt.asIntN(size, constant));
    if (isInt32(immediate)) return this.withImmediate(mnemonic, size, left, immediate, result);
    return this.binary(mnemonic, size, left, this.integer(constant), result);
  }

  unary(mnemonic: Mnemonic, size: number, source: number, result: number = this.temporary(size)): number {
    this.pure(form(mnemonic, 'r', size)).tied(result, source);
    return result;
  }

  lea(size: number, address: Address, result: number = this.temporary(size)): number {
    this.pure(form('lea', 'rm', size))
      .def(result)
      .memory(address);
    return result;
  }

  // SSE instructions, in VEX encoding where the CPU has it

  /** Mixing the two encodings is slow, so every SSE form passes through here. */
  sse(mnemonic: Mnemonic, shape: string, size = 0): Form {
    const legacy = form(mnemonic, shape, size);
    if (!this.has(Feature.Avx)) return legacy;
    let twin = this.vexForms.get(legacy);
    if (twin === undefined) {
      twin = vexForm(legacy);
      this.vexForms.set(legacy, twin);
    }
    return twin;
  }

  /** Begins an instruction that in SSE overwrites `source`. The caller adds the other operands. */
  sseUpdate(mnemonic: Mnemonic, shape: string, result: number, source: number, size = 0): MachineBuilder {
    const opcode = this.sse(mnemonic, shape, size);
    const builder = this.builder.emit(opcode);
    return FORMS[opcode].shape.length > shape.length ? builder.def(result).use(source) : builder.tied(result, source);
  }

  sseBinary(mnemonic: Mnemonic, left: number, right: number, result: number = this.like(left)): number {
    this.sseUpdate(mnemonic, 'xx', result, left).use(right).flag(InstructionFlag.Pure);
    return result;
  }
}
