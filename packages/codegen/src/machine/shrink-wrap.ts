/**
 * Lets the quick ways out of a function skip its prologue and epilogue.
 *
 * After allocation, the blocks near the entry that need no frame and lead to a return are left bare. A small return block
 * that they share with the rest is copied. Callee-saved registers that they use, typically to keep arguments for later,
 * are renamed to caller-saved ones. Each edge from a bare block into the rest gets the prologue, and moves that undo the
 * renaming.
 */

import { EdgeKind, type MachineBlock, type MachineEdge } from './block.ts';
import { newJumpBlock } from './control-flow.ts';
import type { FrameLayout } from './frame-layout.ts';
import {
  AddressField,
  Base,
  CONSTANT_LOCATION,
  FIRST_SLOT_LOCATION,
  FIRST_VECTOR_REGISTER,
  InstructionFlag,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  NO_REGISTER,
  OperandKind,
  Pseudo,
  RegisterClass,
} from './function.ts';

/** The share of runs that must leave by a bare return. */
const MINIMUM_BARE_SHARE = 0.15;
const MAXIMUM_BARE_BLOCKS = 24;
const MAXIMUM_COPIED_INSTRUCTIONS = 5;
/** Bounds the pushes in all prologues but the first. */
const MAXIMUM_EXTRA_PUSHES = 7;

function isInFrame(fn: MachineFunction, memory: number): boolean {
  const base = fn.addresses[fn.operandValue[memory] + AddressField.Base];
  return base >= Base.FrameSlot && base <= Base.DynamicArea;
}

function operandNeedsFrame(fn: MachineFunction, operand: number, layout: FrameLayout): boolean {
  const kind = fn.operandKind[operand];
  const location = fn.operandLocation[operand];
  if (kind === OperandKind.Memory) return isInFrame(fn, operand);
  if (kind === OperandKind.Clobbers) return true;
  if (kind > LAST_REGISTER_KIND) return false;
  if (location === CONSTANT_LOCATION)
    return isInFrame(fn, fn.operandStart[fn.constantDefinition[fn.operandValue[operand]]] + 1);
  if (location >= FIRST_SLOT_LOCATION || layout.needsFrame(location)) return true;
  if (location >= FIRST_VECTOR_REGISTER) return false;
  return (
    (kind === OperandKind.FixedUse || kind === OperandKind.FixedDef) && (layout.callerSavedMask & (1 << location)) === 0
  );
}

/** Whether the block can run without a frame, and has at most `limit` instructions. */
function canBeBare(fn: MachineFunction, block: MachineBlock, layout: FrameLayout, limit: number): boolean {
  if (block.label >= 0 || block.successors.some(({ kind }) => kind !== EdgeKind.Normal)) return false;
  let count = 0;
  for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
    const isCall = (fn.flags[instruction] & (InstructionFlag.Call | InstructionFlag.Return)) === InstructionFlag.Call;
    if (isCall || fn.opcode[instruction] === Pseudo.Expand || ++count > limit) return false;
    for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
      if (operandNeedsFrame(fn, operand, layout)) return false;
    }
  }
  return true;
}

function isReturn(fn: MachineFunction, block: MachineBlock): boolean {
  return (fn.flags[block.last] & InstructionFlag.Return) !== 0;
}

/** The bare blocks in analysis order, the entry first; none if no return can be bare. */
function findBareBlocks(fn: MachineFunction, layout: FrameLayout, copied: Set<MachineBlock>): Set<MachineBlock> {
  const candidates = new Set<MachineBlock>();
  const reached = new Map<MachineBlock, number>();
  const ready = [fn.blocks[0]];
  for (let i = 0; i < ready.length && candidates.size < MAXIMUM_BARE_BLOCKS; i++) {
    if (!canBeBare(fn, ready[i], layout, Infinity)) continue;
    candidates.add(ready[i]);
    for (const { to } of ready[i].successors) {
      reached.set(to, (reached.get(to) ?? 0) + 1);
      if (reached.get(to) === to.predecessors.length) ready.push(to);
    }
  }
  for (const block of reached.keys()) {
    if (candidates.has(block) || !isReturn(fn, block)) continue;
    if (canBeBare(fn, block, layout, MAXIMUM_COPIED_INSTRUCTIONS)) copied.add(block);
  }
  for (const block of [...candidates].reverse()) {
    const leadsToReturn =
      isReturn(fn, block) || block.successors.some(({ to }) => candidates.has(to) || copied.has(to));
    if (!leadsToReturn) candidates.delete(block);
  }
  return candidates;
}

function forEachIntegerOperand(
  fn: MachineFunction,
  blocks: Iterable<MachineBlock>,
  visit: (operand: number, instruction: number, block: MachineBlock) => void,
): void {
  for (const block of blocks) {
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
      for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
        const location = fn.operandLocation[operand];
        if (fn.operandKind[operand] <= LAST_REGISTER_KIND && location >= 0 && location < FIRST_VECTOR_REGISTER) {
          visit(operand, instruction, block);
        }
      }
    }
  }
}

/**
 * A caller-saved stand-in for each callee-saved register of the blocks, or undefined if there are too few. A register
 * that is only ever a copy of an unchanging argument is replaced by that argument's.
 */
