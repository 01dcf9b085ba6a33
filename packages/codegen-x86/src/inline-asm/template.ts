// Spells the operands of inline assembly.

import type { PlacedOperand } from '@tsllvm/codegen';
import { Register, registerName, type X86Instruction } from '../mc/index.ts';
import { type LabelSpeller, printAddress } from '../mc/printer.ts';

const GPR_WIDTHS: Readonly<Record<string, number>> = { b: 8, w: 16, k: 32, q: 64 };
const VECTOR_WIDTHS: Readonly<Record<string, number>> = { x: 128, t: 256 };

function printRegister(register: Register, bits: number, modifier: string, isIntel: boolean): string | undefined {
  const sigil = isIntel || modifier === 'V' ? '' : '%';
  const widths = register < Register.Xmm0 ? GPR_WIDTHS : VECTOR_WIDTHS;
  if (modifier === 'h') return register <= Register.Rbx ? sigil + registerName(Register.Ah + register, 8) : undefined;
  if (modifier === 'a') return isIntel ? `[${registerName(register, 64)}]` : `(%${registerName(register, 64)})`;
  if (modifier === 'A') return (isIntel ? '' : '*%') + registerName(register, 64);
  const isPlain = modifier === '' || modifier === 'V' || modifier === 'P';
  return isPlain || modifier in widths ? sigil + registerName(register, widths[modifier] ?? bits) : undefined;
}

function printImmediate(text: string, isSymbolic: boolean, modifier: string, isIntel: boolean): string | undefined {
  if (modifier === 'c' || modifier === 'P' || modifier === 'p' || modifier === 'l') return text;
  if (modifier === 'n') return isSymbolic ? undefined : `${-BigInt(text)}`;
  if (modifier === 'a') return !isSymbolic ? text : isIntel ? `[rip + ${text}]` : `${text}(%rip)`;
  if (modifier !== '' && !(modifier in GPR_WIDTHS) && modifier !== 'h') return undefined;
  return !isIntel ? `$${text}` : isSymbolic ? `offset ${text}` : text;
}

export function printOperand(
  operand: PlacedOperand<X86Instruction>,
  modifier: string,
  labels: LabelSpeller,
  isIntel: boolean,
): string | undefined {
  if (operand.kind === 'register') return printRegister(operand.register, operand.bits, modifier, isIntel);
  if (operand.kind === 'memory') {
    const address = operand.address();
    if (modifier === 'H') address.displacement += 8;
    else if (modifier === 'P' && address.base === Register.Rip) address.base = Register.None;
    else if (!/^[bhwkqaP]?$/.test(modifier)) return undefined;
    return printAddress(address, labels, isIntel);
  }
  return printImmediate(operand.text, operand.isSymbolic, modifier || (operand.kind === 'label' ? 'l' : ''), isIntel);
}
