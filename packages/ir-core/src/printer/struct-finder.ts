import type { AttributeList } from '../attributes/index.ts';
import { MDKind, type MDNode, type Metadata } from '../metadata/index.ts';
import { isConstantComposite } from '../model/constant-factory.ts';
import type { IRFunction } from '../model/function.ts';
import type { Module } from '../model/module.ts';
import { Opcode } from '../model/opcodes.ts';
import { type StructType, type Type, TypeKind } from '../model/types.ts';
import { type Value, ValueKind } from '../model/value.ts';

function withRoom(marks: Uint8Array, size: number): Uint8Array {
  if (size <= marks.length) return marks;
  const grown = new Uint8Array(2 * size);
  grown.set(marks);
  return grown;
}

/**
 * Finds the identified structs that a module uses, in the order in which LLVM prints them: those of its variables,
 * then of each function that is added, then of its named metadata.
 */
export class StructFinder {
  readonly structs: StructType[] = [];
  /** The numbers of the structs that have no name. */
  readonly slots: Map<StructType, number> = new Map();
  private seenTypes: Uint8Array = new Uint8Array(0);
  private seenConstants: Uint8Array = new Uint8Array(0);
  private seenMetadata: Uint8Array = new Uint8Array(0);
  private readonly seenAttributes = new Set<AttributeList>();

  constructor(private readonly module: Module) {
    this.makeRoom();
    for (const global of [...module.variables, ...module.aliases, ...module.ifuncs]) {
      this.addType(global.valueType);
      if (global.kind !== ValueKind.GlobalIFunc) this.addValue(global.operand(0));
    }
  }

  /** Reading a body from its file makes new types, constants and metadata. */
  private makeRoom(): void {
    const { context } = this.module;
    this.seenTypes = withRoom(this.seenTypes, context.typeIdLimit);
    this.seenConstants = withRoom(this.seenConstants, context.constantIdLimit);
    this.seenMetadata = withRoom(this.seenMetadata, context.metadata.idCount);
  }

  addNamedMetadata(): void {
    for (const nodes of this.module.namedMetadata.values()) for (const node of nodes) this.addMetadata(node);
  }

  addFunction(fn: IRFunction): void {
    this.makeRoom();
    this.addType(fn.functionType);
    this.addAttributes(fn.attributes);
    for (let index = 0; index < 3; index++) this.addValue(fn.operand(index));
    for (let block = fn.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next) {
        if (this.seenTypes[instruction.type.id] === 0) this.addType(instruction.type);
        for (let index = 0; index < instruction.operandCount; index++) {
          const operand = instruction.operand(index);
          if (operand.kind > ValueKind.ConstantFloat || operand.kind === ValueKind.Metadata) this.addValue(operand);
        }
        if (instruction.opcode === Opcode.GetElementPtr) this.addType(instruction.sourceElementType);
        else if (instruction.opcode === Opcode.Alloca) this.addType(instruction.allocatedType);
        else if (
          instruction.opcode === Opcode.Call ||
          instruction.opcode === Opcode.Invoke ||
          instruction.opcode === Opcode.CallBr
        ) {
          this.addAttributes(instruction.attributes);
        }
        const { attachments, debugRecords } = instruction;
        for (let index = 0; index < attachments.length; index++) this.addMetadata(attachments[index].node);
        if (debugRecords === null) continue;
        for (let index = 0; index < debugRecords.length; index++) {
          this.addMetadata(debugRecords[index].location);
          this.addMetadata(debugRecords[index].address);
        }
      }
    }
  }

  private addType(root: Type): void {
    if (this.seenTypes[root.id] === 1) return;
    this.seenTypes[root.id] = 1;
    const pending = [root];
    for (let type = pending.pop(); type !== undefined; type = pending.pop()) {
      if (type.kind === TypeKind.Struct && !type.isLiteral) {
        this.structs.push(type);
        if (type.name === '') this.slots.set(type, this.slots.size);
      }
      const { subtypes } = type;
      for (let index = subtypes.length - 1; index >= 0; index--) {
        if (this.seenTypes[subtypes[index].id] === 1) continue;
        this.seenTypes[subtypes[index].id] = 1;
        pending.push(subtypes[index]);
      }
    }
  }

  private addValue(root: Value | null): void {
    if (root === null) return;
    if (root.kind === ValueKind.Metadata) this.addMetadata(root.metadata);
    if (root.kind <= ValueKind.ConstantFloat || this.seenConstants[root.id] === 1) return;
    const pending: Value[] = [root];
    for (let value = pending.pop(); value !== undefined; value = pending.pop()) {
      if (value.kind <= ValueKind.ConstantFloat || this.seenConstants[value.id] === 1) continue;
      this.seenConstants[value.id] = 1;
      this.addType(value.type);
      if (value.kind === ValueKind.ConstantExpression) this.addType(value.details.sourceElementType ?? value.type);
      if (!isConstantComposite(value)) continue;
      for (let index = value.operands.length - 1; index >= 0; index--) pending.push(value.operands[index]);
    }
  }

  private addMetadata(root: Metadata | null): void {
    if (root === null || this.seenMetadata[root.id] === 1) return;
    if (root.kind === MDKind.Value) {
      this.addValue(root.value);
      return;
    }
    const pending: Metadata[] = [root];
    for (let metadata = pending.pop(); metadata !== undefined; metadata = pending.pop()) {
      if (this.seenMetadata[metadata.id] === 1) continue;
      this.seenMetadata[metadata.id] = 1;
      if (metadata.kind === MDKind.Value) this.addValue(metadata.value);
      else if (metadata.kind !== MDKind.String) this.pushOperands(metadata, pending);
    }
  }

  private pushOperands({ operands }: MDNode, pending: Metadata[]): void {
    for (let index = operands.length - 1; index >= 0; index--) {
      const operand = operands[index];
      if (operand !== null && this.seenMetadata[operand.id] === 0) pending.push(operand);
    }
  }

  private addAttributes(list: AttributeList): void {
    if (list.isEmpty || this.seenAttributes.has(list)) return;
    this.seenAttributes.add(list);
    for (const set of [list.fn, list.result, ...list.parameters]) {
      for (const { type } of set.entries) if (type !== null) this.addType(type);
    }
  }
}

/** A finder that has been through a whole module. */
export function searchModule(module: Module): StructFinder {
  const finder = new StructFinder(module);
  for (const fn of module.functions) finder.addFunction(fn);
  finder.addNamedMetadata();
  return finder;
}

/** The identified structs that a module uses. */
export function findStructs(module: Module): StructType[] {
  return searchModule(module).structs;
}
