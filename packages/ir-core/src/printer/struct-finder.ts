import type { AttributeList } from '../attributes/index.ts';
import { MDKind, type MDNode, type Metadata } from '../metadata/index.ts';
import { isConstantComposite } from '../model/constant-factory.ts';
import type { IRFunction } from '../model/function.ts';
import type { Module } from '../model/module.ts';
import { Opcode } from '../model/opcodes.ts';
import { type StructType, type Type, TypeKind } from '../model/types.ts';
import { type Value, ValueKind } from '../model/value.ts';

/** The identified structs that a module uses, in the order in which LLVM prints them. */
export function findStructs(module: Module): StructType[] {
  const finder = new StructFinder(module);
  for (const global of [...module.variables, ...module.aliases, ...module.ifuncs]) {
    finder.addType(global.valueType);
    if (global.kind !== ValueKind.GlobalIFunc) finder.addValue(global.operand(0));
  }
  for (const fn of module.functions) finder.addFunction(fn);
  for (const nodes of module.namedMetadata.values()) for (const node of nodes) finder.addMetadata(node);
  return finder.structs;
}

class StructFinder {
  readonly structs: StructType[] = [];
  private readonly seenTypes: Uint8Array;
  private readonly seenConstants: Uint8Array;
  private readonly seenMetadata: Uint8Array;
  private readonly seenAttributes = new Set<AttributeList>();

  constructor({ context }: Module) {
    this.seenTypes = new Uint8Array(context.typeIdLimit);
    this.seenConstants = new Uint8Array(context.constantIdLimit);
    this.seenMetadata = new Uint8Array(context.metadata.idCount);
  }

  addFunction(fn: IRFunction): void {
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

  addType(root: Type): void {
    if (this.seenTypes[root.id] === 1) return;
    this.seenTypes[root.id] = 1;
    const pending = [root];
    for (let type = pending.pop(); type !== undefined; type = pending.pop()) {
      if (type.kind === TypeKind.Struct && !type.isLiteral) this.structs.push(type);
      const { subtypes } = type;
      for (let index = subtypes.length - 1; index >= 0; index--) {
        if (this.seenTypes[subtypes[index].id] === 1) continue;
        this.seenTypes[subtypes[index].id] = 1;
        pending.push(subtypes[index]);
      }
    }
  }

  addValue(root: Value | null): void {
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

  addMetadata(root: Metadata | null): void {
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
