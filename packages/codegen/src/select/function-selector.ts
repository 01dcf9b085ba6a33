// Instruction selection in one backward pass, with no DAG.
//
// Blocks are visited in post-order and instructions last to first, so every user of a value is selected before the
// value itself. A user either asks for the value's register, which marks the value as demanded, or folds the value's
// computation into its own instructions. An instruction that nobody demanded and that has no effect is skipped. So
// folding needs no bookkeeping, and dead code costs nothing.
//
// This class holds the walk and all that is the same on any target: registers, phis and edges.

import {
  Attribute,
  type BasicBlock,
  type Constant,
  type DataLayout,
  type DiagnosticError,
  type Instruction,
  type IRFunction,
  isCallLike,
  type MDNode,
  mayHaveSideEffects,
  mayWriteMemory,
  Opcode,
  type PhiInst,
  reversePostOrder,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { filled } from '../machine/arrays.ts';
import {
  EdgeKind,
  type MachineBlock,
  MachineBuilder,
  type MachineEdge,
  type MachineFunction,
} from '../machine/index.ts';
import { isPackedVector, PartKind, type PartTable } from './parts.ts';
import { unsupported } from './unsupported.ts';

/** How many instructions a load may move down past to join its user. */
const LOAD_FOLDING_REACH = 12;
/** A phi with more entries than this gets an index of its blocks. */
const SMALL_PHI = 32;

enum State {
  Open,
  /** Its result is wanted somewhere other than in a register. */
  Required,
  /** A later instruction has emitted its code. */
  Emitted,
}

export abstract class FunctionSelector {
  readonly builder: MachineBuilder;
  fn!: IRFunction;
  layout!: DataLayout;
  parts!: PartTable;
  /** The parts in which arguments and results travel. */
  passedParts!: PartTable;
  /** Whether to spend time on better code. */
  optimizes = true;
  /** The instruction at whose place code is being emitted. */
  current!: Instruction;
  /** What the machine instructions' `debugLocation` indexes. */
  locations: (MDNode | null)[] = [];
  /** If set, each instruction gets an index of its own, and is listed here under it. */
  points: (Instruction | undefined)[] | undefined = undefined;

  /** By value id: the first of the value's consecutive registers, or 0 if nobody has demanded it. */
  private registers = new Int32Array(1024);
  /** A `State` by value id. */
  private states = new Uint8Array(1024);
  private machineBlocks: (MachineBlock | undefined)[] = [];
  /** By machine block id: the copies for the phis there, along edges from the block being selected. */
  private phiCopies: (number[] | undefined)[] = [];
  private phiIndices = new Map<PhiInst, Map<BasicBlock, number>>();

  constructor(readonly machine: MachineFunction) {
    this.builder = new MachineBuilder(machine);
  }

  /** For any instruction but a phi or a terminator. */
  abstract selectInstruction(instruction: Instruction): void;
  protected abstract selectTerminator(terminator: Instruction): void;
  /** Emits the start of the function, once it is known which arguments are demanded. */
  protected abstract selectEntry(): void;
  /** May emit code, and change the condition flags, at the current place. */
  protected abstract constantPart(constant: Constant, index: number): number;
  /** The register for a value that is never computed at its own place, such as a fixed stack address; else 0. */
  protected abstract floatingRegister(instruction: Instruction): number;

  /** Forgets the last function. */
  protected begin(fn: IRFunction): void {
    this.fn = fn;
    this.layout = fn.parent!.dataLayout;
    this.current = fn.entryBlock.first!;
    this.registers = filled(this.registers, fn.valueIdLimit, 0);
    this.states = filled(this.states, fn.valueIdLimit, 0);
    this.locations = [null];
    if (this.phiIndices.size > 0) this.phiIndices = new Map();
  }

  protected selectFunction(): void {
    const { fn, builder, machine } = this;
    const blocks = reversePostOrder(fn);
    this.machineBlocks = new Array(fn.blockIdLimit);
    this.phiCopies = new Array(blocks.length);
    for (const block of blocks) this.machineBlocks[block.id] = machine.newBlock();

    for (let index = blocks.length - 1; index >= 0; index--) {
      const target = this.blockOf(blocks[index]);
      const terminator = blocks[index].last!;
      builder.appendTo(target);
      this.moveTo(terminator);
      this.selectTerminator(terminator);
      for (let instruction = terminator.previous; instruction !== null; instruction = instruction.previous) {
        if (instruction.opcode === Opcode.Phi) break;
        const state = this.states[instruction.id];
        if (state === State.Emitted || (state !== State.Required && !this.isNeeded(instruction))) continue;
        builder.prependTo(target);
        this.moveTo(instruction);
        if (instruction.opcode === Opcode.Call && instruction.hasFnAttribute(Attribute.Cold)) target.isCold = true;
        this.selectInstruction(instruction);
      }
    }
    builder.prependTo(machine.blocks[0]);
    builder.debugLocation = 0;
    this.selectEntry();
  }

  private moveTo(instruction: Instruction): void {
    this.current = instruction;
    const { locations, points } = this;
    const location = instruction.debugLocation;
    if (points !== undefined) {
      this.builder.debugLocation = locations.push(location) - 1;
      points[this.builder.debugLocation] = instruction;
      return;
    }
    if (location !== null && location !== locations[locations.length - 1]) locations.push(location);
    this.builder.debugLocation = location === null ? 0 : locations.length - 1;
  }

  private isNeeded(instruction: Instruction): boolean {
    if (this.registers[instruction.id] !== 0) return true;
    const opcode = instruction.opcode;
    if (opcode < Opcode.Load || (opcode >= Opcode.Trunc && opcode <= Opcode.AddrSpaceCast)) return false;
    return opcode === Opcode.LandingPad || mayHaveSideEffects(instruction);
  }

  unsupported(what: string): DiagnosticError {
    return unsupported(what, this.fn, this.current);
  }

  // Values

  /** The register of a value that has one part. */
  register(value: Value): number {
    if (value.kind === ValueKind.Instruction) {
      const known = this.registers[value.id];
      if (known !== 0) return known;
    }
    return this.part(value, 0);
  }

  allParts(value: Value): number[] {
    return this.parts.of(value.type).map((_, index) => this.part(value, index));
  }

  /** The register of one part of a value. Instructions that only rearrange parts are seen through, and never emitted. */
  part(whole: Value, partIndex: number): number {
    const { parts } = this;
    let value = whole;
    let index = partIndex;
    for (;;) {
      if (value.kind === ValueKind.Argument) return this.result(value) + index;
      if (value.kind !== ValueKind.Instruction) return this.constantPart(value as Constant, index);
      if (value.opcode === Opcode.ExtractValue) {
        index += parts.firstOfPath(value.aggregate.type, value.indices);
      } else if (value.opcode === Opcode.InsertValue) {
        const within = index - parts.firstOfPath(value.type, value.indices);
        if (within >= 0 && within < parts.of(value.value.type).length) {
          value = value.value;
          index = within;
          continue;
        }
      } else if (value.opcode === Opcode.ExtractElement && !isPackedVector(value.vector.type)) {
        index += parts.firstOfMember(value.vector.type, this.constantLane(value.index, value.vector));
      } else if (value.opcode === Opcode.InsertElement && !isPackedVector(value.type)) {
        const within = index - parts.firstOfMember(value.type, this.constantLane(value.index, value));
        if (within >= 0 && within < parts.of(value.value.type).length) {
          value = value.value;
          index = within;
          continue;
        }
      } else if (!this.keepsRegisters(value)) {
        return (this.registers[value.id] || this.define(value)) + index;
      }
      value = value.operand(0);
    }
  }

  /** The register of a value that has one part, if some user demanded it; else 0. */
  registerIfAny(whole: Value): number {
    let [value, index] = [whole, 0];
    while (
      value.kind === ValueKind.Instruction &&
      (value.opcode === Opcode.ExtractValue || this.keepsRegisters(value))
    ) {
      if (value.opcode === Opcode.ExtractValue) index += this.parts.firstOfPath(value.aggregate.type, value.indices);
      value = value.operand(0);
    }
    return value.kind <= ValueKind.Argument && this.isDemanded(value) ? this.registers[value.id] + index : 0;
  }

  /** A lane out of range gives poison, so any will do. */
  private constantLane(index: Value, vector: Value): number {
    return index.kind === ValueKind.ConstantInt && index.unsigned < vector.type.elementCount
      ? Number(index.unsigned)
      : 0;
  }

  /** Whether the instruction's result can simply be its operand's registers. */
  private keepsRegisters(instruction: Instruction): boolean {
    switch (instruction.opcode) {
      case Opcode.Trunc:
        return instruction.type.kind === TypeKind.Integer;
      case Opcode.PtrToInt:
      case Opcode.PtrToAddr:
        return instruction.type.kind === TypeKind.Integer
          ? instruction.type.bitWidth <= 64
          : instruction.type.scalar.bitWidth === 64;
      case Opcode.IntToPtr:
        return instruction.type.kind === TypeKind.Pointer
          ? instruction.value.type.bitWidth >= 64
          : instruction.value.type.scalar.bitWidth === 64;
      case Opcode.AddrSpaceCast:
        return true;
      case Opcode.Freeze:
        // An undefined register need not read the same twice.
        return (
          instruction.value.kind <= ValueKind.Argument &&
          !instruction.type.isAggregate() &&
          !instruction.type.isVector()
        );
      case Opcode.BitCast: {
        const from = instruction.value.type;
        if (from === instruction.type) return true;
        return (
          this.parts.of(from)[0].kind === PartKind.Vector && this.parts.of(instruction.type)[0].kind === PartKind.Vector
        );
      }
      default:
        return false;
    }
  }

  private define(instruction: Instruction): number {
    const floating = this.floatingRegister(instruction);
    if (floating === 0) return this.result(instruction);
    this.states[instruction.id] = State.Emitted;
    this.registers[instruction.id] = floating;
    return floating;
  }

  /** The first of the consecutive registers that an instruction or argument defines. */
  result(value: Value): number {
    let first = this.registers[value.id];
    if (first === 0) {
      const parts = this.parts.of(value.type);
      first = this.machine.registerCount;
      for (let index = 0; index < parts.length; index++) this.machine.newRegister(parts[index].registerClass);
      this.registers[value.id] = first;
    }
    return first;
  }

  /** Gives a value the parts that were computed in other registers. */
  defineParts(value: Value, sources: readonly number[]): void {
    const first = this.result(value);
    for (let index = 0; index < sources.length; index++) this.builder.copy(first + index, sources[index]);
  }

  isDemanded(value: Value): boolean {
    return this.registers[value.id] !== 0;
  }

  /** Has an instruction selected, without asking for its register. */
  require(instruction: Instruction): void {
    this.states[instruction.id] = State.Required;
  }

  isEmitted(instruction: Instruction): boolean {
    return this.states[instruction.id] === State.Emitted;
  }

  /** Says that the code for an earlier instruction has been emitted at the current place. */
  markEmitted(instruction: Instruction): void {
    this.states[instruction.id] = State.Emitted;
  }

  // Folding

  /** Whether folding `value` into its user saves computing it: it has no other user, and is in this block. */
  isFoldable(value: Value): boolean {
    return (
      value.kind === ValueKind.Instruction && value.parent === this.current.parent && value.firstUse!.next === null
    );
  }

  /** Whether `value` is a load that may instead be done at the current place. */
  isFoldableLoad(value: Value, limit: number = LOAD_FOLDING_REACH): boolean {
    if (value.opcode !== Opcode.Load || !this.isFoldable(value) || !value.isSimple || this.isDemanded(value))
      return false;
    let between = this.current.previous;
    for (let reach = limit; reach > 0 && between !== null; reach--, between = between.previous) {
      if (between === value) return true;
      if (between.opcode >= Opcode.Load && (isCallLike(between) || mayWriteMemory(between))) break;
    }
    return false;
  }

  // Edges

  blockOf(block: BasicBlock): MachineBlock {
    return this.machineBlocks[block.id]!;
  }

  isReachable(block: BasicBlock): boolean {
    return this.machineBlocks[block.id] !== undefined;
  }

  /** Works out the phi copies for a terminator's edges. It may emit code, so call it before the terminator's own. */
  prepareEdges(terminator: Instruction): void {
    const count = terminator.successorCount;
    for (let edge = 0; edge < count; edge++) this.phiCopies[this.blockOf(terminator.successor(edge)).id] = undefined;
    for (let edge = 0; edge < count; edge++) {
      const successor = terminator.successor(edge);
      const id = this.blockOf(successor).id;
      if (successor.first!.opcode !== Opcode.Phi || this.phiCopies[id] !== undefined) continue;
      const copies: number[] = [];
      let entry = 0;
      for (let phi = successor.first!; phi.opcode === Opcode.Phi; phi = phi.next as PhiInst) {
        if (phi.firstUse === null) continue;
        if (phi.incomingBlocks[entry] !== terminator.parent) entry = this.entryOf(phi, terminator.parent!);
        const source = phi.operand(entry);
        const first = this.result(phi);
        for (let index = 0, parts = this.parts.of(phi.type).length; index < parts; index++) {
          copies.push(first + index, this.part(source, index));
        }
      }
      if (copies.length > 0) this.phiCopies[id] = copies;
    }
  }

  entryOf(phi: PhiInst, block: BasicBlock): number {
    if (phi.operandCount <= SMALL_PHI) return phi.incomingBlocks.indexOf(block);
    let indices = this.phiIndices.get(phi);
    if (indices === undefined) {
      indices = new Map(phi.incomingBlocks.map((incoming, index) => [incoming, index]));
      this.phiIndices.set(phi, indices);
    }
    return indices.get(block)!;
  }

  private addPhiCopies(edge: MachineEdge): MachineEdge {
    if (edge.to.id < this.phiCopies.length) edge.copies = this.phiCopies[edge.to.id]?.slice();
    return edge;
  }

  // Like the builder's, but for edges of the terminator being selected, which may lead to phis.

  addEdge(target: MachineBlock, weight: number, kind: EdgeKind = EdgeKind.Normal): MachineEdge {
    return this.addPhiCopies(this.builder.block.addEdge(target, weight, kind));
  }

  jump(target: MachineBlock): void {
    this.addPhiCopies(this.builder.jump(target));
  }

  branch(condition: number, taken: MachineBlock, otherwise: MachineBlock, probability: number, isKnown: boolean): void {
    const { block } = this.builder;
    this.builder.branch(condition, taken, otherwise, probability);
    block.hasKnownProbabilities = isKnown;
    this.addPhiCopies(block.successors[0]);
    this.addPhiCopies(block.successors[1]);
  }
}
