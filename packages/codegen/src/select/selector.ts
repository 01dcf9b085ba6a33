// What a target's selector must be able to emit, for the shared files here to select the rest in its terms.
//
// Two rules hold throughout. Getting a value's register may emit code, so all registers are fetched before an
// instruction is begun, and before the condition flags are set. And the bits of a register above a value's width hold
// anything, unless extend.ts knows better.
//
// A `size` is 32 or 64, and an operation on 32 bits clears the upper half. A method with an optional `result` returns
// that register, or a new one. A condition is the target's number, whose opposite differs in bit 0.

import type {
  AllocaInst,
  AtomicCmpXchgInst,
  CallInst,
  CallLike,
  CompareInst,
  Constant,
  ConstantExpression,
  GlobalValue,
  InlineAsm,
  Instruction,
  InvokeInst,
  Opcode,
  Predicate,
  Type,
  Value,
} from '@tsllvm/ir-core';
import type { Label } from '@tsllvm/object';
import type { AttributeChecker } from '../attributes/checker.ts';
import type { FunctionEmitter } from '../emit/function-emitter.ts';
import { Address, type MachineBuilder } from '../machine/builder.ts';
import { Base, InstructionFlag, MachineFunction, RegisterClass } from '../machine/function.ts';
import type { CodeGenOptions } from '../options.ts';
import type { BackendJob } from '../target.ts';
import type { FunctionAbi } from './function-abi.ts';
import { FunctionSelector } from './function-selector.ts';
import { type LaneRule, type LooseLaneRule, PartTable } from './parts.ts';

