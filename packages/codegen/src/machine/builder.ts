import type { MachineBlock, MachineEdge } from './block.ts';
import {
  Base,
  InstructionFlag,
  type MachineFunction,
  NO_INSTRUCTION,
  NO_LOCATION,
  NO_REGISTER,
  OperandKind,
  Pseudo,
  type RegisterClass,
} from './function.ts';

/** A memory address being put together. The builder copies it, so one object can serve a whole compilation. */
export class Address {
  baseRegister: number = NO_REGISTER;
  indexRegister: number = NO_REGISTER;
  scale = 1;
  displacement = 0;
  /** A base in the frame takes the place of `baseRegister`. */
  base: Base = Base.None;
  id = 0;
  relocation = 0;
  segment = 0;

  reset(): this {
    return this.at(Base.None, 0, 0);
  }

  /** Resets the address to a register plus a displacement. */
  atRegister(register: number, displacement: number = 0): this {
    this.at(Base.None, 0, displacement).baseRegister = register;
    return this;
  }

  /** Resets the address to a slot, symbol or the like, plus a displacement. */
  at(base: Base, id: number, displacement: number = 0, relocation: number = 0): this {
    this.baseRegister = NO_REGISTER;
    this.indexRegister = NO_REGISTER;
    this.scale = 1;
    this.displacement = displacement;
    this.base = base;
    this.id = id;
    this.relocation = relocation;
    this.segment = 0;
    return this;
  }
}

/**
 * Writes machine instructions: `builder.emit(ADD).tied(sum, left).use(right)`.
 *
 * Operands go to the instruction started last, so work out all of them before calling `emit`: nothing in the chain may
 * itself emit or make a constant. To select a block backward, call `prependTo` before each IR instruction.
 */
export class MachineBuilder {
  readonly fn: MachineFunction;
  /** Given to each new instruction. */
  debugLocation = 0;
  block!: MachineBlock;
  private before: number = NO_INSTRUCTION;

  constructor(fn: MachineFunction) {
    this.fn = fn;
  }

  /** The next instructions go, in the order emitted, in front of all that the block now holds. */
  prependTo(block: MachineBlock): void {
    this.block = block;
    this.before = block.first;
  }

  appendTo(block: MachineBlock): void {
    this.block = block;
    this.before = NO_INSTRUCTION;
  }

  insertBefore(block: MachineBlock, instruction: number): void {
    this.block = block;
    this.before = instruction;
  }

  /**
   * Moves all after the insertion point, with the block's edges, to a new block, and returns that. The builder stays at
   * the end of the old block, which now needs a terminator.
   */
  splitBlock(): MachineBlock {
    const tail = this.fn.splitBlock(this.block, this.before);
    this.before = NO_INSTRUCTION;
    return tail;
  }

  emit(opcode: number): this {
    this.fn.insert(this.block, this.fn.newInstruction(opcode, this.debugLocation), this.before);
    return this;
  }

  /**
   * Starts the definition of a constant, with `register` as its first operand; add the others as usual. The register may
   * then be used anywhere in the function. The instruction must read no register and no memory that can change, and must
   * leave the condition flags alone.
   */
  constant(opcode: number, register: number): this {
    this.fn.constantDefinition[register] = this.fn.newInstruction(opcode, 0);
    return this.def(register);
  }

  newRegister(registerClass: RegisterClass): number {
    return this.fn.newRegister(registerClass);
  }

  copy(destination: number, source: number): void {
    this.emit(Pseudo.Copy);
    this.fn.addOperand(OperandKind.CopyDef, destination, NO_LOCATION);
    this.fn.addOperand(OperandKind.CopyUse, source, NO_LOCATION);
  }

  jump(target: MachineBlock): MachineEdge {
    this.emit(Pseudo.Jump);
    return this.block.addEdge(target);
  }

