// Turns one instruction into bytes: prefixes, REX or VEX, opcode, ModRM, SIB, displacement, immediate.

import { DiagnosticError } from '@tsllvm/ir-core';
import { NO_LABEL, NO_RELOCATION, type ObjectStreamer, X86Relocation } from '@tsllvm/object';
import { FormFlag, type FormInfo, NO_OPERAND, NOT_FIXED, OperandKind } from './form-info.ts';
import { FORMS } from './forms.ts';
import { MODIFIER_NAMES, Modifier, Prefix, type X86Instruction } from './instruction.ts';
import { ALWAYS, store32, X86_OBJECT_TARGET } from './object-target.ts';
import { Register, Segment } from './registers.ts';

enum Rex {
  B = 1,
  X = 2,
  R = 4,
  W = 8,
  Present = 0x40,
}

/** An instruction has at most 15 bytes, but short fields are stored as four. */
const MAX_LENGTH = 24;
export const SEGMENT_PREFIXES: readonly number[] = [0, 0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];
/** ModRM.rm and SIB values with a special meaning. */
const USES_SIB = 4;
const NO_INDEX = 4;
const NO_BASE = 5;
const JUMP_OPCODE = 0xe9;
const LEA_OPCODE = 0x8d;
const NOP_OPCODE = 0x90;

function isByte(value: number): boolean {
  return value === (value << 24) >> 24;
}

function accepts(alternative: FormInfo, instruction: X86Instruction): boolean {
  const { operands } = instruction;
  if ((alternative.flags & FormFlag.Compact) === 0) {
    // A move's other direction, which lets the two-byte VEX prefix reach a high source.
    const isVex = (alternative.flags & FormFlag.Vex) !== 0 && alternative.memoryOperand === NO_OPERAND;
    return isVex && (operands[alternative.regOperand] & 8) !== 0 && (operands[alternative.rmOperand] & 8) === 0;
  }
  if (alternative.flags & FormFlag.SignedByte) {
    const value = operands[alternative.immediateOperand];
    return instruction.immediateSymbol === NO_LABEL && isByte(alternative.size === 16 ? (value << 16) >> 16 : value);
  }
  for (let index = 0; index < alternative.operands.length; index++) {
    const { fixed, kind } = alternative.operands[index];
    if (fixed === NOT_FIXED) continue;
    if (operands[index] !== fixed || (kind === OperandKind.Immediate && instruction.immediateSymbol !== NO_LABEL))
      return false;
  }
  // The short `xchg eax, eax` is a no-op, which would not clear the upper half.
  return alternative.opcode !== NOP_OPCODE || operands[0] !== operands[1];
}

function byteRegisterRex(form: FormInfo, operands: Int32Array, otherRex: number): number {
  let rex = otherRex;
  let hasHighByte = false;
  for (let index = 0; index < form.operands.length; index++) {
    if ((form.byteOperands & (1 << index)) === 0) continue;
    if (operands[index] >= Register.Ah) hasHighByte = true;
    else if (operands[index] >= Register.Rsp) rex |= Rex.Present;
  }
  if (hasHighByte && rex !== 0)
    throw new DiagnosticError('ah, bh, ch and dh cannot be used in an instruction that needs a REX prefix');
  return rex;
}

function relocationFor(size: number, modifier: Modifier): number {
  const type = X86_OBJECT_TARGET.dataRelocation(size, modifier);
  if (type === NO_RELOCATION)
    throw new DiagnosticError(`@${MODIFIER_NAMES[modifier]} cannot be used in a field of ${size} bytes`);
  return type;
}

/** Whether the linker knows how to rewrite the instruction to do without its GOT slot. */
function isRelaxable({ map, opcode, flags, immediateOperand }: FormInfo): boolean {
  if (map !== 0 || flags & FormFlag.Word || immediateOperand !== NO_OPERAND) return false;
  return opcode === 0x8b || opcode === 0x85 || (opcode & ~0x38) === 0x03 || (flags & FormFlag.Indirect) !== 0;
}

