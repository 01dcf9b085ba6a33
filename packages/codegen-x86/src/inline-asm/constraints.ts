// Decides where each operand of inline assembly goes, given the places that its constraint allows.

import {
  type AsmConstraint,
  Attribute,
  type CallLike,
  type Constant,
  type DataLayout,
  decomposeAddress,
  isConstant,
  isGlobalValue,
  Opcode,
  type Type,
  TypeKind,
  type Value,
  ValueKind,
} from '@tsllvm/ir-core';
import { conditionNamed } from '../mc/assembler/mnemonics.ts';
import { registerNamed } from '../mc/assembler/operands.ts';
import { OperandKind, Register } from '../mc/index.ts';

export enum Place {
  Gpr,
  Vector,
  X87,
  Memory,
  /** The value is a pointer, to be written as a memory operand. */
  Address,
  Immediate,
  Flags,
  Label,
}

/** A number, plus the address of a global or a block if there is one. */
export interface Immediate {
  readonly base: Constant | null;
  readonly offset: bigint;
}

export interface AsmOperand {
  readonly constraint: AsmConstraint;
  /** The argument; for a direct output or a label, null. */
  readonly value: Value | null;
  /** The type of what the assembly reads or writes. */
  readonly type: Type;
  place: Place;
  /** The registers that it may take; empty for any. */
  choices: readonly Register[];
  /** The condition of a flag output. */
  condition: number;
  immediate: Immediate | null;
  /** For an input, the output whose place it shares. */
  tiedTo: AsmOperand | null;
}

const { Rax, Rcx, Rdx, Rbx, Rsi, Rdi, St0, Xmm0 } = Register;
const ANY: readonly Register[] = [];

// biome-ignore format: a table
const REGISTER_CODES: Readonly<Record<string, readonly [Place, readonly Register[]]>> = {
  r: [Place.Gpr, ANY], q: [Place.Gpr, ANY], l: [Place.Gpr, ANY], g: [Place.Gpr, ANY], jr: [Place.Gpr, ANY],
  Q: [Place.Gpr, [Rax, Rcx, Rdx, Rbx]], R: [Place.Gpr, [Rax, Rcx, Rdx, Rsi, Rdi, Rbx]],
  a: [Place.Gpr, [Rax]], b: [Place.Gpr, [Rbx]], c: [Place.Gpr, [Rcx]], d: [Place.Gpr, [Rdx]],
  S: [Place.Gpr, [Rsi]], D: [Place.Gpr, [Rdi]], A: [Place.Gpr, [Rax, Rdx]],
  x: [Place.Vector, ANY], v: [Place.Vector, ANY], Yi: [Place.Vector, ANY], Yt: [Place.Vector, ANY],
  Y2: [Place.Vector, ANY], Yz: [Place.Vector, [Xmm0]],
  f: [Place.X87, ANY], t: [Place.X87, [St0]], u: [Place.X87, [St0 + 1]],
};

// biome-ignore format: a table
const RANGES: Readonly<Record<string, readonly [number, number]>> = {
  I: [0, 31], J: [0, 63], K: [-128, 127], M: [0, 3], N: [0, 255], O: [0, 127], e: [-(2 ** 31), 2 ** 31 - 1], Z: [0, 2 ** 32 - 1],
};
const MEMORY_CODES = ['m', 'o', 'V', 'g', 'X', '<', '>'];
const SYMBOL_CODES = ['i', 's', 'g', 'X', 'Ws'];

/** The register that `{name}` stands for. */
export function registerInBraces(code: string): readonly [Place, Register] | undefined {
  const name = code.slice(1, -1).toLowerCase();
  const slot = /^st\(?([0-7])\)?$/.exec(name);
  if (slot !== null) return [Place.X87, St0 + Number(slot[1])];
  const found = registerNamed(name.replace(/^zmm/, 'ymm'));
  if (found === undefined || found.kind === OperandKind.Segment || found.register === Register.Rip) return undefined;
  return [
    found.kind === OperandKind.Gpr ? Place.Gpr : found.kind === OperandKind.Vector ? Place.Vector : Place.X87,
    found.register,
  ];
}

function immediateOf(value: Value | null, layout: DataLayout): Immediate | null {
  if (value === null || !isConstant(value)) return null;
  let constant = value;
  let offset = 0n;
  while (constant.kind === ValueKind.ConstantExpression) {
    const { operation, operands } = constant;
    if (operation === Opcode.GetElementPtr) {
      const address = decomposeAddress(constant, layout);
      if (address.base === constant) return null;
      offset += address.offset;
      constant = address.base;
    } else if (operation === Opcode.Add && operands[1].kind === ValueKind.ConstantInt) {
      offset += operands[1].signed;
      constant = operands[0];
    } else if (operation === Opcode.PtrToInt || operation === Opcode.IntToPtr) constant = operands[0];
    else return null;
  }
  if (constant.kind === ValueKind.ConstantInt) {
    return { base: null, offset: offset + (constant.type.bitWidth === 1 ? constant.unsigned : constant.signed) };
  }
  if (constant.kind === ValueKind.ConstantNull && constant.type.isPointer()) return { base: null, offset };
  return isGlobalValue(constant) || constant.kind === ValueKind.BlockAddress ? { base: constant, offset } : null;
}

