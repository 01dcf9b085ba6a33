import {
  type DebugRecord,
  DebugRecordKind,
  type IRFunction,
  MDKind,
  type MDNode,
  type Metadata,
  makeLocalNamesUnique,
} from '@tsllvm/ir-core';
import { Block, FunctionCode, MetadataCode, NameCode } from '../format/codes.ts';
import { DEBUG_RECORD_CODES } from '../format/encodings.ts';
import type { ConstantWriter } from './constants.ts';
import { InstructionWriter } from './instructions.ts';
import { LocalNumbering } from './local-numbering.ts';
import type { MetadataWriter } from './metadata.ts';
import type { WriterState } from './writer-state.ts';

export class BodyWriter {
  private readonly locals: LocalNumbering;
  private readonly instructions: InstructionWriter;

  constructor(
    private readonly state: WriterState,
    private readonly constants: ConstantWriter,
    private readonly metadata: MetadataWriter,
  ) {
    this.locals = new LocalNumbering(state);
    this.instructions = new InstructionWriter(state, this.locals);
  }

  write(fn: IRFunction, owner: number): void {
    const { locals } = this;
    const { stream } = this.state;
    locals.enter(fn, owner);
    stream.enterBlock(Block.Function);
    stream.push(locals.blockCount);
    stream.emit(FunctionCode.DeclareBlocks);
    this.constants.writeBlock(locals.firstConstant);
    if (locals.metadata.length > 0) {
      stream.enterBlock(Block.Metadata);
      this.metadata.writeRecords(locals.metadata, locals);
      stream.leaveBlock();
    }
    this.writeInstructions(fn);
    if (locals.hasNames) this.writeNames(fn);
    if (locals.hasAttachments) this.writeAttachments(fn);
    stream.leaveBlock();
  }

  private writeInstructions(fn: IRFunction): void {
    const { instructions } = this;
    let lastLocation: MDNode | null = null;
    instructions.nextNumber = this.locals.firstInstruction;
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        instructions.write(instruction);
        const { debugLocation, debugRecords } = instruction;
        if (debugLocation !== null) {
          if (debugLocation === lastLocation) this.state.stream.emit(FunctionCode.DebugLocationAgain);
          else this.writeLocation(debugLocation);
          lastLocation = debugLocation;
        }
        if (debugRecords !== null) for (const record of debugRecords) this.writeDebugRecord(record);
      }
    }
  }

  /** By position: this is the commonest record, and a location's fields never move. */
  private writeLocation({ operands, scalars }: MDNode): void {
    const { stream, metadata } = this.state;
    stream.push(scalars[0] as number);
    stream.push(scalars[1] as number);
    stream.push(metadata.ofOptional(operands[0]));
    stream.push(metadata.ofOptional(operands[1]));
    stream.push(scalars[2] as number);
    if (scalars[3] !== 0 || scalars[4] !== 0) {
      stream.pushWide(scalars[3]);
      stream.pushWide(scalars[4]);
    }
    stream.emit(FunctionCode.DebugLocation);
  }

  private pushMetadata(metadata: Metadata | null): void {
    this.state.stream.push(this.state.metadata.ofOptional(metadata) - 1);
  }

  private writeDebugRecord(record: DebugRecord): void {
    const { kind, location } = record;
    let code = DEBUG_RECORD_CODES[kind];
    this.pushMetadata(record.debugLocation);
    this.pushMetadata(record.variable);
    if (kind !== DebugRecordKind.Label) {
      this.pushMetadata(record.expression);
      const isPlainValue = kind === DebugRecordKind.Value && location?.kind === MDKind.Value;
      if (isPlainValue && this.locals.of(location.value) < this.instructions.nextNumber) {
        code = FunctionCode.SimpleDebugValue;
        this.instructions.typedValue(location.value);
      } else this.pushMetadata(location);
    }
    if (kind === DebugRecordKind.Assign) {
      this.pushMetadata(record.assignId);
      this.pushMetadata(record.addressExpression);
      this.pushMetadata(record.address);
    }
    this.state.stream.emit(code);
  }

  private writeName(code: NameCode, number: number, name: string): void {
    this.state.stream.push(number);
    this.state.stream.emitText(code, name);
  }

  private writeNames(fn: IRFunction): void {
    const { locals } = this;
    const { stream } = this.state;
    makeLocalNamesUnique(fn);
    stream.enterBlock(Block.ValueNames);
    for (const argument of fn.arguments)
      if (argument.name !== '') this.writeName(NameCode.Value, locals.of(argument), argument.name);
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      if (block.name !== '') this.writeName(NameCode.Block, locals.ofBlock(block), block.name);
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        if (instruction.name !== '') this.writeName(NameCode.Value, locals.of(instruction), instruction.name);
      }
    }
    stream.leaveBlock();
  }

  private writeAttachments(fn: IRFunction): void {
    const { stream } = this.state;
    stream.enterBlock(Block.MetadataAttachments);
    if (fn.attachments.length > 0) {
      this.metadata.pushAttachments(fn.attachments);
      stream.emit(MetadataCode.Attachment);
    }
    let number = 0;
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next, number++) {
        if (instruction.attachments.length === 0) continue;
        stream.push(number);
        this.metadata.pushAttachments(instruction.attachments);
        stream.emit(MetadataCode.Attachment);
      }
    }
    stream.leaveBlock();
  }
}
