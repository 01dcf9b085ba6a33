/**
 * A block that only sets a register or two for a phi costs a jump. Where the registers are dead on the branch's other
 * side, the moves go in front of the branch, and the block is left empty.
 */
import type { MachineBlock } from '../machine/block.ts';
import {
  FIRST_SLOT_LOCATION,
  InstructionFlag,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  OperandKind,
  Pseudo,
} from '../machine/function.ts';
import type { MachineTarget } from '../machine/target.ts';
import type { Assignment } from './assignment.ts';

const MAXIMUM_MOVES = 2;
/** For each move, how likely the edge must be, unless the branch is rarely reached at all. */
const PROBABILITY_PER_MOVE = 0.18;
const RARE = 0.02;

/** How many moves the block has, if it has only cheap ones, to allocatable registers that are free at `position`; else 0. */
function countHoistable(
  fn: MachineFunction,
  block: MachineBlock,
  { busy, allocatable }: Assignment,
  position: number,
): number {
  if (block.predecessors.length > 1 || block.successors.length !== 1 || fn.opcode[block.last] !== Pseudo.Jump) return 0;
  let count = 0;
  for (let instruction = block.first; instruction !== block.last; instruction = fn.next[instruction]) {
    if (fn.opcode[instruction] === Pseudo.Copy) continue;
    const first = fn.operandStart[instruction];
    const isCheap =
      fn.opcode[instruction] === Pseudo.Move
        ? fn.operandLocation[first + 1] < FIRST_SLOT_LOCATION
        : (fn.flags[instruction] & InstructionFlag.Rematerialized) !== 0;
    const register = fn.operandLocation[first];
    if (!isCheap || register >= FIRST_SLOT_LOCATION || ++count > MAXIMUM_MOVES) return 0;
    if ((allocatable[register >> 5] & (1 << register)) === 0 || busy.first(register, position, position + 1) >= 0)
      return 0;
  }
  return count;
}

/** Whether the move may go in front of the instruction. */
function commutesWith(fn: MachineFunction, move: number, instruction: number): boolean {
  const to = fn.operandLocation[fn.operandStart[move]];
  const from = fn.opcode[move] === Pseudo.Move ? fn.operandLocation[fn.operandStart[move] + 1] : to;
  for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
    const kind = fn.operandKind[operand];
    const location = fn.operandLocation[operand];
    if (kind === OperandKind.Clobbers) return false;
    if (kind <= LAST_REGISTER_KIND && (location === to || (location === from && kind > LAST_USE_KIND))) return false;
  }
  return true;
}

function hoist(fn: MachineFunction, target: MachineTarget, from: MachineBlock, to: MachineBlock): void {
  // In front of the comparison, a move leaves it next to the branch, and may change the flags.
  let before = fn.previous[to.last];
  while (before !== NO_INSTRUCTION && fn.opcode[before] === Pseudo.Copy) before = fn.previous[before];
  if (before === NO_INSTRUCTION || !target.writesFlags(fn.opcode[before])) before = to.last;
  for (let move = from.first; move !== from.last; ) {
    const next = fn.next[move];
    if (fn.opcode[move] !== Pseudo.Copy) {
      if (!commutesWith(fn, move, before)) before = to.last;
      fn.remove(from, move);
      fn.insert(to, move, before);
    }
    move = next;
  }
}

/** `blockStart` holds the position of each block. */
export function hoistEdgeMoves(
  fn: MachineFunction,
  target: MachineTarget,
  assignment: Assignment,
  blockStart: Int32Array,
): void {
  for (let index = 0; index < fn.blocks.length; index++) {
    const block = fn.blocks[index];
    if (fn.opcode[block.last] !== Pseudo.Branch) continue;
    const likelier = block.successors[1].probability > block.successors[0].probability ? 1 : 0;
    for (let turn = 0; turn < 2; turn++) {
      const { to, probability } = block.successors[likelier ^ turn];
      const count = countHoistable(fn, to, assignment, blockStart[block.successors[likelier ^ turn ^ 1].to.index]);
      if (count === 0 || (probability < count * PROBABILITY_PER_MOVE && block.frequency > RARE)) continue;
      hoist(fn, target, to, block);
      break;
    }
  }
}
