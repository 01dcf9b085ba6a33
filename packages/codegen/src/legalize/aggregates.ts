// A small aggregate lives in registers, a member to each. One with very many members lives in a stack slot instead,
// its home, and is copied with memcpy.

import {
  constantInt,
  createBr,
  type Instruction,
  Intrinsic,
  isConstant,
  isUndefOrPoison,
  type LoadInst,
  Opcode,
  type PhiInst,
  poison,
  reversePostOrder,
  type StoreInst,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import type { Rewriter } from './rewriter.ts';
import { hasPackedBits } from './vectors.ts';

const MOST_MEMBERS = 32;

/** Whether `isWanted` holds for the count of scalars and vectors in `type`, or for one of them. Stops when it does. */
function someLeaf(type: Type, isWanted: (leaf: Type, count: number) => boolean): boolean {
  const pending: [Type, number][] = [[type, 1]];
  let count = 0;
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [member, repeats] = next;
    if (member.kind === TypeKind.Array && member.length > 0) pending.push([member.element, repeats * member.length]);
    else if (member.kind === TypeKind.Struct && member.elements.length > 0)
      for (const field of member.elements) pending.push([field, repeats]);
    else {
      count += repeats;
      if (isWanted(member, count)) return true;
    }
  }
  return false;
}

export function isHugeAggregate(type: Type): boolean {
  return type.isAggregate() && someLeaf(type, (_, count) => count > MOST_MEMBERS);
}

/** Splits a load or store into its members, if one of them has a different form in memory and in registers. */
export function splitAggregateAccess(rewriter: Rewriter, access: LoadInst | StoreInst): Value | null | undefined {
  const { type } = access.opcode === Opcode.Load ? access : access.value;
  if (!someLeaf(type, hasPackedBits)) return undefined;
  const members: Value[] = [];
  for (let index = 0; index < type.elementCount; index++) {
    const pointer = rewriter.offset(access.pointer, rewriter.module.dataLayout.elementOffset(type, index));
    if (access.opcode === Opcode.Load) members.push(rewriter.load(type.elementAt(index), pointer));
    else rewriter.store(rewriter.member(access.value, index), pointer);
  }
  return access.opcode === Opcode.Load ? rewriter.compose(type, members) : null;
}

class Homes {
  private readonly homes = new Map<Value, Value>();

  constructor(private readonly rewriter: Rewriter) {}

  of(value: Value): Value {
    if (!this.homes.has(value)) this.homes.set(value, this.rewriter.temporary(value.type));
    return this.homes.get(value)!;
  }

  private block(id: Intrinsic, destination: Value, source: Value, type: Type): void {
    const { module } = this.rewriter;
    const { context } = module;
    this.rewriter.intrinsic(id, context.void, [
      destination,
      source,
      constantInt(context.i64, module.dataLayout.storeSize(type)),
      context.false,
    ]);
  }

  copy(destination: Value, source: Value, type: Type): void {
    this.block(Intrinsic.Memcpy, destination, source, type);
  }

  write(destination: Value, value: Value): void {
    const { rewriter } = this;
    const { type } = value;
    if (isUndefOrPoison(value)) return;
    if (!isHugeAggregate(type) || value.kind === ValueKind.ConstantData) rewriter.store(value, destination);
    else if (value.kind === ValueKind.ConstantNull)
      this.block(Intrinsic.Memset, destination, constantInt(type.context.i8, 0), type);
    else if (value.kind !== ValueKind.ConstantAggregate) this.copy(destination, this.of(value), type);
    else
      for (const [index, member] of value.operands.entries())
        this.write(rewriter.offset(destination, rewriter.module.dataLayout.elementOffset(type, index)), member);
  }

  /** Memory that holds the value. */
  read(value: Value): Value {
    if (!isConstant(value)) return this.of(value);
    const copy = this.rewriter.temporary(value.type);
    this.write(copy, value);
    return copy;
  }

  private memberAt(home: Value, aggregate: Type, indices: readonly number[]): Value {
    let offset = 0;
    let type = aggregate;
    for (const index of indices) {
      offset += this.rewriter.module.dataLayout.elementOffset(type, index);
      type = type.elementAt(index);
    }
    return this.rewriter.offset(home, offset);
  }