  /** Afterwards the block's successors are the edges to `taken` and `otherwise`, in that order. */
  branch(condition: number, taken: MachineBlock, otherwise: MachineBlock, probability: number = 0.5): void {
    this.emit(Pseudo.Branch).detail(condition);
    this.block.addEdge(taken, probability);
    this.block.addEdge(otherwise, 1 - probability);
  }

  flag(flags: InstructionFlag): this {
    this.fn.flags[this.fn.instructionCount - 1] |= flags;
    return this;
  }

  detail(value: number): this {
    this.fn.detail[this.fn.instructionCount - 1] = value;
    return this;
  }

  /** Keeps an object with the function, and makes its index the instruction's detail. */
  attach(attachment: unknown): this {
    return this.detail(this.fn.attachments.push(attachment) - 1);
  }

  use(register: number): this {
    this.fn.addOperand(OperandKind.Use, register, NO_LOCATION);
    return this;
  }

  def(register: number): this {
    this.fn.addOperand(OperandKind.Def, register, NO_LOCATION);
    return this;
  }

  earlyDef(register: number): this {
    this.fn.addOperand(OperandKind.EarlyDef, register, NO_LOCATION);
    return this;
  }

  /** One operand that the instruction reads as `source` and overwrites as `destination`. */
  tied(destination: number, source: number): this {
    this.fn.addOperand(OperandKind.TiedDef, destination, NO_LOCATION);
    this.fn.addOperand(OperandKind.TiedUse, source, NO_LOCATION);
    return this;
  }

  fixedUse(register: number, physical: number): this {
    this.fn.addOperand(OperandKind.FixedUse, register, physical);
    return this;
  }

  fixedDef(register: number, physical: number): this {
    this.fn.addOperand(OperandKind.FixedDef, register, physical);
    return this;
  }

  /** Registers destroyed after the uses are read, as a mask for each bank. */
  clobbers(integerMask: number, vectorMask: number = 0): this {
    if (integerMask !== 0) this.fn.addOperand(OperandKind.Clobbers, integerMask, 0);
    if (vectorMask !== 0) this.fn.addOperand(OperandKind.Clobbers, vectorMask, 1);
    return this;
  }

  /** Ends the operands of a call, tail call or return. */
  pops(bytes: number): void {
    if (bytes !== 0) this.flag(InstructionFlag.Pops).immediate(bytes);
  }

  /** A signed 32-bit immediate. */
  immediate(value: number): this {
    this.fn.addOperand(OperandKind.Immediate, value, NO_LOCATION);
    return this;
  }

  wideImmediate(low: number, high: number): this {
    this.fn.addOperand(OperandKind.WideImmediate, this.fn.newAddress(low, high, 0, 0, 0, 0), NO_LOCATION);
    return this;
  }

  memory(address: Address): this {
    const { fn } = this;
    const { base, id, displacement, scale, relocation, segment } = address;
    fn.addOperand(OperandKind.Memory, fn.newAddress(base, id, displacement, scale, relocation, segment), NO_LOCATION);
    if (address.baseRegister !== NO_REGISTER) fn.addOperand(OperandKind.AddressBase, address.baseRegister, NO_LOCATION);
    if (address.indexRegister !== NO_REGISTER) {
      fn.addOperand(OperandKind.AddressIndex, address.indexRegister, NO_LOCATION);
    }
    return this;
  }

  /** A memory operand in a frame slot. */
  slot(slot: number, displacement: number = 0): this {
    this.fn.addOperand(
      OperandKind.Memory,
      this.fn.newAddress(Base.FrameSlot, slot, displacement, 1, 0, 0),
      NO_LOCATION,
    );
    return this;
  }

  /** A symbol, block or the like as a branch target or an immediate. */
  reference(base: Base, id: number, displacement: number = 0, relocation: number = 0): this {
    this.fn.addOperand(
      OperandKind.Reference,
      this.fn.newAddress(base, id, displacement, 1, relocation, 0),
      NO_LOCATION,
    );
    return this;
  }
}
