// What the constraint codes of inline assembly mean on AArch64. Registers have the allocator's numbers.

import {
  ANY_REGISTER,
  AsmPlace,
  type ConstraintRules,
  FIRST_VECTOR_REGISTER,
  type Immediate,
  type RegisterChoice,
} from '@tsllvm/codegen';
import type { Type } from '@tsllvm/ir-core';
import { encodeLogicalImmediate, isArithmeticImmediate } from '../mc/immediates.ts';
import { canonicalRegisterName, conditionNamed, Register } from '../mc/registers.ts';

export function vectorRegisters(count: number): number[] {
  return Array.from({ length: count }, (_, number) => FIRST_VECTOR_REGISTER + number);
}

function registerInBraces(code: string): readonly [AsmPlace, number] | undefined {
  const name = canonicalRegisterName(code.slice(1, -1).toLowerCase());
  if (name === 'sp' || name === 'wsp') return [AsmPlace.Gpr, Register.Stack];
  const [, bank, number] = /^([wxrbhsdqvz])([12]?\d|3[01])$/.exec(name) ?? [];
  if (bank === undefined) return undefined;
  return 'wxr'.includes(bank)
    ? [AsmPlace.Gpr, Number(number)]
    : [AsmPlace.Vector, FIRST_VECTOR_REGISTER + Number(number)];
}

function registersFor(code: string, type: Type, bits: number): RegisterChoice | undefined {
  const named = code[0] === '{' ? registerInBraces(code) : undefined;
  const letter = code !== 'X' ? code : type.isVector() || type.isFloatingPoint() ? 'w' : 'r';
  let found: RegisterChoice;
  if (named !== undefined) found = [named[0], [named[1]]];
  else if (letter === 'r' || letter === 'g') found = [AsmPlace.Gpr, ANY_REGISTER];
  else if (letter === 'w') found = [AsmPlace.Vector, ANY_REGISTER];
  else if (letter === 'x' || letter === 'y') found = [AsmPlace.Vector, vectorRegisters(letter === 'x' ? 16 : 8)];
  else return undefined;
  return !type.isAggregate() && bits <= (found[0] === AsmPlace.Gpr || type.isInteger() ? 64 : 128) ? found : undefined;
}

function isMovable(value: bigint, size: number): boolean {
  const isOneField = (bits: bigint): boolean =>
    [0n, 16n, 32n, 48n].some((shift) => (BigInt.asUintN(size, bits) & ~(0xffffn << shift)) === 0n);
  return isOneField(value) || isOneField(~value) || encodeLogicalImmediate(value, size) >= 0;
}

function admit(code: string, immediate: Immediate, type: Type, hasOtherPlace: boolean): Immediate | null {
  if (immediate.base !== null) return code === 'X' || ('isS'.includes(code) && !hasOtherPlace) ? immediate : null;
  const { offset } = immediate;
  const unsigned = BigInt.asUintN(type.bitWidth || 64, offset);
  const unsignedIf = (fits: boolean): Immediate | null => (fits ? { base: null, offset: unsigned } : null);
  switch (code) {
    case 'i':
    case 'n':
    case 'g':
    case 'X':
      return immediate;
    case 'I':
      return unsignedIf(isArithmeticImmediate(Number(unsigned)));
    case 'J':
      return offset <= 0n && isArithmeticImmediate(Number(-offset)) ? immediate : null;
    case 'K':
      return unsignedIf(unsigned >> 32n === 0n && encodeLogicalImmediate(unsigned, 32) >= 0);
    case 'L':
      return unsignedIf(encodeLogicalImmediate(unsigned, 64) >= 0);
    case 'M':
      return unsignedIf(unsigned >> 32n === 0n && isMovable(unsigned, 32));
    case 'N':
      return unsignedIf(isMovable(unsigned, 64));
    case 'Z':
    case 'z':
      return unsignedIf(offset === 0n && !hasOtherPlace);
    default:
      return null;
  }
}

export const AARCH64_CONSTRAINTS: ConstraintRules = {
  memoryCodes: ['m', 'o', 'Q', 'V', 'g', 'X'],
  registerInBraces,
  registersFor,
  admit,
  conditionNamed,
};