/** The width at which an integer or pointer is computed. Narrower operations would only merge registers. */
export function operationSize(type: Type): number {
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

/** What a target adds to a function that has funclets. No edge leads to those: they are entries of their own. */
export interface FuncletSelector {
  /** For a `catchswitch`, `catchret` or `cleanupret`. */
  selectTerminator(terminator: Instruction): void;
  /** Follows the code of the call. */
  markInvoke(invoke: InvokeInst): void;
}

export abstract class Selector extends FunctionSelector {
  emitter!: FunctionEmitter;
  abi!: FunctionAbi;
  funclets: FuncletSelector | null = null;
  /** The registers of the function's constants, by their bits or by a description. */
  constants: Map<number | bigint | string | Constant, number> = new Map();
  /** What `integer` put in a register, where it fits in 32 bits. */
  immediates: Map<number, number> = new Map();
  /** The frame slots of static allocas, and of what else a target keeps in the frame. */
  slots: Map<Value, number> = new Map();
  /** For a division, the later remainder that it also computes, or the other way round. */
  companions: Map<Instruction, Instruction> = new Map();
  readonly options: CodeGenOptions;
  readonly attributeChecker: AttributeChecker;
  private readonly partTables = new Map<number, [held: PartTable, passed: PartTable]>();

  constructor({ options, attributeChecker }: BackendJob) {
    super(new MachineFunction());
    this.options = options;
    this.attributeChecker = attributeChecker;
  }

  /** `vectorBits` is the width of the widest vector register. */
  protected select(
    emitter: FunctionEmitter,
    abi: FunctionAbi,
    vectorBits: number,
    passedLanes: LaneRule,
    passedLooseLane?: LooseLaneRule,
  ): void {
    this.begin(emitter.fn);
    this.emitter = emitter;
    this.abi = abi;
    if (!this.partTables.has(vectorBits)) {
      const { layout } = this;
      this.partTables.set(vectorBits, [
        new PartTable(layout, vectorBits),
        new PartTable(layout, vectorBits, passedLanes, passedLooseLane),
      ]);
    }
    [this.parts, this.passedParts] = this.partTables.get(vectorBits)!;
    // A long-lived map that is cleared keeps its old tables, and all their keys, from being collected young.
    this.constants = new Map();
    if (this.immediates.size > 0) this.immediates = new Map();
    if (this.slots.size > 0) this.slots = new Map();
    if (this.companions.size > 0) this.companions = new Map();
    abi.begin();
    this.selectFunction();
  }

  protected selectEntry(): void {
    this.abi.selectEntry();
  }

  /** Begins an instruction that may be hoisted out of a loop. */
  pure(opcode: number): MachineBuilder {
    return this.builder.emit(opcode).flag(InstructionFlag.Pure);
  }

  /** For an instruction that writes its first operand without reading it. */
  move(opcode: number, source: number, result: number): number {
    this.pure(opcode).def(result).use(source);
    return result;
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
    this.defineInteger(register, key);
    if (typeof key === 'number' && (key | 0) === key) this.immediates.set(register, key);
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

  // Constants. Those that are defined belong to no block.

  protected abstract defineInteger(register: number, value: number | bigint): void;
  abstract defineFrameAddress(register: number, address: Address): void;
  /** Returns false if it had to emit the instruction at the current place. */
  abstract defineVector(register: number, bytes: Uint8Array): boolean;
  abstract labelAddress(label: Label, offset?: number): number;
  abstract globalAddress(global: GlobalValue): number;
  /** For a `getelementptr` with a constant offset from a symbol. */
  abstract expressionAddress(expression: ConstantExpression): number;

  // Integers

  /** An addition, subtraction, multiplication, logical operation or shift. A shift takes its count modulo `size`. */
  abstract operate(opcode: Opcode, size: number, left: number, right: number, result?: number): number;
  abstract operateWithConstant(
    opcode: Opcode,
    size: number,
    left: number,
    constant: number | bigint,
    result?: number,
  ): number;
  abstract negate(size: number, source: number, result?: number): number;
  abstract multiplyByConstant(size: number, source: number, factor: bigint, result?: number): number;
  /** The 128-bit product of two registers. */
  abstract multiplyWide(left: number, right: number, isSigned: boolean): [low: number, high: number];
  abstract multiplyHigh(left: number, right: number, isSigned: boolean): number;
  abstract divide(size: number, isSigned: boolean, dividend: number, divisor: number, results: DivisionResults): void;
  /** Clears all but the low `bits` of a register. */
  abstract zeroExtend(register: number, bits: number, result?: number): number;
  /** Copies bit `bits - 1` of a register to the rest of its low `size` bits. */
  abstract signExtend(register: number, bits: number, size: number, result?: number): number;
  /** Reverses the low 2, 4 or 8 bytes. What was zero above them stays so. */
  abstract swapBytes(bytes: number, source: number, result?: number): number;
  /** Adds or subtracts along 64-bit limbs, lowest first, and leaves the flags of the whole but for zero. */
  abstract carryChain(operation: 'add' | 'sub' | 'cmp', left: readonly number[], right: readonly number[]): number[];
  /** Shifts a limb by 1 to 63 bits, filling it from its neighbour. */
  abstract shiftLimb(isLeft: boolean, limb: number, neighbour: number, count: number): number;
  /** The same, by a register, modulo 64. */
  abstract shiftLimbByRegister(isLeft: boolean, limb: number, neighbour: number, count: number): number;

  // Conditions. Each of these but the last three sets the flags, and returns the condition under which it holds.

  abstract compareIntegers(predicate: Predicate, left: Value, right: Value): number;
  abstract compareFloat(comparison: CompareInst): number;
  abstract compareWithConstant(predicate: Predicate, size: number, register: number, constant: bigint): number;
  /** Whether a register has any bit of a mask below 256. */
  abstract testMask(register: number, mask: number): number;
  /** Whether a register has the bit that another numbers. */
  abstract testBit(register: number, index: number): number;
  /** Whether an `i1` in a register is true. */
  abstract testBoolean(value: Value): number;
  /** Computes the first result of a checked operation or `cmpxchg`; the condition is its second. */
  abstract emitWithFlag(instruction: CallInst | AtomicCmpXchgInst): number;
  /** The condition for an integer predicate after a subtraction. */
  abstract conditionOf(predicate: Predicate): number;
  /** Leaves 0 or 1 in all of `result`. */
  abstract setOnCondition(condition: number, result?: number): number;
  abstract conditionalMove(condition: number, size: number, ifTrue: number, ifFalse: number, result?: number): number;

  // Memory. An address may have any displacement, and a scaled index.

  /** The address for an access through `pointer`. It may emit code. With `bytes`, it serves one access of that size only. */
  abstract matchAddress(pointer: Value, bytes?: number): Address;
  abstract addressOf(address: Address, result?: number): number;
  /** Loads 1, 2, 4 or 8 bytes, zero-extended. */
  abstract loadUnsigned(bytes: number, address: Address, result: number): void;
  abstract loadSigned(bytes: number, size: number, address: Address, result: number): void;
  abstract storeLowBytes(bytes: number, address: Address, source: number): void;
  abstract storeConstant(bytes: number, address: Address, bits: bigint): void;
  /** Loads any number of bytes into the low end of a vector register, and reads nothing beyond them. */
  abstract loadVector(bytes: number, address: Address, result?: number): number;
  abstract storeVector(bytes: number, address: Address, source: number): void;
  /** The most bytes that one move of a copy may take. */
  abstract get widestMove(): number;
  /** How many loads of a copy should come before their stores, for the target to pair them. */
  abstract readonly movesAtOnce: number;
  /** Copies too many bytes for a run of moves, without a call. */
  abstract copyInLoop(destination: Address, source: Address, length: number): void;
  /** A vector register with a 64-bit register in both halves of its low 128 bits. */
  abstract repeatWord(word: number): number;
  /** Fills each lane with its lowest bit. */
  abstract maskOfLowBits(laneBits: number, source: number): number;
  abstract loadCanary(result?: number): number;
  /** Compares a register with a frame slot, and returns the condition for their being different. */
  abstract differsFromSlot(register: number, slot: number): number;

  // Control

  abstract get allowsJumpTables(): boolean;
  abstract jumpThrough(register: number): void;
  abstract selectIntrinsic(call: CallLike): void;
  /** For a callbr this also adds the indirect edges. */
  abstract selectInlineAsm(call: CallLike, asm: InlineAsm): void;
}

/** Where a division leaves its results. The one that is not wanted may be left undefined. */
export interface DivisionResults {
  readonly quotient: number;
  readonly remainder: number;
  readonly wantsRemainder: boolean;
}
