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
import type { PositionSets } from './occupancy.ts';

const MAXIMUM_MOVES = 2;
/** For each move, how likely the edge must be, unless the branch is rarely reached at all. */
const PROBABILITY_PER_MOVE = 0.18;
const RARE = 0.02;

/** The block's instructions, if all are cheap moves to registers that are free at `position`; else undefined. */
function hoistableMoves(
  fn: MachineFunction,
  block: MachineBlock,
  busy: PositionSets,
  position: number,
): number[] | undefined {
  const moves: number[] = [];
  for (let instruction = block.first; instruction !== block.last; instruction = fn.next[instruction]) {
    if (fn.opcode[instruction] === Pseudo.Copy) continue;
    const first = fn.operandStart[instruction];
    const isCheap =
      fn.opcode[instruction] === Pseudo.Move
        ? fn.operandLocation[first + 1] < FIRST_SLOT_LOCATION
        : (fn.flags[instruction] & InstructionFlag.Rematerialized) !== 0;
    const register = fn.operandLocation[first];
    if (!isCheap || register >= FIRST_SLOT_LOCATION || moves.push(instruction) > MAXIMUM_MOVES) return undefined;
    if (busy.first(register, position, position + 1) >= 0) return undefined;
  }
  return moves.length > 0 ? moves : undefined;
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

/** `allocatable` is by bank, and `blockStart` by block index. */
export function hoistEdgeMoves(
  fn: MachineFunction,
  target: MachineTarget,
  busy: PositionSets,
  allocatable: Int32Array,
  blockStart: Int32Array,
): void {
  for (let index = 0; index < fn.blocks.length; index++) {
    const block = fn.blocks[index];
    if (fn.opcode[block.last] !== Pseudo.Branch) continue;
    const likelier = block.successors[1].probability > block.successors[0].probability ? 1 : 0;
    for (let turn = 0; turn < 2; turn++) {
      const { to, probability } = block.successors[likelier ^ turn];
      if (
        to.predecessors.length > 1 ||
        to.successors.length !== 1 ||
        fn.opcode[to.last] !== Pseudo.Jump ||
        to.label >= 0
      )
        continue;
      const moves = hoistableMoves(fn, to, busy, blockStart[block.successors[likelier ^ turn ^ 1].to.index]);
      if (moves === undefined || (probability < moves.length * PROBABILITY_PER_MOVE && block.frequency > RARE))
        continue;
      const destinations = moves.map((move) => fn.operandLocation[fn.operandStart[move]]);
      if (destinations.some((register) => (allocatable[register >> 5] & (1 << register)) === 0)) continue;
      // In front of the comparison, a move leaves it next to the branch, and may change the flags.
      const comparison = fn.previous[block.last];
      const goesFirst =
        comparison !== NO_INSTRUCTION &&
        target.writesFlags(fn.opcode[comparison]) &&
        moves.every((move) => commutesWith(fn, move, comparison));
      for (const move of moves) {
        fn.remove(to, move);
        fn.insert(block, move, goesFirst ? comparison : block.last);
      }
      break;
    }
  }
}
