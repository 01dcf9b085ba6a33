import {
  BasicBlock,
  DebugRecord,
  DebugRecordKind,
  type Instruction,
  type IRFunction,
  isTerminatorOpcode,
  MDKind,
  type MDNode,
  MetadataKind,
  TypeKind,
  truncate,
  ValueKind,
} from '@tsllvm/ir-core';
import { Entry } from '../bitstream/bitstream-reader.ts';
import { Block, FunctionCode, MetadataCode, NameCode } from '../format/codes.ts';
import { DEBUG_RECORD_CODES } from '../format/encodings.ts';
import { CallReader } from './calls.ts';
import type { ConstantReader } from './constants.ts';
import { InstructionReader } from './instructions.ts';
import type { MetadataReader } from './metadata.ts';
import { OperandReader } from './operands.ts';
import type { ReaderState } from './reader-state.ts';

/** Reads function bodies, in any order. */
export class BodyReader {
  private readonly operands: OperandReader;
  private readonly calls: CallReader;
  private readonly instructionReader: InstructionReader;
  private readonly moduleValueCount: number;
  /** In the order read, which is how attachments name them. */
  private instructions: Instruction[] = [];
  private lastLocation: MDNode | null = null;
  /** Functions that take the address of a block of one that was read. */
  readonly addressTakers: IRFunction[] = [];

  constructor(
    private readonly state: ReaderState,
    private readonly constants: ConstantReader,
    private readonly metadata: MetadataReader,
    private readonly keepsNames: boolean,
  ) {
    this.operands = new OperandReader(state, metadata);
    this.calls = new CallReader(this.operands);
    this.instructionReader = new InstructionReader(this.operands, this.calls);
    this.moduleValueCount = state.valueCount;
  }

  read(fn: IRFunction, position: number): void {
    const { state, operands } = this;
    state.source.currentFunction = fn;
    state.valueCount = this.moduleValueCount;
    truncate(state.values, state.valueCount);
    state.blocks = [];
    this.metadata.leaveFunction();
    this.instructionReader.reset();
    this.instructions = [];
    operands.placeholderCount = 0;
    this.lastLocation = this.calls.bundles = null;

    state.stream.reenterBlock(Block.Function, position);
    for (const argument of fn.arguments) state.addValue(argument);
    const completeBlocks = this.readRecords(fn);
    if (completeBlocks === 0 || completeBlocks < state.blocks.length) state.fail('a block has no terminator');
    this.instructionReader.completePhis();
    if (operands.placeholderCount > 0) state.fail(`value ${state.values.length - 1} is not defined`);
    state.source.currentFunction = null;
  }

  /** Returns how many blocks got a terminator. */
  private readRecords(fn: IRFunction): number {
    const { state, operands, instructions, instructionReader } = this;
    const { stream } = state;
    let blockNumber = 0;
    for (let code = stream.next(); code !== Entry.EndOfBlock; code = stream.next()) {
      operands.at = 0;
      if (code === FunctionCode.DebugLocation) this.readLocation();
      else if (code === FunctionCode.DebugLocationAgain) this.lastInstruction().debugLocation = this.lastLocation;
      else if (
        code <= FunctionCode.DeclareBlocks ||
        code >= FunctionCode.BlockAddressUsers ||
        code === FunctionCode.OperandBundle
      ) {
        this.readOther(code, fn);
      } else {
        const instruction = instructionReader.read(code);
        if (operands.at > stream.length) state.fail('the record of an instruction is too short');
        if (blockNumber >= state.blocks.length) state.fail('an instruction is in no block');
        state.blocks[blockNumber].appendNew(instruction, fn);
        instructions.push(instruction);
        if (isTerminatorOpcode(instruction.opcode)) blockNumber++;
        if (instruction.type.kind !== TypeKind.Void) operands.define(instruction);
      }
    }
    return blockNumber;
  }

  private readOther(code: number, fn: IRFunction): void {
    const { state, operands } = this;
    if (code === Entry.SubBlock) this.readSubBlock(fn);
    else if (code === FunctionCode.DeclareBlocks) this.declareBlocks(fn);
    else if (code === FunctionCode.OperandBundle) this.calls.readBundle();
    else if (code === FunctionCode.BlockAddressUsers) {
      while (operands.hasMore) {
        const user = state.value(operands.number());
        if (user.kind === ValueKind.Function) this.addressTakers.push(user);
      }
    } else this.readDebugRecord(code);
  }

