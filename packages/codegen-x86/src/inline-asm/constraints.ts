// What the constraint codes of inline assembly mean on x86.

import { AsmPlace, type ConstraintRules, type Immediate, type RegisterChoice } from '@tsllvm/codegen';
import { type Type, TypeKind } from '@tsllvm/ir-core';
import { conditionNamed } from '../mc/assembler/mnemonics.ts';
import { registerNamed } from '../mc/assembler/operands.ts';
import { OperandKind, Register } from '../mc/index.ts';

const { Rax, Rcx, Rdx, Rbx, Rsi, Rdi, St0, Xmm0 } = Register;
const ANY: readonly Register[] = [];

// biome-ignore format: a table
const REGISTER_CODES: Readonly<Record<string, RegisterChoice>> = {
  r: [AsmPlace.Gpr, ANY], q: [AsmPlace.Gpr, ANY], l: [AsmPlace.Gpr, ANY], g: [AsmPlace.Gpr, ANY], jr: [AsmPlace.Gpr, ANY],
  Q: [AsmPlace.Gpr, [Rax, Rcx, Rdx, Rbx]], R: [AsmPlace.Gpr, [Rax, Rcx, Rdx, Rsi, Rdi, Rbx]],
  a: [AsmPlace.Gpr, [Rax]], b: [AsmPlace.Gpr, [Rbx]], c: [AsmPlace.Gpr, [Rcx]], d: [AsmPlace.Gpr, [Rdx]],
  S: [AsmPlace.Gpr, [Rsi]], D: [AsmPlace.Gpr, [Rdi]], A: [AsmPlace.Gpr, [Rax, Rdx]],
  x: [AsmPlace.Vector, ANY], v: [AsmPlace.Vector, ANY], Yi: [AsmPlace.Vector, ANY], Yt: [AsmPlace.Vector, ANY],
  Y2: [AsmPlace.Vector, ANY], Yz: [AsmPlace.Vector, [Xmm0]],
  f: [AsmPlace.Stack, ANY], t: [AsmPlace.Stack, [St0]], u: [AsmPlace.Stack, [St0 + 1]],
};

// biome-ignore format: a table
const RANGES: Readonly<Record<string, readonly [number, number]>> = {
  I: [0, 31], J: [0, 63], K: [-128, 127], M: [0, 3], N: [0, 255], O: [0, 127], e: [-(2 ** 31), 2 ** 31 - 1], Z: [0, 2 ** 32 - 1],
};
const MEMORY_CODES = ['m', 'o', 'V', 'g', 'X', '<', '>'];
const SYMBOL_CODES = ['i', 's', 'g', 'X', 'Ws'];

function registerInBraces(code: string): readonly [AsmPlace, Register] | undefined {
  const name = code.slice(1, -1).toLowerCase();
  const slot = /^st\(?([0-7])\)?$/.exec(name);
  if (slot !== null) return [AsmPlace.Stack, St0 + Number(slot[1])];
  const found = registerNamed(name.replace(/^zmm/, 'ymm'));
  if (found === undefined || found.kind === OperandKind.Segment || found.register === Register.Rip) return undefined;
  return [
    found.kind === OperandKind.Gpr
      ? AsmPlace.Gpr
      : found.kind === OperandKind.Vector
        ? AsmPlace.Vector
        : AsmPlace.Stack,
    found.register,
  ];
}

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

function registersFor(code: string, type: Type, bits: number): RegisterChoice | undefined {
  const named = code[0] === '{' ? registerInBraces(code) : undefined;
  const natural = type.kind === TypeKind.X86Fp80 ? 'f' : type.isVector() || type.isFloatingPoint() ? 'x' : 'r';
  const found = named === undefined ? REGISTER_CODES[code === 'X' ? natural : code] : ([named[0], [named[1]]] as const);
  if (found === undefined || type.isAggregate() || (named !== undefined && named[1] >= Register.Ah)) return undefined;
  const isPair = type.isInteger() && bits <= 128 && found[1].length !== 1;
  if (found[0] === AsmPlace.Gpr) return bits <= 64 || isPair ? found : undefined;
  if (found[0] === AsmPlace.Vector)
    return bits <= (type.isInteger() ? 64 : 256) && type.kind !== TypeKind.X86Fp80 ? found : undefined;
  return [TypeKind.Float, TypeKind.Double, TypeKind.X86Fp80].includes(type.kind) ? found : undefined;
}

export const X86_CONSTRAINTS: ConstraintRules = {
  memoryCodes: MEMORY_CODES,
  registerInBraces,
  registersFor,
  admit,
  conditionNamed,
};