function addDisplacementFixup(
  out: ObjectStreamer,
  instruction: X86Instruction,
  form: FormInfo,
  at: number,
  hasRex: boolean,
): void {
  const { symbol, modifier, displacement } = instruction;
  const isRelative = instruction.base === Register.Rip;
  let type: number;
  const isTruncated = instruction.shortAddress || (form.opcode === LEA_OPCODE && form.map === 0 && form.size < 64);
  const absolute = isTruncated ? X86Relocation.Absolute32 : X86Relocation.Absolute32Signed;
  if (modifier === Modifier.None) type = isRelative ? X86Relocation.Pc32 : absolute;
  else if (modifier !== Modifier.GotPcRel || displacement !== 0 || !isRelaxable(form))
    type = relocationFor(4, modifier);
  else type = hasRex ? X86Relocation.RexGotPcRelX : X86Relocation.GotPcRelX;
  const immediate = form.immediateOperand === NO_OPERAND ? undefined : form.operands[form.immediateOperand];
  const toEnd = 4 + (immediate === undefined ? 0 : immediate.kind === OperandKind.Vector ? 1 : immediate.bits >> 3);
  out.fixup(at, 4, type, symbol, NO_LABEL, isRelative ? displacement - toEnd : displacement);
}

/** Writes ModRM, SIB and the displacement at `start`, and returns their end. */
function encodeAddress(
  out: ObjectStreamer,
  instruction: X86Instruction,
  form: FormInfo,
  start: number,
  reg: number,
  hasRex: boolean,
): number {
  const { bytes } = out.writer;
  const { base, index, displacement } = instruction;
  const hasSymbol = instruction.symbol !== NO_LABEL;
  let at = start;
  let size = 4;
  if (base === Register.Rip) {
    bytes[at++] = (reg << 3) | NO_BASE;
  } else {
    const baseBits = base === Register.None ? NO_BASE : base & 7;
    let mode = 0;
    if (base !== Register.None) {
      if (!hasSymbol && isByte(displacement)) size = displacement === 0 && baseBits !== NO_BASE ? 0 : 1;
      mode = size === 4 ? 0x80 : size << 6;
    }
    const needsSib = index !== Register.None || base === Register.None || baseBits === USES_SIB;
    bytes[at++] = mode | (reg << 3) | (needsSib ? USES_SIB : baseBits);
    if (index !== Register.None)
      bytes[at++] = ((31 - Math.clz32(instruction.scale)) << 6) | ((index & 7) << 3) | baseBits;
    else if (needsSib) bytes[at++] = (NO_INDEX << 3) | baseBits;
  }
  if (hasSymbol) addDisplacementFixup(out, instruction, form, at, hasRex);
  store32(bytes, at, hasSymbol ? 0 : displacement);
  return at + size;
}

function addImmediateFixup(
  out: ObjectStreamer,
  instruction: X86Instruction,
  form: FormInfo,
  at: number,
  size: number,
): void {
  const { immediateSymbol, immediateModifier } = instruction;
  let addend = instruction.operands[form.immediateOperand];
  let type: number;
  if (form.operands[form.immediateOperand].kind === OperandKind.Target) {
    type = size === 1 ? X86Relocation.Pc8 : addend === 0 ? X86Relocation.Plt32 : X86Relocation.Pc32;
    addend -= size;
  } else {
    type = relocationFor(size, immediateModifier);
    if (size === 8) addend = instruction.immediateHigh * 0x1_0000_0000 + (addend >>> 0);
    // `push` extends its immediate without saying so in a prefix.
    const isExtended = (form.flags & FormFlag.RexW) !== 0 || form.operands.length === 1;
    if (type === X86Relocation.Absolute32 && isExtended) type = X86Relocation.Absolute32Signed;
  }
  out.fixup(at, size, type, immediateSymbol, NO_LABEL, addend);
}

function encodeVex(bytes: Uint8Array, start: number, form: FormInfo, rex: number, vvvv: number): number {
  const { prefix } = form;
  const prefixBits = prefix === 0 ? 0 : prefix === 0x66 ? 1 : prefix === 0xf3 ? 2 : 3;
  const tail = ((~vvvv & 15) << 3) | (form.flags & FormFlag.VexL ? 4 : 0) | prefixBits;
  if (form.map === 1 && (rex & ~Rex.R) === 0) {
    bytes[start] = 0xc5;
    bytes[start + 1] = (rex === 0 ? 0x80 : 0) | tail;
    return start + 2;
  }
  bytes[start] = 0xc4;
  bytes[start + 1] = ((~rex & 7) << 5) | form.map;
  bytes[start + 2] = (rex & Rex.W ? 0x80 : 0) | tail;
  return start + 3;
}

