// The x86-64 selector's state, and the shorthands with which the other files here emit instructions.
//
// Two rules hold throughout. Getting a value's register may emit code, so all registers are fetched before an
// instruction is begun, and before the condition flags are set. And the bits of a register above a value's width hold
// anything, unless extend.ts knows better.

import {
  Address,
  AttributeChecker,
  Base,
  type CodeGenOptions,
  type FunctionEmitter,
  FunctionSelector,
  InstructionFlag,
  type MachineBuilder,
  PartTable,
  RegisterClass,
} from '@tsllvm/codegen';
import type { AllocaInst, Constant, Instruction, IRFunction, Type, Value } from '@tsllvm/ir-core';
import { type ModuleSettings, X86_ATTRIBUTE_RULES } from '../attributes.ts';
import { Feature, FORMS, type Form, form, type Mnemonic, vexForm } from '../mc/index.ts';
import type { Subtarget } from '../subtarget.ts';
import { passedLaneBits } from './abi.ts';
import { constantPart, floatingAddress } from './constants.ts';
import { selectInstruction } from './dispatch.ts';
import { FunctionAbi, selectEntry } from './entry.ts';
import { selectTerminator } from './terminators.ts';

/** The width at which an integer or pointer is computed. Narrower operations would only merge registers. */
export function sizeOf(type: Type): number {
  const bits = type.bitWidth;
  return bits > 0 && bits <= 32 ? 32 : 64;
}

/** The width of an integer or pointer. */
export function bitsOf(type: Type): number {
  return type.bitWidth || 64;
}

export function isNativeWidth(bits: number): boolean {
  return bits === 32 || bits === 64 || bits === 8 || bits === 16;
}

export function isInt32(value: number): boolean {
  return (value | 0) === value;
}

export class X86Selector extends FunctionSelector {
  options!: CodeGenOptions;
  settings!: ModuleSettings;
  readonly attributeChecker: AttributeChecker = new AttributeChecker(X86_ATTRIBUTE_RULES);
  subtarget!: Subtarget;
  emitter!: FunctionEmitter;
  abi!: FunctionAbi;
  /** The registers of the function's constants, by their bits or by a description. */
  constants: Map<number | bigint | string | Constant, number> = new Map();
  /** What `integer` put in a register, where an immediate could hold it. */
  immediates: Map<number, number> = new Map();
  /** The frame slots of static allocas and of x86_fp80 results. */
  slots: Map<Value, number> = new Map();
  /** For a division, the later remainder that it also computes, or the other way round. */
  companions: Map<Instruction, Instruction> = new Map();
  private readonly partTables = new Map<number, [held: PartTable, passed: PartTable]>();
  private readonly vexForms: Map<Form, Form> = new Map();

  select(fn: IRFunction, emitter: FunctionEmitter, subtarget: Subtarget): void {
    this.begin(fn);
    this.emitter = emitter;
    this.subtarget = subtarget;
    const { vectorBits } = subtarget;
    if (!this.partTables.has(vectorBits)) {
      this.partTables.set(vectorBits, [
        new PartTable(this.layout, vectorBits),
        new PartTable(this.layout, vectorBits, passedLaneBits),
      ]);
    }
    [this.parts, this.passedParts] = this.partTables.get(vectorBits)!;
    // A long-lived map that is cleared keeps its old tables, and all their keys, from being collected young.
    this.constants = new Map();
    if (this.immediates.size > 0) this.immediates = new Map();
    if (this.slots.size > 0) this.slots = new Map();
    if (this.companions.size > 0) this.companions = new Map();
    this.abi = new FunctionAbi(this);
    this.selectFunction();
  }

  selectInstruction(instruction: Instruction): void {
    selectInstruction(this, instruction);
  }

  protected selectTerminator(terminator: Instruction): void {
    selectTerminator(this, terminator);
  }

  protected selectEntry(): void {
    selectEntry(this);
  }

  protected constantPart(constant: Constant, index: number): number {
    return constantPart(this, constant, index);
  }

  protected floatingRegister(instruction: Instruction): number {
    return floatingAddress(this, instruction);
  }

  has(feature: Feature): boolean {
    return (this.subtarget.features & feature) === feature;
  }

  // Registers and slots

  temporary(size = 64): number {
    return this.machine.newRegister(size > 32 ? RegisterClass.Int64 : RegisterClass.Int32);
  }

  vectorTemporary(bits = 128): number {
    return this.machine.newRegister(RegisterClass.Vector32 + Math.log2(Math.max(bits, 32) / 32));
  }

  /** A new register of the same class. */
  like(register: number): number {
    return this.machine.newRegister(this.machine.registerClass[register]);
  }

  /** A register that holds 64 given bits, as a signed number. */
  integer(value: number | bigint): number {
    const signed = typeof value === 'number' ? value : BigInt.asIntN(64, value);
    const key = Number.isSafeInteger(Number(signed)) ? Number(signed) : BigInt(signed);
    let register = this.constants.get(key);
    if (register !== undefined) return register;
    register = this.temporary();
    if (typeof key === 'number' && key >= -(2 ** 31) && key < 2 ** 32) {
      this.builder.constant(form('mov', 'ri', key < 0 ? 64 : 32), register).immediate(key | 0);
    } else {
      const bits = BigInt(key);
      this.builder
        .constant(form('movabs', 'ri'), register)
        .wideImmediate(Number(BigInt.asIntN(32, bits)), Number(bits >> 32n));
    }
    if (typeof key === 'number' && isInt32(key)) this.immediates.set(register, key);
    this.constants.set(key, register);
    return register;
  }

  /** The slot of a static alloca. */
  slotOf(alloca: AllocaInst): number {
    let slot = this.slots.get(alloca);
    if (slot === undefined) {
      const count = Number((alloca.arraySize as Constant & { unsigned: bigint }).unsigned);
      const size = this.layout.allocSize(alloca.allocatedType) * count;
      if (size >= 2 ** 31) throw this.unsupported(`a stack object of ${size} bytes`);
      slot = this.machine.frame.newSlot(Math.max(size, 1), alloca.alignment);
      this.slots.set(alloca, slot);
    }
    return slot;
  }

  /** Some fresh stack memory. */
  scratch(size: number, alignment: number): Address {
    return new Address().at(Base.FrameSlot, this.machine.frame.newSlot(size, alignment));
  }

  // Integer instructions whose flags nobody reads. Each returns its result.

  pure(opcode: Form): MachineBuilder {
    return this.builder.emit(opcode).flag(InstructionFlag.Pure);
  }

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

  /** For an instruction that writes its first operand without reading it. */
  move(opcode: Form, source: number, result: number): number {
    this.pure(opcode).def(result).use(source);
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
