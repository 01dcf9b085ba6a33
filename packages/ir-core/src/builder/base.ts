// `IRBuilder` is a chain of classes, a file for each group of instructions. This first link holds the insertion
// point, takes in operands, and checks, folds and inserts what the others make. A call that throws leaves the IR as
// it was.

import { foldInstruction, mayFlushOperand } from '../fold/index.ts';
import { isDILocalScope, MDKind, MDNode, MetadataKind } from '../metadata/index.ts';
import {
  BasicBlock,
  type Context,
  DebugRecord,
  DebugRecordKind,
  Flag,
  type Instruction,
  type IRFunction,
  type Module,
  Opcode,
  type Type,
  type Value,
  ValueKind,
} from '../model/index.ts';
import { UsageError } from '../support/errors.ts';
import { checkInstruction } from '../verifier/instructions.ts';
import { Violation } from '../verifier/problem.ts';
import { BodyState, ModuleState } from '../verifier/state.ts';
import { toConstant } from './constants.ts';
import { checkOwner, checkValueType, describeArgument, isValue, type Operand, refuse } from './misuse.ts';

/** How far past the insertion point an operand's definition is sought. The verifier finds any further on. */
const LOOK_AHEAD = 32;

function subprogramOf(scope: MDNode | null): MDNode | null {
  let outer = scope;
  while (outer !== null && outer.kind !== MDKind.DISubprogram) outer = outer.scope;
  return outer;
}

export abstract class BuilderBase {
  /** The fast-math `Flag` bits for floating-point instructions that are given none. */
  fastMath: number = Flag.None;
  /** New instructions go before this one, or with null at the end of `current`. */
  protected before: Instruction | null = null;
  private current: BasicBlock | null = null;
  private location: MDNode | null = null;
  private rules: BodyState | null = null;

  /** Starts at the end of a block, before an instruction, or nowhere. */
  constructor(position?: BasicBlock | Instruction) {
    if (position instanceof BasicBlock) this.positionAtEnd(position);
    else if (isValue(position) && position.kind === ValueKind.Instruction) this.positionBefore(position);
    else if (position !== undefined)
      refuse("a builder's position", 'a block or an instruction', position, 'try new IRBuilder(fn.appendBlock())');
  }

  // The insertion point

  /** The block that is being filled. */
  get block(): BasicBlock {
    if (this.current === null)
      throw new UsageError('the builder has no insertion point: call positionAtEnd(fn.appendBlock()) first');
    // The block may have been split since.
    const block = this.before === null ? this.current : this.before.parent;
    if (!block?.parent?.parent)
      throw new UsageError("the builder's insertion point has been erased or removed: position the builder again");
    return block;
  }

  get function(): IRFunction {
    return this.block.parent!;
  }

  get module(): Module {
    return this.function.parent!;
  }

  get context(): Context {
    return this.block.context;
  }

  /** Whether the insertion point lies after a terminator, where nothing more can go. */
  get isTerminated(): boolean {
    return this.before === null && this.block.terminator !== null;
  }

  /** Moving to another function clears the debug location. */
  positionAtEnd(block: BasicBlock): this {
    if (!(block instanceof BasicBlock))
      refuse("a builder's position", 'a block', block, 'make one with fn.appendBlock()');
    if (block.parent === null)
      throw new UsageError(`${describeArgument(block)} is in no function: add it with fn.insertBlock(block, null)`);
    if (block.parent.parent === null)
      throw new UsageError(`@${block.parent.name} is in no module: add it with module.add(fn)`);
    if (block.parent !== this.current?.parent) this.location = null;
    this.current = block;
    this.before = null;
    return this;
  }

  /** Takes on the instruction's debug location, if it has one. */
  positionBefore(instruction: Instruction): this {
    this.positionAfter(instruction);
    this.before = instruction;
    return this;
  }

  /** Takes on the instruction's debug location, if it has one. */
  positionAfter(instruction: Instruction): this {
    if (!isValue(instruction) || instruction.kind !== ValueKind.Instruction || instruction.parent === null)
      refuse("a builder's position", 'an instruction in a block', instruction);
    this.positionAtEnd(instruction.parent);
    this.before = instruction.next;
    this.location = instruction.debugLocation ?? this.location;
    return this;
  }

  /** After the block's phis and its exception pad. */
  positionAtStart(block: BasicBlock): this {
    this.positionAtEnd(block);
    return block.firstInsertionPoint === null ? this : this.positionBefore(block.firstInsertionPoint);
  }

