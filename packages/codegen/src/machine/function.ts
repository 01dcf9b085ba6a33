/**
 * Machine IR: target instructions over virtual registers, held in typed arrays that are reused between functions.
 *
 * The contract with instruction selection:
 *
 * - Registers. Numbers below FIRST_VIRTUAL_REGISTER are physical: integers from 0, vectors from 32. Only registers that
 *   the allocator never hands out (the stack and frame pointers) may be named directly; any other is reached through a
 *   fixed operand. A virtual register normally has one definition, which dominates its uses. One that has none is
 *   undefined. It may have several, if no tied or early definition of it is in an instruction that also uses it plainly.
 * - Operands come in the order in which the target's instruction form lists them, destination first; a tied pair counts
 *   once. Operands that the form leaves implicit (fixed registers, clobbers) follow. All uses are read before any
 *   definition is written, early definitions aside. No plain definition is given a register that its instruction clobbers.
 *   A target's pseudo-instruction may stand for several, so its clobbers and fixed definitions keep clear of uses too.
 * - Copies between registers of one bank are free between single definitions, so use them for truncations and casts. A
 *   copy to a wider class keeps every bit that the source's defining instruction left in the register.
 * - Constants (`MachineBuilder.constant`) belong to no block. The allocator makes them where they are needed, folds
 *   them into users, or holds them in a register around a loop.
 * - Blocks. blocks[0] is the entry and has no predecessor. Each block ends in one terminator, whose targets are the
 *   block's edges. Blocks may be created in any order; unreachable ones are dropped. A phi is a copy on each incoming
 *   edge; the copies of one edge happen at once.
 * - Arguments and a landing pad's values are the fixed definitions of a LiveIn, the first instruction of its block.
 *   Stack arguments are read at Base.IncomingArguments.
 * - A call has the Call flag, fixed uses, fixed definitions and clobbers. Stack arguments are stored beforehand at
 *   Base.OutgoingArguments, and counted in `frame.outgoingSize`. The stack pointer does not move around calls:
 *   what a callee pops is taken again at once.
 * - An invoke or asm goto has the SideExit flag, and its block has Unwind or Indirect edges besides the edge of its Jump.
 *   Nothing defined by that instruction or after it is available along those edges, except through a LiveIn.
 * - A return or tail call has the Return flag, and gets the epilogue in front of it. All its register operands must be
 *   fixed, to caller-saved registers. Unreachable traps, so that no code runs on into other code.
 * - A dynamic alloca sets `frame.hasDynamicAllocation`, lowers the stack pointer by a multiple of the stack alignment,
 *   and takes the address at Base.DynamicArea.
 * - Condition flags are not modelled as operands. Nothing that the allocator inserts changes them, and instructions
 *   that touch them are never reordered, so they may stay live between instructions and along edges.
 */
import type { StackMapSite } from '../emit/stack-maps.ts';
import { grown } from './arrays.ts';
import { MachineBlock, type MachineEdge } from './block.ts';
import { Frame } from './frame.ts';

export const NO_REGISTER = -1;
export const NO_INSTRUCTION = -1;
export const FIRST_VECTOR_REGISTER = 32;
export const FIRST_VIRTUAL_REGISTER = 64;

/** A location is a physical register, or FIRST_SLOT_LOCATION plus a frame slot, or one of the two below. */
export const FIRST_SLOT_LOCATION = 64;
export const NO_LOCATION = -1;
/** The operand is a constant that the instruction reads from where the constant's definition would load it. */
export const CONSTANT_LOCATION = -2;

/** The bank of a register (bit 3) and the base-2 logarithm of the bytes that a move or spill must keep. */
export enum RegisterClass {
  /** Also for 1, 8 and 16 bits. */
  Int32 = 2,
  Int64 = 3,
  Vector32 = 10,
  Vector64 = 11,
  Vector128 = 12,
  Vector256 = 13,
}

export function bankOfClass(registerClass: RegisterClass): number {
  return registerClass >> 3;
}

export function sizeOfClass(registerClass: RegisterClass): number {
  return 1 << (registerClass & 7);
}

/** Opcodes from zero up are the target's. */
export enum Pseudo {
  /** Pairs of a definition and a use, all copied at once. */
  Copy = -1,
  LiveIn = -2,
  /** To the first edge. */
  Jump = -3,
  /** To the first edge if the target's condition in `detail` holds, else to the second. */
  Branch = -4,
  Unreachable = -5,
  /** Made by the allocator: the second operand's location to the first's. `detail` is the register class. */
  Move = -6,
  /** Made by the allocator: exchanges two registers. `detail` is the register class. */
  Swap = -7,
  /** The frame slot in `detail` begins or ceases to hold anything. A slot with no start is always alive. */
  LifetimeStart = -8,
  LifetimeEnd = -9,
  /** From here downward, one may stand for several of the target's instructions. */
  FirstTarget = -16,
  /** Its attachment, a function, writes it out once its operands have their places. For inline assembly. */
  Expand = -17,
  /** Jumps through the table that its detail numbers. Its operands are the index and two scratch registers. */
  JumpTable = -18,
  /** Starts a block that sets up the frame, in a function whose entry has none. */
  Prologue = -19,
  /** Targets number their own from here downward. */
  FirstOwn = -20,
}

