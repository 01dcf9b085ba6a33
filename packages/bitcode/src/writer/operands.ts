import {
  type BasicBlock,
  DiagnosticError,
  type Instruction,
  type IRFunction,
  isGlobalValue,
  MDKind,
  type Metadata,
  type Type,
  TypeKind,
  UsageError,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isLocal } from './metadata-numbering.ts';
import { IdTable } from './numbering.ts';
import { Form, Space, type Tape } from './tape.ts';
import type { WriterState } from './writer-state.ts';

/** A function body on the tape, and what must be listed before its instructions. */
export class TapedBody {
  end = 0;
  blockCount = 0;
  /** Each comes once. */
  readonly constants: Value[] = [];
  /** Argument lists, and what wraps a local value: with an instruction's place, or an argument's index complemented. */
  localMetadata: Map<Metadata, number> | null = null;

  constructor(
    readonly fn: IRFunction,
    readonly owner: number,
    readonly start: number,
  ) {}
}

/** Puts the operands of one function at a time on the tape, and notes what they refer to. */
export class OperandWriter {
  /** By value id: the place of an instruction among those with a result. */
  private places = new Int32Array(0);
  private blockNumbers = new Int32Array(0);
  /** By constant id: the last owner to list it. */
  private readonly lastOwners = new IdTable(0);
  private readonly tape: Tape;
  private body!: TapedBody;
  /** The place of the next result. */
  nextPlace = 0;
  hasNames = false;
  hasAttachments = false;

  constructor(private readonly state: WriterState) {
    this.tape = state.tape;
  }

  enter(body: TapedBody): void {
    const { fn } = body;
    if (fn.valueIdLimit > this.places.length) this.places = new Int32Array(fn.valueIdLimit * 2);
    if (fn.blockIdLimit > this.blockNumbers.length) this.blockNumbers = new Int32Array(fn.blockIdLimit * 2);
    const { places, blockNumbers } = this;
    let hasNames = false;
    let hasAttachments = fn.attachments.length > 0;
    let place = 0;
    let blockNumber = 0;
    for (const argument of fn.arguments) hasNames ||= argument.name !== '';
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      blockNumbers[block.id] = blockNumber++;
      hasNames ||= block.name !== '';
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        if (instruction.type.kind !== TypeKind.Void) places[instruction.id] = place++;
        hasNames ||= instruction.name !== '';
        hasAttachments ||= instruction.attachments.length > 0;
      }
    }
    body.blockCount = blockNumber;
    this.body = body;
    this.nextPlace = 0;
    this.hasNames = hasNames;
    this.hasAttachments = hasAttachments;
  }

  type(type: Type): void {
    this.tape.push(this.state.types.add(type));
  }

  block(block: BasicBlock): void {
    this.tape.push(this.blockNumbers[block.id]);
  }

  isDefinedYet(value: Value): boolean {
    return value.kind !== ValueKind.Instruction || this.places[value.id] < this.nextPlace;
  }

  /** As its distance back from the next value. */
  value(value: Value): void {
    if (value.kind === ValueKind.Instruction) this.tape.push(this.nextPlace - this.places[value.id]);
    else this.reference(value, Form.Distance);
  }

  /** Adds the type of a value that is defined later. */
  typedValue(value: Value): void {
    if (value.kind === ValueKind.Instruction) {
      const distance = this.nextPlace - this.places[value.id];
      this.tape.push(distance);
      if (distance <= 0) this.type(value.type);
    } else this.reference(value, Form.Distance);
  }

  reference(value: Value, form: Form): void {
    const { tape } = this;
    if (value.kind === ValueKind.Instruction) tape.pushReference(Space.Instruction, form, this.places[value.id]);
    else if (value.kind === ValueKind.Argument) tape.pushReference(Space.Argument, form, value.index);
    else if (value.kind === ValueKind.Metadata) this.metadata(value.metadata, form);
    else if (value.kind === ValueKind.BasicBlock) this.refuseLabel(value);
    else {
      const { body, lastOwners } = this;
      const { id } = value;
      tape.pushReference(Space.Constant, form, id);
      // The module lists its own globals in any case.
      if ((isGlobalValue(value) && value.parent === this.state.module) || lastOwners.get(id) === body.owner) return;
      lastOwners.set(id, body.owner);
      body.constants.push(value);
    }
  }

  /** LLVM writes the number of some other value. */
  private refuseLabel(block: BasicBlock): never {
    const which = block.name === '' ? 'a block' : `%${block.name}`;
    throw new DiagnosticError(
      `bitcode cannot hold a label that is used as data, as ${which} is in @${this.body.fn.name}`,
    );
  }

  /** Null comes out as the number before the first. */
  metadata(metadata: Metadata | null, form: Form): void {
    if (metadata === null) this.tape.push(form === Form.Optional ? 0 : -1);
    else {
      this.addMetadata(metadata);
      this.tape.pushReference(Space.Metadata, form, metadata.id);
    }
  }

  /** For a value that metadata wraps, which the verifier may not have seen. */
  checkHome(value: Value): void {
    const { fn } = this.body;
    if (isLocal(value) && (value.kind === ValueKind.Argument ? value.parent : (value as Instruction).function) !== fn)
      throw new UsageError(`metadata in @${fn.name} refers to a value that is no part of it`);
  }

  private addMetadata(metadata: Metadata): void {
    const { kind } = metadata;
    if (kind === MDKind.DIArgList || (kind === MDKind.Value && isLocal(metadata.value))) this.addLocal(metadata);
    else this.state.metadata.add(metadata, this.body.owner);
  }

  private addLocal(metadata: Metadata): void {
    const { body } = this;
    let place = 0;
    if (metadata.kind === MDKind.DIArgList) for (const member of metadata.operands) this.addMetadata(member!);
    else if (metadata.kind === MDKind.Value) {
      const { value } = metadata;
      this.checkHome(value);
      // The record of an instruction such as a comparison does not name the type of its result.
      this.state.types.add(value.type);
      place = value.kind === ValueKind.Argument ? ~value.index : this.places[value.id];
    }
    body.localMetadata ??= new Map();
    body.localMetadata.set(metadata, place);
  }
}