function chooseStandIns(
  fn: MachineFunction,
  blocks: readonly MachineBlock[],
  callerSaved: number,
): Map<number, number> | undefined {
  const sources: (number | undefined)[] = [];
  let mentioned = 0;
  let written = 0;
  forEachIntegerOperand(fn, blocks, (operand, instruction) => {
    const register = fn.operandLocation[operand];
    const opcode = fn.opcode[instruction];
    mentioned |= 1 << register;
    if (opcode === Pseudo.LiveIn || (fn.operandKind[operand] <= LAST_USE_KIND && opcode !== Pseudo.Swap)) return;
    sources[register] =
      opcode === Pseudo.Move && (written & (1 << register)) === 0 ? fn.operandLocation[operand + 1] : undefined;
    written |= 1 << register;
  });
  const standIns = new Map<number, number>();
  let free = callerSaved & ~mentioned;
  for (let rest = mentioned & ~callerSaved; rest !== 0; rest &= rest - 1) {
    const register = 31 - Math.clz32(rest & -rest);
    const source = sources[register];
    if (source !== undefined && (callerSaved & ~written & (1 << source)) !== 0) standIns.set(register, source);
    else if (free === 0) return undefined;
    else {
      standIns.set(register, 31 - Math.clz32(free & -free));
      free &= free - 1;
    }
  }
  return standIns;
}

function addBlock(fn: MachineFunction, block: MachineBlock, edges: readonly MachineEdge[]): MachineBlock {
  block.index = fn.blocks.length - 1;
  block.frequency = edges.reduce((sum, edge) => sum + edge.frequency, 0);
  for (const edge of edges) edge.to = block;
  return block;
}

function copyReturn(fn: MachineFunction, original: MachineBlock, edges: readonly MachineEdge[]): MachineBlock {
  const copy = addBlock(fn, fn.newBlock(), edges);
  original.frequency = Math.max(original.frequency - copy.frequency, 0);
  for (let instruction = original.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
    fn.insert(copy, fn.cloneInstruction(instruction), NO_INSTRUCTION);
  }
  return copy;
}

function addPrologue(
  fn: MachineFunction,
  target: MachineBlock,
  edges: readonly MachineEdge[],
  standIns: Map<number, number>,
): void {
  const block = addBlock(fn, newJumpBlock(fn, target), edges);
  fn.insert(block, fn.newInstruction(Pseudo.Prologue, 0), block.last);
  fn.flags[block.first] = InstructionFlag.Unique;
  for (const [register, standIn] of standIns) {
    const move = fn.newInstruction(Pseudo.Move, 0);
    fn.detail[move] = RegisterClass.Int64;
    fn.addOperand(OperandKind.CopyDef, NO_REGISTER, register);
    fn.addOperand(OperandKind.CopyUse, NO_REGISTER, standIn);
    fn.insert(block, move, block.last);
  }
}

/** Clears `hasFrame` on the bare blocks. `flagsLiveIn` is by block index. New blocks go at the end. */
export function shrinkWrap(fn: MachineFunction, layout: FrameLayout, flagsLiveIn: Uint8Array): void {
  const { frame } = fn;
  if (layout.isEmpty || layout.realignment > 0 || (frame.probeInterval > 0 && layout.size > frame.probeInterval))
    return;
  if (!layout.allowsLatePrologue || fn.blocks.length < 3 || !canBeBare(fn, fn.blocks[0], layout, Infinity)) return;
  const copied = new Set<MachineBlock>();
  const bare = findBareBlocks(fn, layout, copied);
  const leaving = new Map<MachineBlock, MachineEdge[]>();
  let bareShare = 0;
  for (const block of bare) {
    if (isReturn(fn, block)) bareShare += block.frequency;
    for (const edge of block.successors) {
      if (bare.has(edge.to)) continue;
      if (flagsLiveIn[edge.to.index] !== 0) return;
      if (copied.has(edge.to)) bareShare += edge.frequency;
      leaving.set(edge.to, [...(leaving.get(edge.to) ?? []), edge]);
    }
  }
  const extraPushes = (leaving.size - copied.size - 1) * layout.saveCount;
  if (bareShare < MINIMUM_BARE_SHARE || extraPushes > MAXIMUM_EXTRA_PUSHES) return;
  const standIns = chooseStandIns(fn, [...bare, ...copied], layout.callerSavedMask);
  if (standIns === undefined) return;
  frame.standIns = standIns;

  for (const [target, edges] of leaving) {
    if (copied.has(target)) bare.add(copyReturn(fn, target, edges));
    else addPrologue(fn, target, edges, standIns);
  }
  for (const block of bare) block.hasFrame = false;
  forEachIntegerOperand(fn, bare, (operand, instruction, block) => {
    const { operandLocation } = fn;
    operandLocation[operand] = standIns.get(operandLocation[operand]) ?? operandLocation[operand];
    const isMoveSource = fn.opcode[instruction] === Pseudo.Move && fn.operandKind[operand] === OperandKind.CopyUse;
    if (isMoveSource && operandLocation[operand] === operandLocation[operand - 1]) fn.remove(block, instruction);
  });
}
