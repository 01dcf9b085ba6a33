import { type MDNode, MetadataKind } from '../metadata/index.ts';
import { UsageError } from '../support/errors.ts';
import { type Attachments, findAttachment, replaceAttachment } from './attachments.ts';
import type { BasicBlock } from './basic-block.ts';
import { poison } from './constant-factory.ts';
import type { DebugRecord } from './debug-record.ts';
import type { IRFunction } from './function.ts';
import type { Instruction } from './instruction-types.ts';
import { isTerminatorOpcode, OPCODE_NAMES, Opcode } from './opcodes.ts';
import { createUse, isConstant, moduleOf, trackUse, type Use, type Value, ValueBase, ValueKind } from './value.ts';

/** How many operands are fields. */
const FIELD_COUNT = 3;

function isPlainlyUsableIn(value: Value, fn: IRFunction | null): boolean {
  if (value.kind === ValueKind.Instruction) return value.function === fn;
  return value.kind === ValueKind.Argument ? value.parent === fn : value.kind >= ValueKind.ConstantInt;
}

function unlinkFromConstant(use: Use | null): void {
  if (use !== null && isConstant(use.value)) use.unlink();
}

/**
 * What all instructions have: operands, a place in a block, flags and metadata.
 *
 * Most instructions have at most three operands, so those are fields, with a `Use` only where the value keeps a use
 * list. That makes a typical instruction two objects instead of five.
 */
export abstract class InstructionBase extends ValueBase {
  declare readonly kind: ValueKind.Instruction;
  declare name: string;
  declare parent: BasicBlock | null;
  declare previous: Instruction | null;
  declare next: Instruction | null;
  /** `Flag` bits. */
  declare flags: number;
  declare debugLocation: MDNode | null;
  /** All but `!dbg`. */
  declare attachments: Attachments;
  /** The records that stand before this instruction. They stay where they are when it moves. */
  declare debugRecords: DebugRecord[] | null;
  /** Rises along the block while `parent.isOrdered`; for `comesBefore`. */
  declare order: number;
  /** @internal A pass's note that it found nothing to do here. Setting an operand resets it to 0. */
  declare settled: number;
  /** Read-only outside this class. */
  declare operandCount: number;
  declare protected operand0: Value | null;
  declare protected operand1: Value | null;
  declare protected operand2: Value | null;
  declare protected use0: Use | null;
  declare protected use1: Use | null;
  declare protected use2: Use | null;
  declare protected laterUses: Use[] | null;
  /** Small fields of particular instructions: see instruction.ts. */
  declare protected bits: number;
  /** One larger field of particular instructions. */
  declare protected detail: unknown;

  protected get self(): Instruction {
    return this as InstructionBase as Instruction;
  }

  get opcodeName(): string {
    return OPCODE_NAMES[this.opcode];
  }

  get function(): IRFunction | null {
    return this.parent === null ? null : this.parent.parent;
  }

  hasFlag(flag: number): boolean {
    return (this.flags & flag) === flag;
  }

  // Operands

  operand(index: number): Value {
    if (index === 0) return this.operand0!;
    return index === 1 ? this.operand1! : index === 2 ? this.operand2! : this.laterUses![index - FIELD_COUNT].value;
  }

  protected get lastOperand(): Value {
    const count = this.operandCount;
    if (count > FIELD_COUNT) return this.laterUses![count - (FIELD_COUNT + 1)].value;
    return this.operand2 ?? this.operand1 ?? this.operand0!;
  }

  /** A fresh array. Hot code loops over `operand(index)` instead. */
  get operands(): Value[] {
    return this.operandRange(0, this.operandCount);
  }

  protected operandRange(start: number, end: number): Value[] {
    const values: Value[] = [];
    for (let index = start; index < end; index++) values.push(this.operand(index));
    return values;
  }