  /** Runs `build`, which may move the builder anywhere, and then restores its position and debug location. */
  savingPosition<Result>(build: () => Result): Result {
    const { current, before, location } = this;
    try {
      return build();
    } finally {
      this.current = current;
      this.before = before;
      this.location = location;
    }
  }

  /** A new block at the end of the current function. The builder stays where it is. */
  appendBlock(name = ''): BasicBlock {
    return this.function.appendBlock(name);
  }

  // Debug info

  /** The `DILocation` that new instructions get. */
  get debugLocation(): MDNode | null {
    return this.location;
  }

  set debugLocation(location: MDNode | null) {
    if (location !== null) {
      if (!(location instanceof MDNode) || location.kind !== MDKind.DILocation)
        refuse('a debug location', 'a DILocation or null', location, 'use setDebugLocation(line, column)');
      let outermost = location;
      while (outermost.inlinedAt !== null) outermost = outermost.inlinedAt;
      if (subprogramOf(outermost.scope) !== this.subprogram)
        throw new UsageError(
          `the scope lies outside @${this.function.name}: use its subprogram or a block within that`,
        );
    }
    this.location = location;
  }

  /** The scope is by default that of the current location, or else the function's subprogram. */
  setDebugLocation(line: number, column = 0, scope: MDNode = this.location?.scope ?? this.subprogram): this {
    if (![line, column].every((number) => Number.isInteger(number) && number >= 0))
      throw new UsageError(`a line and a column must be whole numbers from 0, not ${line} and ${column}`);
    if (!isDILocalScope(scope)) refuse('the scope of a debug location', 'a subprogram or a lexical block', scope);
    this.debugLocation = this.context.metadata.location(line, column, scope);
    return this;
  }

  /** Says that a source variable lives at `address`, usually an alloca, for all of its life. */
  dbgDeclare(address: Value, variable: MDNode, expression?: MDNode): DebugRecord {
    return this.addRecord(DebugRecordKind.Declare, this.pointer(address, "a variable's address"), variable, expression);
  }

  /** Says that a source variable has this value from here on. */
  dbgValue(value: Value, variable: MDNode, expression?: MDNode): DebugRecord {
    return this.addRecord(DebugRecordKind.Value, this.value(value, "a variable's value"), variable, expression);
  }

  private get subprogram(): MDNode {
    const subprogram = this.function.getMetadata(MetadataKind.Dbg);
    if (subprogram === null)
      throw new UsageError(`@${this.function.name} has no debug info: call DIBuilder's subprogram(fn, ...) first`);
    return subprogram;
  }

  private addRecord(kind: DebugRecordKind, value: Value, variable: MDNode, expression?: MDNode): DebugRecord {
    const block = this.openBlock();
    const { metadata } = block.context;
    if (variable?.kind !== MDKind.DILocalVariable)
      refuse('a source variable', "made by DIBuilder's localVariable or parameter", variable);
    if (subprogramOf(variable.scope) !== this.subprogram)
      throw new UsageError(
        `the variable '${variable.name}' is not in a scope of @${this.function.name}: make one there`,
      );
    const location = metadata.location(variable.line, 0, variable.scope!);
    const record = new DebugRecord(
      kind,
      metadata.ofValue(value),
      variable,
      expression ?? metadata.expression(),
      location,
    );
    if (this.before === null) {
      block.trailingRecords ??= [];
      block.trailingRecords.push(record);
    } else {
      this.before.debugRecords ??= [];
      this.before.debugRecords.push(record);
    }
    return record;
  }

  // Operands

  /** An operand that has to bring its own type. */
  protected value(operand: unknown, role: string): Value {
    if (!isValue(operand)) {
      const isLiteral = ['number', 'bigint', 'boolean'].includes(typeof operand);
      const advice = isLiteral ? 'its type is not evident here, so write constantOf(type, value)' : '';
      refuse(role, 'an IR value', operand, typeof operand === 'string' ? 'use builder.globalString' : advice);
    }
    if (operand.kind === ValueKind.BasicBlock) refuse(role, 'a value', operand);
    if (operand.type.isVoid) throw new UsageError(`${role}, ${describeArgument(operand)}, gives no value to use`);
    checkOwner(operand, this.function, role);
    return operand;
  }

  protected operand(operand: unknown, type: Type, role: string): Value {
    const value = this.value(isValue(operand) ? operand : toConstant(type, operand, role), role);
    checkValueType(value, type, role);
    return value;
  }

