// How far a fact spreads from some instructions before others stop it. Each walk costs only the blocks that it covers.

import { type BasicBlock, type Instruction, Opcode, type Use, type Value, ValueKind } from '@tsllvm/ir-core';

type EdgeFilter = (from: BasicBlock, to: BasicBlock) => boolean;

function byBlock(instructions: readonly Instruction[]): Map<BasicBlock, Instruction[]> {
  const groups = new Map<BasicBlock, Instruction[]>();
  for (const each of instructions) if (!groups.get(each.parent!)?.push(each)) groups.set(each.parent!, [each]);
  return groups;
}

/** The blocks whose start can be reached from one of `starts` without passing one of `stops`. */
export function blocksAfter(starts: readonly Instruction[], stops: readonly Instruction[] = []): Set<BasicBlock> {
  const stopsIn = byBlock(stops);
  const reached = new Set<BasicBlock>();
  const leave = (block: BasicBlock): void => {
    for (const successor of block.successors) reached.add(successor);
  };
  for (const start of starts)
    if (!stopsIn.get(start.parent!)?.some((stop) => start.comesBefore(stop))) leave(start.parent!);
  for (const block of reached) if (!stopsIn.has(block)) leave(block);
  return reached;
}

/** The blocks from whose start one of `ends` can be reached without passing one of `stops`. */
export function blocksBefore(
  ends: readonly Instruction[],
  stops: readonly Instruction[] = [],
  isTaken: EdgeFilter = () => true,
): Set<BasicBlock> {
  const stopsIn = byBlock(stops);
  const reached = new Set<BasicBlock>();
  for (const end of ends)
    if (!stopsIn.get(end.parent!)?.some((stop) => !end.comesBefore(stop))) reached.add(end.parent!);
  for (const block of reached) {
    for (const source of block.predecessors) if (!stopsIn.has(source) && isTaken(source, block)) reached.add(source);
  }
  return reached;
}

/** The instruction before which a use reads its value: for a phi, the end of the incoming block. */
export function pointOfUse(use: Use): Instruction {
  const user = use.user as Instruction;
  return user.opcode === Opcode.Phi ? user.incomingBlocks[use.index].last! : user;
}

/** The blocks at whose start an argument or an instruction is live. For an argument, the entry is among them. */
export function liveInBlocks(value: Value, isTaken?: EdgeFilter): Set<BasicBlock> {
  return blocksBefore(value.uses.map(pointOfUse), value.kind === ValueKind.Instruction ? [value] : [], isTaken);
}

/** Gives each use that `isChosen` its own copy of an instruction, made just ahead of it. Returns whether there was one. */
export function recomputeAtUses(instruction: Instruction, isChosen: (point: Instruction) => boolean): boolean {
  const copies = new Map<Instruction, Instruction>();
  for (const use of instruction.uses) {
    const point = pointOfUse(use);
    if (point.isEHPad || !isChosen(point)) continue;
    if (!copies.has(point)) copies.set(point, instruction.clone().insertBefore(point));
    copies.get(point)!.name = instruction.name;
    use.user.setOperand(use.index, copies.get(point)!);
  }
  return copies.size > 0;
}
