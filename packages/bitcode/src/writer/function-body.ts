import {
  type Attachments,
  type DebugRecord,
  DebugRecordKind,
  type IRFunction,
  MDKind,
  type MDNode,
  type Metadata,
  makeLocalNamesUnique,
  UsageError,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { Block, FunctionCode, MetadataCode, NameCode } from '../format/codes.ts';
import { DEBUG_RECORD_CODES } from '../format/encodings.ts';
import { InstructionWriter } from './instructions.ts';
import { OperandWriter, TapedBody } from './operands.ts';
import { Form, type Tape } from './tape.ts';
import type { WriterState } from './writer-state.ts';

/** Puts function bodies on the tape: their instructions, names and attachments. */
export class BodyRecorder {
  private readonly tape: Tape;
  private readonly operands: OperandWriter;
  private readonly instructions: InstructionWriter;

  constructor(private readonly state: WriterState) {
    this.tape = state.tape;
    this.operands = new OperandWriter(state);
    this.instructions = new InstructionWriter(state, this.operands);
  }

  record(fn: IRFunction, owner: number): TapedBody {
    const { operands, tape } = this;
    const body = new TapedBody(fn, owner, tape.length);
    this.state.metadata.reserve();
    operands.enter(body);
    this.writeInstructions(fn);
    if (operands.hasNames) this.writeNames(fn);
    if (operands.hasAttachments) this.writeAttachments(fn);
    body.end = tape.length;
    return body;
  }

  private writeInstructions(fn: IRFunction): void {
    const { instructions } = this;
    let lastLocation: MDNode | null = null;
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        instructions.write(instruction);
        const { debugLocation, debugRecords } = instruction;
        if (debugLocation !== null) {
          if (debugLocation === lastLocation) this.tape.emit(FunctionCode.DebugLocationAgain);
          else this.writeLocation(debugLocation, fn);
          lastLocation = debugLocation;
        }
        if (debugRecords !== null) for (const record of debugRecords) this.writeDebugRecord(record);
      }
    }
  }

  /** By position: this is the commonest record, and a location's fields never move. */
  private writeLocation({ kind, operands, scalars }: MDNode, fn: IRFunction): void {
    const { tape } = this;
    if (kind !== MDKind.DILocation) throw new UsageError(`a !dbg attachment in @${fn.name} is not a DILocation`);
    tape.push(scalars[0] as number);
    tape.push(scalars[1] as number);
    this.operands.metadata(operands[0], Form.Optional);
    this.operands.metadata(operands[1], Form.Optional);
    tape.push(scalars[2] as number);
    if (scalars[3] !== 0 || scalars[4] !== 0) {
      tape.pushWide(scalars[3]);
      tape.pushWide(scalars[4]);
    }
    tape.emit(FunctionCode.DebugLocation);
  }

  private pushMetadata(metadata: Metadata | null): void {
    this.operands.metadata(metadata, Form.Number);
  }

  private writeDebugRecord(record: DebugRecord): void {
    const { kind, location } = record;
    let code = DEBUG_RECORD_CODES[kind];
    this.pushMetadata(record.debugLocation);
    this.pushMetadata(record.variable);
    if (kind !== DebugRecordKind.Label) {
      this.pushMetadata(record.expression);
      // A `#dbg_value` names its value directly if that is defined by then; otherwise it goes through metadata.
      const isPlainValue = kind === DebugRecordKind.Value && location?.kind === MDKind.Value;
      if (isPlainValue && this.operands.isDefinedYet(location.value)) {
        code = FunctionCode.SimpleDebugValue;
        this.operands.checkHome(location.value);
        this.operands.value(location.value);
      } else this.pushMetadata(location);
    }
    if (kind === DebugRecordKind.Assign) {
      this.pushMetadata(record.assignId);
      this.pushMetadata(record.addressExpression);
      this.pushMetadata(record.address);
    }
    this.tape.emit(code);
  }

  private writeName(value: Value): void {
    if (value.name === '') return;
    const isBlock = value.kind === ValueKind.BasicBlock;
    if (isBlock) this.operands.block(value);
    else this.operands.reference(value, Form.Number);
    this.tape.pushText(value.name);
    this.tape.emit(isBlock ? NameCode.Block : NameCode.Value);
  }

  private writeNames(fn: IRFunction): void {
    makeLocalNamesUnique(fn);
    this.tape.enterBlock(Block.ValueNames);
    for (const argument of fn.arguments) this.writeName(argument);
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      this.writeName(block);
      for (let instruction = block.first; instruction !== null; instruction = instruction.next)
        this.writeName(instruction);
    }
    this.tape.leaveBlock();
  }

  private emitAttachments(attachments: Attachments): void {
    for (const { kind, node } of attachments) {
      this.state.kinds.set(kind, 1);
      this.tape.push(kind);
      this.pushMetadata(node);
    }
    this.tape.emit(MetadataCode.Attachment);
  }

  private writeAttachments(fn: IRFunction): void {
    const { tape } = this;
    tape.enterBlock(Block.MetadataAttachments);
    if (fn.attachments.length > 0) this.emitAttachments(fn.attachments);
    let number = 0;
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next, number++) {
        if (instruction.attachments.length === 0) continue;
        tape.push(number);
        this.emitAttachments(instruction.attachments);
      }
    }
    tape.leaveBlock();
  }
}
