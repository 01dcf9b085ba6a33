// Describes types, constants and instructions by their structure alone, so that those of two modules can be
// compared. Equal shapes get equal numbers, which keeps the description of a large constant short.

import {
  type AttributeList,
  type BasicBlock,
  type GlobalValue,
  type Instruction,
  isCallLike,
  isConstantComposite,
  isGlobalValue,
  type LoadInst,
  MDKind,
  Opcode,
  type Type,
  TypeKind,
  UnnamedAddress,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';

/** What an opcode has besides its type, flags and operands. */
const DETAILS: Partial<Record<Opcode, readonly string[]>> = {
  [Opcode.Alloca]: ['alignment', 'isInAlloca', 'isSwiftError'],
  [Opcode.Load]: ['alignment', 'isVolatile', 'ordering'],
  [Opcode.Store]: ['alignment', 'isVolatile', 'ordering'],
  [Opcode.Fence]: ['ordering'],
  [Opcode.AtomicCmpXchg]: ['alignment', 'isVolatile', 'ordering', 'failureOrdering', 'isWeak'],
  [Opcode.AtomicRMW]: ['alignment', 'isVolatile', 'ordering', 'operation'],
  [Opcode.ICmp]: ['predicate'],
  [Opcode.FCmp]: ['predicate'],
  [Opcode.Call]: ['callingConvention', 'tailCallKind'],
  [Opcode.Invoke]: ['callingConvention'],
  [Opcode.CallBr]: ['callingConvention'],
  [Opcode.ShuffleVector]: ['mask'],
  [Opcode.ExtractValue]: ['indices'],
  [Opcode.InsertValue]: ['indices'],
  [Opcode.LandingPad]: ['isCleanup'],
};

/** Such as a string literal: its name is the compiler's choice, and only its contents count. */
export function isAnonymousData(global: GlobalValue): boolean {
  return (
    global.kind === ValueKind.GlobalVariable &&
    global.isConstant &&
    global.hasLocalLinkage &&
    global.unnamedAddress !== UnnamedAddress.None &&
    !global.operands.some((operand) => isGlobalValue(operand) || (isConstantComposite(operand) && operand.isSymbolic))
  );
}

export class Shapes {
  private readonly numbers = new Map<string, number>();
  private readonly known = new Map<Type | Value, number>();
  private readonly labels = new Map<GlobalValue, string>();
  private readonly places = new Map<BasicBlock, number>();

  /** Says what a global is called for the comparison. */
  label(global: GlobalValue, label: string): void {
    this.labels.set(global, label);
  }

  private intern(description: string): number {
    if (!this.numbers.has(description)) this.numbers.set(description, this.numbers.size);
    return this.numbers.get(description)!;
  }

  /** Numbers `root` after what lies within it. */
  private number<T extends Type | Value>(
    root: T,
    partsOf: (whole: T) => readonly T[],
    describe: (whole: T) => string,
  ): number {
    const { known } = this;
    const stack = [root];
    while (!known.has(root)) {
      const whole = stack[stack.length - 1];
      const parts = partsOf(whole);
      const height = stack.length;
      for (const part of parts) if (!known.has(part)) stack.push(part);
      if (stack.length > height) continue;
      stack.pop();
      if (!known.has(whole))
        known.set(whole, this.intern(`${describe(whole)}(${parts.map((part) => known.get(part)).join()})`));
    }
    return known.get(root)!;
  }

  type(type: Type): number {
    return this.number(type, (whole) => whole.subtypes, describeType);
  }

  /** All local values of one type have one shape. */
  value(value: Value): number {
    if (value.kind <= ValueKind.BasicBlock) return this.intern(`%${this.type(value.type)}`);
    return this.number(
      value,
      partsOfConstant,
      (whole) => `${whole.kind}:${this.type(whole.type)}:${this.describeConstant(whole)}`,
    );
  }

  private describeConstant(value: Value): string {
    if (isGlobalValue(value))
      return isAnonymousData(value) ? `${value.alignment} ${value.section}` : `@${this.labels.get(value)}`;
    switch (value.kind) {
      case ValueKind.ConstantInt:
        return String(value.unsigned);
      case ValueKind.ConstantFloat:
        return String(value.bits);
      case ValueKind.ConstantData:
        return value.bytes.join();
      case ValueKind.ConstantExpression: {
        const { sourceElementType, inRange, mask } = value.details;
        return [value.operation, value.flags, sourceElementType && this.type(sourceElementType), inRange, mask].join(
          ' ',
        );
      }
      case ValueKind.BlockAddress:
        return String(this.placeOf(value.operands[1] as BasicBlock));
      case ValueKind.InlineAsm:
        return JSON.stringify([
          value.assembly,
          value.constraints,
          value.hasSideEffects,
          value.alignsStack,
          value.isIntelDialect,
          value.canUnwind,
        ]);
      case ValueKind.Metadata:
        return value.metadata.kind === MDKind.String ? value.metadata.text : '';
      default:
        return '';
    }
  }

  /** A block's place in a walk from the entry, which the layout does not change. */
  private placeOf(block: BasicBlock): number {
    if (!this.places.has(block)) {
      const walk = new Set([block.parent!.entryBlock]);
      for (const reached of walk) for (const successor of reached.successors) walk.add(successor);
      for (const [place, each] of [...new Set([...walk, ...block.parent!.blocks])].entries())
        this.places.set(each, place);
    }
    return this.places.get(block)!;
  }

  attributes({ fn, result, parameters }: AttributeList): string {
    return [fn, result, ...parameters].map((set) => set.format(false, (type) => String(this.type(type)))).join('|');
  }

  /** Leaves out which local values the operands are, and a phi's operands, whose order is free. */
  instruction(instruction: Instruction): string {
    const parts: unknown[] = [
      instruction.opcode,
      this.type(instruction.type),
      instruction.flags,
      instruction.operandCount,
    ];
    const details = DETAILS[instruction.opcode] ?? [];
    for (const name of details) parts.push(instruction[name as keyof Instruction]);
    if (details.includes('ordering')) parts.push(instruction.context.syncScopes[(instruction as LoadInst).syncScope]);
    if (instruction.opcode === Opcode.Alloca) parts.push(this.type(instruction.allocatedType));
    else if (instruction.opcode === Opcode.GetElementPtr) parts.push(this.type(instruction.sourceElementType));
    else if (isCallLike(instruction)) {
      const bundles = instruction.bundles.map(({ tag, inputs }) => `${tag}:${inputs.length}`);
      parts.push(this.type(instruction.functionType), this.attributes(instruction.attributes), bundles);
    }
    if (instruction.opcode !== Opcode.Phi) parts.push(instruction.operands.map((operand) => this.value(operand)));
    return parts.join(' ');
  }
}

function describeType(type: Type): string {
  switch (type.kind) {
    case TypeKind.Struct:
      return `struct ${type.isOpaque} ${type.isPacked}`;
    case TypeKind.Array:
      return `array ${type.exactLength}`;
    case TypeKind.Function:
      return `function ${type.isVarArg}`;
    case TypeKind.TargetExtension:
      return `target ${type.integerParameters} ${type.name}`;
    default:
      return type.toString();
  }
}

function partsOfConstant(value: Value): readonly Value[] {
  if (isGlobalValue(value)) return isAnonymousData(value) ? value.operands : [];
  if (value.kind === ValueKind.BlockAddress) return [value.operands[0]];
  return isConstantComposite(value) ? value.operands : [];
}
