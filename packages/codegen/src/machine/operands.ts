// Questions about the operands of machine instructions, for the targets' own passes.

import {
  AddressField,
  LAST_REGISTER_KIND,
  LAST_USE_KIND,
  type MachineFunction,
  OperandKind,
  Pseudo,
} from './function.ts';

/** Whether the operands from `start` up to `end` have the values of the instruction's. */
export function haveSameOperands(fn: MachineFunction, start: number, end: number, instruction: number): boolean {
  const { operandKind, operandValue, addresses } = fn;
  const offset = fn.operandStart[instruction] - start;
  if (fn.operandEnd[instruction] - end !== offset) return false;
  for (let operand = start; operand < end; operand++) {
    const kind = operandKind[operand] === OperandKind.TiedUse ? OperandKind.Use : operandKind[operand];
    const value = operandValue[operand];
    const other = operandValue[operand + offset];
    if (kind !== operandKind[operand + offset] || (kind !== OperandKind.Memory && value !== other)) return false;
    for (let field = 0; kind === OperandKind.Memory && field < AddressField.Count; field++) {
      if (addresses[value + field] !== addresses[other + field]) return false;
    }
  }
  return true;
}

export function definesOperandOf(fn: MachineFunction, instruction: number, user: number): boolean {
  const { operandKind, operandValue } = fn;
  for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
    if (operandKind[operand] <= LAST_USE_KIND || operandKind[operand] > LAST_REGISTER_KIND) continue;
    for (let use = fn.operandStart[user]; use < fn.operandEnd[user]; use++) {
      if (operandKind[use] <= LAST_USE_KIND && operandValue[use] === operandValue[operand]) return true;
    }
  }
  return false;
}

/** After allocation. Any clobber counts. */
export function writes(fn: MachineFunction, instruction: number, location: number): boolean {
  const isSwap = fn.opcode[instruction] === Pseudo.Swap;
  for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
    const kind = fn.operandKind[operand];
    if (kind === OperandKind.Clobbers) return true;
    const isWrite = kind <= LAST_REGISTER_KIND && (isSwap || kind > LAST_USE_KIND);
    if (isWrite && fn.operandLocation[operand] === location) return true;
  }
  return false;
}

export function mentions(fn: MachineFunction, instruction: number, register: number): boolean {
  for (let operand = fn.operandStart[instruction]; operand < fn.operandEnd[instruction]; operand++) {
    const kind = fn.operandKind[operand];
    if (kind === OperandKind.Clobbers || (kind <= LAST_REGISTER_KIND && fn.operandLocation[operand] === register))
      return true;
  }
  return false;
}
