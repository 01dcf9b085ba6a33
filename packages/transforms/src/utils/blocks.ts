// Splitting and merging blocks and edges. Phis are kept right; no analysis is.

import {
  BasicBlock,
  createBr,
  createPhi,
  edgeSource,
  type Instruction,
  type LandingPadInst,
  Opcode,
  type PhiInst,
  poison,
  type Use,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { isLocal } from './scoped-table.ts';

/** Replaces each phi of a block that has one predecessor by its operand. */
export function foldSingleEntryPhis(block: BasicBlock): void {
  for (let phi = block.first; phi?.opcode === Opcode.Phi; phi = block.first) {
    const value = phi.operand(0);
    phi.replaceAndErase(value === phi ? poison(phi.type) : value);
  }
}

export function hasPhis(block: BasicBlock): boolean {
  return block.first!.opcode === Opcode.Phi;
}

export function isAddressTaken(block: BasicBlock): boolean {
  return (block.address?.firstUse ?? null) !== null;
}

/** How many edges lead to the block, counting no further than `limit`. */
export function countPredecessors(block: BasicBlock, limit: number): number {
  let count = 0;
  for (let use = block.firstUse; use !== null && count < limit; use = use.next) if (edgeSource(use) !== null) count++;
  return count;
}

/** Each predecessor once. */
export function distinctPredecessors(block: BasicBlock): BasicBlock[] {
  const blocks = block.predecessors;
  return blocks.length < 2 || (blocks.length === 2 && blocks[0] !== blocks[1]) ? blocks : [...new Set(blocks)];
}

/** Renames `old` in the phis of all the successors of `block`, which has taken over its terminator. */
function renameInSuccessors(block: BasicBlock, old: BasicBlock): void {
  const terminator = block.last!;
  const count = terminator.successorCount;
  if (count > 4) for (const successor of new Set(terminator.successors)) successor.replacePredecessor(old, block);
  else for (let index = 0; index < count; index++) terminator.successor(index).replacePredecessor(old, block);
}

/** Appends a block to its only predecessor, if that has no other successor. */
export function mergeIntoPredecessor(block: BasicBlock): boolean {
  const predecessor = block.singlePredecessor;
  if (predecessor === null || predecessor === block || isAddressTaken(block)) return false;
  const branch = predecessor.last!;
  if (branch.opcode !== Opcode.Br || branch.isConditional) return false;
  foldSingleEntryPhis(block);
  branch.eraseFromParent();
  predecessor.splice(block.first);
  renameInSuccessors(predecessor, block);
  if (predecessor.name === '') predecessor.name = block.name;
  block.eraseFromParent();
  return true;
}

/** Whether the edges of a block's terminator can be led to another block. */
export function canRedirectEdges(from: BasicBlock): boolean {
  const opcode = from.last!.opcode;
  return opcode === Opcode.Br || opcode === Opcode.Switch || opcode === Opcode.Invoke;
}

export function derivedName(value: { readonly name: string }, suffix: string): string {
  return value.name === '' ? '' : value.name + suffix;
}

/** Leads the edges from `predecessors` through a new, empty block. */
function interposeBlock(block: BasicBlock, predecessors: readonly BasicBlock[], suffix: string): BasicBlock {
  const middle = block.parent!.insertBlock(new BasicBlock(block.type.context, derivedName(block, suffix)), block);
  const moved = predecessors.length > 4 ? new Set(predecessors) : null;
  const isMoved = (source: BasicBlock): boolean => (moved === null ? predecessors.includes(source) : moved.has(source));
  if (predecessors.length === 1 && predecessors[0].last!.opcode !== Opcode.Switch)
    predecessors[0].last!.replaceUsesOfWith(block, middle);
  else {
    for (let use = block.firstUse, next = use; use !== null; use = next) {
      next = use.next;
      const source = edgeSource(use);
      if (source !== null && isMoved(source)) use.user.setOperand(use.index, middle);
    }
  }
  for (let phi = block.first; phi?.opcode === Opcode.Phi; phi = phi.next) {
    const values: Value[] = [];
    const sources: BasicBlock[] = [];
    for (let index = phi.operandCount - 1; index >= 0; index--) {
      if (!isMoved(phi.incomingBlocks[index])) continue;
      values.push(phi.operand(index));
      sources.push(phi.incomingBlocks[index]);
      phi.removeIncoming(index);
    }
    let value = values[0] ?? poison(phi.type);
    if (values.some((other) => other !== values[0])) {
      value = middle.append(createPhi(phi.type, values.reverse(), sources.reverse()));
      value.name = derivedName(phi, suffix);
      value.flags = phi.flags;
    }
    phi.addIncoming(value, middle);
  }
  middle.append(createBr(block)).debugLocation = block.firstNonPhi!.debugLocation;
  return middle;
}

/** Only a landing pad may follow an unwind edge, so both groups of predecessors get a copy of it. */
function splitLandingPad(
  block: BasicBlock,
  pad: LandingPadInst,
  predecessors: readonly BasicBlock[],
  suffix: string,
): BasicBlock {
  const chosen = new Set(predecessors);
  const groups = [predecessors, block.predecessors.filter((source) => !chosen.has(source))].filter(
    (group) => group.length > 0,
  );
  const middles = groups.map((group, index) => interposeBlock(block, group, index === 0 ? suffix : '.split-lp'));
  const copies = middles.map((middle) => pad.clone().insertBefore(middle.last!));
  pad.replaceAndErase(
    copies.length === 1 || !pad.hasUses ? copies[0] : createPhi(pad.type, copies, middles.slice()).insertBefore(pad),
  );
  return middles[0];
}

/** Leads all edges from `predecessors` to `block` through a new block, and returns that; null if it cannot be done. */
export function splitPredecessors(
  block: BasicBlock,
  predecessors: readonly BasicBlock[],
  suffix: string,
): BasicBlock | null {
  if (!predecessors.every(canRedirectEdges)) return null;
  const first = block.firstNonPhi!;
  if (first.opcode === Opcode.LandingPad) return splitLandingPad(block, first, predecessors, suffix);
  return first.isEHPad ? null : interposeBlock(block, predecessors, suffix);
}

/** Puts a new block on all the edges from `from` to `to`; null if it cannot be done. */
export function splitEdge(from: BasicBlock, to: BasicBlock): BasicBlock | null {
  const middle = splitPredecessors(to, [from], '.edge');
  if (middle !== null) from.parent!.insertBlock(middle, from.next);
  return middle;
}

/** Gives the phis of `block` an entry for a new edge from `added`, like that from `model`. */
export function addPredecessorLike(block: BasicBlock, added: BasicBlock, model: BasicBlock): void {
  let index = 0;
  for (let phi = block.first; phi?.opcode === Opcode.Phi; phi = phi.next) {
    if (phi.incomingBlocks[index] !== model) index = phi.incomingBlocks.indexOf(model);
    phi.addIncoming(phi.operand(index), added);
  }
}

/** Whether the phis of `block` get the same values from two of its predecessors. */
export function phisAgree(block: BasicBlock, first: BasicBlock, second: BasicBlock): boolean {
  for (let phi = block.first; phi?.opcode === Opcode.Phi; phi = phi.next) {
    if (phi.incomingValueFor(first) !== phi.incomingValueFor(second)) return false;
  }
  return true;
}

/** What `value` is on the edge from `predecessor` to `block`: the operand, if it is one of the block's phis. */
export function valueOnEdge(value: Value, predecessor: BasicBlock, block: BasicBlock): Value {
  return value.opcode === Opcode.Phi && value.parent === block ? value.incomingValueFor(predecessor)! : value;
}

/** The block in which a use reads its value: for a phi, the incoming block. */
export function blockOfUse(use: Use): BasicBlock {
  const user = use.user as Instruction;
  return user.opcode === Opcode.Phi ? user.incomingBlocks[use.index] : user.parent!;
}

/** Replaces each phi of a block that repeats an earlier one. */
export function mergeDuplicatePhis(block: BasicBlock): boolean {
  if (block.first!.next?.opcode !== Opcode.Phi) return false;
  const byHash = new Map<number, PhiInst>();
  let changed = false;
  for (let phi = block.first, next = phi; phi?.opcode === Opcode.Phi; phi = next) {
    next = phi.next;
    let hash = phi.type.id;
    for (let index = 0; index < phi.operandCount; index++) {
      const value = phi.operand(index);
      // The ids of constants depend on the debug info, which must not change what is found.
      const key =
        value === phi
          ? -1
          : isLocal(value)
            ? value.id
            : value.kind === ValueKind.ConstantInt
              ? value.number * 7919
              : value.kind;
      hash = (hash + Math.imul(key + 0x3779, 2 * phi.incomingBlocks[index].id + 0x10001)) & 0x3fffffff;
    }
    const earlier = byHash.get(hash);
    if (earlier === undefined || !isSamePhi(earlier, phi)) byHash.set(hash, phi);
    else {
      earlier.flags &= phi.flags;
      phi.replaceAndErase(earlier);
      changed = true;
    }
  }
  return changed;
}

function isSamePhi(a: PhiInst, b: PhiInst): boolean {
  if (a.type !== b.type) return false;
  for (let index = 0; index < a.operandCount; index++) {
    const source = a.incomingBlocks[index];
    const first = a.operand(index);
    const second = b.incomingBlocks[index] === source ? b.operand(index) : b.incomingValueFor(source);
    if (first !== second && !(first === a && second === b)) return false;
  }
  return true;
}
