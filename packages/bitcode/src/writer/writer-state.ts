import {
  type Attachments,
  type DebugRecord,
  DebugRecordKind,
  type Instruction,
  type IRFunction,
  isCallLike,
  MDKind,
  type MDNode,
  type Metadata,
  type Module,
  Opcode,
  type Type,
  UsageError,
  ValueKind,
} from '@tsllvm/ir-core';
import { BitstreamWriter } from '../bitstream/bitstream-writer.ts';
import { isLocal, MetadataNumbering, MODULE_OWNER } from './metadata-numbering.ts';
import { AttributeNumbering, ConstantNumbering, maskConstant, TypeNumbering } from './numbering.ts';

export const ownerOfDefinition = (index: number): number => MODULE_OWNER + 1 + index;

/** The output, and the numbers of everything that the module's own blocks list. Making it walks the whole module. */
export class WriterState {
  readonly stream: BitstreamWriter = new BitstreamWriter();
  readonly types: TypeNumbering;
  readonly attributes: AttributeNumbering;
  readonly constants: ConstantNumbering;
  readonly metadata: MetadataNumbering;
  readonly definitions: readonly IRFunction[];
  readonly globalCount: number;
  readonly bundleTags: Map<string, number> = new Map();
  /** The attachment kinds in use. */
  readonly kinds: Set<number> = new Set();

  constructor(readonly module: Module) {
    const { context, globalValues } = module;
    this.types = new TypeNumbering(context);
    this.attributes = new AttributeNumbering(this.types);
    this.constants = new ConstantNumbering(context, this.types);
    this.metadata = new MetadataNumbering(context, this.constants);
    this.definitions = module.functions.filter((fn) => !fn.isDeclaration);
    this.globalCount = globalValues.length;

    for (const global of globalValues) this.constants.addGlobal(global);
    for (const nodes of module.namedMetadata.values()) for (const node of nodes) this.metadata.add(node, MODULE_OWNER);
    for (const global of globalValues) {
      this.types.add(global.valueType);
      for (const operand of global.operands) this.constants.add(operand);
      if (global.kind === ValueKind.Function) this.attributes.add(global.attributes);
      else if (global.kind === ValueKind.GlobalVariable)
        this.attributes.add(context.attributes.list(global.attributes));
      if (global.kind !== ValueKind.Function || global.isDeclaration)
        this.scanAttachments(global.attachments, MODULE_OWNER);
    }
    for (const [index, fn] of this.definitions.entries()) this.scanBody(fn, ownerOfDefinition(index));
    this.constants.groupByType(this.globalCount);
    this.metadata.finish(ownerOfDefinition(this.definitions.length));
  }

  pushType(type: Type): void {
    this.stream.push(this.types.of(type));
  }

  private scanAttachments(attachments: Attachments, owner: number): void {
    for (let index = 0; index < attachments.length; index++) {
      this.kinds.add(attachments[index].kind);
      this.metadata.add(attachments[index].node, owner);
    }
  }

  private scanBody(fn: IRFunction, owner: number): void {
    const { types, constants, metadata } = this;
    let lastLocation: MDNode | null = null;
    this.scanAttachments(fn.attachments, owner);
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        types.add(instruction.type);
        for (let index = 0; index < instruction.operandCount; index++) {
          const operand = instruction.operand(index);
          if (operand.kind <= ValueKind.BasicBlock) continue;
          if (operand.kind === ValueKind.Metadata) this.scanMetadataOperand(operand.metadata, fn, owner);
          else constants.scan(operand);
        }
        this.scanDetails(instruction);
        const { attachments, debugLocation, debugRecords } = instruction;
        if (attachments.length > 0) this.scanAttachments(attachments, owner);
        if (debugLocation !== null && debugLocation !== lastLocation) {
          if (debugLocation.kind !== MDKind.DILocation)
            throw new UsageError(`a !dbg attachment in @${fn.name} is not a DILocation`);
          lastLocation = debugLocation;
          metadata.add(debugLocation.operands[0], owner);
          metadata.add(debugLocation.operands[1], owner);
        }
        if (debugRecords !== null) for (const record of debugRecords) this.scanDebugRecord(record, fn, owner);
      }
    }
  }

  private scanDetails(instruction: Instruction): void {
    if (instruction.opcode === Opcode.GetElementPtr) this.types.add(instruction.sourceElementType);
    else if (instruction.opcode === Opcode.Alloca) this.types.add(instruction.allocatedType);
    else if (instruction.opcode === Opcode.ShuffleVector)
      this.constants.scan(maskConstant(instruction.mask, instruction.type));
    else if (isCallLike(instruction)) {
      this.types.add(instruction.functionType);
      this.attributes.add(instruction.attributes);
      if (!instruction.hasBundles) return;
      for (const { tag } of instruction.bundles)
        if (!this.bundleTags.has(tag)) this.bundleTags.set(tag, this.bundleTags.size);
    }
  }

  private scanDebugRecord(record: DebugRecord, fn: IRFunction, owner: number): void {
    const { metadata } = this;
    const { location } = record;
    metadata.add(record.debugLocation, owner);
    metadata.add(record.variable, owner);
    metadata.add(record.expression, owner);
    // A constant there is written as the function's own, and not as metadata.
    if (record.kind === DebugRecordKind.Value && location?.kind === MDKind.Value && !isLocal(location.value)) {
      this.constants.scan(location.value);
    } else this.scanMetadataOperand(location, fn, owner);
    if (record.kind !== DebugRecordKind.Assign) return;
    metadata.add(record.assignId, owner);
    metadata.add(record.addressExpression, owner);
    this.scanMetadataOperand(record.address, fn, owner);
  }

  /** Metadata that may wrap local values, which are numbered with the function. */
  private scanMetadataOperand(operand: Metadata | null, fn: IRFunction, owner: number): void {
    if (operand?.kind === MDKind.DIArgList)
      for (const member of operand.operands) this.scanMetadataOperand(member, fn, owner);
    else if (operand?.kind !== MDKind.Value || !isLocal(operand.value)) this.metadata.add(operand, owner);
    else {
      const { value } = operand;
      const home = value.kind === ValueKind.Argument ? value.parent : (value as Instruction).function;
      if (home !== fn) throw new UsageError(`metadata in @${fn.name} refers to a value that is no part of it`);
    }
  }
}
