// Assembles x86 instructions: finds the form that the name and the operands select, and hands it to the encoder.

import type { Expressions, Linear, Scanner, TargetSyntax } from '@tsllvm/codegen';
import { NO_LABEL, type ObjectStreamer } from '@tsllvm/object';
import { encodeInstruction, SEGMENT_PREFIXES } from '../encoder.ts';
import { type Form, FormFlag, type FormInfo, NOT_FIXED, OperandKind } from '../form-info.ts';
import { FORMS } from '../forms.ts';
import { MODIFIER_NAMES, Prefix, X86Instruction } from '../instruction.ts';
import { dwarfRegister, Register, SEGMENT_NAMES } from '../registers.ts';
import { completeOperands, type Meaning, meaningOf } from './mnemonics.ts';
import { IntelOperandParser, type ParsedOperand, parseAttOperand, parseRegister } from './operands.ts';

const PREFIXES: ReadonlyMap<string, number> = new Map([
  ...Object.entries({ lock: Prefix.Lock, notrack: Prefix.NoTrack, data16: 0x66, addr32: 0x67, rex64: 0x48 }),
  ...['rep', 'repe', 'repz', 'xrelease'].map((name) => [name, Prefix.Rep] as const),
  ...['repne', 'repnz', 'xacquire'].map((name) => [name, Prefix.RepNe] as const),
  ...SEGMENT_NAMES.map((name, segment) => [name, SEGMENT_PREFIXES[segment]] as const).slice(1),
]);
/** Each of these is `fwait`, followed by the instruction whose name starts with `fn`. */
const WAITING = ['fstsw', 'fstcw', 'fstenv', 'fsave', 'fclex', 'finit'];
const FWAIT = 0x9b;
const INT3 = 0xcc;
/** Where the size of a memory operand is not given, these take their first form. */
const HAS_USUAL_SIZE = /^(push|pop|v?cvtsi2s[sd]|nop)$/;

function fitsImmediate({ constant, terms }: Linear, form: FormInfo, bits: number): boolean {
  const value = BigInt.asIntN(64, constant);
  if (bits === 64) return value === constant || BigInt.asUintN(64, constant) === constant;
  const isExtended = bits === 32 && ((form.flags & FormFlag.RexW) !== 0 || form.mnemonic === 'push');
  const width = terms.size > 0 ? 32 : bits;
  return BigInt.asIntN(width, value) === value || (!isExtended && BigInt.asUintN(width, value) === value);
}

function matches(form: FormInfo, operands: readonly ParsedOperand[]): boolean {
  return (
    operands.length === form.operands.length &&
    form.operands.every(({ kind, bits, fixed }, position) => {
      const operand = operands[position];
      if (kind === OperandKind.Target) return operand.isBare && operand.value.terms.size > 0;
      if (kind !== operand.kind) return false;
      if (kind === OperandKind.Immediate) return fitsImmediate(operand.value, form, bits);
      if (kind === OperandKind.Memory) {
        const indexBits = operand.index?.kind === OperandKind.Vector ? operand.index.bits : 0;
        if (indexBits !== form.vectorIndexBits || (operand.isBare && form.flags & FormFlag.Indirect)) return false;
        return operand.bits === 0 || bits === 0 || operand.bits === bits || indexBits > 0;
      }
      return (
        (kind > OperandKind.Vector || bits === operand.bits) && (fixed === NOT_FIXED || fixed === operand.register)
      );
    })
  );
}

export class X86Syntax implements TargetSyntax {
  readonly hashStartsComments = true;
  isIntel = false;
  private readonly instruction = new X86Instruction();
  private readonly intel = new IntelOperandParser();
  private readonly meanings = new Map<string, Meaning>();

  constructor(private readonly out: ObjectStreamer) {}

  get hasWordOperators(): boolean {
    return this.isIntel;
  }

  chooseDialect(isAlternate: boolean): void {
    this.isIntel = isAlternate;
  }

  modifierNamed(name: string): number | undefined {
    const modifier = MODIFIER_NAMES.indexOf(name.toUpperCase());
    return modifier > 0 ? modifier : undefined;
  }

  primary(scanner: Scanner): Linear | undefined {
    return this.isIntel ? this.intel.primary(scanner) : undefined;
  }

  dwarfRegister(scanner: Scanner): number | undefined {
    const found = parseRegister(scanner, true);
    return (
      found &&
      (found.kind <= OperandKind.Vector && found.bits >= 32
        ? dwarfRegister(found.register)
        : scanner.fail('invalid register'))
    );
  }

