import { loadValue, selectLandingPad } from '@tsllvm/codegen';
import { type BinaryInst, type Instruction, isBinaryInst, isCastInst, Opcode, TypeKind } from '@tsllvm/ir-core';
import { Register } from '../mc/registers.ts';
import { matchAddress, selectGetElementPtr } from './address.ts';
import { selectAtomicUpdate, selectCompareExchange, selectFence } from './atomics.ts';
import { selectCast } from './casts.ts';
import { selectSelect } from './conditional.ts';
import { selectFloatBinary, selectNegate } from './float.ts';
import { selectIntegerBinary } from './integer.ts';
import { selectStore } from './memory.ts';
import type { X86Selector } from './selector.ts';
import { selectDynamicAlloca } from './stack.ts';
import { selectVaArg } from './varargs.ts';
import { selectVectorBinary, selectVectorNegate } from './vector/arithmetic.ts';
import { selectExtractElement, selectInsertElement } from './vector/elements.ts';
import { selectMask, selectVectorSelect } from './vector/masks.ts';
import { selectShuffle } from './vector/shuffles.ts';
import { selectExtended } from './x87.ts';

function selectBinary(selector: X86Selector, instruction: BinaryInst): void {
  const { type } = instruction;
  if (type.kind === TypeKind.Integer) selectIntegerBinary(selector, instruction);
  else if (type.kind === TypeKind.Vector) {
    if (type.element.bitWidth === 1) selectMask(selector, instruction);
    else selectVectorBinary(selector, instruction);
  } else if (type.kind === TypeKind.X86Fp80) selectExtended(selector, instruction);
  else selectFloatBinary(selector, instruction);
}

/** For what the shared `Lowering` leaves. */
export function trySelect(selector: X86Selector, instruction: Instruction): boolean {
  const { kind } = instruction.type;
  switch (instruction.opcode) {
    case Opcode.Load:
      if (kind === TypeKind.X86Fp80) selectExtended(selector, instruction);
      else loadValue(selector, matchAddress(selector, instruction.pointer), instruction);
      break;
    case Opcode.Store:
      selectStore(selector, instruction);
      break;
    case Opcode.GetElementPtr:
      selectGetElementPtr(selector, instruction);
      break;
    case Opcode.ICmp:
    case Opcode.FCmp:
      selectMask(selector, instruction);
      break;
    case Opcode.Select:
      if (instruction.condition.type.kind === TypeKind.Vector) selectVectorSelect(selector, instruction);
      else selectSelect(selector, instruction);
      break;
    case Opcode.FNeg:
      if (kind === TypeKind.Vector) selectVectorNegate(selector, instruction);
      else if (kind === TypeKind.X86Fp80) selectExtended(selector, instruction);
      else selectNegate(selector, instruction);
      break;
    case Opcode.Alloca:
      selectDynamicAlloca(selector, instruction);
      break;
    case Opcode.LandingPad:
      selectLandingPad(selector, instruction, Register.Rax, Register.Rdx);
      break;
    case Opcode.CatchPad:
    case Opcode.CleanupPad:
      return selector.funclets !== null;
    case Opcode.Fence:
      selectFence(selector, instruction);
      break;
    case Opcode.AtomicRMW:
      selectAtomicUpdate(selector, instruction);
      break;
    case Opcode.AtomicCmpXchg:
      selectCompareExchange(selector, instruction);
      break;
    case Opcode.VAArg:
      selectVaArg(selector, instruction);
      break;
    case Opcode.ExtractElement:
      selectExtractElement(selector, instruction);
      break;
    case Opcode.InsertElement:
      selectInsertElement(selector, instruction);
      break;
    case Opcode.ShuffleVector:
      selectShuffle(selector, instruction);
      break;
    default:
      if (isBinaryInst(instruction)) selectBinary(selector, instruction);
      else if (isCastInst(instruction)) selectCast(selector, instruction);
      else return false;
  }
  return true;
}
