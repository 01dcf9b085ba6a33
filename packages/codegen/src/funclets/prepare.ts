// Microsoft's run time enters a funclet as a function, and goes on after a catch by a jump. Either way only the frame is
// as the thrower's caller left it. So whatever lives across those edges moves to the stack, and each place where control
// arrives becomes a further entry of the function, with nothing in registers.

import {
  BasicBlock,
  type CatchSwitchInst,
  createAlloca,
  createBr,
  createLoad,
  createStore,
  type Instruction,
  Intrinsic,
  type IRFunction,
  Opcode,
  type PhiInst,
  reversePostOrder,
  TailCallKind,
  TypeKind,
  type Use,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { emptyBlock } from '../legalize/legalize.ts';
import { unsupported } from '../select/unsupported.ts';

export function isFuncletPad({ opcode }: Instruction): boolean {
  return opcode === Opcode.CatchPad || opcode === Opcode.CleanupPad;
}

/** The blocks at which the run time enters the function: its funclets, and what follows each catch. */
export function sideEntries(fn: IRFunction): BasicBlock[] {
  if (fn.personality === null) return [];
  return fn.blocks.flatMap((block) => [
    ...(isFuncletPad(block.firstNonPhi!) ? [block] : []),
    ...(block.last!.opcode === Opcode.CatchRet ? [block.last!.successor(0)] : []),
  ]);
}

function reachableFrom(roots: readonly BasicBlock[], goesOn: (block: BasicBlock) => boolean): Set<BasicBlock> {
  const reached = new Set(roots);
  for (const block of reached) if (goesOn(block)) for (const successor of block.successors) reached.add(successor);
  return reached;
}

/** Puts a block on the terminator's first edge. */
function splitEdge(terminator: Instruction): BasicBlock {
  const [from, to] = [terminator.parent!, terminator.successor(0)];
  const block = from.parent!.insertBlock(new BasicBlock(terminator.context), to);
  block.append(createBr(to)).debugLocation = terminator.debugLocation;
  to.replacePredecessor(from, block);
  terminator.setSuccessor(0, block);
  return block;
}

/** The instruction before which an operand must be at hand. */
function placeOfUse(user: Instruction, index: number): Instruction {
  return user.opcode === Opcode.Phi ? user.incomingBlocks[index].last! : user;
}

function blockOfUse({ user, index }: Use): BasicBlock {
  return placeOfUse(user as Instruction, index).parent!;
}

class Demotion {
  constructor(private readonly fn: IRFunction) {}

  private newSlot({ type }: Value): Instruction {
    const alignment = this.fn.parent!.dataLayout.abiAlignment(type);
    return createAlloca(type, Math.min(alignment, 16)).insertBefore(this.fn.entryBlock.first!);
  }

  private load(slot: Value, user: Instruction, index: number): void {
    user.setOperand(index, createLoad(user.operand(index).type, slot, 1).insertBefore(placeOfUse(user, index)));
  }

  /** A catchswitch has no room for code, so there the store moves up to the blocks that lead to it. */
  private storeIncoming(phi: PhiInst, slot: Value): void {
    const pending = phi.incomingBlocks.map((block, index): [Value, BasicBlock] => [phi.operand(index), block]);
    for (const [value, block] of pending) {
      if (block.last!.opcode !== Opcode.CatchSwitch) createStore(value, slot, 1).insertBefore(block.last!);
      else if (value.opcode === Opcode.Phi && value.parent === block)
        for (const [index, from] of value.incomingBlocks.entries()) pending.push([value.operand(index), from]);
      else for (const from of block.predecessors) pending.push([value, from]);
    }
  }

  demotePhis(phis: readonly PhiInst[]): void {
    const slots = phis.map((phi) => this.newSlot(phi));
    for (const [index, phi] of phis.entries()) this.storeIncoming(phi, slots[index]);
    for (const phi of phis) phi.dropAllReferences();
    for (const [position, phi] of phis.entries()) {
      const pad = phi.parent!.firstNonPhi!;
      if (pad.opcode === Opcode.CatchSwitch) {
        const slot = this.lastingSlot(phi, pad, slots[position]);
        for (const { user, index } of phi.uses) this.load(slot, user as Instruction, index);
      } else phi.replaceAllUsesWith(createLoad(phi.type, slots[position], 1).insertBefore(pad.next!));
      phi.eraseFromParent();
    }
  }

  /** A retry in a loop may fill the slot again while the phi's last value is still wanted. Then the handlers copy it. */
  private lastingSlot(phi: PhiInst, pad: CatchSwitchInst, slot: Instruction): Instruction {
    const live = new Set(phi.uses.map(blockOfUse));
    for (const block of live) for (const from of block.predecessors) if (from !== pad.parent) live.add(from);
    if (!slot.uses.some((use) => live.has(blockOfUse(use)))) return slot;
    if (live.has(pad.unwindDestination!))
      throw unsupported('a phi that lives both round a loop to its catchswitch and past it', this.fn, phi);
    const copy = this.newSlot(phi);
    for (const { firstInsertionPoint: first } of pad.handlers)
      createStore(createLoad(phi.type, slot, 1).insertBefore(first!), copy, 1).insertBefore(first!);
    return copy;
  }

  /** `exposed` has the blocks that can be reached from `entries`. */
  demoteIfLive(value: Value, entries: ReadonlySet<BasicBlock>, exposed: ReadonlySet<BasicBlock>): void {
    const home = value.kind === ValueKind.Instruction ? value.parent : null;
    const uses = value.uses.filter((use) => exposed.has(blockOfUse(use)) && blockOfUse(use) !== home);
    const live = new Set(uses.map(blockOfUse));
    let isLiveAtEntry = false;
    for (const block of live) {
      isLiveAtEntry = entries.has(block);
      if (isLiveAtEntry) break;
      for (const from of block.predecessors) if (from !== home && exposed.has(from)) live.add(from);
    }
    if (!isLiveAtEntry) return;
    const slot = this.newSlot(value);
    const places = uses.map(({ user, index }) => [user as Instruction, index] as const);
    createStore(value, slot, 1).insertBefore(value.kind === ValueKind.Instruction ? firstAfter(value) : slot.next!);
    for (const [user, index] of places) this.load(slot, user, index);
  }
}

function firstAfter(instruction: Instruction): Instruction {
  if (instruction.next === null) return instruction.successor(0).firstInsertionPoint!;
  return instruction.opcode === Opcode.Phi ? instruction.parent!.firstInsertionPoint! : instruction.next;
}

function checkFunclets(fn: IRFunction, pads: readonly BasicBlock[]): void {
  for (const block of reachableFrom(pads, ({ last }) => last!.opcode !== Opcode.CatchRet)) {
    for (const each of block.instructions) {
      if (each.opcode === Opcode.Alloca || (each.opcode === Opcode.Call && each.intrinsic === Intrinsic.Stackrestore))
        throw unsupported('stack allocation within a funclet', fn, each);
    }
  }
}

export function prepareFunclets(fn: IRFunction): void {
  if (sideEntries(fn).length === 0) return;
  const reachable = new Set(reversePostOrder(fn));
  for (const block of fn.blocks) if (!reachable.has(block)) emptyBlock(block);
  checkFunclets(
    fn,
    fn.blocks.filter((block) => isFuncletPad(block.firstNonPhi!)),
  );
  const phis: PhiInst[] = [];
  for (const each of fn.instructions) {
    if (each.opcode === Opcode.CatchRet || (each.opcode === Opcode.Invoke && each.hasUses)) splitEdge(each);
    else if (each.opcode === Opcode.Phi && each.parent!.isEHPad) phis.push(each);
    if (each.opcode !== Opcode.Call) continue;
    if (each.tailCallKind === TailCallKind.MustTail)
      throw unsupported('musttail in a function with funclets', fn, each);
    each.tailCallKind = TailCallKind.None;
    // Slots would be shared by what seems dead, where the further entries hide that it is not.
    if (each.intrinsic === Intrinsic.LifetimeStart || each.intrinsic === Intrinsic.LifetimeEnd) each.eraseFromParent();
  }
  const demotion = new Demotion(fn);
  demotion.demotePhis(phis);
  const entries = sideEntries(fn);
  const [entrySet, exposed] = [new Set(entries), reachableFrom(entries, () => true)];
  for (const value of [...fn.arguments, ...fn.instructions]) {
    if (value.type.kind !== TypeKind.Token && !(value.opcode === Opcode.Alloca && value.isStatic))
      demotion.demoteIfLive(value, entrySet, exposed);
  }
}
