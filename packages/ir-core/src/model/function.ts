import type { AttributeList, AttributeSet } from '../attributes/index.ts';
import { Intrinsic, lookupIntrinsic } from '../intrinsics/index.ts';
import { emptyObjectArray } from '../support/arrays.ts';
import { DiagnosticError, UsageError } from '../support/errors.ts';
import { NO_ATTACHMENTS } from './attachments.ts';
import { BasicBlock } from './basic-block.ts';
import { GlobalBase, Linkage } from './global-value.ts';
import type { Instruction } from './instruction-types.ts';
import { Opcode } from './opcodes.ts';
import type { FunctionType, Type } from './types.ts';
import { type Constant, ValueBase, ValueKind } from './value.ts';

export class Argument extends ValueBase {
  declare readonly kind: ValueKind.Argument;
  declare readonly opcode: Opcode.None;
  declare name: string;
  declare readonly parent: IRFunction;
  declare readonly index: number;

  constructor(parent: IRFunction, type: Type, index: number) {
    super();
    this.kind = ValueKind.Argument;
    this.opcode = Opcode.None;
    this.type = type;
    this.id = index;
    this.firstUse = null;
    this.handle = null;
    this.parent = parent;
    this.name = '';
    this.index = index;
  }

  get attributes(): AttributeSet {
    return this.parent.attributes.parameter(this.index);
  }
}

function refuseReleased({ name }: IRFunction): never {
  throw new DiagnosticError(`a later function refers into the body of @${name}, which the input did not announce`);
}

/** LLVM's `Function`, under a name that leaves JavaScript's alone. */
export class IRFunction extends GlobalBase {
  declare readonly kind: ValueKind.Function;
  readonly functionType: FunctionType;
  readonly arguments: readonly Argument[];
  attributes: AttributeList;
  callingConvention = 0;
  /** The garbage collector's name, or empty. */
  gc = '';
  /** Follows the name. */
  intrinsic: Intrinsic = Intrinsic.None;
  firstBlock: BasicBlock | null = null;
  lastBlock: BasicBlock | null = null;
  /** Above the id of every argument and instruction. It grows with each insertion, until `renumber`. */
  valueIdLimit: number;
  /** Above the id of every block. */
  blockIdLimit = 0;
  /** Set while the body is still in its file; `materialize` reads it. */
  materializer: ((fn: IRFunction) => void) | null = null;

  constructor(functionType: FunctionType, name = '', addressSpace = 0) {
    super(ValueKind.Function, functionType, name, addressSpace);
    this.functionType = functionType;
    const values = emptyObjectArray<Argument>();
    for (const type of functionType.parameters) values.push(new Argument(this, type, values.length));
    this.arguments = values.slice();
    this.attributes = functionType.context.attributes.emptyList;
    this.valueIdLimit = this.arguments.length;
    this.setSymbolName(name);
  }

  override setSymbolName(name: string): void {
    this.symbolName = name;
    this.intrinsic = name.startsWith('llvm.') ? lookupIntrinsic(name) : Intrinsic.None;
  }

  get returnType(): Type {
    return this.functionType.returnType;
  }

  /** As `arguments[index]`, but it throws where that would be undefined. */
  argument(index: number): Argument {
    if (index < this.arguments.length) return this.arguments[index];
    throw new UsageError(`@${this.name} has ${this.arguments.length} arguments, and so none at index ${index}`);
  }

  get isDeclaration(): boolean {
    return this.firstBlock === null && this.materializer === null;
  }

  get personality(): Constant | null {
    return this.operand(0);
  }

  set personality(value: Constant | null) {
    this.setOperand(0, value);
  }

  get prefixData(): Constant | null {
    return this.operand(1);
  }

  set prefixData(value: Constant | null) {
    this.setOperand(1, value);
  }

  get prologueData(): Constant | null {
    return this.operand(2);
  }

  set prologueData(value: Constant | null) {
    this.setOperand(2, value);
  }

  materialize(): void {
    const materializer = this.materializer;
    this.materializer = null;
    materializer?.(this);
  }

  // Blocks

  /** Of a function with a body. */
  get entryBlock(): BasicBlock {
    return this.firstBlock!;
  }

  /** A snapshot. Hot code follows `firstBlock` and `next` instead. */
  get blocks(): BasicBlock[] {
    this.materialize();
    const blocks: BasicBlock[] = [];
    for (let block = this.firstBlock; block !== null; block = block.next) blocks.push(block);
    return blocks;
  }

  /** A snapshot. */
  get instructions(): Instruction[] {
    this.materialize();
    const instructions: Instruction[] = [];
    for (let block = this.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next)
        instructions.push(instruction);
    }
    return instructions;
  }

  appendBlock(name = ''): BasicBlock {
    return this.insertBlock(new BasicBlock(this.type.context, name), null);
  }

  /** Puts `block` before `before`, or at the end, taking it from where it was. Ids last within one function. */
  insertBlock(block: BasicBlock, before: BasicBlock | null): BasicBlock {
    if (block === before) return block;
    if (block.parent !== this) {
      block.id = this.blockIdLimit++;
      for (let instruction = block.first; instruction !== null; instruction = instruction.next)
        instruction.id = this.valueIdLimit++;
    }
    block.parent?.removeBlock(block);
    const previous = before === null ? this.lastBlock : before.previous;
    block.parent = this;
    block.previous = previous;
    block.next = before;
    if (previous === null) this.firstBlock = block;
    else previous.next = block;
    if (before === null) this.lastBlock = block;
    else before.previous = block;
    return block;
  }

  /** For `BasicBlock.removeFromParent`. */
  removeBlock(block: BasicBlock): void {
    const { previous, next } = block;
    if (previous === null) this.firstBlock = next;
    else previous.next = next;
    if (next === null) this.lastBlock = previous;
    else next.previous = previous;
    block.parent = block.previous = block.next = null;
  }

  /** Makes ids dense and in layout order again. Every side table indexed by id is then out of date. */
  renumber(): void {
    let valueId = this.arguments.length;
    let blockId = 0;
    for (let block = this.firstBlock; block !== null; block = block.next) {
      block.id = blockId++;
      for (let instruction = block.first; instruction !== null; instruction = instruction.next)
        instruction.id = valueId++;
    }
    this.valueIdLimit = valueId;
    this.blockIdLimit = blockId;
  }

  /** Erases all blocks, and nothing else. */
  eraseBlocks(): void {
    this.materializer = null;
    for (let block = this.firstBlock; block !== null; block = block.next) block.dropAllReferences();
    while (this.lastBlock !== null) this.lastBlock.eraseFromParent();
    this.renumber();
  }

  /** @internal Lets go of a body that has been written out or compiled. The function stays a definition. */
  releaseBody(): void {
    for (let block = this.firstBlock; block !== null; block = block.next) {
      for (let instruction = block.first; instruction !== null; instruction = instruction.next)
        instruction.unlinkFromConstants();
    }
    for (const argument of this.arguments) argument.firstUse = null;
    this.firstBlock = this.lastBlock = null;
    this.materializer = refuseReleased;
  }

  override dropAllReferences(): void {
    this.eraseBlocks();
    super.dropAllReferences();
  }

  /** Turns a definition into a declaration. */
  deleteBody(): void {
    this.dropAllReferences();
    this.linkage = Linkage.External;
    this.comdat = null;
    this.attachments = NO_ATTACHMENTS;
  }
}