  /** An operand that has `type` unless it brings its own. */
  protected operandOr(operand: unknown, type: Type, role: string): Value {
    return isValue(operand) ? this.value(operand, role) : this.operand(operand, type, role);
  }

  protected pointer(operand: unknown, role: string): Value {
    const value = this.operandOr(operand, this.context.ptr, role);
    if (!value.type.isPointer())
      throw new UsageError(
        `${role} must be a pointer, not ${value.type}: use an alloca, a global or the result of gep`,
      );
    return value;
  }

  /** Two operands of one type, which either may bring. */
  protected pair(method: string, left: Operand, right: Operand): [Value, Value] {
    const [first, second] = [`the first operand of '${method}'`, `the second operand of '${method}'`];
    const { type } = isValue(right) && !isValue(left) ? this.value(right, second) : this.value(left, first);
    return [this.operand(left, type, first), this.operand(right, type, second)];
  }

  protected target(block: BasicBlock, role: string): BasicBlock {
    if (!(block instanceof BasicBlock)) refuse(role, 'a block', block, 'make one with appendBlock()');
    checkOwner(block, this.function, role);
    return block;
  }

  protected destination(block: BasicBlock, role: string): BasicBlock {
    if (this.target(block, role) === this.function.entryBlock)
      throw new UsageError(`${role} cannot be the entry block: start the function with a branch to a second block`);
    return block;
  }

  // Insertion

  /** The current block, if it has room at the insertion point. */
  protected openBlock(): BasicBlock {
    const { block } = this;
    if (!this.isTerminated) return block;
    throw new UsageError(
      `${describeArgument(block)} of @${this.function.name} already ends with '${block.last!.opcodeName}': ` +
        'position the builder in another block, or test builder.isTerminated first',
    );
  }

  /** Inserts an instruction whose operands have been checked. */
  protected insert<Made extends Instruction>(instruction: Made, name = ''): Made {
    try {
      this.checkPlace(instruction);
    } catch (error) {
      instruction.dropAllReferences();
      throw error;
    }
    if (!instruction.type.isVoid) instruction.name = name;
    instruction.debugLocation = this.location;
    this.block.insert(instruction, this.before);
    return instruction;
  }

  /** Inserts an instruction if the verifier's rules for its types hold. */
  protected insertChecked<Made extends Instruction>(instruction: Made, name?: string): Made {
    this.checkTypes(instruction);
    return this.insert(instruction, name);
  }

  /** As `insertChecked`, but gives a constant where the instruction would only compute one. */
  protected insertOrFold(instruction: Instruction, name?: string): Value {
    this.checkTypes(instruction);
    const isFlushed = instruction.operands.some((operand) => mayFlushOperand(this.function, operand));
    const constant = isFlushed ? null : foldInstruction(instruction, this.module.dataLayout);
    if (constant === null) return this.insert(instruction, name);
    instruction.dropAllReferences();
    return constant;
  }

  private checkTypes(instruction: Instruction): void {
    const { function: fn, module } = this;
    if (this.rules?.fn !== fn || this.rules.shared.layout !== module.dataLayout)
      this.rules = new BodyState(new ModuleState(module), fn, null);
    try {
      checkInstruction(this.rules, instruction);
    } catch (error) {
      instruction.dropAllReferences();
      if (!(error instanceof Violation)) throw error;
      throw new UsageError([error.message, error.details.hint].filter(Boolean).join(': '));
    }
  }

  private checkPlace(instruction: Instruction): void {
    const block = this.openBlock();
    const { before } = this;
    const previous = before === null ? block.last : before.previous;
    const name = instruction.opcodeName;
    if (instruction.opcode === Opcode.Phi || instruction.isEHPad) {
      if (previous !== null && previous.opcode !== Opcode.Phi)
        throw new UsageError(`only phis may come before '${name}' in a block: build it first, or use positionAtStart`);
    }
    if (before === null || instruction.opcode === Opcode.Phi) return;
    if (before.opcode === Opcode.Phi || before.isEHPad)
      throw new UsageError(`'${name}' cannot come before '${before.opcodeName}': use positionAtStart(block)`);
    if (instruction.isTerminator)
      throw new UsageError(`'${name}' must end its block: erase what follows, or split the block with splitAt`);
    let later: Instruction | null = before;
    for (let steps = 0; later !== null && steps < LOOK_AHEAD; steps++, later = later.next) {
      if (later.firstUse?.user === instruction)
        throw new UsageError(`'${name}' would use ${describeArgument(later)} before it is computed: use positionAfter`);
    }
  }
}
