import {
  type Attachments,
  type AttributeList,
  type AttributeSet,
  type BasicBlock,
  type Constant,
  type ConstantComposite,
  type Context,
  constantExpression,
  constantNull,
  type DebugRecord,
  type FunctionType,
  type GlobalValue,
  InlineAsm,
  type Instruction,
  isCallLike,
  isConstantComposite,
  isGlobalValue,
  isNode,
  MDKind,
  type MDNode,
  type Metadata,
  MetadataAsValue,
  Opcode,
  poison,
  type Type,
  typeAttribute,
  undef,
  type Value,
  ValueKind,
  withOperands,
} from '@tsllvm/ir-core';

/** What a mapping does besides replacing the values set in it. With none of these, constants stay as they are. */
interface MappingRules {
  /** Set this if globals or address-taken blocks are mapped, so that constants are searched for them. */
  readonly mapsConstants?: boolean;
  /** The counterpart of a global that is not yet in the map. */
  mapGlobal?(global: GlobalValue): Constant;
  mapType?(type: Type): Type;
  /** Whether to make a copy of a distinct node. Without this, attachments and locations are left alone. */
  copiesNode?(node: MDNode): boolean;
  /** Whether a node is sure to stay as it is, which saves a search through what it refers to. */
  keepsNode?(node: MDNode): boolean;
}

/** Takes values and metadata to their counterparts in a copy. What it does not know maps to itself. */
export class ValueMap {
  readonly values: Map<Value, Value> = new Map();
  readonly metadata: Map<Metadata, Metadata> = new Map();
  private readonly mapsConstants: boolean;

  constructor(
    readonly context: Context,
    private readonly rules: MappingRules = {},
  ) {
    this.mapsConstants = rules.mapsConstants === true || rules.mapGlobal !== undefined || rules.mapType !== undefined;
  }

  set(from: Value, to: Value): void {
    this.values.set(from, to);
  }

  block(block: BasicBlock): BasicBlock {
    return (this.values.get(block) as BasicBlock | undefined) ?? block;
  }

  get(value: Value): Value {
    if (value.kind <= ValueKind.BasicBlock) return this.values.get(value) ?? value;
    if (value.kind === ValueKind.Metadata) {
      const metadata = this.mapMetadata(value.metadata);
      return metadata === value.metadata ? value : new MetadataAsValue(this.context, metadata);
    }
    if (!this.mapsConstants) return value;
    return this.values.get(value) ?? (isConstantComposite(value) ? this.mapComposite(value) : this.mapLeaf(value));
  }

  private mapType<T extends Type>(type: T): T {
    return (this.rules.mapType?.(type) ?? type) as T;
  }

  private mapLeaf(value: Value): Value {
    if (isGlobalValue(value)) {
      const mapped = this.rules.mapGlobal?.(value) ?? value;
      this.values.set(value, mapped);
      return mapped;
    }
    if (value.kind === ValueKind.InlineAsm) {
      const type = this.mapType(value.functionType);
      return type === value.functionType ? value : new InlineAsm(type, value.assembly, value.constraints, value);
    }
    const type = this.mapType(value.type);
    if (type === value.type) return value;
    return value.kind === ValueKind.Undef
      ? undef(type)
      : value.kind === ValueKind.Poison
        ? poison(type)
        : constantNull(type);
  }

  private mapComposite(root: ConstantComposite): Value {
    const pending = [root];
    while (pending.length > 0) {
      const constant = pending[pending.length - 1];
      const count = pending.length;
      if (!this.values.has(constant)) {
        const members = constant.isSymbolic || this.rules.mapType ? constant.operands : [];
        for (const member of members) if (isConstantComposite(member) && !this.values.has(member)) pending.push(member);
        if (pending.length > count) continue;
        this.values.set(constant, members.length === 0 ? constant : this.rebuild(constant));
      }
      pending.pop();
    }
    return this.values.get(root)!;
  }

  private rebuild(constant: ConstantComposite): Value {
    const operands = constant.operands.map((operand) => this.get(operand));
    const type = this.mapType(constant.type);
    if (constant.kind === ValueKind.BlockAddress) {
      // The address follows its block, which may have gone to another function than the map gives.
      operands[0] = (operands[1] as BasicBlock).parent ?? operands[0];
    } else if (constant.kind === ValueKind.ConstantExpression && constant.details.sourceElementType) {
      const details = { ...constant.details, sourceElementType: this.mapType(constant.details.sourceElementType) };
      return constantExpression(constant.operation, type, operands as Constant[], details);
    }
    const isSame = type === constant.type && operands.every((operand, index) => operand === constant.operands[index]);
    return isSame ? constant : withOperands(constant, operands, type);
  }