/** The immediate as the code takes it, or null if it does not. */
function admit(code: string, immediate: Immediate, type: Type, hasOtherPlace: boolean): Immediate | null {
  // Few instructions can hold an address or a wide number, so those go elsewhere if they may.
  if (immediate.base !== null)
    return SYMBOL_CODES.includes(code) && (!hasOtherPlace || code === 'X') ? immediate : null;
  const { offset } = immediate;
  if (code === 'i' || code === 'n' || code === 'g' || code === 'X')
    return hasOtherPlace && BigInt.asIntN(32, offset) !== offset ? null : immediate;
  const unsigned = BigInt.asUintN(type.bitWidth || 64, offset);
  if (code === 'L') return [0xffn, 0xffffn, 0xffff_ffffn].includes(unsigned) ? { base: null, offset: unsigned } : null;
  const [least, most] = RANGES[code] ?? [1, 0];
  const number = least < 0 ? offset : unsigned;
  return number >= least && number <= most ? { base: null, offset: number } : null;
}

function registersFor(code: string, type: Type, bits: number): readonly [Place, readonly Register[]] | undefined {
  const named = code[0] === '{' ? registerInBraces(code) : undefined;
  const natural = type.kind === TypeKind.X86Fp80 ? 'f' : type.isVector() || type.isFloatingPoint() ? 'x' : 'r';
  const found = named === undefined ? REGISTER_CODES[code === 'X' ? natural : code] : ([named[0], [named[1]]] as const);
  if (found === undefined || type.isAggregate() || (named !== undefined && named[1] >= Register.Ah)) return undefined;
  const isPair = type.isInteger() && bits <= 128 && found[1].length !== 1;
  if (found[0] === Place.Gpr) return bits <= 64 || isPair ? found : undefined;
  if (found[0] === Place.Vector)
    return bits <= (type.isInteger() ? 64 : 256) && type.kind !== TypeKind.X86Fp80 ? found : undefined;
  return [TypeKind.Float, TypeKind.Double, TypeKind.X86Fp80].includes(type.kind) ? found : undefined;
}

/** Prefers an immediate, then a register, then memory; but what is in memory already stays there. */
function place(
  operand: AsmOperand,
  codes: readonly string[],
  all: readonly AsmOperand[],
  isTied: boolean,
  layout: DataLayout,
): boolean {
  const { constraint, type } = operand;
  const settle = (where: Place, choices = ANY): boolean => {
    operand.place = where;
    operand.choices = choices;
    return true;
  };
  operand.tiedTo = all[Number(codes.find((code) => /^\d+$/.test(code)))] ?? null;
  if (constraint.role === 'label') return settle(Place.Label);
  if (operand.tiedTo !== null)
    return operand.tiedTo.place <= Place.X87 && !type.isAggregate() && settle(operand.tiedTo.place);
  if (codes[0]?.startsWith('{@cc')) {
    operand.condition = conditionNamed(codes[0].slice(4, -1));
    return (
      operand.condition >= 0 &&
      constraint.role === 'output' &&
      type.isInteger() &&
      type.bitWidth <= 64 &&
      settle(Place.Flags)
    );
  }
  const bits = type.isSized ? layout.sizeInBits(type) : Number.POSITIVE_INFINITY;
  const registers = codes.map((code) => registersFor(code, type, bits)).find((found) => found !== undefined);
  const mayBeMemory = !isTied && codes.some((code) => MEMORY_CODES.includes(code));
  if (constraint.isIndirect && mayBeMemory) return settle(Place.Memory);
  const immediate = constraint.isIndirect ? null : immediateOf(operand.value, layout);
  const admitted =
    immediate && codes.map((code) => admit(code, immediate, type, registers !== undefined || mayBeMemory));
  operand.immediate = admitted?.find((found) => found !== null) ?? null;
  if (operand.immediate !== null) return settle(Place.Immediate);
  if (registers !== undefined) return settle(...registers);
  if (codes.includes('p') && type.isPointer() && operand.value !== null) return settle(Place.Address);
  return mayBeMemory && type.isSized && settle(Place.Memory);
}

/** The operands, by their number in the template; or the first one that no alternative can satisfy. */
export function placeOperands(
  call: CallLike,
  constraints: readonly AsmConstraint[],
  layout: DataLayout,
): AsmOperand[] | AsmOperand {
  let [argument, result] = [0, 0];
  const operands = constraints
    .filter(({ role }) => role !== 'clobber')
    .map((constraint): AsmOperand => {
      const { role, isIndirect } = constraint;
      const value = role === 'input' || isIndirect ? call.operand(argument++) : null;
      const pointee = isIndirect ? call.attributes.parameter(argument - 1).getType(Attribute.ElementType) : undefined;
      const returned =
        role === 'output' && !isIndirect && call.type.kind === TypeKind.Struct
          ? call.type.elements[result++]
          : call.type;
      const type = pointee ?? value?.type ?? returned;
      return {
        constraint,
        value,
        type,
        place: Place.Memory,
        choices: ANY,
        condition: 0,
        immediate: null,
        tiedTo: null,
      };
    });
  let failure: AsmOperand | undefined;
  const alternativeCount = operands.reduce((most, { constraint }) => Math.max(most, constraint.alternatives.length), 1);
  for (let alternative = 0; alternative < alternativeCount; alternative++) {
    const codes = operands.map(({ constraint }) => constraint.alternatives[alternative] ?? constraint.alternatives[0]);
    const tied = new Set(codes.flat());
    const unplaced = operands.find(
      (operand, index) => !place(operand, codes[index], operands, tied.has(`${index}`), layout),
    );
    if (unplaced === undefined) return operands;
    failure ??= unplaced;
  }
  return failure!;
}
