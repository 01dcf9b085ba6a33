// The inverse of mem2reg: afterwards there is no phi, and only the entry's allocas are used outside their block.

import {
  type AllocaInst,
  type BasicBlock,
  createAlloca,
  type Instruction,
  type InvokeInst,
  type LoadInst,
  Opcode,
  type PhiInst,
} from '@tsllvm/ir-core';
import { isLifetimeMarker } from '../analysis/value/match.ts';
import { functionPass } from '../pass-manager/index.ts';
import { blockOfUse, derivedName, splitEdge } from '../utils/blocks.ts';
import { FoldingBuilder } from '../utils/folding-builder.ts';

function isUsedElsewhere(instruction: Instruction): boolean {
  return instruction.users.some(
    (user) => user.opcode === Opcode.Phi || (user as Instruction).parent !== instruction.parent,
  );
}

function createSlot(value: Instruction, builder: FoldingBuilder): AllocaInst {
  const { layout } = builder;
  const slot = createAlloca(value.type, layout.preferredAlignment(value.type), null, layout.allocaAddressSpace);
  slot.name = derivedName(value, '.reg2mem');
  return slot.insertBefore(value.function!.entryBlock.first!);
}

function demoteValue(value: Instruction, builder: FoldingBuilder): void {
  const slot = createSlot(value, builder);
  const atEnd = new Map<BasicBlock, LoadInst>();
  for (const use of value.uses) {
    const user = use.user as Instruction;
    const block = blockOfUse(use);
    // A phi must get one value from all the edges of a block.
    const shared = user.opcode === Opcode.Phi ? atEnd.get(block) : undefined;
    const load =
      shared ??
      builder.moveBefore(user.opcode === Opcode.Phi ? block.last! : user).load(value.type, slot, slot.alignment);
    if (user.opcode === Opcode.Phi) atEnd.set(block, load);
    user.setOperand(use.index, load);
  }
  const after =
    value.opcode === Opcode.Invoke
      ? value.normalDestination.firstInsertionPoint
      : value.opcode === Opcode.Phi
        ? value.parent!.firstInsertionPoint
        : value.next;
  builder.moveBefore(after!).store(value, slot, slot.alignment);
}

function demotePhi(phi: PhiInst, builder: FoldingBuilder): void {
  const slot = createSlot(phi, builder);
  for (const source of new Set(phi.incomingBlocks))
    builder.moveBefore(source.last!).store(phi.incomingValueFor(source)!, slot, slot.alignment);
  phi.replaceAndErase(builder.moveBefore(phi.parent!.firstInsertionPoint!).load(phi.type, slot, slot.alignment));
}

/** Funclet pads and `callbr` leave no place for the loads and stores, so what touches them stays a value. */
function canDemote(value: Instruction): boolean {
  const hasRoom = (instruction: Instruction): boolean =>
    instruction.opcode !== Opcode.Phi
      ? instruction.opcode !== Opcode.CallBr && (instruction.opcode === Opcode.LandingPad || !instruction.isEHPad)
      : !instruction.parent!.last!.isEHPad &&
        instruction.incomingBlocks.every(({ last }) => !last!.isEHPad && last!.opcode !== Opcode.CallBr);
  return (
    value.type.isSized &&
    hasRoom(value) &&
    value.users.every((user) => hasRoom(user as Instruction) && !isLifetimeMarker(user))
  );
}

export const reg2mem = functionPass(
  'reg2mem',
  { description: 'Demote the values that cross blocks to stack slots' },
  (fn, context) => {
    // The result of an invoke is stored on its normal edge, which must lead nowhere else.
    const invokes = fn.blocks
      .map((block) => block.last!)
      .filter((last): last is InvokeInst => last.opcode === Opcode.Invoke && last.hasUses);
    for (const invoke of invokes) splitEdge(invoke.parent!, invoke.normalDestination);
    const builder = new FoldingBuilder(fn.parent!);
    const instructions = fn.instructions;
    const values = instructions.filter(
      (value) =>
        !(value.opcode === Opcode.Alloca && value.parent === fn.entryBlock) &&
        isUsedElsewhere(value) &&
        canDemote(value),
    );
    const phis = instructions.filter((value): value is PhiInst => value.opcode === Opcode.Phi && canDemote(value));
    for (const value of values) demoteValue(value, builder);
    for (const phi of phis) demotePhi(phi, builder);
    context.count('Number of values demoted', values.length);
    context.count('Number of phis demoted', phis.length);
    return invokes.length + values.length + phis.length > 0;
  },
);
