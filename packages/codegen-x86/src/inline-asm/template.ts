// Fills in the template of inline assembly, once its operands have their places.

import { type Label, NO_LABEL, withAddend } from '@tsllvm/object';
import { Register, registerName, type X86Instruction } from '../mc/index.ts';
import { type LabelSpeller, printAddress } from '../mc/printer.ts';

export type PlacedOperand =
  | { readonly kind: 'register'; readonly register: Register; readonly bits: number }
  /** The address is fetched anew for each mention, since mentions may change it. */
  | { readonly kind: 'memory'; readonly address: () => X86Instruction }
  | { readonly kind: 'immediate' | 'label'; readonly symbol: Label; readonly offset: bigint }
  | { readonly kind: 'unnamed' };

interface TemplateContext {
  readonly isIntel: boolean;
  readonly labels: LabelSpeller;
  /** A number that no other piece of assembly in the module has. */
  readonly uniqueId: string;
  readonly privatePrefix: string;
  readonly fail: (what: string) => never;
}

const ESCAPE = /\$(?:\{(\d*)(?::(\w*))?\}|(\d+)|(.?))/gs;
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

function printOperand(
  operand: PlacedOperand,
  modifier: string,
  { isIntel, labels }: TemplateContext,
): string | undefined {
  if (operand.kind === 'unnamed') return undefined;
  if (operand.kind === 'register') return printRegister(operand.register, operand.bits, modifier, isIntel);
  if (operand.kind === 'memory') {
    const address = operand.address();
    if (modifier === 'H') address.displacement += 8;
    else if (modifier === 'P' && address.base === Register.Rip) address.base = Register.None;
    else if (!/^[bhwkqaP]?$/.test(modifier)) return undefined;
    return printAddress(address, labels, isIntel);
  }
  const isSymbolic = operand.symbol !== NO_LABEL;
  const text = isSymbolic ? withAddend(labels.spell(operand.symbol), operand.offset) : `${operand.offset}`;
  return printImmediate(text, isSymbolic, modifier || (operand.kind === 'label' ? 'l' : ''), isIntel);
}

export function expandTemplate(template: string, operands: readonly PlacedOperand[], context: TemplateContext): string {
  const specials = new Map([
    ['uid', context.uniqueId],
    ['comment', '#'],
    ['private', context.privatePrefix],
  ]);
  // Within `$( att $| intel $)`, the number of the variant being read.
  let variant = -1;
  let [text, from] = ['', 0];
  for (const { 0: whole, 1: braced, 2: modifier = '', 3: bare, 4: character, index } of template.matchAll(ESCAPE)) {
    const isKept = variant < 0 || variant === Number(context.isIntel);
    if (isKept) text += template.slice(from, index);
    from = index + whole.length;
    if (character === '(' || character === ')') variant = character === '(' ? 0 : -1;
    else if (character === '|' && variant >= 0) variant++;
    else if (!isKept) continue;
    else if (character === '$' || character === '|') text += character;
    else {
      const operand = operands[Number((braced ?? bare) || Number.NaN)];
      const printed = braced === '' ? specials.get(modifier) : operand && printOperand(operand, modifier, context);
      text += printed ?? context.fail(`the operand '${whole}' in inline assembly`);
    }
  }
  return text + template.slice(from);
}
