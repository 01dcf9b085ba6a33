// What executing an instruction may do besides producing its result.

import { Attribute, onlyReadsMemory, onlyWritesMemory } from '../attributes/index.ts';
import type { Instruction, LoadInst, StoreInst } from './instruction-types.ts';
import { AtomicOrdering, Opcode } from './opcodes.ts';

/** Whether an access orders others, and so counts as both a read and a write. */
function isOrdered(access: LoadInst | StoreInst): boolean {
  return !access.isSimple && (access.isVolatile || access.ordering > AtomicOrdering.Unordered);
}

function readsAndWrites(opcode: Opcode): boolean {
  return (
    (opcode >= Opcode.Fence && opcode <= Opcode.AtomicRMW) ||
    opcode === Opcode.VAArg ||
    opcode === Opcode.CatchPad ||
    opcode === Opcode.CatchRet
  );
}

export function mayReadMemory(instruction: Instruction): boolean {
  switch (instruction.opcode) {
    case Opcode.Load:
      return true;
    case Opcode.Store:
      return isOrdered(instruction);
    case Opcode.Call:
    case Opcode.Invoke:
    case Opcode.CallBr:
      return !onlyWritesMemory(instruction.memoryEffects);
    default:
      return readsAndWrites(instruction.opcode);
  }
}

export function mayWriteMemory(instruction: Instruction): boolean {
  switch (instruction.opcode) {
    case Opcode.Store:
      return true;
    case Opcode.Load:
      return isOrdered(instruction);
    case Opcode.Call:
    case Opcode.Invoke:
    case Opcode.CallBr:
      return !onlyReadsMemory(instruction.memoryEffects);
    default:
      return readsAndWrites(instruction.opcode);
  }
}

/** Whether an exception may leave the function from here. An invoke's goes to its pad instead. */
export function mayThrow(instruction: Instruction): boolean {
  switch (instruction.opcode) {
    case Opcode.Call:
      return !instruction.hasFnAttribute(Attribute.NoUnwind);
    case Opcode.CleanupRet:
    case Opcode.CatchSwitch:
      return instruction.unwindDestination === null;
    default:
      return instruction.opcode === Opcode.Resume;
  }
}

/** Whether the instruction is sure to finish, by returning or by unwinding. */
export function willReturn(instruction: Instruction): boolean {
  switch (instruction.opcode) {
    case Opcode.Store:
      return !instruction.isVolatile;
    case Opcode.Call:
    case Opcode.Invoke:
    case Opcode.CallBr:
      return instruction.hasFnAttribute(Attribute.WillReturn);
    default:
      return true;
  }
}

export function mayHaveSideEffects(instruction: Instruction): boolean {
  return mayWriteMemory(instruction) || mayThrow(instruction) || !willReturn(instruction);
}