  setOperand(index: number, value: Value): void {
    if (index >= this.operandCount) throw new UsageError(`this ${this.opcodeName} has no operand ${index}`);
    this.settled = 0;
    if (index === 0) {
      this.operand0 = value;
      if (this.use0 !== null) this.use0.retarget(value);
      else this.use0 = trackUse(value, this.self, 0);
    } else if (index === 1) {
      this.operand1 = value;
      if (this.use1 !== null) this.use1.retarget(value);
      else this.use1 = trackUse(value, this.self, 1);
    } else if (index === 2) {
      this.operand2 = value;
      if (this.use2 !== null) this.use2.retarget(value);
      else this.use2 = trackUse(value, this.self, 2);
    } else {
      this.laterUses![index - FIELD_COUNT].retarget(value);
    }
  }

  replaceUsesOfWith(old: Value, replacement: Value): void {
    for (let index = 0; index < this.operandCount; index++) {
      if (this.operand(index) === old) this.setOperand(index, replacement);
    }
  }

  /** Exchanges the first two operands, and nothing else. */
  swapOperands(): void {
    const first = this.operand0!;
    this.setOperand(0, this.operand1!);
    this.setOperand(1, first);
  }

  /** Low level: use `addIncoming`, `addCase` and their like. */
  appendOperand(value: Value): void {
    const index = this.operandCount++;
    if (index < FIELD_COUNT) this.setOperand(index, value);
    else {
      // Made as in `appendOperands`, so that V8 gives all these arrays one shape.
      this.laterUses ??= new Array<Use>(1);
      this.laterUses[index - FIELD_COUNT] = createUse(value, this.self, index);
    }
  }

  /** Low level, for a new instruction. It sizes the list exactly, which `push` would not. */
  appendOperands(values: readonly Value[], last: Value | null = null): void {
    const total = this.operandCount + values.length + (last === null ? 0 : 1);
    if (this.laterUses === null && total > FIELD_COUNT) this.laterUses = new Array<Use>(total - FIELD_COUNT);
    for (let from = 0; this.operandCount < total; from++) {
      const value = from < values.length ? values[from] : last!;
      const index = this.operandCount++;
      if (index < FIELD_COUNT) this.setOperand(index, value);
      else this.laterUses![index - FIELD_COUNT] = createUse(value, this.self, index);
    }
  }

  /** Low level: drops the operands from `count` on. */
  truncateOperands(count: number): void {
    while (this.operandCount > count) {
      const index = --this.operandCount;
      if (index >= FIELD_COUNT) this.laterUses!.pop()!.unlink();
      else if (index === 2) {
        this.use2?.unlink();
        this.operand2 = this.use2 = null;
      } else if (index === 1) {
        this.use1?.unlink();
        this.operand1 = this.use1 = null;
      } else {
        this.use0?.unlink();
        this.operand0 = this.use0 = null;
      }
    }
  }

  /** Lets go of all operands, so that instructions that use each other can be erased. */
  dropAllReferences(): void {
    this.dropOperands();
  }

  /** @internal */
  dropOperands(): void {
    if (this.operandCount > FIELD_COUNT) this.truncateOperands(FIELD_COUNT);
    this.use2?.unlink();
    this.use1?.unlink();
    this.use0?.unlink();
    this.operand0 = this.operand1 = this.operand2 = this.use0 = this.use1 = this.use2 = null;
    this.operandCount = 0;
  }

  /** @internal For a body that is let go as a whole: only the lists of globals and constants outlive it. */
  unlinkFromConstants(): void {
    unlinkFromConstant(this.use0);
    unlinkFromConstant(this.use1);
    unlinkFromConstant(this.use2);
    if (this.laterUses !== null) for (const use of this.laterUses) unlinkFromConstant(use);
  }

  // Control flow

  get isTerminator(): boolean {
    return isTerminatorOpcode(this.opcode);
  }

  get isEHPad(): boolean {
    const opcode = this.opcode;
    return (
      opcode === Opcode.LandingPad ||
      opcode === Opcode.CatchPad ||
      opcode === Opcode.CleanupPad ||
      opcode === Opcode.CatchSwitch
    );
  }

