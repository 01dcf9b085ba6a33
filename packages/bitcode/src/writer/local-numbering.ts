import {
  type BasicBlock,
  type DebugRecord,
  DebugRecordKind,
  type IRFunction,
  MDKind,
  type Metadata,
  Opcode,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isLocal } from './metadata-numbering.ts';
import { maskConstant } from './numbering.ts';
import type { WriterState } from './writer-state.ts';

const NOT_YET = -1;

/** Numbers one function at a time: after the module's values come its arguments, constants and instructions. */
export class LocalNumbering {
  private readonly moduleCount: number;
  /** By value id: the place of an instruction among those with a result. */
  private places = new Int32Array(1024);
  private blockNumbers = new Int32Array(256);
  firstConstant: number;
  firstInstruction = 0;
  blockCount = 0;
  /** What the function's metadata block lists. */
  metadata: Metadata[] = [];
  hasNames = false;
  hasAttachments = false;

  constructor(private readonly state: WriterState) {
    this.firstConstant = this.moduleCount = state.constants.all.length;
  }

  enter(fn: IRFunction, owner: number): void {
    const { constants } = this.state;
    if (fn.valueIdLimit > this.places.length) this.places = new Int32Array(fn.valueIdLimit * 2);
    if (fn.blockIdLimit > this.blockNumbers.length) this.blockNumbers = new Int32Array(fn.blockIdLimit * 2);
    this.places.fill(NOT_YET, 0, fn.valueIdLimit);
    this.metadata = this.state.metadata.ownedBy(owner);
    this.hasNames = fn.arguments.some((argument) => argument.name !== '');
    this.hasAttachments = fn.attachments.length > 0;
    constants.forgetFrom(this.firstConstant);
    constants.all.length = this.moduleCount;
    for (const argument of fn.arguments) constants.all.push(argument);
    this.firstConstant = constants.all.length;
    this.numberBody(fn);
    constants.groupByType(this.firstConstant);
    this.firstInstruction = constants.all.length;
  }

  private numberBody(fn: IRFunction): void {
    const { constants } = this.state;
    const { places, blockNumbers } = this;
    let place = 0;
    let blockNumber = 0;
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      blockNumbers[block.id] = blockNumber++;
      if (block.name !== '') this.hasNames = true;
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        for (let index = 0; index < instruction.operandCount; index++) {
          const operand = instruction.operand(index);
          if (operand.kind <= ValueKind.BasicBlock) continue;
          if (operand.kind === ValueKind.Metadata) this.addMetadata(operand.metadata);
          else constants.add(operand);
        }
        if (instruction.opcode === Opcode.ShuffleVector)
          constants.add(maskConstant(instruction.mask, instruction.type));
        if (instruction.type.kind !== TypeKind.Void) places[instruction.id] = place++;
        if (instruction.name !== '') this.hasNames = true;
        if (instruction.attachments.length > 0) this.hasAttachments = true;
        if (instruction.debugRecords !== null)
          for (const record of instruction.debugRecords) this.addDebugRecord(record);
      }
    }
    this.blockCount = blockNumber;
  }

  /** A `#dbg_value` names its value directly if that is defined by then; otherwise it goes through metadata. */
  private addDebugRecord({ kind, location, address }: DebugRecord): void {
    if (kind !== DebugRecordKind.Value || location?.kind !== MDKind.Value) {
      this.addMetadata(location);
      this.addMetadata(address);
    } else if (!isLocal(location.value)) this.state.constants.add(location.value);
    else if (location.value.kind === ValueKind.Instruction && this.places[location.value.id] === NOT_YET)
      this.addMetadata(location);
  }

  private addMetadata(metadata: Metadata | null): void {
    if (metadata?.kind === MDKind.DIArgList) for (const member of metadata.operands) this.addMetadata(member);
    else if (metadata?.kind !== MDKind.Value || !isLocal(metadata.value)) return;
    this.state.metadata.addLocal(metadata, this.metadata);
  }

  of(value: Value): number {
    if (value.kind === ValueKind.Instruction) return this.firstInstruction + this.places[value.id];
    if (value.kind === ValueKind.Argument) return this.moduleCount + value.index;
    return value.kind === ValueKind.Metadata ? this.state.metadata.of(value.metadata) : this.state.constants.of(value);
  }

  ofBlock(block: BasicBlock): number {
    return this.blockNumbers[block.id];
  }
}