export function encodeInstruction(out: ObjectStreamer, instruction: X86Instruction): void {
  const { operands } = instruction;
  let form = FORMS[instruction.form];
  const { alternatives } = form;
  for (let index = 0; index < alternatives.length; index++) {
    if (!accepts(alternatives[index], instruction)) continue;
    form = alternatives[index];
    break;
  }
  const { flags, map, immediateOperand } = form;
  const hasMemory = form.memoryOperand !== NO_OPERAND;
  const condition = form.conditionOperand === NO_OPERAND ? 0 : operands[form.conditionOperand];
  const { writer } = out;
  const bytes = writer.reserve(MAX_LENGTH);
  let at = writer.length;

  if (hasMemory) {
    if (instruction.segment !== Segment.None) bytes[at++] = SEGMENT_PREFIXES[instruction.segment];
    if (instruction.shortAddress) bytes[at++] = 0x67;
  }
  if (flags & FormFlag.Word) bytes[at++] = 0x66;
  if (instruction.prefix !== Prefix.None) bytes[at++] = instruction.prefix;
  const isJump = immediateOperand === 0 && (form.opcode === JUMP_OPCODE || form.conditionOperand !== NO_OPERAND);
  if (isJump && operands[0] === 0) {
    writer.length = at;
    out.branch(form.opcode === JUMP_OPCODE ? ALWAYS : condition, instruction.immediateSymbol);
    return;
  }

  let reg = form.extension;
  if (form.regOperand !== NO_OPERAND) {
    reg = operands[form.regOperand] - (form.operands[form.regOperand].kind === OperandKind.Segment ? Segment.Es : 0);
  }
  const direct = form.opcodeOperand !== NO_OPERAND ? form.opcodeOperand : hasMemory ? NO_OPERAND : form.rmOperand;
  const rm = direct === NO_OPERAND ? 0 : operands[direct];
  let rex = (flags & FormFlag.RexW ? Rex.W : 0) | (reg & 8 ? Rex.R : 0) | (rm & 8 ? Rex.B : 0);
  if (hasMemory) {
    if (instruction.base !== Register.None && instruction.base & 8) rex |= Rex.B;
    if (instruction.index !== Register.None && instruction.index & 8) rex |= Rex.X;
  }
  if (form.byteOperands !== 0) rex = byteRegisterRex(form, operands, rex);

  if (flags & FormFlag.Vex) {
    at = encodeVex(bytes, at, form, rex, form.vvvvOperand === NO_OPERAND ? 0 : operands[form.vvvvOperand]);
  } else {
    if (form.prefix !== 0) bytes[at++] = form.prefix;
    if (rex !== 0) bytes[at++] = Rex.Present | rex;
    if (map !== 0) bytes[at++] = 0x0f;
    if (map > 1) bytes[at++] = map === 2 ? 0x38 : 0x3a;
  }
  bytes[at++] = form.opcode + condition + (form.opcodeOperand === NO_OPERAND ? 0 : rm & 7);
  if (hasMemory) at = encodeAddress(out, instruction, form, at, reg & 7, rex !== 0);
  else if (form.rmOperand !== NO_OPERAND) bytes[at++] = 0xc0 | ((reg & 7) << 3) | (rm & 7);
  else if (form.postbyte >= 0) bytes[at++] = form.postbyte;

  if (immediateOperand !== NO_OPERAND) {
    const { kind, bits } = form.operands[immediateOperand];
    const hasSymbol = instruction.immediateSymbol !== NO_LABEL;
    if (kind === OperandKind.Vector) {
      bytes[at++] = operands[immediateOperand] << 4;
    } else {
      if (hasSymbol) addImmediateFixup(out, instruction, form, at, bits >> 3);
      store32(bytes, at, hasSymbol ? 0 : operands[immediateOperand]);
      if (bits === 64) store32(bytes, at + 4, hasSymbol ? 0 : instruction.immediateHigh);
      at += bits >> 3;
    }
  }
  writer.length = at;
}