export enum InstructionFlag {
  None = 0,
  Call = 1,
  Return = 2,
  SideExit = 4,
  ReturnsTwice = 8,
  /** Its one definition depends on its operands alone, and it cannot fault: it may be hoisted out of a loop. */
  Pure = 16,
  /** A copy, made by the allocator, of a constant's definition. */
  Rematerialized = 32,
  /** Must not be merged with another like it. */
  Unique = 64,
  /** Its last operand is how many bytes of arguments the callee, or the return, or the jump, takes off the stack. */
  Pops = 128,
}

export enum OperandKind {
  Use,
  /** The registers of the Memory operand just before. */
  AddressBase,
  AddressIndex,
  /** Follows its TiedDef. The value is left unchanged if it is needed later. */
  TiedUse,
  FixedUse,
  CopyUse,
  Def,
  /** Written before the uses are read, so it shares a register with none of them. Also serves as a scratch register. */
  EarlyDef,
  TiedDef,
  FixedDef,
  CopyDef,
  Immediate,
  /** The value indexes `addresses`: the low half, then the high half. */
  WideImmediate,
  /** The value indexes `addresses`. */
  Memory,
  /** A call target or an address as an immediate. The value indexes `addresses`. */
  Reference,
  /** The value is a mask of registers; the location is their bank. */
  Clobbers,
}

export const LAST_USE_KIND = OperandKind.CopyUse;
export const LAST_REGISTER_KIND = OperandKind.CopyDef;

/** What an address is relative to, besides its registers. */
export enum Base {
  None,
  FrameSlot,
  /** The first stack argument of this function. */
  IncomingArguments,
  /** The first stack argument of a call. */
  OutgoingArguments,
  /** The lowest address above the outgoing arguments. */
  DynamicArea,
  /** A label of the streamer: a global, a pooled constant or a block. */
  Symbol,
  JumpTable,
}

/** The fields of a record in `MachineFunction.addresses`. */
export enum AddressField {
  Base,
  /** Which slot, symbol or jump table. */
  Id,
  Displacement,
  Scale,
  /** In the target's numbering, as is the segment. Zero for none. */
  Relocation,
  Segment,
  Count,
}

export class MachineFunction {
  name = '';
  blocks: MachineBlock[] = [];
  frame = new Frame();
  jumpTables: MachineEdge[][] = [];
  /** Whatever target pseudo-instructions refer to by their `detail`, such as inline assembly. */
  attachments: unknown[] = [];
  /** By the instruction at whose end each lies. */
  readonly stackMapSites: Map<number, StackMapSite> = new Map();
  /** Bounds the ids of blocks, which stay the same when `blocks` is reordered. */
  blockIdCount = 0;

  instructionCount = 0;
  opcode = new Int32Array(1024);
  flags = new Uint8Array(1024);
  /** A number whose meaning depends on the opcode. */
  detail = new Int32Array(1024);
  /** The selector's index of a source location, or zero. */
  debugLocation = new Int32Array(1024);
  operandStart = new Int32Array(1024);
  operandEnd = new Int32Array(1024);
  next = new Int32Array(1024);
  previous = new Int32Array(1024);

  operandCount = 0;
  operandKind = new Uint8Array(4096);
  operandValue = new Int32Array(4096);
  /** The register of a fixed operand; after allocation, the location of any register operand. */
  operandLocation = new Int32Array(4096);

  addressCount = 0;
  addresses = new Int32Array(4096);

  registerCount = FIRST_VIRTUAL_REGISTER;
  registerClass = new Uint8Array(1024);
  /** The instruction that makes a constant register's value, else NO_INSTRUCTION. */
  constantDefinition = new Int32Array(1024).fill(NO_INSTRUCTION);

  /** Empties the function, keeping its arrays. */
  reset(name: string): void {
    this.name = name;
    this.blocks = [];
    this.frame = new Frame();
    this.jumpTables = [];
    this.attachments = [];
    if (this.stackMapSites.size > 0) this.stackMapSites.clear();
    this.blockIdCount = 0;
    this.instructionCount = 0;
    this.operandCount = 0;
    this.addressCount = 0;
    this.registerCount = FIRST_VIRTUAL_REGISTER;
  }

  newBlock(): MachineBlock {
    const block = new MachineBlock(this.blockIdCount++);
    this.blocks.push(block);
    return block;
  }

