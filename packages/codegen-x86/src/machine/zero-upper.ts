import {
  FIRST_VIRTUAL_REGISTER,
  InstructionFlag,
  LAST_REGISTER_KIND,
  type MachineBlock,
  type MachineFunction,
  NO_INSTRUCTION,
  Pseudo,
  RegisterClass,
} from '@tsllvm/codegen';
import { FORMS, FormFlag, form } from '../mc/index.ts';

function namesWideRegister(fn: MachineFunction, instruction: number): boolean {
  for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
    const register = fn.operandValue[operand];
    if (fn.operandKind[operand] > LAST_REGISTER_KIND || register < FIRST_VIRTUAL_REGISTER) continue;
    if (fn.registerClass[register] === RegisterClass.Vector256) return true;
  }
  return false;
}

/** Returns whether the upper halves may be in use at the end of the block. */
function walk(fn: MachineFunction, block: MachineBlock, isDirtyOnEntry: boolean, inserts: boolean): boolean {
  let isDirty = isDirtyOnEntry;
  for (let instruction = block.first; instruction !== NO_INSTRUCTION; instruction = fn.next[instruction]) {
    const opcode = fn.opcode[instruction];
    if (opcode >= 0 && (fn.flags[instruction] & (InstructionFlag.Call | InstructionFlag.Return)) !== 0) {
      const passesWide = namesWideRegister(fn, instruction);
      if (inserts && isDirty && !passesWide) {
        fn.insert(block, fn.newInstruction(form('vzeroupper'), fn.debugLocation[instruction]), instruction);
      }
      isDirty = passesWide;
    } else if (opcode >= 0) isDirty ||= (FORMS[opcode].flags & FormFlag.VexL) !== 0;
    else if (opcode === Pseudo.Move) isDirty ||= fn.detail[instruction] === RegisterClass.Vector256;
    else isDirty ||= namesWideRegister(fn, instruction);
  }
  return isDirty;
}

/** Clears the upper halves of the YMM registers before control passes to code that may use SSE, which they would slow. */
export function insertZeroUpper(fn: MachineFunction): void {
  const isDirtyOnEntry = new Uint8Array(fn.blocks.length);
  const pending = fn.blocks.slice();
  while (pending.length > 0) {
    const block = pending.pop()!;
    if (!walk(fn, block, isDirtyOnEntry[block.index] !== 0, false)) continue;
    for (const { to } of block.successors) {
      if (isDirtyOnEntry[to.index] !== 0) continue;
      isDirtyOnEntry[to.index] = 1;
      pending.push(to);
    }
  }
  for (const block of fn.blocks) walk(fn, block, isDirtyOnEntry[block.index] !== 0, true);
}