  statement(first: string, scanner: Scanner, expressions: Expressions): boolean {
    if (first === '.intel_syntax' || first === '.att_syntax') {
      this.isIntel = first === '.intel_syntax';
      scanner.match(this.isIntel ? /(no)?prefix\b/y : /prefix\b/y);
      return true;
    }
    if (first[0] === '.') return first === '.code64';
    let name: string | undefined = first;
    const prefixes: number[] = [];
    for (; name !== undefined && PREFIXES.has(name); name = scanner.word()?.toLowerCase())
      prefixes.push(PREFIXES.get(name)!);
    // The encoder knows where such a prefix goes among its own.
    const prefix = name !== undefined && (prefixes.at(-1) ?? 0) >= Prefix.Lock ? prefixes.pop()! : Prefix.None;
    if (name !== undefined && WAITING.includes(name)) {
      prefixes.push(FWAIT);
      name = `fn${name.slice(1)}`;
    }
    if (prefixes.length > 0) this.out.writer.append(prefixes);
    if (name === undefined) return true;

    const key = this.isIntel ? `${name} ` : name;
    if (!this.meanings.has(key)) this.meanings.set(key, meaningOf(name, this.isIntel));
    const meaning = this.meanings.get(key)!;
    if (meaning.forms.length === 0)
      return name !== first && scanner.fail(`unknown or unsupported instruction '${name}'`, 0);
    const start = scanner.position;
    const operands = this.parseOperands(scanner, expressions);
    if (meaning.implied !== undefined) operands.push(meaning.implied);
    const form = this.select(name, meaning.forms, operands, scanner, start);
    this.fill(form, completeOperands(form, operands), scanner, expressions).prefix = prefix;
    if (name === 'int' && this.instruction.operands[0] === 3) this.out.integer(1, INT3);
    else encodeInstruction(this.out, this.instruction);
    return true;
  }

  private parseOperands(scanner: Scanner, expressions: Expressions): ParsedOperand[] {
    const operands: ParsedOperand[] = [];
    if (scanner.atEnd) return operands;
    do operands.push(this.isIntel ? this.intel.parse(scanner, expressions) : parseAttOperand(scanner, expressions));
    while (scanner.accept(','));
    return this.isIntel ? operands : operands.reverse();
  }

  private select(
    name: string,
    forms: readonly Form[],
    operands: readonly ParsedOperand[],
    scanner: Scanner,
    position: number,
  ): Form {
    const fitting = forms.filter((form) => matches(FORMS[form], completeOperands(form, operands)));
    if (fitting.length === 0) scanner.fail(`invalid or unsupported operands for '${name}'`, position + 1);
    const { memoryBytes, mnemonic } = FORMS[fitting[0]];
    const isAmbiguous = fitting.some(
      (form) => FORMS[form].mnemonic === mnemonic && FORMS[form].memoryBytes !== memoryBytes,
    );
    if (isAmbiguous && !HAS_USUAL_SIZE.test(mnemonic)) {
      scanner.fail(
        `the size of the memory operand is ambiguous: ${this.isIntel ? "give one, as in 'dword ptr'" : 'add a suffix'}`,
        0,
      );
    }
    return fitting[0];
  }

  private fill(
    form: Form,
    operands: readonly ParsedOperand[],
    scanner: Scanner,
    expressions: Expressions,
  ): X86Instruction {
    const instruction = this.instruction.reset(form);
    for (const [position, { kind }] of FORMS[form].operands.entries()) {
      const { register, value, base, index, scale, segment } = operands[position];
      const symbol = expressions.singleLabel(value, scanner);
      const low = Number(BigInt.asIntN(32, value.constant));
      instruction.operands[position] = kind <= OperandKind.Segment ? register : low;
      if (kind === OperandKind.Immediate || kind === OperandKind.Target) {
        instruction.immediateHigh = Number(BigInt.asIntN(32, value.constant >> 32n));
        instruction.immediateSymbol = symbol;
        instruction.immediateModifier = value.modifier;
      } else if (kind === OperandKind.Memory) {
        instruction.shortAddress = base?.bits === 32 || index?.bits === 32;
        // A 32-bit result does not depend on the sign of the displacement.
        const wraps = instruction.shortAddress || (FORMS[form].mnemonic === 'lea' && FORMS[form].size < 64);
        const fits =
          BigInt(low) === BigInt.asIntN(64, value.constant) || (wraps && BigInt(low >>> 0) === value.constant);
        if (!fits) scanner.fail('the displacement does not fit in 32 bits', 0);
        Object.assign(instruction, {
          segment,
          scale,
          symbol,
          displacement: low,
          modifier: symbol === NO_LABEL ? 0 : value.modifier,
        });
        instruction.base = base?.register ?? Register.None;
        instruction.index = index?.register ?? Register.None;
      }
    }
    return instruction;
  }
}