  newRegister(registerClass: RegisterClass): number {
    const register = this.registerCount++;
    if (register === this.registerClass.length) {
      this.registerClass = grown(this.registerClass);
      this.constantDefinition = grown(this.constantDefinition);
    }
    this.registerClass[register] = registerClass;
    this.constantDefinition[register] = NO_INSTRUCTION;
    return register;
  }

  /** Starts an instruction outside any block. Its operands are those added before the next one is started. */
  newInstruction(opcode: number, debugLocation: number): number {
    const instruction = this.instructionCount++;
    if (instruction === this.opcode.length) this.growInstructions();
    this.opcode[instruction] = opcode;
    this.flags[instruction] = InstructionFlag.None;
    this.detail[instruction] = 0;
    this.debugLocation[instruction] = debugLocation;
    this.operandStart[instruction] = this.operandCount;
    this.operandEnd[instruction] = this.operandCount;
    return instruction;
  }

  addOperand(kind: OperandKind, value: number, location: number): void {
    const operand = this.operandCount++;
    if (operand === this.operandKind.length) this.growOperands();
    this.operandKind[operand] = kind;
    this.operandValue[operand] = value;
    this.operandLocation[operand] = location;
    this.operandEnd[this.instructionCount - 1] = operand + 1;
  }

  newAddress(base: Base, id: number, displacement: number, scale: number, relocation: number, segment: number): number {
    const address = this.addressCount;
    this.addressCount += AddressField.Count;
    if (this.addressCount > this.addresses.length) this.addresses = grown(this.addresses);
    const addresses = this.addresses;
    addresses[address + AddressField.Base] = base;
    addresses[address + AddressField.Id] = id;
    addresses[address + AddressField.Displacement] = displacement;
    addresses[address + AddressField.Scale] = scale;
    addresses[address + AddressField.Relocation] = relocation;
    addresses[address + AddressField.Segment] = segment;
    return address;
  }

  /** See `InstructionFlag.Pops`. For a tail call it may be negative. */
  poppedBy(instruction: number): number {
    return this.flags[instruction] & InstructionFlag.Pops ? this.operandValue[this.operandEnd[instruction] - 1] : 0;
  }

  /** Returns a copy of the instruction, outside any block. */
  cloneInstruction(original: number): number {
    const clone = this.newInstruction(this.opcode[original], this.debugLocation[original]);
    this.flags[clone] = this.flags[original];
    this.detail[clone] = this.detail[original];
    for (let operand = this.operandStart[original]; operand < this.operandEnd[original]; operand++) {
      this.addOperand(this.operandKind[operand], this.operandValue[operand], this.operandLocation[operand]);
    }
    return clone;
  }

  /** Links `instruction` in front of `before`, or at the block's end for NO_INSTRUCTION. */
  insert(block: MachineBlock, instruction: number, before: number): void {
    const after = before === NO_INSTRUCTION ? block.last : this.previous[before];
    this.next[instruction] = before;
    this.previous[instruction] = after;
    if (after === NO_INSTRUCTION) block.first = instruction;
    else this.next[after] = instruction;
    if (before === NO_INSTRUCTION) block.last = instruction;
    else this.previous[before] = instruction;
  }

  /** Unlinks the instruction. Its own `next` stays, so a walk can go on from it. */
  remove(block: MachineBlock, instruction: number): void {
    const before = this.next[instruction];
    const after = this.previous[instruction];
    if (after === NO_INSTRUCTION) block.first = before;
    else this.next[after] = before;
    if (before === NO_INSTRUCTION) block.last = after;
    else this.previous[before] = after;
  }

  /** Moves the instructions from `first` on, and the block's edges, to a new block. */
  splitBlock(block: MachineBlock, first: number): MachineBlock {
    const tail = this.newBlock();
    if (first !== NO_INSTRUCTION) {
      tail.first = first;
      tail.last = block.last;
      block.last = this.previous[first];
      this.previous[first] = NO_INSTRUCTION;
      if (block.last === NO_INSTRUCTION) block.first = NO_INSTRUCTION;
      else this.next[block.last] = NO_INSTRUCTION;
    }
    tail.successors = block.successors;
    tail.hasKnownProbabilities = block.hasKnownProbabilities;
    block.successors = [];
    block.hasKnownProbabilities = false;
    for (const edge of tail.successors) edge.from = tail;
    return tail;
  }

  private growInstructions(): void {
    this.opcode = grown(this.opcode);
    this.flags = grown(this.flags);
    this.detail = grown(this.detail);
    this.debugLocation = grown(this.debugLocation);
    this.operandStart = grown(this.operandStart);
    this.operandEnd = grown(this.operandEnd);
    this.next = grown(this.next);
    this.previous = grown(this.previous);
  }

  private growOperands(): void {
    this.operandKind = grown(this.operandKind);
    this.operandValue = grown(this.operandValue);
    this.operandLocation = grown(this.operandLocation);
  }
}
