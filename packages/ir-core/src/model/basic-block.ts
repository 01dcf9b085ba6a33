import { UsageError } from '../support/errors.ts';
import { constantExpression, constantInt, poison } from './constant-factory.ts';
import type { ConstantReference } from './constants.ts';
import type { Context } from './context.ts';
import { createBr } from './create.ts';
import type { DebugRecord } from './debug-record.ts';
import type { IRFunction } from './function.ts';
import type { Instruction, PhiInst } from './instruction-types.ts';
import { isTerminatorOpcode, Opcode } from './opcodes.ts';
import { type Use, ValueBase, ValueKind } from './value.ts';

/** The gap between the `order` of neighbours, so that most insertions need no renumbering. */
const ORDER_GAP = 256;

/** The block that `use` makes an edge from, if it makes one. */
export function edgeSource(use: Use): BasicBlock | null {
  const user = use.user;
  return user.kind === ValueKind.Instruction && isTerminatorOpcode(user.opcode) ? user.parent : null;
}

/** A list of instructions. Its predecessors are read off its use list, so they are never out of date. */
export class BasicBlock extends ValueBase {
  declare readonly kind: ValueKind.BasicBlock;
  declare readonly opcode: Opcode.None;
  declare name: string;
  declare parent: IRFunction | null;
  declare previous: BasicBlock | null;
  declare next: BasicBlock | null;
  declare first: Instruction | null;
  declare last: Instruction | null;
  /** Records that wait at the end for the next instruction appended. */
  declare trailingRecords: DebugRecord[] | null;
  declare isOrdered: boolean;

  /** A block in no function. `IRFunction.appendBlock` is the usual way to get one. */
  constructor(context: Context, name = '') {
    super();
    this.kind = ValueKind.BasicBlock;
    this.opcode = Opcode.None;
    this.type = context.label;
    this.id = -1;
    this.firstUse = null;
    this.handle = null;
    this.parent = null;
    this.next = null;
    this.first = null;
    this.last = null;
    this.previous = null;
    this.name = name;
    this.trailingRecords = null;
    this.isOrdered = false;
  }

  // Instructions

  /** A snapshot. Hot code follows `first` and `next` instead. */
  get instructions(): Instruction[] {
    const instructions: Instruction[] = [];
    for (let instruction = this.first; instruction !== null; instruction = instruction.next)
      instructions.push(instruction);
    return instructions;
  }

  /** A snapshot. */
  get phis(): PhiInst[] {
    const phis: PhiInst[] = [];
    for (let phi = this.first; phi !== null && phi.opcode === Opcode.Phi; phi = phi.next) phis.push(phi);
    return phis;
  }

  get terminator(): Instruction | null {
    const last = this.last;
    return last !== null && isTerminatorOpcode(last.opcode) ? last : null;
  }

  get firstNonPhi(): Instruction | null {
    let instruction = this.first;
    while (instruction !== null && instruction.opcode === Opcode.Phi) instruction = instruction.next;
    return instruction;
  }

  /** The first instruction that others may be inserted before. */
  get firstInsertionPoint(): Instruction | null {
    const first = this.firstNonPhi;
    return first?.isEHPad ? first.next : first;
  }

  get isEHPad(): boolean {
    return this.firstNonPhi?.isEHPad === true;
  }

  append<T extends Instruction>(instruction: T): T {
    this.insert(instruction, null);
    return instruction;
  }

  /** @internal As `append`, for a reader: the instruction is new, and the block is in `fn` and has only been appended to. */
  appendNew(instruction: Instruction, fn: IRFunction): void {
    const { last } = this;
    instruction.id = fn.valueIdLimit++;
    instruction.parent = this;
    instruction.previous = last;
    if (last === null) this.first = instruction;
    else last.next = instruction;
    this.last = instruction;
  }