  abstract get successorCount(): number;
  /** Which operand holds the successor at `index`. */
  abstract successorOperand(index: number): number;

  successor(index: number): BasicBlock {
    if (this.opcode !== Opcode.Br) return this.operand(this.successorOperand(index)) as BasicBlock;
    return (this.operandCount === 1 ? this.operand0 : index === 0 ? this.operand1 : this.operand2) as BasicBlock;
  }

  /** Leaves phis alone. */
  setSuccessor(index: number, block: BasicBlock): void {
    this.setOperand(this.successorOperand(index), block);
  }

  /** A fresh array, with a block once for each edge. */
  get successors(): BasicBlock[] {
    const blocks: BasicBlock[] = [];
    for (let index = 0, count = this.successorCount; index < count; index++) blocks.push(this.successor(index));
    return blocks;
  }

  // Metadata

  getMetadata(kind: number): MDNode | null {
    return kind === MetadataKind.Dbg ? this.debugLocation : findAttachment(this.attachments, kind);
  }

  setMetadata(kind: number, node: MDNode | null): void {
    if (kind === MetadataKind.Dbg) this.debugLocation = node;
    else this.attachments = replaceAttachment(this.attachments, kind, node);
  }

  // Position

  /** Inserts this instruction before `position`, taking it from where it was. */
  insertBefore(position: Instruction): this {
    if (position.parent === null) throw new UsageError('cannot insert next to an instruction that is in no block');
    position.parent.insert(this.self, position);
    return this;
  }

  insertAfter(position: Instruction): this {
    if (position.parent === null) throw new UsageError('cannot insert next to an instruction that is in no block');
    position.parent.insert(this.self, position.next);
    return this;
  }

  /** Takes the instruction out of its block, to be inserted elsewhere. It keeps its operands. */
  removeFromParent(): void {
    this.parent?.remove(this.self);
  }

  /** Deletes the instruction. Afterwards its `parent` is null, which is how a worklist knows. */
  eraseFromParent(): void {
    for (let use = this.firstUse; use !== null; use = use.next) {
      if (use.user === this.self) continue;
      const name = this.name === '' ? `this ${this.opcodeName}` : `%${this.name}`;
      throw new UsageError(`cannot erase ${name} while it has uses: call replaceAllUsesWith first`);
    }
    if (this.handle !== null) this.moveHandlesTo(poison(this.type));
    this.dropOperands();
    this.parent?.remove(this.self);
  }

  override replaceAllUsesWith(replacement: Value): void {
    if (replacement?.kind === undefined) throw new UsageError('a replacement is an IR value: make one with constantOf');
    if (!isPlainlyUsableIn(replacement, this.function)) {
      const theirs = moduleOf(replacement);
      if (theirs !== null && theirs !== (moduleOf(this.self) ?? theirs))
        throw new UsageError('the replacement belongs to another module: declare or build it in this one');
    }
    this.moveUsesTo(replacement);
  }

  replaceAndErase(replacement: Value): void {
    this.replaceAllUsesWith(replacement);
    this.eraseFromParent();
  }

  /** For two instructions of one block; constant time, amortised. */
  comesBefore(other: Instruction): boolean {
    if (!this.parent!.isOrdered) this.parent!.reorder();
    return this.order < other.order;
  }

  /** A copy in no block, with no name and no debug records. */
  abstract clone(): this;

  /** Whether the two would be the same given the same operands. Flags and metadata are not compared. */
  abstract isSameOperationAs(other: Instruction): boolean;

  /** Whether the two have the same operation and operands. Flags and metadata are not compared. */
  isIdenticalTo(other: Instruction): boolean {
    if (!this.isSameOperationAs(other)) return false;
    for (let index = 0; index < this.operandCount; index++)
      if (this.operand(index) !== other.operand(index)) return false;
    return true;
  }
}