  /** The phis of a block change at once, so each edge fills a second slot, which the block then copies. */
  private rewritePhi(phi: PhiInst): void {
    const { rewriter } = this;
    const incoming = rewriter.temporary(phi.type);
    for (const [index, block] of phi.incomingBlocks.entries()) {
      rewriter.position = block.last!;
      this.write(incoming, phi.operand(index));
    }
    rewriter.position = phi.parent!.firstInsertionPoint!;
    this.copy(this.of(phi), incoming, phi.type);
  }

  /** Returns whether the instruction is now redundant. */
  rewrite(instruction: Instruction): boolean {
    const { rewriter } = this;
    const { type } = instruction;
    rewriter.position = instruction;
    switch (instruction.opcode) {
      case Opcode.Load:
        this.copy(this.of(instruction), instruction.pointer, type);
        return true;
      case Opcode.Store:
        this.write(instruction.pointer, instruction.value);
        return true;
      case Opcode.ExtractValue: {
        const member = this.memberAt(this.read(instruction.aggregate), instruction.aggregate.type, instruction.indices);
        if (isHugeAggregate(type)) this.copy(this.of(instruction), member, type);
        else instruction.replaceAllUsesWith(rewriter.load(type, member));
        return true;
      }
      case Opcode.InsertValue: {
        const { aggregate } = instruction;
        // A chain of insertions works in one home.
        const isLastUse =
          aggregate.opcode === Opcode.InsertValue && aggregate.hasOneUse && aggregate.parent === instruction.parent;
        if (isLastUse && !this.homes.has(instruction)) this.homes.set(instruction, this.of(aggregate));
        else this.write(this.of(instruction), aggregate);
        this.write(this.memberAt(this.of(instruction), type, instruction.indices), instruction.value);
        return true;
      }
      case Opcode.Select:
        this.copy(
          this.of(instruction),
          rewriter.select(instruction.condition, this.read(instruction.trueValue), this.read(instruction.falseValue)),
          type,
        );
        return true;
      case Opcode.Freeze:
        this.write(this.of(instruction), instruction.value);
        return true;
      case Opcode.Phi:
        this.rewritePhi(instruction);
        return true;
      default:
        // Calls and returns pass the value member by member, as the calling convention has it.
        for (const [index, operand] of instruction.operands.entries()) {
          if (isHugeAggregate(operand.type) && !isConstant(operand))
            instruction.setOperand(index, rewriter.load(operand.type, this.of(operand)));
        }
        if (!isHugeAggregate(type)) return false;
        rewriter.position =
          instruction.opcode === Opcode.Invoke ? instruction.normalDestination.first! : instruction.next!;
        rewriter.store(instruction, this.of(instruction));
        return false;
    }
  }
}

export function moveHugeAggregatesToMemory(rewriter: Rewriter): void {
  const { fn } = rewriter;
  for (const block of fn.blocks) {
    const invoke = block.last!;
    if (invoke.opcode !== Opcode.Invoke || !isHugeAggregate(invoke.type)) continue;
    // The result needs a block of its own to be stored in.
    const landing = fn.appendBlock();
    invoke.normalDestination.replacePredecessor(block, landing);
    landing.append(createBr(invoke.normalDestination));
    invoke.setSuccessor(0, landing);
  }
  const isHuge = (value: Value): boolean => isHugeAggregate(value.type);
  const affected = reversePostOrder(fn).flatMap((block) =>
    block.instructions.filter((instruction) => isHuge(instruction) || instruction.operands.some(isHuge)),
  );
  const homes = new Homes(rewriter);
  rewriter.position = fn.entryBlock.first!;
  for (const argument of fn.arguments.filter(isHuge)) rewriter.store(argument, homes.of(argument));
  // Phis go last, so that their copies on an edge follow all else in its block.
  const ordered = [
    ...affected.filter(({ opcode }) => opcode !== Opcode.Phi),
    ...affected.filter(({ opcode }) => opcode === Opcode.Phi),
  ];
  for (const instruction of ordered.filter((each) => homes.rewrite(each)))
    instruction.replaceAndErase(poison(instruction.type));
}