  mapMetadata<T extends Metadata | null>(metadata: T): T {
    const known = this.mapShallow(metadata);
    if (known !== undefined) return known as T;
    const store = this.context.metadata;
    // Copies of distinct nodes are made first and filled in later, which is what ends the search round a cycle.
    const unfilled: MDNode[] = [];
    const path = [metadata as MDNode];
    const positions = [0];
    while (path.length > 0) {
      const top = path.length - 1;
      const node = path[top];
      if (positions[top] === 0 && !this.metadata.has(node)) {
        this.metadata.set(
          node,
          node.isDistinct ? store.distinct(node.kind, node.operands.slice(), node.scalars) : node,
        );
        if (node.isDistinct) unfilled.push(node);
      }
      if (!(node.isDistinct && top > 0) && positions[top] < node.operands.length) {
        const operand = node.operands[positions[top]++];
        if (this.mapShallow(operand) !== undefined) continue;
        path.push(operand as MDNode);
        positions.push(0);
        continue;
      }
      path.pop();
      positions.pop();
      if (!node.isDistinct || top === 0) this.finishNode(node);
      if (path.length === 0 && unfilled.length > 0) {
        path.push(unfilled.pop()!);
        positions.push(0);
      }
    }
    return this.metadata.get(metadata!) as T;
  }

  private finishNode(node: MDNode): void {
    const operands = node.operands.map((operand) => this.mapShallow(operand)!);
    if (node.isDistinct) (this.metadata.get(node) as MDNode).operands = operands;
    else if (operands.some((operand, index) => operand !== node.operands[index])) {
      this.metadata.set(node, this.context.metadata.uniqued(node.kind, operands, node.scalars));
    }
  }

  /** The counterpart, if finding it takes no search. */
  private mapShallow(metadata: Metadata | null): Metadata | null | undefined {
    if (metadata === null || metadata.kind === MDKind.String) return metadata;
    if (!isNode(metadata)) {
      const value = this.get(metadata.value);
      return value === metadata.value ? metadata : this.context.metadata.ofValue(value);
    }
    // The values of a list may be mapped anew, so its counterpart is not kept.
    if (metadata.kind === MDKind.DIArgList) {
      const operands = metadata.operands.map((operand) => this.mapShallow(operand)!);
      return this.context.metadata.uniqued(MDKind.DIArgList, operands, metadata.scalars);
    }
    const known = this.metadata.get(metadata);
    if (known !== undefined) return known;
    const { copiesNode, keepsNode } = this.rules;
    if (copiesNode === undefined || keepsNode?.(metadata)) return metadata;
    return metadata.isDistinct && !copiesNode(metadata) ? metadata : undefined;
  }

  mapAttachments(attachments: Attachments): Attachments {
    if (attachments.every(({ node }) => this.mapMetadata(node) === node)) return attachments;
    return attachments.map(({ kind, node }) => ({ kind, node: this.mapMetadata(node) }));
  }

  mapAttributes(list: AttributeList): AttributeList {
    if (this.rules.mapType === undefined) return list;
    const mapSet = (set: AttributeSet): AttributeSet =>
      set.entries.some((entry) => entry.type !== null)
        ? set.store.set(
            set.entries.map((entry) => (entry.type ? typeAttribute(entry.kind, this.mapType(entry.type)) : entry)),
          )
        : set;
    return list.store.list(mapSet(list.fn), mapSet(list.result), list.parameters.map(mapSet));
  }

  remapRecord(record: DebugRecord): DebugRecord {
    record.location = this.mapMetadata(record.location);
    record.variable = this.mapMetadata(record.variable);
    record.debugLocation = this.mapMetadata(record.debugLocation);
    record.assignId = this.mapMetadata(record.assignId);
    record.address = this.mapMetadata(record.address);
    return record;
  }

  /** Points all that an instruction refers to at its counterpart. */
  remapInstruction(instruction: Instruction): void {
    for (let index = 0; index < instruction.operandCount; index++) {
      const operand = instruction.operand(index);
      const mapped = this.get(operand);
      if (mapped !== operand) instruction.setOperand(index, mapped);
    }
    if (instruction.opcode === Opcode.Phi) {
      const blocks = instruction.incomingBlocks;
      for (let index = 0; index < blocks.length; index++) blocks[index] = this.block(blocks[index]);
    }
    if (instruction.debugRecords !== null) for (const record of instruction.debugRecords) this.remapRecord(record);
    if (this.rules.copiesNode !== undefined || this.metadata.size > 0) {
      instruction.debugLocation = this.mapMetadata(instruction.debugLocation);
      instruction.attachments = this.mapAttachments(instruction.attachments);
    }
    if (this.rules.mapType !== undefined) this.remapTypes(instruction);
  }

  private remapTypes(instruction: Instruction): void {
    instruction.type = this.mapType(instruction.type);
    if (instruction.opcode === Opcode.Alloca) instruction.allocatedType = this.mapType(instruction.allocatedType);
    else if (instruction.opcode === Opcode.GetElementPtr) {
      instruction.sourceElementType = this.mapType(instruction.sourceElementType);
    } else if (isCallLike(instruction)) {
      instruction.functionType = this.mapType<FunctionType>(instruction.functionType);
      instruction.attributes = this.mapAttributes(instruction.attributes);
    }
  }
}
