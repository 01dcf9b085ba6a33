// Makes one instruction of a comparison with zero, or a test of one bit, and the branch that reads it.

import {
  InstructionFlag,
  type MachineEdge,
  type MachineFunction,
  NO_INSTRUCTION,
  OperandKind,
  Pseudo,
  writes,
} from '@tsllvm/codegen';
import { countTrailingZeros, isPowerOfTwo } from '@tsllvm/ir-core';
import { FORMS, type Form, form } from '../mc/forms.ts';
import { decodeLogicalImmediate } from '../mc/immediates.ts';
import { Condition } from '../mc/registers.ts';
import { AARCH64_TARGET, Note } from './target.ts';

/** How far `b.cond` and `cbz` reach, and `tbz`. */
export const CONDITIONAL_REACH: number = 1 << 20;
const TEST_REACH = 1 << 15;
/** How many instructions may lie between the two. */
const REACH = 6;

/** A fused condition has these bits, its register from bit 2 and its bit number from bit 7. Bit 0 is for "not zero". */
enum Fused {
  Wide = 2,
  TestsBit = 1 << 13,
  Mark = 1 << 14,
}

export function isFusedCondition(condition: number): boolean {
  return condition >= Fused.Mark;
}

export function fusedBranch(condition: number): [Form, number[]] {
  const [register, bit] = [(condition >> 2) & 31, (condition >> 7) & 63];
  if (condition & Fused.TestsBit)
    return [form(condition & 1 ? 'tbnz' : 'tbz', '$, bit$, branch14', bit + 1), [register, bit]];
  return [form(condition & 1 ? 'cbnz' : 'cbz', '$, branch19', condition & Fused.Wide ? 64 : 32), [register]];
}

/**
 * Notes the comparisons whose flags only a branch reads. Takes blocks in analysis order, and returns by index whether
 * the flags are live at each one's start. They are never live around a loop, so one backward sweep is enough.
 */
export function markLoneComparisons(fn: MachineFunction): Uint8Array {
  const { blocks, opcode, previous } = fn;
  const liveIn = new Uint8Array(blocks.length);
  for (let index = blocks.length - 1; index >= 0; index--) {
    const block = blocks[index];
    let isLive = block.successors.some(({ to }) => liveIn[to.index] !== 0);
    let isLone = !isLive && opcode[block.last] === Pseudo.Branch;
    for (let instruction = block.last; instruction !== NO_INSTRUCTION; instruction = previous[instruction]) {
      if (AARCH64_TARGET.writesFlags(opcode[instruction])) {
        if (isLone && AARCH64_TARGET.isComparison(opcode[instruction])) fn.detail[instruction] = Note.ReadOnce;
        isLive = isLone = false;
      }
      if (!AARCH64_TARGET.readsFlags(opcode[instruction])) continue;
      isLive = true;
      if (instruction !== block.last) isLone = false;
    }
    liveIn[index] = Number(isLive);
  }
  return liveIn;
}

/** The most bytes that each kind of instruction can become. */
enum Bound {
  Plain = 4,
  /** With an address or a constant that takes several instructions. */
  Expanded = 20,
  /** A prologue or epilogue, or a jump in whose place a small block with an epilogue may be repeated. */
  Frame = 120,
}

function boundOf(fn: MachineFunction, instruction: number): number {
  const opcode = fn.opcode[instruction];
  const first = fn.operandStart[instruction];
  if (opcode === Pseudo.Expand)
    return (fn.attachments[fn.detail[instruction]] as { bound?: number }).bound ?? Bound.Frame;
  if (
    opcode === Pseudo.Prologue ||
    opcode === Pseudo.Jump ||
    fn.flags[instruction] & (InstructionFlag.Return | InstructionFlag.Pops)
  )
    return Bound.Frame;
  return opcode >= 0 && fn.operandKind[first + 1] !== OperandKind.Memory ? Bound.Plain : Bound.Expanded;
}

/** By block index, positions whose differences are no less than the real distances. The last is the function's end. */
export function boundPositions(fn: MachineFunction): Float64Array {
  const positions = new Float64Array(fn.blocks.length + 1);
  for (const [index, block] of fn.blocks.entries()) {
    // Its padding, and a mark for indirect branches.
    let size = block.alignment + Bound.Plain;
    for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction])
      size += boundOf(fn, instruction);
    positions[index + 1] = positions[index] + size;
  }
  return positions;
}

/** The fused condition, without its register, for a comparison and the condition that reads it; or 0. */
function fusedCondition(fn: MachineFunction, comparison: number, condition: Condition): number {
  const { mnemonic, shape } = FORMS[fn.opcode[comparison]];
  const size = shape[0] === 'x' ? 64 : 32;
  const constant = fn.operandValue[fn.operandStart[comparison] + 1];
  const isEquality = condition <= Condition.NE;
  if (mnemonic === 'cmp' && shape.endsWith('arithmetic') && constant === 0) {
    if (isEquality) return Fused.Mark | (size === 64 ? Fused.Wide : 0) | condition;
    return (condition & ~1) === Condition.GE ? Fused.Mark | Fused.TestsBit | ((size - 1) << 7) | (condition & 1) : 0;
  }
  const mask =
    mnemonic === 'tst' && shape.includes('logical') && isEquality ? decodeLogicalImmediate(constant, size)! : 0n;
  return isPowerOfTwo(mask) ? Fused.Mark | Fused.TestsBit | (countTrailingZeros(64, mask) << 7) | condition : 0;
}

export function fuseBranches(fn: MachineFunction, positions: Float64Array): void {
  const { opcode, previous } = fn;
  for (const block of fn.blocks) {
    if (opcode[block.last] !== Pseudo.Branch) continue;
    let comparison = previous[block.last];
    for (
      let reach = REACH;
      reach > 0 && comparison !== NO_INSTRUCTION && !AARCH64_TARGET.writesFlags(opcode[comparison]);
      reach--
    )
      comparison = previous[comparison];
    if (comparison === NO_INSTRUCTION || opcode[comparison] < 0 || fn.detail[comparison] !== Note.ReadOnce) continue;
    const fused = fusedCondition(fn, comparison, fn.detail[block.last]);
    const register = fn.operandLocation[fn.operandStart[comparison]];
    let isSound = fused !== 0 && register >= 0;
    for (let between = fn.next[comparison]; between !== block.last; between = fn.next[between])
      isSound &&= !writes(fn, between, register);
    const isFar = ({ to }: MachineEdge): boolean =>
      Math.max(positions[to.index] - positions[block.index], positions[block.index + 1] - positions[to.index]) >=
      TEST_REACH;
    if (!isSound || (fused & Fused.TestsBit && block.successors.some(isFar))) continue;
    fn.detail[block.last] = fused | (register << 2);
    fn.remove(block, comparison);
  }
}