  /** Puts `instruction` before `before`, or at the end, taking it from where it was. It keeps its id in one function. */
  insert(instruction: Instruction, before: Instruction | null): void {
    const source = instruction.parent;
    if (source !== null) {
      if (instruction === before) return;
      if (
        source.parent !== this.parent &&
        source.parent?.parent &&
        this.parent?.parent &&
        source.parent.parent !== this.parent.parent
      )
        throw new UsageError(
          'cannot move an instruction to another module: build a new one there, or link the modules',
        );
      source.remove(instruction);
    }
    const fn = this.parent;
    if (fn !== null && (source === null || source.parent !== fn)) instruction.id = fn.valueIdLimit++;
    const previous = before === null ? this.last : before.previous;
    instruction.parent = this;
    instruction.previous = previous;
    instruction.next = before;
    if (previous === null) this.first = instruction;
    else previous.next = instruction;
    if (before === null) this.last = instruction;
    else before.previous = instruction;

    if (this.isOrdered) {
      const lower = previous === null ? 0 : previous.order;
      const room = before === null ? ORDER_GAP : Math.min((before.order - lower) >> 1, ORDER_GAP >> 4);
      instruction.order = lower + room;
      this.isOrdered = room > 0;
    }
    if (before === null && this.trailingRecords !== null && instruction.opcode !== Opcode.Phi) {
      instruction.debugRecords = this.trailingRecords.concat(instruction.debugRecords ?? []);
      this.trailingRecords = null;
    } else if (before !== null && before.debugRecords !== null && instruction.opcode !== Opcode.Phi) {
      // As in LLVM, the instruction goes after the records, so one that replaces another sees the same variables.
      instruction.debugRecords = before.debugRecords.concat(instruction.debugRecords ?? []);
      before.debugRecords = null;
    }
  }

  /** For `Instruction.removeFromParent`. */
  remove(instruction: Instruction): void {
    const { previous, next, debugRecords } = instruction;
    if (debugRecords !== null) {
      if (next === null) this.trailingRecords = debugRecords.concat(this.trailingRecords ?? []);
      else if (next.debugRecords === null) next.debugRecords = debugRecords;
      else {
        for (const record of next.debugRecords) debugRecords.push(record);
        next.debugRecords = debugRecords;
      }
      instruction.debugRecords = null;
    }
    if (previous === null) this.first = next;
    else previous.next = next;
    if (next === null) this.last = previous;
    else next.previous = previous;
    instruction.parent = instruction.previous = instruction.next = null;
  }

  /** Moves `start` and all after it in its block, debug records included, to before `before` or the end. */
  splice(start: Instruction | null, before: Instruction | null = null): void {
    for (let instruction = start; instruction !== null; ) {
      const { next, debugRecords }: Instruction = instruction;
      instruction.debugRecords = null;
      this.insert(instruction, before);
      if (debugRecords !== null) {
        const waiting = instruction.debugRecords as DebugRecord[] | null;
        instruction.debugRecords = waiting === null ? debugRecords : waiting.concat(debugRecords);
      }
      instruction = next;
    }
  }

  reorder(): void {
    let order = 0;
    for (let instruction = this.first; instruction !== null; instruction = instruction.next) {
      order += ORDER_GAP;
      instruction.order = order;
    }
    this.isOrdered = true;
  }

  // Edges

  /** A fresh array, with a block once for each edge. */
  get successors(): BasicBlock[] {
    return this.last === null ? [] : this.last.successors;
  }

  /** A fresh array, with a block once for each edge. Hot code applies `edgeSource` along the use list. */
  get predecessors(): BasicBlock[] {
    const blocks: BasicBlock[] = [];
    for (let use = this.firstUse; use !== null; use = use.next) {
      const source = edgeSource(use);
      if (source !== null) blocks.push(source);
    }
    return blocks;
  }

  get hasPredecessors(): boolean {
    for (let use = this.firstUse; use !== null; use = use.next) if (edgeSource(use) !== null) return true;
    return false;
  }

