// Spells instructions and their operands, in AT&T or Intel syntax.

import { type Label, NO_LABEL, withAddend } from '@tsllvm/object';
import { FormFlag, type FormInfo, NO_OPERAND, NOT_FIXED, OperandKind } from './form-info.ts';
import { FORMS } from './forms.ts';
import { MODIFIER_NAMES, Modifier, Prefix, type X86Instruction } from './instruction.ts';
import { CONDITION_NAMES, Register, registerName, SEGMENT_NAMES, Segment } from './registers.ts';

export interface LabelSpeller {
  spell(label: Label): string;
}

// biome-ignore format: a table
export const MEMORY_SIZE_NAMES: Readonly<Record<number, string>> = {
  8: 'byte', 16: 'word', 32: 'dword', 64: 'qword', 80: 'tbyte', 128: 'xmmword', 256: 'ymmword',
};

const PREFIX_NAMES: Readonly<Record<Prefix, string>> = {
  [Prefix.None]: '',
  [Prefix.Lock]: 'lock ',
  [Prefix.Rep]: 'rep ',
  [Prefix.RepNe]: 'repne ',
  [Prefix.NoTrack]: 'notrack ',
};

export function modifierSuffix(modifier: Modifier): string {
  return modifier === Modifier.None ? '' : `@${MODIFIER_NAMES[modifier]}`;
}

/** The instruction's memory operand, without a size. */
export function printAddress(
  address: X86Instruction,
  labels: LabelSpeller,
  isIntel: boolean,
  vectorIndexBits = 0,
): string {
  const { base, index, scale, displacement, segment } = address;
  const bits = address.shortAddress ? 32 : 64;
  const symbol = address.symbol === NO_LABEL ? '' : labels.spell(address.symbol) + modifierSuffix(address.modifier);
  const hasRegister = base !== Register.None || index !== Register.None;
  const offset =
    symbol !== '' ? withAddend(symbol, displacement) : displacement !== 0 || !hasRegister ? `${displacement}` : '';
  const baseName = base === Register.None ? '' : registerName(base, bits);
  const indexName = index === Register.None ? '' : registerName(index, vectorIndexBits || bits);
  if (isIntel) {
    const scaled = indexName !== '' && (scale !== 1 || baseName === '') ? `${scale}*${indexName}` : indexName;
    const sum = [baseName, scaled, offset].filter((term) => term !== '').join(' + ');
    return `${segment === Segment.None ? '' : `${SEGMENT_NAMES[segment]}:`}[${sum.replace(' + -', ' - ')}]`;
  }
  const start = segment === Segment.None ? offset : `%${SEGMENT_NAMES[segment]}:${offset}`;
  if (indexName === '') return hasRegister ? `${start}(%${baseName})` : start;
  return `${start}(${baseName === '' ? '' : `%${baseName}`},%${indexName}${scale === 1 ? '' : `,${scale}`})`;
}

function immediateValue(instruction: X86Instruction, form: FormInfo, index: number): number | bigint {
  const low = instruction.operands[index];
  const { bits } = form.operands[index];
  if (bits === 64) return (BigInt(instruction.immediateHigh | 0) << 32n) | BigInt(low >>> 0);
  if (instruction.immediateSymbol !== NO_LABEL || bits === 32) return low;
  // A narrow immediate is a signed number in arithmetic of its own width, and elsewhere a count or a mask.
  const isArithmetic =
    form.size === bits && form.map === 0 && index === 1 && form.opcode !== 0xc0 && form.opcode !== 0xe4;
  return isArithmetic || form.mnemonic === 'imul' ? (low << (32 - bits)) >> (32 - bits) : low & ((1 << bits) - 1);
}

function printOperand(
  instruction: X86Instruction,
  form: FormInfo,
  index: number,
  labels: LabelSpeller,
  isIntel: boolean,
): string {
  const { kind, bits, fixed } = form.operands[index];
  const value = fixed === NOT_FIXED ? instruction.operands[index] : fixed;
  if (kind === OperandKind.Memory) {
    const address = printAddress(instruction, labels, isIntel, form.vectorIndexBits);
    return isIntel && bits > 0 ? `${MEMORY_SIZE_NAMES[bits]} ptr ${address}` : address;
  }
  if (kind === OperandKind.Immediate || kind === OperandKind.Target) {
    const number = immediateValue(instruction, form, index);
    if (instruction.immediateSymbol === NO_LABEL) return isIntel ? `${number}` : `$${number}`;
    const text = withAddend(
      labels.spell(instruction.immediateSymbol) + modifierSuffix(instruction.immediateModifier),
      number,
    );
    return kind === OperandKind.Target ? text : isIntel ? `offset ${text}` : `$${text}`;
  }
  const isTop = kind === OperandKind.X87 && fixed !== NOT_FIXED;
  const name = kind === OperandKind.Segment ? SEGMENT_NAMES[value] : isTop ? 'st' : registerName(value, bits);
  return isIntel ? name : `%${name}`;
}

export function printInstruction(instruction: X86Instruction, labels: LabelSpeller, isIntel: boolean): string {
  const form = FORMS[instruction.form];
  let text = isIntel ? form.intelName : form.attName;
  let count = form.operands.length;
  if (form.conditionOperand !== NO_OPERAND) text = text.replace('cc', CONDITION_NAMES[instruction.operands[--count]]);
  if (instruction.prefix !== Prefix.None) text = PREFIX_NAMES[instruction.prefix] + text;
  for (let position = 0; position < count; position++) {
    text += position > 0 ? ', ' : !isIntel && form.flags & FormFlag.Indirect ? '\t*' : '\t';
    text += printOperand(instruction, form, isIntel ? position : count - 1 - position, labels, isIntel);
  }
  return text;
}
