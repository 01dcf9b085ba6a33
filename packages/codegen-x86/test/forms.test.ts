import { concatenateFragments, conventionalSection } from '@tsllvm/object';
import { describe, expect, test } from 'vitest';
import {
  allMnemonics,
  assemble,
  FORMS,
  FormFlag,
  findForm,
  form,
  formsOf,
  immediateForm,
  Modifier,
  memoryForm,
  NO_FORM,
  OperandKind,
  Register,
  resizedForm,
  Segment,
  vexForm,
  X86Instruction,
  x86Assembly,
} from '../src/mc/index.ts';
import { disassemble, hasBinutils } from './binutils.ts';

const { Rax, Rcx, Rdx, Rbx, Rsp, Rbp, Rsi, Rdi, R8, R9, R12, R13, R15, Rip } = Register;

/** Each picks registers and numbers that reach some special case of the encoding. */
const VARIANTS = [
  { registers: [Rax, Rcx, Rdx, Rbx], immediate: 1, address: { base: Rax } },
  { registers: [Rax, Rax, Rbx, Rdx], immediate: 0x1234_5678, address: { base: Rsp, displacement: -128 } },
  { registers: [Rsi, R9, Rdi, R12], immediate: -2, address: { base: R13, index: R12, scale: 8 } },
  { registers: [R15, Rax, R8, Rbp], immediate: 128, address: { base: Rbp, index: Rdx, displacement: 128 } },
  { registers: [Rbx, Rdx, R13, Rsi], immediate: 7, address: { index: R9, scale: 4, segment: Segment.Fs } },
  { registers: [Rcx, Rbx, Rdx, Rax], immediate: 100, address: { base: Rip, displacement: 12 }, isSymbolic: true },
  {
    registers: [R8, Rcx, Rdx, Rax],
    immediate: 5,
    address: { base: Rip, modifier: Modifier.GotPcRel },
    isSymbolic: true,
  },
  { registers: [Rdx, Rcx, Rbx, Rax], immediate: 9, address: { base: R12, displacement: -4 }, isSymbolic: true },
];

function instance(number, { registers, immediate, address, isSymbolic }, out) {
  const info = FORMS[number];
  const instruction = Object.assign(new X86Instruction().reset(number), address);
  if (info.vectorIndexBits > 0) {
    if (address.index === undefined) return undefined;
    instruction.index = Register.Xmm0 + 14;
  }
  if (info.mnemonic === 'lea') instruction.segment = Segment.None;
  if (isSymbolic) instruction.symbol = out.symbol('variable');
  for (const [index, { kind, bits }] of info.operands.entries()) {
    const register = registers[index];
    instruction.operands[index] = {
      [OperandKind.Gpr]: register,
      [OperandKind.Vector]: Register.Xmm0 + register,
      [OperandKind.X87]: Register.St0 + (register & 7 || 1),
      [OperandKind.Segment]: Segment.Gs,
      [OperandKind.Immediate]: immediate,
      [OperandKind.Condition]: register,
    }[kind];
    if (kind === OperandKind.Immediate && bits === 64) instruction.immediateHigh = -immediate;
    if (kind === OperandKind.Target || (kind === OperandKind.Immediate && bits >= 32 && isSymbolic)) {
      instruction.immediateSymbol = out.symbol('routine');
    }
  }
  return instruction;
}

function emitAllForms(output) {
  const { out, object, preamble } = x86Assembly(output);
  out.begin('');
  out.switchSection(conventionalSection('.text'));
  for (const number of allMnemonics().flatMap(formsOf)) {
    const { shape, flags, mnemonic } = FORMS[number];
    // Only general instructions have special cases for particular registers and numbers.
    const variants = shape === '' ? VARIANTS.slice(0, 1) : flags & FormFlag.Vex ? VARIANTS.slice(1, 6) : VARIANTS;
    for (const variant of variants) {
      // The assembler drops `xchg rax, rax`.
      if (mnemonic === 'xchg' && variant.registers[0] === variant.registers[1]) continue;
      const instruction = instance(number, variant, out);
      if (instruction !== undefined) out.instruction(instruction);
    }
  }
  const fragment = out.finish();
  return output === 'object' ? concatenateFragments([fragment], object, 'forms') : preamble + fragment;
}

function expectSameCode(actual, expected) {
  const differences = expected.flatMap((line, index) => (line === actual[index] ? [] : [`${actual[index]} / ${line}`]));
  expect(differences.slice(0, 20)).toEqual([]);
  expect(actual.length).toBe(expected.length);
}

describe.skipIf(!hasBinutils).each(['att', 'intel'])('every form in %s syntax', (syntax) => {
  test('encodes as GNU as does, from the record and from the text', () => {
    const text = emitAllForms(syntax);
    const expected = disassemble(text);
    expect(expected.length).toBeGreaterThan(10_000);
    expectSameCode(disassemble(emitAllForms('object')), expected);
    expectSameCode(disassemble(assemble(text)), expected);
  });
});

describe('relations between forms', () => {
  test('a register operand folds to memory', () => {
    expect(memoryForm(form('add', 'rr', 32), 0)).toBe(form('add', 'mr', 32));
    expect(memoryForm(form('add', 'rr', 32), 1)).toBe(form('add', 'rm', 32));
    expect(memoryForm(form('movzx', 'rr', 32, 16), 1)).toBe(form('movzx', 'rm', 32, 16));
    expect(memoryForm(form('cvtsi2sd', 'xr', 64), 1)).toBe(form('cvtsi2sd', 'xm', 64));
    expect(FORMS[memoryForm(form('addsd', 'xx'), 1)].memoryBytes).toBe(8);
    expect(FORMS[memoryForm(form('vcvtpd2ps', 'xy'), 1)].memoryBytes).toBe(32);
  });

  test('an operand does not fold where memory would mean something else', () => {
    expect(memoryForm(form('bt', 'rr', 32), 0)).toBe(NO_FORM);
    expect(memoryForm(form('movss', 'xx'), 1)).toBe(NO_FORM);
    expect(memoryForm(form('movq', 'xx'), 0)).toBe(NO_FORM);
    expect(memoryForm(form('imul', 'rr', 32), 0)).toBe(NO_FORM);
    expect(memoryForm(form('add', 'rm', 32), 0)).toBe(NO_FORM);
  });

  test('only SSE needs packed operands aligned', () => {
    const needsAlignment = (mnemonic, shape) => (FORMS[form(mnemonic, shape)].flags & FormFlag.NeedsAlignment) !== 0;
    expect([needsAlignment('addps', 'xm'), needsAlignment('vmovaps', 'ym')]).toEqual([true, true]);
    expect([needsAlignment('vaddps', 'xxm'), needsAlignment('movups', 'xm'), needsAlignment('addss', 'xm')]).toEqual([
      false,
      false,
      false,
    ]);
  });

  test('siblings', () => {
    expect(immediateForm(form('shl', 'rc', 64))).toBe(form('shl', 'ri', 64));
    expect(resizedForm(form('cmp', 'mr', 8), 64)).toBe(form('cmp', 'mr', 64));
    expect(vexForm(form('addps', 'xm'))).toBe(form('vaddps', 'xxm'));
    expect(vexForm(form('pblendvb', 'xxz'))).toBe(form('vpblendvb', 'xxxx'));
    expect(findForm('imul', 'rr', 8)).toBe(NO_FORM);
  });
});