  /** The source of the only edge into this block. */
  get singlePredecessor(): BasicBlock | null {
    return this.onlyPredecessor(false);
  }

  /** The source of all edges into this block. */
  get uniquePredecessor(): BasicBlock | null {
    return this.onlyPredecessor(true);
  }

  private onlyPredecessor(mayRepeat: boolean): BasicBlock | null {
    let found: BasicBlock | null = null;
    for (let use = this.firstUse; use !== null; use = use.next) {
      const source = edgeSource(use);
      if (source === null) continue;
      if (found !== null && !(mayRepeat && found === source)) return null;
      found = source;
    }
    return found;
  }

  get singleSuccessor(): BasicBlock | null {
    return this.last?.successorCount === 1 ? this.last.successor(0) : null;
  }

  /** The `blockaddress` of this block, if one was made. */
  get address(): ConstantReference | null {
    for (let use = this.firstUse; use !== null; use = use.next)
      if (use.user.kind === ValueKind.BlockAddress) return use.user;
    return null;
  }

  /** Drops from each phi one entry for `predecessor`. It folds nothing, so phis may be left with one entry or none. */
  removePredecessor(predecessor: BasicBlock): void {
    let index = 0;
    for (let phi = this.first; phi !== null && phi.opcode === Opcode.Phi; phi = phi.next) {
      if (phi.incomingBlocks[index] !== predecessor) index = phi.incomingBlocks.indexOf(predecessor);
      if (index >= 0) phi.removeIncoming(index);
    }
  }

  /** Renames `old` in this block's phis. */
  replacePredecessor(old: BasicBlock, replacement: BasicBlock): void {
    for (let phi = this.first; phi !== null && phi.opcode === Opcode.Phi; phi = phi.next) {
      const blocks = phi.incomingBlocks;
      for (let index = blocks.indexOf(old); index >= 0; index = blocks.indexOf(old, index + 1))
        blocks[index] = replacement;
    }
  }

  /** Moves `start` and all after it to a new block, which this one then branches to. */
  splitAt(start: Instruction, name = ''): BasicBlock {
    if (start.parent !== this || this.parent === null)
      throw new UsageError('split a block at one of its own instructions, within a function');
    const tail = this.parent.insertBlock(new BasicBlock(this.type.context, name), this.next);
    tail.splice(start);
    for (const successor of new Set(tail.successors)) successor.replacePredecessor(this, tail);
    this.append(createBr(tail)).debugLocation = start.debugLocation;
    return tail;
  }

  // Position

  removeFromParent(): void {
    this.parent?.removeBlock(this);
  }

  /** Lets go of all operands, so that blocks that branch to each other can be erased. Leaves successors' phis alone. */
  dropAllReferences(): void {
    for (let instruction = this.first; instruction !== null; instruction = instruction.next)
      instruction.dropAllReferences();
  }

  /** Deletes the block. What uses its instructions gets poison. Phis of its successors are the caller's to mend. */
  eraseFromParent(): void {
    for (let use = this.firstUse; use !== null; use = use.next) {
      if ((edgeSource(use) ?? this) === this) continue;
      throw new UsageError(`cannot erase the block '${this.name}' while others branch to it: redirect them first`);
    }
    this.dropAllReferences();
    for (let instruction = this.last; instruction !== null; instruction = this.last) {
      if (instruction.firstUse !== null) instruction.replaceAllUsesWith(poison(instruction.type));
      instruction.debugRecords = null;
      instruction.eraseFromParent();
    }
    const address = this.address;
    if (address !== null) {
      // The address of a deleted block is still not null.
      address.replaceAllUsesWith(
        constantExpression(Opcode.IntToPtr, address.type, [constantInt(this.type.context.i32, 1)]),
      );
      this.type.context.constants.destroy(address);
    }
    this.removeFromParent();
  }
}