  private readSubBlock(fn: IRFunction): void {
    const { state } = this;
    const { stream } = state;
    switch (stream.blockId) {
      case Block.Constants:
        if (this.operands.placeholderCount > 0) state.fail('constants are defined after their use');
        this.constants.readBlock();
        break;
      case Block.Metadata:
        this.metadata.readBlock(true);
        break;
      case Block.MetadataAttachments:
        this.readAttachments(fn);
        break;
      default:
        if (stream.blockId === Block.ValueNames && this.keepsNames) this.readNames();
        else stream.skipBlock();
    }
  }

  private declareBlocks(fn: IRFunction): void {
    const { state } = this;
    const count = state.optional(0);
    // Each block has a terminator, which takes some bits.
    if (state.blocks.length > 0 || count <= 0 || count > state.stream.remainingBits / 2)
      state.fail('invalid number of blocks');
    const awaited = state.awaitedBlocks.get(fn);
    for (let number = 0; number < count; number++) {
      state.blocks.push(fn.insertBlock(awaited?.get(number) ?? new BasicBlock(state.context), null));
    }
    if (awaited === undefined) return;
    for (const number of awaited.keys()) state.entry(state.blocks, number, 'block');
    state.awaitedBlocks.delete(fn);
  }

  private lastInstruction(): Instruction {
    const { instructions } = this;
    if (instructions.length === 0) this.state.fail('debug info belongs to no instruction');
    return instructions[instructions.length - 1];
  }

  private readLocation(): void {
    const { state, metadata } = this;
    const { stream } = state;
    const { operands } = stream;
    state.need(4, 'a debug location');
    const store = state.context.metadata;
    const inlinedAt = operands[3] === 0 ? null : metadata.node(operands[3] - 1);
    const scope = metadata.node(operands[2] - 1);
    let location = store.location(operands[0] >>> 0, operands[1] >>> 0, scope, inlinedAt, state.optional(4) !== 0);
    if (stream.length > 6 && (operands[5] | stream.high(5) | operands[6]) !== 0) {
      location = store.copy(location, { atomGroup: stream.bigUnsigned(5), atomRank: operands[6] & 0xff });
    }
    this.lastInstruction().debugLocation = this.lastLocation = location;
  }

  /** A record follows, in the file, the instruction that it stands before. */
  private readDebugRecord(code: FunctionCode): void {
    const { state, operands, metadata } = this;
    const isSimple = code === FunctionCode.SimpleDebugValue;
    const kind: DebugRecordKind = isSimple ? DebugRecordKind.Value : DEBUG_RECORD_CODES.indexOf(code);
    if (kind < 0) state.fail(`unknown instruction record ${code}`);
    const debugLocation = metadata.node(operands.number());
    const record = new DebugRecord(kind, null, metadata.node(operands.number()), null, debugLocation);
    if (kind !== DebugRecordKind.Label) {
      record.expression = metadata.node(operands.number());
      record.location = isSimple ? metadata.wrap(operands.typedValue()) : metadata.operand(operands.number(), operands);
    }
    if (kind === DebugRecordKind.Assign) {
      record.assignId = metadata.node(operands.number());
      record.addressExpression = metadata.node(operands.number());
      record.address = metadata.operand(operands.number(), operands);
    }
    state.need(operands.at, 'a debug record');
    const instruction = this.lastInstruction();
    if (instruction.debugRecords === null) instruction.debugRecords = [record];
    else instruction.debugRecords.push(record);
  }

  private readAttachments(fn: IRFunction): void {
    const { state, metadata } = this;
    const { stream } = state;
    stream.enterBlock();
    for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
      if (code !== MetadataCode.Attachment) continue;
      const { operands, length } = stream;
      const instruction = length & 1 ? state.entry(this.instructions, operands[0], 'instruction') : null;
      for (let at = length & 1; at < length; at += 2) {
        const kind = metadata.kind(operands[at]);
        const node = metadata.node(operands[at + 1]);
        if (instruction === null) fn.addMetadata(kind, node);
        else if (kind !== MetadataKind.Dbg || node.kind === MDKind.DILocation) instruction.setMetadata(kind, node);
        else state.fail('a !dbg attachment is no location');
      }
    }
  }

  private readNames(): void {
    const { state } = this;
    const { stream } = state;
    stream.enterBlock();
    for (let code = stream.nextRecord(); code !== Entry.EndOfBlock; code = stream.nextRecord()) {
      if (code !== NameCode.Value && code !== NameCode.Block) continue;
      state.need(1, 'a name');
      const id = stream.operands[0];
      const value = code === NameCode.Block ? state.entry(state.blocks, id, 'block') : state.value(id);
      const { kind } = value;
      if (kind === ValueKind.Instruction || kind === ValueKind.BasicBlock || kind === ValueKind.Argument) {
        value.name = stream.text(1);
      }
    }
  }
}
