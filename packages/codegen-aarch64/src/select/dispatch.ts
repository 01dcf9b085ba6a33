import { isPackedVector, selectLandingPad } from '@tsllvm/codegen';
import { type BinaryInst, type Instruction, isBinaryInst, isCastInst, Opcode, TypeKind } from '@tsllvm/ir-core';
import { Register } from '../mc/registers.ts';
import { computeElementAddress } from './address.ts';
import { selectAtomicUpdate, selectCompareExchange, selectFence } from './atomics.ts';
import { selectCast } from './casts.ts';
import { selectSelect, tryChain } from './conditional.ts';
import { selectFloatBinary, selectNegate } from './float.ts';
import { selectIntegerBinary } from './integer.ts';
import { selectLoad, selectStore } from './memory.ts';
import type { AArch64Selector } from './selector.ts';
import { selectDynamicAlloca } from './stack.ts';
import { selectVaArg } from './varargs.ts';
import { trySelectVector } from './vector/dispatch.ts';
import { selectExtractElement } from './vector/elements.ts';

/** Logic on comparisons, as one chain of them. */
function trySelectChain(selector: AArch64Selector, instruction: Instruction): boolean {
  const condition = instruction.type === instruction.context.i1 ? tryChain(selector, instruction) : null;
  if (condition !== null) selector.setOnCondition(condition, selector.result(instruction));
  return condition !== null;
}

function selectBinary(selector: AArch64Selector, instruction: BinaryInst): void {
  const { type } = instruction;
  if (type.kind !== TypeKind.Integer) selectFloatBinary(selector, instruction);
  else if (!trySelectChain(selector, instruction)) selectIntegerBinary(selector, instruction);
}

/** For what the shared `Lowering` leaves. */
export function trySelect(selector: AArch64Selector, instruction: Instruction): boolean {
  if (isPackedVector(instruction.type) && trySelectVector(selector, instruction)) return true;
  switch (instruction.opcode) {
    case Opcode.Load:
      selectLoad(selector, instruction);
      break;
    case Opcode.Store:
      selectStore(selector, instruction);
      break;
    case Opcode.GetElementPtr:
      computeElementAddress(selector, instruction, selector.result(instruction));
      break;
    case Opcode.Select:
      if (!trySelectChain(selector, instruction)) selectSelect(selector, instruction);
      break;
    case Opcode.FNeg:
      selectNegate(selector, instruction);
      break;
    case Opcode.Alloca:
      selectDynamicAlloca(selector, instruction);
      break;
    case Opcode.LandingPad:
      selectLandingPad(selector, instruction, Register.X0, Register.X1);
      break;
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
    default:
      if (isBinaryInst(instruction)) selectBinary(selector, instruction);
      else if (isCastInst(instruction)) selectCast(selector, instruction);
      else return false;
  }
  return true;
}
