import { filled } from './arrays.ts';
import type { MachineLoop } from './block.ts';
import {
  FIRST_VIRTUAL_REGISTER,
  InstructionFlag,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  NO_INSTRUCTION,
  OperandKind,
} from './function.ts';
import type { MachineTarget } from './target.ts';

/** How many times likelier than the preheader a block must be, for its instructions to be worth a register each. */
const MINIMUM_GAIN = 4;
const MAXIMUM_PER_LOOP = 6;

/** Moves invariant instructions that selection made inside innermost loops, such as extensions, to their preheaders. */
export class InvariantHoisting {
  /** By register: the header index of the last loop found to define it. */
  private definingLoop = new Int32Array(1024);

  run(
    fn: MachineFunction,
    target: MachineTarget,
    loops: readonly MachineLoop[],
    hasOneDefinition: (register: number) => boolean,
  ): void {
    this.definingLoop = filled(this.definingLoop, fn.registerCount, 0);
    for (let i = 0; i < loops.length; i++) {
      const { preheader, header, lastIndex, isInnermost } = loops[i];
      if (!isInnermost || preheader === undefined || !this.markDefinitions(fn, loops[i])) continue;
      let budget = MAXIMUM_PER_LOOP;
      for (let index = header.index; index <= lastIndex; index++) {
        const block = fn.blocks[index];
        if (block.frequency < preheader.frequency * MINIMUM_GAIN) continue;
        for (let instruction = block.first, next = 0; instruction !== block.last && budget > 0; instruction = next) {
          next = fn.next[instruction];
          if ((fn.flags[instruction] & InstructionFlag.Pure) === 0 || !this.isInvariant(fn, instruction, header.index))
            continue;
          const result = fn.operandValue[fn.operandStart[instruction]];
          if (!hasOneDefinition(result) || involvesFlags(fn, target, instruction)) continue;
          fn.remove(block, instruction);
          fn.insert(preheader, instruction, preheader.last);
          this.definingLoop[result] = 0;
          budget--;
        }
      }
    }
  }

  /** Returns false for a loop with a call, around which registers are too scarce. */
  private markDefinitions(fn: MachineFunction, { header, lastIndex }: MachineLoop): boolean {
    for (let index = header.index; index <= lastIndex; index++) {
      for (
        let instruction = fn.blocks[index].first;
        instruction !== NO_INSTRUCTION;
        instruction = fn.next[instruction]
      ) {
        if (fn.flags[instruction] & InstructionFlag.Call) return false;
        for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
          const kind = fn.operandKind[operand];
          if (kind > LAST_USE_KIND && kind <= LAST_REGISTER_KIND)
            this.definingLoop[fn.operandValue[operand]] = header.index;
        }
      }
    }
    return true;
  }

  private isInvariant(fn: MachineFunction, instruction: number, loop: number): boolean {
    for (let operand = fn.operandStart[instruction] + 1; operand < fn.operandEnd[instruction]; operand++) {
      const kind = fn.operandKind[operand];
      const register = fn.operandValue[operand];
      if (kind === OperandKind.Clobbers) return false;
      if (kind <= LAST_REGISTER_KIND && (register < FIRST_VIRTUAL_REGISTER || this.definingLoop[register] === loop))
        return false;
    }
    return true;
  }
}

function involvesFlags(fn: MachineFunction, target: MachineTarget, instruction: number): boolean {
  if (target.readsFlags(fn.opcode[instruction])) return true;
  if (!target.writesFlags(fn.opcode[instruction])) return false;
  for (let later = fn.next[instruction]; later !== NO_INSTRUCTION; later = fn.next[later]) {
    if (target.readsFlags(fn.opcode[later])) return true;
    if (target.writesFlags(fn.opcode[later])) break;
  }
  return false;
}
