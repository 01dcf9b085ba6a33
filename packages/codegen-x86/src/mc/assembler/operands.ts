// Reads the operands of an instruction, in AT&T or Intel syntax.

import { addValues, constantValue, type Expressions, type Linear, labelValue, type Scanner } from '@tsllvm/codegen';
import { OperandKind } from '../form-info.ts';
import { MEMORY_SIZE_NAMES } from '../printer.ts';
import { Register, registerName, SEGMENT_NAMES, Segment } from '../registers.ts';

interface NamedRegister {
  readonly kind: OperandKind;
  /** A `Register`, or a `Segment`. */
  readonly register: number;
  readonly bits: number;
}

export interface ParsedOperand extends NamedRegister {
  /** An immediate, or a displacement. */
  readonly value: Linear;
  readonly segment: Segment;
  readonly base: NamedRegister | undefined;
  readonly index: NamedRegister | undefined;
  readonly scale: number;
  /** A lone expression: the target of a branch, and an address anywhere else. */
  readonly isBare: boolean;
}

const ZERO = constantValue(0n);
const PLAIN: ParsedOperand = {
  kind: OperandKind.Memory,
  register: Register.None,
  bits: 0,
  value: ZERO,
  segment: Segment.None,
  base: undefined,
  index: undefined,
  scale: 1,
  isBare: false,
};
const STACK_SLOT = /\(\s*[0-7]\s*\)/y;
const ADDRESS_REGISTERS = /\(\s*[%,]/y;

let registers: Map<string, NamedRegister> | undefined;

export function registerNamed(name: string): NamedRegister | undefined {
  if (registers !== undefined) return registers.get(name);
  const all = new Map<string, NamedRegister>();
  const add = (kind: OperandKind, register: number, bits: number, spelling = registerName(register, bits)): void => {
    all.set(spelling, { kind, register, bits });
  };
  for (let number = 0; number < 16; number++) {
    for (let bits = 8; bits <= 64; bits *= 2) add(OperandKind.Gpr, number, bits);
    for (let bits = 128; bits <= 256; bits *= 2) add(OperandKind.Vector, Register.Xmm0 + number, bits);
    if (number < 4) add(OperandKind.Gpr, Register.Ah + number, 8);
    if (number >= Segment.Es && number <= Segment.Gs) add(OperandKind.Segment, number, 16, SEGMENT_NAMES[number]);
  }
  add(OperandKind.Gpr, Register.Rip, 64);
  add(OperandKind.X87, Register.St0, 0, 'st');
  registers = all;
  return all.get(name);
}

export function immediateOperand(value: Linear): ParsedOperand {
  return { ...PLAIN, kind: OperandKind.Immediate, value };
}

export function registerOperand(kind: OperandKind, register: number, bits: number): ParsedOperand {
  return { ...PLAIN, kind, register, bits };
}

/** Reads a register, if one comes next. Intel syntax needs no `%`. */
export function parseRegister(scanner: Scanner, isIntel: boolean): NamedRegister | undefined {
  const hasSigil = scanner.accept('%');
  if (!hasSigil && !isIntel) return undefined;
  const found = scanner.keyword(registerNamed);
  if (found === undefined) return hasSigil ? scanner.fail('unknown or unsupported register') : undefined;
  const slot = found.kind === OperandKind.X87 ? scanner.match(STACK_SLOT) : undefined;
  return slot === undefined ? found : { ...found, register: Register.St0 + Number(slot.slice(1, -1)) };
}

/** Reads a segment override, or returns the register that turns out to be the whole operand. */
function parseStart(scanner: Scanner, isIntel: boolean): Segment | ParsedOperand {
  const found = parseRegister(scanner, isIntel);
  if (found === undefined) return Segment.None;
  if (found.kind === OperandKind.Segment && scanner.accept(':')) return found.register;
  if (found.register === Register.Rip) scanner.fail('rip can only be the base of an address');
  return registerOperand(found.kind, found.register, found.bits);
}

function checkedAddress(operand: ParsedOperand, scanner: Scanner): ParsedOperand {
  const { base, index, scale } = operand;
  const isAddressRegister = ({ kind, bits }: NamedRegister): boolean => kind === OperandKind.Gpr && bits >= 32;
  if (base !== undefined && !isAddressRegister(base)) scanner.fail('invalid base register');
  if (![1, 2, 4, 8].includes(scale)) scanner.fail('the scale must be 1, 2, 4 or 8');
  if (index === undefined) return operand;
  const isGeneral = isAddressRegister(index) && index.register !== Register.Rsp && index.register !== Register.Rip;
  const isValid = index.kind === OperandKind.Vector || (isGeneral && index.bits === (base ?? index).bits);
  return isValid && base?.register !== Register.Rip ? operand : scanner.fail('invalid index register');
}

export function parseAttOperand(scanner: Scanner, expressions: Expressions): ParsedOperand {
  if (scanner.accept('$')) return immediateOperand(expressions.parse(scanner));
  const isIndirect = scanner.accept('*');
  const segment = parseStart(scanner, false);
  if (typeof segment === 'object') return segment;
  const start = scanner.position;
  const hasDisplacement = scanner.match(ADDRESS_REGISTERS) === undefined;
  scanner.position = start;
  const value = hasDisplacement ? expressions.parse(scanner) : ZERO;
  if (!scanner.accept('(')) return { ...PLAIN, segment, value, isBare: !isIndirect && segment === Segment.None };
  const base = parseRegister(scanner, false);
  const index = scanner.accept(',') ? parseRegister(scanner, false) : undefined;
  const scale = scanner.accept(',') && scanner.peek() !== ')' ? Number(expressions.absolute(scanner)) : 1;
  scanner.expect(')');
  return checkedAddress({ ...PLAIN, segment, value, base, index, scale }, scanner);
}

/** Reads Intel operands, in which registers and brackets are part of the expression. */
export class IntelOperandParser {
  /** The registers met so far. Each is the term with key `-2 - index`. */
  private registers: NamedRegister[] = [];
  private segment = Segment.None;
  private hasBrackets = false;
  private expressions: Expressions | undefined;

  parse(scanner: Scanner, expressions: Expressions): ParsedOperand {
    const bits = parseSize(scanner);
    const isOffset = scanner.match(/offset\s+(flat\s*:)?/iy) !== undefined;
    const segment = parseStart(scanner, true);
    if (typeof segment === 'object') return segment;
    this.registers = [];
    this.segment = segment;
    this.hasBrackets = false;
    this.expressions = expressions;
    let value = expressions.parse(scanner);
    while (scanner.peek() === '[') value = addValues(value, expressions.parse(scanner));
    this.expressions = undefined;
    const isPlain = !this.hasBrackets && segment === Segment.None && bits === 0;
    if (!this.hasBrackets && this.registers.length > 0) scanner.fail('an address needs brackets');
    if (isOffset || (isPlain && value.terms.size === 0)) return immediateOperand(value);
    return checkedAddress({ ...this.splitAddress(value, scanner), bits, isBare: isPlain }, scanner);
  }

  primary(scanner: Scanner): Linear | undefined {
    if (this.expressions === undefined) return undefined;
    if (scanner.accept('[')) {
      this.hasBrackets = true;
      const value = this.expressions.nested(scanner);
      scanner.expect(']');
      return value;
    }
    const found = parseRegister(scanner, true);
    if (found === undefined) return undefined;
    if (found.kind !== OperandKind.Segment) return labelValue(-1 - this.registers.push(found));
    scanner.expect(':');
    this.segment = found.register;
    return this.expressions.nested(scanner);
  }

  private splitAddress(sum: Linear, scanner: Scanner): ParsedOperand {
    const used = this.registers.map((register, index) => ({ register, scale: sum.terms.get(-2 - index) ?? 0 }));
    const value = { ...sum, terms: new Map([...sum.terms].filter(([label]) => label >= 0)) };
    const canBeBase = used.filter(({ register, scale }) => scale === 1 && register.kind === OperandKind.Gpr);
    const base = canBeBase.find(({ register }) => register.register === Register.Rsp) ?? canBeBase.at(0);
    const [index, extra] = used.filter((term) => term !== base);
    if (extra !== undefined) scanner.fail('an address can have one base and one index');
    return {
      ...PLAIN,
      segment: this.segment,
      value,
      base: base?.register,
      index: index?.register,
      scale: index?.scale ?? 1,
    };
  }
}

/** The bits that `dword ptr` and the like give, or 0. */
function parseSize(scanner: Scanner): number {
  scanner.match(/(short|near)\s+(ptr\b)?/iy);
  const word = scanner
    .match(/\w+\s+ptr\b/iy)
    ?.split(/\s/)[0]
    .toLowerCase()
    .replace('oword', 'xmmword')
    .replace('xword', 'tbyte');
  if (word === undefined) return 0;
  return Number(
    Object.entries(MEMORY_SIZE_NAMES).find(([, name]) => name === word)?.[0] ??
      scanner.fail(`unsupported size '${word}'`),
  );
}
