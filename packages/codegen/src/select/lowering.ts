// Joins the shared files here to the selector. A target's selector extends this, and gets only what is its own.

import {
  type AtomicCmpXchgInst,
  type CallInst,
  type Constant,
  type Instruction,
  isBinaryInst,
  Opcode,
  TypeKind,
} from '@tsllvm/ir-core';
import { selectCall } from './calls.ts';
import { selectCompare } from './conditions.ts';
import { constantPart, floatingAddress } from './constants.ts';
import { selectDivision } from './division.ts';
import { Selector } from './selector.ts';
import { selectTerminator } from './terminators.ts';
import { selectWideInteger } from './wide-integer.ts';

export abstract class Lowering extends Selector {
  /** For the instructions that `selectInstruction` leaves. Returns false for one that the target lacks. */
  protected abstract trySelect(instruction: Instruction): boolean;
  /** Each computes the first result, and returns the condition that is the second. */
  protected abstract emitOverflow(call: CallInst): number;
  protected abstract emitCompareExchange(instruction: AtomicCmpXchgInst): number;

  selectInstruction(instruction: Instruction): void {
    const { opcode, type } = instruction;
    const isArithmetic = type.kind === TypeKind.Integer && isBinaryInst(instruction);
    if (opcode === Opcode.Call) selectCall(this, instruction);
    else if (opcode === Opcode.Freeze) this.defineParts(instruction, this.allParts(instruction.value));
    else if ((opcode === Opcode.ICmp || opcode === Opcode.FCmp) && !type.isVector()) selectCompare(this, instruction);
    else if (isArithmetic && type.bitWidth > 64) selectWideInteger(this, instruction);
    else if (isArithmetic && opcode >= Opcode.UDiv && opcode <= Opcode.SRem) selectDivision(this, instruction);
    else if (!this.trySelect(instruction)) throw this.unsupported(`the instruction ${instruction.opcodeName}`);
  }

  emitWithFlag(instruction: CallInst | AtomicCmpXchgInst): number {
    return instruction.opcode === Opcode.Call ? this.emitOverflow(instruction) : this.emitCompareExchange(instruction);
  }

  protected selectTerminator(terminator: Instruction): void {
    selectTerminator(this, terminator);
  }

  protected constantPart(constant: Constant, index: number): number {
    return constantPart(this, constant, index);
  }

  protected floatingRegister(instruction: Instruction): number {
    return floatingAddress(this, instruction);
  }
}
